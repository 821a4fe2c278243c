"""Write the demo: the synthetic camera's photos and readings, as files that a user might bring."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from pofrm.errors import FileError, PofrmError
from pofrm.files import write_atomically
from pofrm.photos.decode import to_jpeg
from pofrm.synthetic.camera import HOURS, SyntheticFrame, camera_frames, draw_hand_held
from pofrm.synthetic.weather import random_stream, weather_at

CLASSES = ("a_Clear", "b_Polluted")
THRESHOLD = 35.4
"""The highest PM2.5 of the first class, in µg/m³: the top of the US index's Moderate."""
_TIME = "%Y-%m-%d %H:%M"
_MISSING = -999
_VIEWS = (0, 2)  # the cities that the phone sees
_STATION_NOTES = (
    "SYNTHETIC monitoring station: these readings are simulated by POFRM",
    "Hourly values in local time. PM2.5 is in micrograms per cubic metre and humidity in per cent",
    f"Missing readings are written as {_MISSING}",
)


def write_demo(
    folder: str | Path,
    days: int = 30,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    *,
    hand_held: bool = False,
) -> Path:
    """Write five photos a day into class folders, with `labels.csv` and `station.csv`, and return the folder.

    `hand_held` writes a phone's photos of two views instead, one of each a day. `progress(done, total)` is called after
    each photo. If a file is already there with other contents, this raises `FileError` before it writes anything.
    """
    folder, files = Path(folder), demo_files(days, seed, progress, hand_held=hand_held)
    for name in [name for name, data in files.items() if _is_absent(folder / name, data)]:
        write_atomically(folder / name, files[name], sync=False)
    return folder


def demo_files(
    days: int = 30, seed: int = 0, progress: Callable[[int, int], None] | None = None, *, hand_held: bool = False
) -> dict[str, bytes]:
    """Make the files that `write_demo` writes, by name."""
    if days < 1:
        raise PofrmError(f"days: the demo needs at least 1, not {days}")
    files: dict[str, bytes] = {}
    labels = ["file,time,class,PM2.5,humidity"]
    frames = _phone_frames(range(days), seed) if hand_held else camera_frames(days, seed=seed)
    for done, frame in enumerate(frames, start=1):
        name = _name(frame)
        label = name.partition("/")[0]
        files[name] = captioned_jpeg(frame)
        labels.append(f"{name},{frame.time:{_TIME}},{label},{frame.pm25},{frame.humidity}")
        if progress:
            progress(done, days * len(_VIEWS if hand_held else HOURS))
    for name, lines in (("labels.csv", labels), ("station.csv", _station_lines(days, seed))):
        files[name] = "".join(f"{line}\n" for line in lines).encode()
    return files


def sample_photos(*, hand_held: bool = False) -> list[tuple[str, bytes]]:
    """Draw named JPEGs to try the demo's model on: three later days, one night, and another city."""
    later = _phone_frames(range(40, 43), 0) if hand_held else camera_frames(3, hours=(9, 12, 15), first_day=40)
    named = [(_name(frame), frame) for frame in later]
    named.append(("synthetic_night.jpg", next(camera_frames(1, hours=(22,), first_day=40))))
    named.append(("synthetic_other_city.jpg", next(camera_frames(1, hours=(12,), first_day=40, scene=1))))
    return [(name, captioned_jpeg(frame)) for name, frame in named]


def _phone_frames(days: range, seed: int) -> Iterator[SyntheticFrame]:
    """Draw both views in each noon's weather, a minute apart."""
    for day in days:
        weather = weather_at(day, 12, seed=seed)
        for minute, scene in enumerate(_VIEWS):
            frame = draw_hand_held(weather, seed=seed, scene=scene)
            yield replace(frame, time=frame.time + timedelta(minutes=minute))


def _name(frame: SyntheticFrame) -> str:
    return f"{CLASSES[frame.pm25 > THRESHOLD]}/synthetic_{frame.time:%Y%m%d-%H%M}.jpg"


def _is_absent(path: Path, data: bytes) -> bool:
    """Tell whether the file is yet to be written. One that holds anything but `data` is an error."""
    try:
        present = path.read_bytes()
    except FileNotFoundError:
        return True
    except OSError as error:
        raise FileError(str(path), f"cannot be written ({error.strerror or error})") from error
    if present != data:
        raise FileError(str(path), "already exists and differs from the demo's file; choose an empty folder")
    return False


def captioned_jpeg(frame: SyntheticFrame) -> bytes:
    """Encode a frame as JPEG, with the word SYNTHETIC in its corner."""
    image = Image.fromarray(frame.image)
    draw = ImageDraw.Draw(image, "RGBA")
    font = ImageFont.load_default(10)
    left, top = image.width - draw.textlength("SYNTHETIC", font) - 5, image.height - 14
    draw.rectangle((left - 5, top - 1, image.width, image.height), fill=(0, 0, 0, 170))
    draw.text((left, top), "SYNTHETIC", fill="white", font=font)
    return to_jpeg(image, 90)


def _station_lines(days: int, seed: int) -> Iterator[str]:
    yield from _STATION_NOTES
    yield "time,PM2.5,humidity"
    for day in range(days):
        # The monitor checks itself every fourth night, at an hour with no photo.
        check = random_stream("check", seed, day).integers(min(HOURS)) if day % 4 == 0 else None
        for hour in range(24):
            weather = weather_at(day, hour, seed=seed)
            pm25 = _MISSING if hour == check else weather.pm25_reading
            yield f"{weather.time:{_TIME}},{pm25},{weather.humidity_reading}"
