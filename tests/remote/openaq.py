"""A stand-in for OpenAQ's API, which answers as its documentation says."""

import json
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

KEY, SENSOR = "a1b2c3secretkey", 3917
HOUR = timedelta(hours=1)


class OpenAQ:
    """`values` are by their hour's start in UTC. The requests whose numbers are in `busy` get 429.

    `flags` are each a level, a start and an end. A query of more than `longest` gets 408.
    """

    def __init__(self, server, monkeypatch, zone="Europe/Rome"):
        self.server, self.zone = server, ZoneInfo(zone)
        self.values, self.flagged, self.busy, self.reset = {}, set(), set(), 0
        self.flags, self.longest, self.quantity, self.headers = [], timedelta.max, "pm25", {}
        server.answer = self.answer
        monkeypatch.setenv("POFRM_OPENAQ_URL", f"http://{server.host}")
        monkeypatch.setenv("OPENAQ_API_KEY", KEY)

    def answer(self, request):
        parts = urlsplit(request.path)
        query = dict(parse_qsl(parts.query))
        limit, page = int(query.get("limit", 100)), int(query.get("page", 1))
        if request.headers["X-API-Key"] != KEY:
            return request.reply(b'{"detail": "Invalid credentials"}', 401)
        if len(self.server.asked) in self.busy:
            return request.reply(b'{"detail": "Too many requests"}', 429, x_ratelimit_reset=self.reset)
        if parts.path == f"/v3/sensors/{SENSOR}":
            return request.reply(json.dumps({"results": [{"id": SENSOR}]}).encode())
        if parts.path == f"/v3/sensors/{SENSOR}/flags":
            flags = [
                {"flagType": {"level": level}, "datetimeFrom": self.moment(start), "datetimeTo": self.moment(end)}
                for level, start, end in self.flags
            ]
            return request.reply(json.dumps({"results": flags}).encode())
        if not parts.path.endswith("/hours") or limit > 1000:
            return request.reply(b'{"detail": "Not found"}', 422 if limit > 1000 else 404)
        first, last = (datetime.fromisoformat(query[name]) for name in ("datetime_from", "datetime_to"))
        if last - first > self.longest:
            return request.reply(b'{"detail": "Connection timed out"}', 408)
        values = self.values if parts.path == f"/v3/sensors/{SENSOR}/hours" else {}
        starts = [start for start in sorted(values) if first < start + HOUR <= last]
        results = [self.result(start) for start in starts[(page - 1) * limit : page * limit]]
        found = f">{limit}" if len(results) == limit else len(results)
        meta = {"name": "openaq-api", "website": "/", "page": page, "limit": limit, "found": found}
        return request.reply(json.dumps({"meta": meta, "results": results}).encode(), **self.headers)

    def moment(self, time):
        return {"utc": f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}", "local": time.astimezone(self.zone).isoformat()}

    def result(self, start):
        is_flagged = any(first <= start + HOUR and start <= last for _, first, last in self.flags)
        period = {"label": "1hour", "interval": "01:00:00"}
        return {
            "value": self.values[start],
            "flagInfo": {"hasFlags": start in self.flagged or is_flagged},
            "parameter": {"id": 2, "name": self.quantity, "units": "µg/m³", "displayName": None},
            "period": period | {"datetimeFrom": self.moment(start), "datetimeTo": self.moment(start + HOUR)},
            "coordinates": None,
        }
