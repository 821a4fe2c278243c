"""Find which files are photos, and each one's content hash, size and time, without decoding it."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from pofrm.analysis.settings import Settings
from pofrm.errors import FileError, SettingError
from pofrm.photos.decode import read_header
from pofrm.photos.sources import Skipped, Source, digest_of
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner
from pofrm.tables.dates import parse_hours, within_hours
from pofrm.tables.filetimes import DateOnly, read_time, time_from_name, write_time, zone_in_name
from pofrm.tables.zones import parse_zone, zone_showing

_FIRST_CAMERAS = 1995  # an earlier year, such as 1970 or 1980, is that of a clock that was never set
_OF_A_TRANSFER = re.compile("export|download|backup|takeout|transfer|onedrive|dropbox", re.IGNORECASE)
_LAST_EPOCH = 2001  # most other clocks start again in 2000 or 2001
_MAX_OFFSET_HOURS = 100 * 366 * 24  # a camera that lost its battery is decades off


@dataclass(frozen=True)
class Photo:
    """A file that is known to be a photo."""

    source: Source
    digest: str
    width: int
    height: int
    time: datetime | None  # from its EXIF, or else from its path
    exif_zone: str | None = None  # the offset that EXIF gives for that time, such as UTC+01:00

    @property
    def file(self) -> str:
        return self.source.file

    @property
    def anchor(self) -> str:
        """What a crop or a stroke calls the photo that it was drawn on."""
        return self.digest[:12]

    @property
    def zone(self) -> str | None:
        """The zone of its time, if its EXIF or its name states one."""
        return self.exif_zone or zone_in_name(self.file, self.time)


class StatedClock(NamedTuple):
    """What some photos themselves say of their clock."""

    zone: str | None
    is_local: bool  # whether it is the clock of the place, which a table that states no zone is taken to keep


def scan(sources: Sequence[Source], runner: Runner) -> tuple[list[Photo], list[Skipped]]:
    """Sort files into photos and others, each in the given order. A file that has not changed is not read again."""
    keys = [cache_key("header", 4, source.above, source.file, _stamp(source)) for source in sources]
    photos, skipped = [], []
    for source, found in zip(sources, runner.each_file("Reading photos", _describe, sources, keys), strict=True):
        if isinstance(found, str):
            skipped.append(Skipped(source.file, found))
        else:
            digest, width, height, time = json.loads(found)
            photos.append(Photo(replace(source, digest=digest), digest, width, height, *read_time(time)))
    return photos, skipped


def _stamp(source: Source) -> str:
    try:
        return source.stamp()
    except FileError:  # reading it will fail too, and give the reason
        return source.path


def _describe(source: Source) -> bytes:
    data = replace(source, digest=None).read()
    header = read_header(data, source.file)
    time = _capture_time(header.time, source)
    zone = header.zone if time == header.time else None
    return json.dumps([digest_of(data), header.width, header.height, write_time(time, zone)]).encode()


def _capture_time(exif: datetime | None, source: Source) -> datetime | None:
    """EXIF beats the path, unless the camera's clock had been reset."""
    if exif and not _may_be_reset(exif):
        return exif
    named = time_from_name("/".join((*filter(_may_date_photos, source.above), source.file)))
    if exif is None or exif.year < _FIRST_CAMERAS or (exif.year <= _LAST_EPOCH and exif.month == 1):
        return named
    return named if named and named - exif > timedelta(days=365) else exif


def _may_date_photos(folder: str) -> bool:
    """A name such as `photos-20250317T101500Z-001` or `OneDrive_2025-03-17` tells when it was downloaded."""
    if _OF_A_TRANSFER.search(folder):
        return False
    time = time_from_name(f"{folder}/")
    return time is None or isinstance(time, DateOnly) or not re.search(r"[^\W\d_]{2}", folder)


def _may_be_reset(exif: datetime) -> bool:
    """The remaining clocks start again on New Year's Day of the year in which they were made."""
    return exif.year <= _LAST_EPOCH or (exif.month, exif.day) == (1, 1)


def stated_clock(photos: Sequence[Photo]) -> StatedClock:
    """Find the camera's zone from the offsets that the photos state.

    A name in Unix time or UTC gives an instant, but not the time of the place. Nor do offsets of several places.
    """
    stated = [(photo.time, photo.zone) for photo in photos if photo.time and not isinstance(photo.time, DateOnly)]
    local = [time.replace(tzinfo=parse_zone(zone)) for time, zone in stated if zone and zone != "UTC"]
    if local:
        zone = zone_showing(local)
        return StatedClock(zone or str(local[0].tzinfo), is_local=zone is not None)
    zones = {zone for _, zone in stated}
    return StatedClock("UTC" if zones == {"UTC"} else None, is_local="UTC" not in zones)


def photo_times(photos: Sequence[Photo], settings: Settings) -> list[datetime | None]:
    """Put the capture times on the photos' clock: that of the camera's zone, plus the clock offset."""
    if abs(settings.clock_offset) > _MAX_OFFSET_HOURS:
        raise SettingError("clock_offset", f"{settings.clock_offset:g} hours is not within 100 years")
    zone, times = settings.camera_zone, []
    for photo in photos:
        time = photo.time
        if time and zone and (own := photo.zone):
            time = time.replace(tzinfo=parse_zone(own)).astimezone(parse_zone(zone)).replace(tzinfo=None)
        times.append(_shifted(time, settings.clock_offset))
    return times


def _shifted(time: datetime | None, hours: float) -> datetime | None:
    """A date alone stays as it is."""
    if time is None or isinstance(time, DateOnly) or not hours:
        return time
    try:
        return time + timedelta(hours=hours)
    except OverflowError:
        return None


def now(settings: Settings) -> datetime:
    """Give the present on the photos' clock. A camera without a zone is taken to be in this machine's."""
    present = datetime.now(parse_zone(settings.camera_zone) if settings.camera_zone else None)
    return present.replace(tzinfo=None, microsecond=0) + timedelta(hours=settings.clock_offset)


def off_time_reasons(times: Sequence[datetime | None], settings: Settings) -> dict[int, str]:
    """Say, by position, why a time is not among the days and hours that the settings choose."""
    since, until = settings.since, settings.until
    if since and until and since > until:
        raise SettingError("until", f"{until} is before the first day, {since}")
    hours = parse_hours(settings.hours) if settings.hours else None
    reasons = {}
    for row, time in enumerate(times):
        if time is None and (since or until):
            reasons[row] = "no capture time, so it is not known to be of the chosen days"
        elif not within_days(time, since, None):
            reasons[row] = f"taken before {since}"
        elif not within_days(time, None, until):
            reasons[row] = f"taken after {until}"
        elif hours and (time is None or isinstance(time, DateOnly)):
            reasons[row] = f"no time of day, so it is not known to be within the hours {settings.hours}"
        elif hours and time and not within_hours(time, hours):
            reasons[row] = f"taken outside the hours {settings.hours}"
    return reasons


def within_days(time: datetime | None, since: str | None, until: str | None) -> bool:
    """Tell whether a time lies in these days, both included. An unknown time does only if no day is named."""
    if since is None and until is None:
        return True
    if time is None:
        return False
    day = time.date().isoformat()
    return (since is None or since <= day) and (until is None or day <= until)


def days_of(photos: Sequence[Photo]) -> tuple[date | None, date | None]:
    """Give the first and the last day on which photos were taken, if any has a time."""
    days = [photo.time.date() for photo in photos if photo.time]
    return min(days, default=None), max(days, default=None)
