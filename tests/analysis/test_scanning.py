import pytest
from PIL import Image

from pofrm.analysis.preparing import prepare
from pofrm.analysis.scanning import scan
from pofrm.analysis.settings import Settings
from pofrm.photos.sources import list_sources
from pofrm.runtime.cache import Cache
from pofrm.runtime.runner import Runner
from tests.photos.pictures import encode, noise, write_tree, zipped

ORIGINAL, DIGITIZED, CHANGED = 0x9003, 0x9004, 0x0132


def time_of(root):
    (photo,), _ = scan(list_sources(root).photos, Runner(cache=Cache(None)))
    return photo.time and photo.time.isoformat()


@pytest.mark.parametrize(
    ("tags", "name", "expected"),
    [
        ({ORIGINAL: "2023:06:01 08:00:00"}, "20250317-0900", "2023-06-01T08:00:00"),
        ({ORIGINAL: "2025:01:01 00:10:00"}, "20250101-0900", "2025-01-01T00:10:00"),
        ({ORIGINAL: "1970:01:01 00:03:00"}, "20250317-0900", "2025-03-17T09:00:00"),
        ({ORIGINAL: "2000:03:09 10:00:00"}, "20250317-0900", "2025-03-17T09:00:00"),
        ({ORIGINAL: "2016:01:01 00:00:07"}, "20250317-0900", "2025-03-17T09:00:00"),
        ({ORIGINAL: "1980:01:01 00:00:00"}, "a", None),
        ({ORIGINAL: "2000:01:02 00:00:00"}, "a", None),
        ({DIGITIZED: "2025:03:17 09:00:00", CHANGED: "2025:06:01 12:00:00"}, "a", "2025-03-17T09:00:00"),
        ({CHANGED: "2025:03:17 09:00:00"}, "a", "2025-03-17T09:00:00"),
    ],
)
def test_exif_beats_the_name_unless_its_clock_was_reset(tags, name, expected, tmp_path):
    exif = Image.Exif()
    exif[0x8769] = {tag: text for tag, text in tags.items() if tag != CHANGED}
    if CHANGED in tags:
        exif[CHANGED] = tags[CHANGED]
    assert time_of(write_tree(tmp_path, {f"{name}.jpg": encode(noise(8, 8), "JPEG", exif=exif.tobytes())})) == expected


@pytest.mark.parametrize(
    ("file", "root", "expected"),
    [
        ("2025-03-17/0900.png", "", "2025-03-17T09:00:00"),
        ("2025-03-17/0900.png", "2025-03-17", "2025-03-17T09:00:00"),
        ("2025-03-17/0900.png", "2025-03-17/0900.png", "2025-03-17T09:00:00"),
        ("2025/03/17/0900.png", "2025/03/17", "2025-03-17T09:00:00"),
        ("2025-03-17/north/a.png", "2025-03-17/north", "2025-03-17"),
        ("backup 2025-06-01/north/a.png", "backup 2025-06-01/north", None),
        ("north_2025-03-17/a.png", "north_2025-03-17", "2025-03-17"),
        ("OneDrive_2025-06-01/a.png", "OneDrive_2025-06-01", None),
        ("sky-20250601T101500Z-001/a.png", "sky-20250601T101500Z-001", None),
    ],
)
def test_times_are_read_from_the_whole_path(file, root, expected, tmp_path):
    assert time_of(write_tree(tmp_path, {file: encode(noise(8, 8))}) / root) == expected


def test_a_zip_that_is_named_for_its_day_gives_the_date(tmp_path):
    write_tree(tmp_path, {"20250317.zip": zipped({"0900.png": encode(noise(8, 8))})})
    assert time_of(tmp_path / "20250317.zip") == "2025-03-17T09:00:00"


def test_a_photo_that_is_overwritten_after_the_scan_spoils_nothing(tmp_path):
    runner, settings = Runner(cache=Cache(tmp_path / "cache")), Settings.make()
    first, second = ({"a.png": encode(noise(40, 40, seed))} for seed in (1, 2))
    photos, _ = scan(list_sources(write_tree(tmp_path / "in", first)).photos, runner)
    write_tree(tmp_path / "in", second)
    assert prepare(photos, settings, {}, runner).problems[0][0] == "unreadable"
    write_tree(tmp_path / "in", first)
    fresh = prepare(photos, settings, {}, Runner(cache=Cache(None)))
    assert prepare(photos, settings, {}, runner).records.tobytes() == fresh.records.tobytes()
