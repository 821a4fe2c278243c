"""Fetch a sensor's hourly readings from version 3 of OpenAQ's API, as a table."""

import csv
import io
import os
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import urlencode, urlsplit

from pydantic import AliasPath, AwareDatetime, BaseModel, Field, ValidationError

from pofrm.errors import FileError
from pofrm.remote.address import Address
from pofrm.remote.web import Answer, Limits, Refusal, ask

KEY_VARIABLE, SERVER_VARIABLE = "OPENAQ_API_KEY", "POFRM_OPENAQ_URL"
_SERVER = "https://api.openaq.org"
_LIMITS = Limits(seconds=60.0, size=20_000_000, purpose="a page of readings")  # a full page has about 1 MB
_PAGE_ROWS = 1000  # the most that it gives
_LONGEST_PERIOD = timedelta(days=365)  # of one query; broader ones time out
_TRIES, _LONGEST_WAIT = 3, 60.0  # when it answers 429; it counts requests by the minute
_REASONS = {
    401: f"OpenAQ does not accept the key in {KEY_VARIABLE}",
    403: f"OpenAQ does not accept the key in {KEY_VARIABLE}",
    404: "is unknown to OpenAQ; give the number of a sensor, and not that of its location",
    429: "OpenAQ has had too many requests with this key; try again later",
}


class _Hour(BaseModel):
    start: AwareDatetime = Field(validation_alias=AliasPath("period", "datetimeFrom", "utc"))
    end: AwareDatetime = Field(validation_alias=AliasPath("period", "datetimeTo", "utc"))
    local: AwareDatetime | None = Field(None, validation_alias=AliasPath("period", "datetimeFrom", "local"))
    value: float | None = None
    quantity: str = Field(validation_alias=AliasPath("parameter", "name"))
    unit: str = Field(validation_alias=AliasPath("parameter", "units"))
    flagged: bool = Field(False, validation_alias=AliasPath("flagInfo", "hasFlags"))


class _Page(BaseModel):
    results: list[_Hour]
    limit: int = Field(_PAGE_ROWS, validation_alias=AliasPath("meta", "limit"))


def sensor_name(sensor: int) -> str:
    """Name a sensor for messages."""
    return f"OpenAQ sensor {sensor}"


def credit(sensor: int) -> str:
    """The attribution that OpenAQ's terms ask for, wherever its readings are shown."""
    return f"Readings: OpenAQ (openaq.org), sensor {sensor}, and the agency that runs it."


def read_key(sensor: int) -> str:
    """Take the user's key from the environment."""
    if not (key := os.environ.get(KEY_VARIABLE, "").strip()):
        reason = f"needs a key, which is free at explore.openaq.org; put it in the environment variable {KEY_VARIABLE}"
        raise FileError(sensor_name(sensor), reason)
    return key


def fetch_table(sensor: int, start: datetime, end: datetime) -> bytes | None:
    """Fetch the hours from `start` to `end` as a CSV file, or None if there are none."""
    hours: dict[datetime, _Hour] = {}
    while start < end:
        hours |= {hour.start: hour for hour in _hours(sensor, start, min(start + _LONGEST_PERIOD, end))}
        start += _LONGEST_PERIOD
    if not hours:
        return None
    first = hours[min(hours)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([credit(sensor)])
    clock = "local" if first.local else "UTC"
    writer.writerow([f"start ({clock})", f"end ({clock})", f"{first.quantity} ({first.unit})", "flag"])
    for _, hour in sorted(hours.items()):
        # Both ends get one offset, or the hour in which summer time ends would seem to have no length.
        zone = hour.local.tzinfo if hour.local else UTC
        period = [moment.astimezone(zone).isoformat() for moment in (hour.start, hour.end)]
        writer.writerow([*period, hour.value, "invalid" if hour.flagged else "valid"])
    return text.getvalue().encode()


def _hours(sensor: int, start: datetime, end: datetime) -> Iterator[_Hour]:
    """Go through the pages up to one that is not full. Their count, `found`, may be only a text such as ">1000"."""
    period = {"datetime_from": f"{start:%Y-%m-%dT%H:%M:%SZ}", "datetime_to": f"{end:%Y-%m-%dT%H:%M:%SZ}"}
    seen: set[datetime] = set()
    for number in count(1):
        page = _page(sensor, urlencode(period | {"limit": _PAGE_ROWS, "page": number}))
        new = [hour for hour in page.results if hour.start not in seen]
        seen.update(hour.start for hour in new)
        yield from new
        if not new or len(page.results) < page.limit:
            return


def _page(sensor: int, query: str, tries: int = _TRIES) -> _Page:
    server = (os.environ.get(SERVER_VARIABLE) or _SERVER).rstrip("/")
    address = Address(urlsplit(server).netloc, f"{server}/v3/sensors/{sensor}/hours?{query}")
    try:
        return _Page.model_validate_json(ask(address, _LIMITS, Answer.body, {"X-API-Key": read_key(sensor)}))
    except ValidationError:
        raise FileError(sensor_name(sensor), "OpenAQ's answer is not a list of hourly readings") from None
    except Refusal as refusal:
        if refusal.status == 429 and tries > 1 and (wait := _seconds_to_wait(refusal)) <= _LONGEST_WAIT:
            time.sleep(wait)
            return _page(sensor, query, tries - 1)
        raise FileError(sensor_name(sensor), _REASONS.get(refusal.status, f"OpenAQ {refusal.reason}")) from None


def _seconds_to_wait(refusal: Refusal) -> float:
    told = refusal.headers.get("X-RateLimit-Reset") or refusal.headers.get("Retry-After") or ""
    return float(told) if told.isdecimal() else _LONGEST_WAIT
