"""Write the files that `pofrm watch` keeps beside its series: the CSV files, the page for the public, and now.json."""

import json
import time
from contextlib import suppress
from typing import Any

from pofrm.errors import FileError
from pofrm.monitor.clock import to_wall
from pofrm.monitor.csvfiles import CSV_FILES
from pofrm.monitor.csvwriter import CsvWriter
from pofrm.monitor.now import Now, read_now
from pofrm.monitor.series import Series
from pofrm.monitor.site import Site
from pofrm.report.airreport import episodes_csv
from pofrm.report.alerts import alert_message, change_reason
from pofrm.report.ownfiles import EPISODES, NOW, PAGE, PICTURE, write_own
from pofrm.report.public import advice, render_public

_AGEING_SECONDS = (
    5  # between looks at whether an unchanged series has gone stale or has a new notice, and at a busy file
)


class Publisher:
    """Keeps the files of one open site up to date. A reader never sees half of one.

    A file that cannot be written becomes the site's alert `files`, and is tried again. The others are written anyway.
    """

    def __init__(self, site: Site, *, with_picture: bool = False) -> None:
        """`with_picture` adds the newest frame as a file, for a network's overview."""
        self.failures: list[FileError] = []
        self._with_picture = with_picture
        self._written: dict[str, bytes] = {}  # of the files that seldom change
        self._site, self._folder = site, site.setup.folder
        self._writers = [CsvWriter(self._folder / name) for name in CSV_FILES]
        self._revision: int | None = None
        self._now: Now | None = None
        self._looked = 0.0
        for draft in self._folder.glob(f".{'[0-9a-f]' * 16}.part"):  # of a run that was killed
            with suppress(OSError):
                draft.unlink()

    def refresh(self) -> Now:
        """Write what has changed or is missing, and give the state that the files tell."""
        before = list(map(str, self.failures))
        now = self._write()
        if list(map(str, self.failures)) == before:
            return now
        with self._site.alerting("files"):
            for failure in self.failures:
                raise failure
        self._site.record_problems()
        return self._write()

    def _write(self) -> Now:
        """now.json comes last, so all else is at least as new as it."""
        names = (*CSV_FILES, EPISODES, PAGE, NOW)
        is_lost = not self.failures and not all((self._folder / name).exists() for name in names)
        with self._site.reading() as series:
            revised = series.revision != self._revision or is_lost
            if self._now and not revised and time.monotonic() < self._looked + _AGEING_SECONDS:
                return self._now
            now, self._looked = read_now(series), time.monotonic()
            if revised or self.failures or now != self._now:
                page = render_public(series, now).encode(errors="replace")
                document = json.dumps(now_document(series, now), indent=2, allow_nan=False)
                self.failures = [
                    *self._write_tables(series),
                    *self._write_changed(EPISODES, episodes_csv(series)),
                    *self._write_picture(series, now),
                    *write_own(self._folder, {PAGE: page, NOW: f"{document}\n".encode()}),
                ]
            self._revision, self._now = series.revision, now
        return now

    def _write_tables(self, series: Series) -> list[FileError]:
        failures = []
        for writer in self._writers:
            try:
                writer.refresh(series)
            except FileError as error:
                failures.append(error)
        return failures

    def _write_picture(self, series: Series, now: Now) -> list[FileError]:
        picture = series.picture_of_newest(now.newest) if self._with_picture and now.newest else None
        return self._write_changed(PICTURE, picture) if picture else []

    def _write_changed(self, name: str, data: bytes) -> list[FileError]:
        if data == self._written.get(name) and (self._folder / name).exists():
            return []
        failures = write_own(self._folder, {name: data})
        self._written[name] = b"" if failures else data
        return failures


def now_document(series: Series, now: Now) -> dict[str, Any]:
    """Make what now.json holds. Times are on the camera's clock, but for `stale_after` and those that end in `_utc`."""
    target, current, clock = now.target, now.current, series.clock

    def times(key: str, seconds: int | None) -> dict[str, str | None]:
        if seconds is None:
            return {key: None, f"{key}_utc": None}
        return {key: to_wall(seconds).isoformat(), f"{key}_utc": clock.instant(seconds).isoformat()}

    def shown(value: float) -> str | float:
        return target.classes[int(value)] if target.classes else value

    document: dict[str, Any] = dict.fromkeys(("time", "value", "lower", "upper", "index_class"))
    if current:
        document["time"], document["value"] = to_wall(current.at).isoformat(), shown(current.value)
        document |= {"lower": current.lower, "upper": current.upper, "index_class": current.index_class}
        if target.classes:
            document["probabilities"] = dict(zip(target.classes, current.chances, strict=True))
    return document | {
        "stale": now.stale,
        "alerts": [
            {"kind": alert.kind, "message": alert_message(alert, now), **times("since", alert.since)}
            for alert in now.alerts
        ],
        "nowcast": current.index_value if current and target.index == "us" else None,
        "quantity": target.key,
        "unit": target.unit,
        "stale_after": current.stale_after.isoformat() if current else None,
        "file": now.newest.file if now.newest else None,
        "model": series.model.number,
        "models": [
            {
                "number": model.number,
                "file": model.name,
                "digest": model.digest,
                **times("since", model.adopted),
                "reason": change_reason(model.reason, target),
            }
            for model in series.models.values()
        ],
        "name": now.name or None,
        "time_utc": current.instant.isoformat() if current else None,
        "zone": clock.zone,
        "haze": current.haze if current else None,
        "trust": now.trust,
        "doubt": (current.doubt or None) if current else None,
        "checks_view": now.view_check == "checked",
        "advice": advice(now) or None,
        "station": {**times("time", now.station.at), "value": shown(now.station.value)} if now.station else None,
        "notice": now.notice or None,
        "credits": series.get("credits", []),
    }
