"""Fetch a sensor's hourly readings from version 3 of OpenAQ's API, as a table."""

import csv
import io
import os
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Generic, TypeVar
from urllib.parse import urlencode, urlsplit

from pydantic import AliasPath, AwareDatetime, BaseModel, Field, ValidationError

from pofrm.errors import FileError
from pofrm.remote.address import Address
from pofrm.remote.web import Answer, Limits, Refusal, ask

KEY_VARIABLE, SERVER_VARIABLE = "OPENAQ_API_KEY", "POFRM_OPENAQ_URL"
_SERVER = "https://api.openaq.org"
_LIMITS = Limits(seconds=60.0, size=20_000_000, purpose="a page of readings")  # a full page has about 1 MB
_PAGE_ROWS = 1000  # the most that it gives
_HOUR = timedelta(hours=1)
_PERIODS = (984 * _HOUR, 168 * _HOUR, 24 * _HOUR)  # of a query: what fills a page, and less after each timeout
_TRIES, _LONGEST_WAIT = 3, 60.0  # when it answers 429; it counts requests by the minute, and by the hour
_REASONS = {
    401: f"OpenAQ does not accept the key in {KEY_VARIABLE}",
    403: "OpenAQ forbids the request, most likely since it has blocked this key or machine; ask OpenAQ to lift that",
    404: "is unknown to OpenAQ; give the number of a sensor, and not that of its location",
    408: "OpenAQ takes too long to find even one day's readings",
    429: "OpenAQ has had too many requests with this key",
}
_Result = TypeVar("_Result", bound=BaseModel)


class Overasked(FileError):
    """OpenAQ needs a rest. More requests could bring a ban, or prolong one."""


class _Hour(BaseModel):
    start: AwareDatetime = Field(validation_alias=AliasPath("period", "datetimeFrom", "utc"))
    end: AwareDatetime = Field(validation_alias=AliasPath("period", "datetimeTo", "utc"))
    local: AwareDatetime | None = Field(None, validation_alias=AliasPath("period", "datetimeFrom", "local"))
    value: float | None = None
    quantity: str = Field(validation_alias=AliasPath("parameter", "name"))
    unit: str = Field(validation_alias=AliasPath("parameter", "units"))
    flagged: bool = Field(False, validation_alias=AliasPath("flagInfo", "hasFlags"))


class _Flag(BaseModel):
    level: str = Field(validation_alias=AliasPath("flagType", "level"))  # INFO, WARNING or ERROR
    start: AwareDatetime | None = Field(None, validation_alias=AliasPath("datetimeFrom", "utc"))
    end: AwareDatetime | None = Field(None, validation_alias=AliasPath("datetimeTo", "utc"))

    def touches(self, hour: _Hour) -> bool:
        return (self.start is None or self.start <= hour.end) and (self.end is None or hour.start <= self.end)


class _Sensor(BaseModel):
    id: int


class _Page(BaseModel, Generic[_Result]):
    results: list[_Result]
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
    client = _Client(sensor)
    try:
        hours = _hours(client, start, end)
        if not hours:
            client.get("", _Page[_Sensor])  # only this tells an unknown sensor from a silent one
            return None
        flags = _flags(client) if any(hour.flagged for hour in hours.values()) else []
    except Refusal as refusal:
        kind = Overasked if refusal.status in (403, 408, 429) else FileError
        raise kind(sensor_name(sensor), _REASONS.get(refusal.status, f"OpenAQ {refusal.reason}")) from None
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
        writer.writerow([*period, hour.value, _validity(hour, flags)])
    return text.getvalue().encode()


def _validity(hour: _Hour, flags: list[_Flag]) -> str:
    """Word an hour's flag. OpenAQ marks an hour for any flag, also for a mere note about its station."""
    if hour.flagged and {flag.level.upper() for flag in flags if flag.touches(hour)} != {"INFO"}:
        return "invalid"
    return "" if hour.value is None else "valid"


class _Client:
    """Asks about one sensor, no faster than OpenAQ allows."""

    def __init__(self, sensor: int) -> None:
        self._sensor = sensor
        self._wait = 0.0  # seconds before the next request

    def get(self, path: str, page: type[_Page[_Result]]) -> _Page[_Result]:
        """Fetch one page. A status other than 200 is a `Refusal`."""
        server = (os.environ.get(SERVER_VARIABLE) or _SERVER).rstrip("/")
        address = Address(urlsplit(server).netloc, f"{server}/v3/sensors/{self._sensor}{path}")
        for _ in range(_TRIES):
            if self._wait > _LONGEST_WAIT:
                break
            time.sleep(self._wait)
            try:
                return page.model_validate_json(
                    ask(address, _LIMITS, self._read, {"X-API-Key": read_key(self._sensor)})
                )
            except ValidationError:
                reason = "OpenAQ's answer is not a list of hourly readings"
                raise FileError(sensor_name(self._sensor), reason) from None
            except Refusal as refusal:
                if refusal.status != 429:
                    raise
                self._wait = _seconds_to_wait(refusal.headers)
        raise Refusal(address.host, 429, {})

    def get_all(self, path: str, page: type[_Page[_Result]], **query: str) -> list[_Result]:
        """Go through the pages up to one that is not full. Their count, `found`, may be a text such as ">1000"."""
        results: list[_Result] = []
        for number in count(1):
            answer = self.get(f"{path}?{urlencode({**query, 'limit': _PAGE_ROWS, 'page': number})}", page)
            if not answer.results or answer.results[-1] in results[-1:]:  # or the server knows no pages
                break
            results += answer.results
            if len(answer.results) < answer.limit:
                break
        return results

    def _read(self, answer: Answer) -> bytes:
        headers = answer.response.headers
        self._wait = _seconds_to_wait(headers) if headers.get("X-RateLimit-Remaining") == "0" else 0.0
        return answer.body()


def _hours(client: _Client, start: datetime, end: datetime) -> dict[datetime, _Hour]:
    """Fetch the hours by their start, period by period. The periods overlap, so that none is lost between two."""
    hours: dict[datetime, _Hour] = {}
    periods = list(_PERIODS)
    while start < end:
        until = min(start + periods[0] + _HOUR, end)
        query = {"datetime_from": f"{start:%Y-%m-%dT%H:%M:%SZ}", "datetime_to": f"{until:%Y-%m-%dT%H:%M:%SZ}"}
        try:
            hours |= {hour.start: hour for hour in client.get_all("/hours", _Page[_Hour], **query)}
        except Refusal as refusal:
            periods = [period for period in periods[1:] if period + _HOUR < until - start]
            if refusal.status != 408 or not periods:
                raise
        else:
            start = end if until == end else until - _HOUR
    return hours


def _flags(client: _Client) -> list[_Flag]:
    try:
        return client.get_all("/flags", _Page[_Flag])
    except Refusal as refusal:
        if refusal.status != 404:
            raise
        return []


def _seconds_to_wait(headers: Mapping[str, str]) -> float:
    told = headers.get("X-RateLimit-Reset") or headers.get("Retry-After") or ""
    return float(told) if told.isdecimal() else _LONGEST_WAIT
