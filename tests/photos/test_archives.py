"""Zips as Windows makes them."""

import struct
import zipfile
import zlib
from pathlib import Path

import inflate64
import pytest

from pofrm.errors import FileError
from pofrm.photos.names import clean
from pofrm.photos.sources import Source, list_sources
from tests.photos.pictures import noise, write_tree, zipped

NAMES = {
    "gbk": [
        "北京/空气.jpg",
        "晴.jpg",
        "重度污染/照片1.jpg",
        "雾霾.jpg",
        "上海（浦东）.jpg",
        "良/a.jpg",
        "運動照片.jpg",
    ],
    "cp932": [
        "東京/空.jpg",
        "表示.jpg",
        "ソラ.jpg",
        "くもり/写真1.jpg",
        "晴れ.jpg",
        "十時.jpg",
        "カメラ.jpg",
        "大気汚染.jpg",
    ],
    "cp866": ["Москва/небо.jpg", "смог.jpg", "ФОТО №1.jpg", "Чисто/a.jpg", "дым 2.jpg", "Ясно.jpg", "утро.jpg"],
    "cp850": ["São Tomé.jpg", "août.jpg", "März/Köln.jpg", "Città.jpg", "été.jpg", "Año.jpg", "Århus.jpg", "5°C.jpg"],
}


def listed(folder, data):
    return list_sources(write_tree(folder, {"z.zip": data}) / "z.zip", keep_wrappers=True)


def zipped_in(page, names):
    stand_ins = {chr(ord("A") + at) * len(name.encode(page)): name for at, name in enumerate(names)}
    data = zipped({stand_in: name.encode() for stand_in, name in stand_ins.items()})
    for stand_in, name in stand_ins.items():
        data = data.replace(stand_in.encode(), name.replace("/", "\\").encode(page))
    return data


def deflate64_zip(content, crc=None):
    deflater = inflate64.Deflater()
    data = bytearray(zipped({"a.jpg": deflater.deflate(content) + deflater.flush()}, zipfile.ZIP_STORED))
    for start in (8, data.rindex(b"PK\1\2") + 10):
        struct.pack_into("<H", data, start, 9)
        struct.pack_into("<I", data, start + 6, crc or zlib.crc32(content))
        struct.pack_into("<I", data, start + 14, len(content))
    return bytes(data)


def test_western_names_are_read(tmp_path):
    names = [*NAMES["cp850"], "Poluição/Größe.jpg"]
    photos = listed(tmp_path, zipped_in("cp850", names)).photos
    assert {source.file: source.read().decode() for source in photos} == {name: name for name in names}


@pytest.mark.parametrize("page", ["gbk", "cp932", "cp866"])
def test_names_in_another_code_page_are_refused_with_a_way_out(page, tmp_path):
    for at, names in enumerate([NAMES[page], *([name] for name in NAMES[page])]):
        with pytest.raises(FileError, match=r"z\.zip: has file names in an unknown encoding; unpack it"):
            listed(tmp_path / str(at), zipped_in(page, names))


def test_a_stored_photo_is_read_though_its_name_is_in_another_code_page(tmp_path):
    path = write_tree(tmp_path, {"z.zip": zipped_in("gbk", ["雾霾.jpg"])}) / "z.zip"
    stored = Source("雾霾.jpg", str(path), "雾霾.jpg".encode("gbk").decode("cp437"))
    assert stored.read().decode() == "雾霾.jpg"


def test_unpacked_names_in_another_code_page_stay_apart_and_name_no_folder():
    cleaned = {clean(name.encode("cp932").decode("utf-8", "surrogateescape")) for name in ("表1", "十1", "空1")}
    assert len(cleaned) == 3 and not any("\\" in name for name in cleaned)


def test_deflate64_is_read_and_checked(tmp_path):
    content = noise(100, 170).tobytes() * 9  # it repeats from further back than Deflate can reach
    (source,) = listed(tmp_path / "good", deflate64_zip(content)).photos
    assert (source.read(), source.read(10)) == (content, content[:10])
    (source,) = listed(tmp_path / "bad", deflate64_zip(content, crc=1)).photos
    with pytest.raises(FileError, match=r"is damaged in z\.zip"):
        source.read()


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs the system's list of open files")
def test_no_zip_is_held_open(tmp_path):
    assert [source.read() for source in listed(tmp_path, zipped(["a.jpg"])).photos] == [b"a.jpg"]
    assert tmp_path / "z.zip" not in [link.resolve() for link in Path("/proc/self/fd").iterdir()]
