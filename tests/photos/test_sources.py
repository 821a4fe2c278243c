import os
import pickle
import stat
import struct
import tracemalloc
import unicodedata
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pofrm.errors import FileError
from pofrm.photos import archives, limits
from pofrm.photos.sources import list_sources
from tests.photos.pictures import write_tree, zipped

CLEAN = ["a_Good/2.jpg", "a_Good/10.JPG", "a_Good/été", "b_Moderate/2.jpg"]
CLUTTER = ["__MACOSX/x/2.jpg", "._2.jpg", ".DS_Store", "a_Good/Thumbs.db", "Desktop.ini", ".git/x.jpg", "~$l.xlsx"]


@pytest.fixture(autouse=True)
def closed_archives():
    yield
    archives._indexed.cache_clear()


@pytest.fixture
def listed(tmp_path):
    def list_zip(data):
        (tmp_path / "in.zip").write_bytes(data)
        archives._indexed.cache_clear()
        return list_sources(tmp_path / "in.zip")

    return list_zip


def files(items):
    return [item.file for item in items]


def reasons(listing):
    return {item.file: item.reason for item in listing.skipped}


def with_index_field(data, offset, layout, value):
    """Change a field in the index record of a zip's last entry."""
    data = bytearray(data)
    struct.pack_into(layout, data, data.rindex(b"PK\x01\x02") + offset, value)
    return bytes(data)


@pytest.mark.parametrize("wrapper", ["", "site/", "download/site/", "./", "../site/", "/home/me/", "C:/Photos/"])
@pytest.mark.parametrize("slash", ["/", "\\"])
def test_a_messy_zip_lists_as_the_clean_folder(tmp_path, listed, wrapper, slash):
    folder = list_sources(write_tree(tmp_path / "site", [*CLEAN, "labels.csv"]))
    entries = {wrapper + name: name.encode() for name in [*CLEAN[::-1], "labels.csv", *CLUTTER, "empty/"]}
    entries["__MACOSX/site/._2.jpg"] = b""
    archive = listed(zipped({unicodedata.normalize("NFD", n).replace("/", slash): v for n, v in entries.items()}))
    for listing in (folder, archive):
        assert (files(listing.photos), files(listing.tables), listing.skipped) == (CLEAN, ["labels.csv"], [])
        assert [source.read().decode() for source in listing.photos] == CLEAN


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["trip/x.jpg", "trip/y.jpg", *CLUTTER], ["x.jpg", "y.jpg"]),
        (["site/b_Moderate/x.jpg"], ["b_Moderate/x.jpg"]),
        (["Very poor/x.jpg"], ["Very poor/x.jpg"]),
        (["a_site/Good/x.jpg", "a_site/Poor/x.jpg"], ["Good/x.jpg", "Poor/x.jpg"]),
        (["site/photos/x.jpg", "site/labels.csv"], ["photos/x.jpg"]),
        (["site/a/x.jpg", "site/a/b/y.jpg"], ["b/y.jpg", "x.jpg"]),
        ([], []),
    ],
)
def test_wrapper_folders_go_and_meaningful_ones_stay(tmp_path, listed, names, expected):
    (tmp_path / "tree").mkdir()
    assert files(listed(zipped(names)).photos) == expected
    assert files(list_sources(write_tree(tmp_path / "tree", names)).photos) == expected


def test_the_real_photos_are_listed(shared):
    listing = list_sources(shared / "data" / "dimapur")
    assert (len(listing.photos), len(listing.tables), listing.skipped) == (350, 1, [])
    assert sum(file.startswith("b_Moderate/") for file in files(listing.photos)) == 122


def test_loose_files_get_just_enough_folders_to_differ(tmp_path):
    names = ["one/day/x.jpg", "two/day/x.jpg", "two/night/x.jpg", "two/y.jpg", "two/._y.jpg"]
    write_tree(tmp_path, names)
    listing = list_sources([tmp_path / name for name in names + names[:1]])
    assert {source.file: source.read().decode() for source in listing.photos} == {
        "one/day/x.jpg": names[0],
        "two/day/x.jpg": names[1],
        "night/x.jpg": names[2],
        "y.jpg": names[3],
    }


def test_several_roots_keep_their_classes_and_stay_apart(tmp_path):
    write_tree(tmp_path, {"Good/1.jpg": b"", "Poor.zip": zipped(["2.jpg"]), "s.zip": zipped(CLEAN), "t": zipped(CLEAN)})
    assert files(list_sources([tmp_path / "Good", tmp_path / "Poor.zip"]).photos) == ["Good/1.jpg", "Poor/2.jpg"]
    assert files(list_sources(tmp_path / "Good").photos) == ["1.jpg"]
    both = list_sources([tmp_path / "s.zip", tmp_path / "t"])
    assert files(both.photos) == [f"{root}/{name}" for root in "st" for name in CLEAN]


def test_names_that_clean_to_the_same_are_numbered(listed):
    listing = listed(zipped(["é.jpg", "e\u0301.jpg", "é (2).jpg"]))
    assert files(listing.photos) == ["é (2).jpg", "é (3).jpg", "é.jpg"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_accents_survive_without_the_utf8_flag(listed, encoding):
    raw = "São Tomé.jpg".encode(encoding)
    [source] = listed(zipped({"?" * len(raw): b"photo"}).replace(b"?" * len(raw), raw)).photos
    assert (source.file, source.read()) == ("São Tomé.jpg", b"photo")


def test_a_unicode_name_beside_a_legacy_one_is_used(listed):
    info, name = zipfile.ZipInfo("__.jpg"), "空气.jpg".encode()
    info.extra = struct.pack("<HHBI", 0x7075, 5 + len(name), 1, zlib.crc32(b"__.jpg")) + name
    [source] = listed(zipped({info: b"photo"})).photos
    assert (source.file, source.read()) == ("空气.jpg", b"photo")


def test_entries_that_cannot_be_used_are_skipped_with_a_reason(listed):
    link, odd = zipfile.ZipInfo("site/link.jpg"), zipfile.ZipInfo("site/odd.jpg")
    link.external_attr, odd.compress_type = (stat.S_IFLNK | 0o777) << 16, zipfile.ZIP_BZIP2
    names = ["site/a.jpg", "../up.jpg", "/root.jpg", link, odd, "site/in.zip", "site/in.7z", "site/secret.jpg"]
    listing = listed(with_index_field(zipped(dict.fromkeys(names, b"a.jpg")), 8, "<H", 1))
    assert files(listing.photos) == ["a.jpg"]
    expected = {"up.jpg": "outside", "root.jpg": "outside", "link.jpg": "link", "odd.jpg": "Deflate"}
    expected |= {"in.zip": "unpack it", "in.7z": "unpack it", "secret.jpg": "password"}
    assert reasons(listing).keys() == expected.keys()
    assert all(expected[file] in reason for file, reason in reasons(listing).items())


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_of_two_entries_with_one_name_the_later_counts(listed):
    listing = listed(zipped({zipfile.ZipInfo("a.jpg"): b"old", zipfile.ZipInfo("a.jpg"): b"new"}))
    assert [source.read() for source in listing.photos] == [b"new"]
    assert "later entry" in reasons(listing)["a.jpg"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_links_in_a_folder_are_followed_without_looping(tmp_path):
    root = write_tree(tmp_path, ["root/b/1.jpg", "elsewhere/2.jpg"]) / "root"
    for link, target in {"a": "b", "b/loop": "..", "up": "..", "more": "../elsewhere", "gone": "x", "me": "me"}.items():
        (root / link).symlink_to(target)
    os.mkfifo(root / "pipe")
    listing = list_sources(root)
    assert files(listing.photos) == ["b/1.jpg", "more/2.jpg"]
    assert files(listing.skipped) == ["a", "b/loop", "gone", "me", "pipe", "up"]


def test_tables_are_told_from_prose(tmp_path):
    tables = {
        "a.XLSX": zipped(["sheet"]),
        "labels.txt": b"file label\nx.jpg Unhealthy for Sensitive Groups\ny.jpg Unhealthy for Sensitive Groups\n",
        "station.txt": "Hourly values from the station\nt\tv\n09:00\t3\n".encode("utf-16"),
    }
    prose = {"README.txt": b"x", "about.txt": b"These photos were taken in March, from the roof.\nAsk me for more."}
    listing = list_sources(write_tree(tmp_path, tables | prose))
    assert (files(listing.tables), files(listing.skipped)) == (list(tables), ["about.txt", "README.txt"])
    assert files(list_sources(tmp_path / "a.XLSX").tables) == ["a.XLSX"]


def test_a_missing_path_and_a_damaged_zip_are_errors(tmp_path, listed):
    with pytest.raises(FileError, match="nowhere: does not exist"):
        list_sources(tmp_path / "nowhere")
    for data in (b"", zipped(CLEAN)[:-30]):
        with pytest.raises(FileError, match=r"in\.zip: is a damaged"):
            listed(data)


def test_a_damaged_entry_spoils_only_itself(listed):
    good, bad = listed(zipped({"a": b"fine", "b": b"data"}, zipfile.ZIP_STORED).replace(b"data", b"dada")).photos
    assert good.read() == b"fine"
    with pytest.raises(FileError, match=r"^b: is damaged in in\.zip"):
        bad.read()


def test_too_many_entries_are_refused_before_the_index_is_built(listed, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ZIP_ENTRIES", 4)
    assert len(listed(zipped(CLEAN)).photos) == 4
    data = bytearray(zipped([*CLEAN, "fifth"]))
    struct.pack_into("<HH", data, len(data) - 14, 1, 1)  # It claims one entry.
    monkeypatch.delattr(zipfile, "ZipInfo")
    with pytest.raises(FileError, match="limit of 4 entries"):
        listed(bytes(data))


def test_zip64_is_read(listed, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 1)
    assert b"PK\x06\x06" in zipped(CLEAN)
    assert files(listed(zipped(CLEAN)).photos) == CLEAN


def test_the_limits_on_bytes_are_named(tmp_path, listed, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2000)
    assert "limit of 1 kB" in reasons(listed(zipped({"a": bytes(1001)})))["a"]
    with pytest.raises(FileError, match="limit of 2 kB"):
        listed(zipped(dict.fromkeys("abc", bytes(900))))
    with pytest.raises(FileError, match=r"^a: .*limit of 1 kB"):
        list_sources(write_tree(tmp_path / "big", {"a": bytes(1001)})).photos[0].read()


def test_an_entry_that_lies_about_its_size_is_not_unpacked(listed):
    [source] = listed(with_index_field(zipped({"a": bytes(20_000_000)}), 24, "<I", 10)).photos
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match="damaged"):
            source.read()
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
def test_entries_are_read_whole(listed, method):
    contents = {"a": b"", "b": bytes(range(256)) * 999 + b"".join(b"%d" % (n**7) for n in range(2000))}
    assert {source.file: source.read() for source in listed(zipped(contents, method)).photos} == contents


def test_threads_share_one_open_zip_and_sources_pickle(listed, monkeypatch):
    names = [f"{number}.jpg" for number in range(300)]
    sources = pickle.loads(pickle.dumps(listed(zipped(names)).photos))
    opened, real = [], zipfile.ZipFile
    monkeypatch.setattr(zipfile, "ZipFile", lambda path: opened.append(path) or real(path))
    with ThreadPoolExecutor(4) as pool:
        assert [data.decode() for data in pool.map(lambda source: source.read(), sources)] == names
    assert not opened


def test_stamps_and_reads_follow_a_changed_file(tmp_path):
    write_tree(tmp_path, {"a.jpg": b"old", "z.zip": zipped({"b.jpg": b"old", "c.jpg": b"old"})})
    a, b, c = list_sources([tmp_path / "a.jpg", tmp_path / "z.zip"]).photos
    before = a.stamp(), b.stamp()
    assert before == (a.stamp(), b.stamp()) and b.stamp() != c.stamp()
    write_tree(tmp_path, {"a.jpg": b"newer", "z.zip": zipped({"b.jpg": b"newer"})})
    assert a.stamp() != before[0] and b.stamp() != before[1]
    assert a.read() == b.read() == b"newer"
    (tmp_path / "a.jpg").unlink()
    for call, message in ((a.read, "a.jpg: does not"), (a.stamp, "a.jpg: does not"), (c.read, "c.jpg: is no longer")):
        with pytest.raises(FileError, match=message):
            call()


def assert_safe(listing):
    names = files(listing.photos + listing.tables)
    assert len(set(names)) == len(names)
    assert all(part not in ("", ".", "..") and "\\" not in part for name in names for part in name.split("/"))
    assert not any(name[1:2] == ":" or "\n" in name for name in names)


PIECES = st.sampled_from(["a", "A", "/", "\\", "..", ".", "C:", "é", "e\u0301", "1", "01", ".jpg", ".csv", "\n", " "])


@settings(max_examples=150)
@given(st.lists(st.lists(PIECES, min_size=1, max_size=6).map("".join), unique=True, max_size=6))
def test_any_names_list_as_unique_relative_paths(tmp_path_factory, names):
    listing = list_sources(write_tree(tmp_path_factory.mktemp("zip"), {"z.zip": zipped(names)}) / "z.zip")
    assert_safe(listing)
    assert all(source.read().decode() in names for source in listing.photos)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_zip_gives_true_bytes_or_a_file_error(tmp_path_factory, edits):
    names = [*CLEAN, "labels.txt"]
    data = bytearray(zipped({zipfile.ZipInfo(name): name for name in names}))
    for at, value in edits:
        data[at % len(data)] = value
    try:
        listing = list_sources(write_tree(tmp_path_factory.mktemp("zip"), {"z.zip": data}) / "z.zip")
        assert_safe(listing)
        assert all(source.stamp() and source.read().decode() in names for source in listing.photos)
    except FileError as error:
        assert "\n" not in str(error)
