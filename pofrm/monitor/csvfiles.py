"""Turn a series into the lines of its CSV files.

The series keeps the lines in blocks of an hour or a day, each with the revision at which it last changed. So a new
frame costs the same, however long the series is.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.doubt import doubts
from pofrm.analysis.downloads import to_csv
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.history import chances_of, daily_values
from pofrm.monitor.series import Frame, Series

CSV_FILES = ("frames.csv", "hourly.csv", "daily.csv")
HEADING = -(2**62)  # the start of the block that holds a file's first line
_BLOCK_SECONDS = {"frames.csv": HOUR, "hourly.csv": DAY, "daily.csv": DAY}
_LAST_COLUMNS = ("haze", "doubt")  # scripts count the columns before them
_DECIMALS = 4


def csv_blocks(series: Series, name: str, start: int = HEADING) -> Iterator[tuple[int, bytes]]:
    """Give the blocks of one of `CSV_FILES` from `start` on: the start of each, and its lines."""
    query = "SELECT start, lines FROM csv_blocks WHERE name = ? AND start >= ? ORDER BY start"
    return series.connection.execute(query, [name, start])


def csv_bytes(series: Series, name: str) -> bytes:
    """Give the whole of one of `CSV_FILES`."""
    return b"".join(lines for _, lines in csv_blocks(series, name))


def headings(series: Series) -> dict[str, list[str]]:
    """Name each file's columns. frames.csv has those of `predict`, and `model` once there has been a second."""
    target = series.target
    predicted = [name for name in series.get("columns") if name not in (*_LAST_COLUMNS, "view")]
    spread = [f"p_{name}" for name in target.classes] if target.classes else ["lower", "upper"]
    index_class = ["index_class"] if target.index else []
    expected = [] if target.classes else ["expected"]
    measured = ["measured"] if series.get("has_station") else []
    model = ["model"] if len(series.models) > 1 else []
    value = ["value", *spread, *index_class]
    return {
        "frames.csv": [*predicted, *measured, *model, *_LAST_COLUMNS, "view"],
        "hourly.csv": ["time", *value, *expected, "frames", *measured, "model", *_LAST_COLUMNS, "time_utc", "unit"],
        "daily.csv": ["date", *value, "hours", *measured, "model", *_LAST_COLUMNS, "zone", "unit"],
    }


def store_headings(series: Series) -> None:
    """Keep each file's first line."""
    for name, columns in headings(series).items():
        _store_blocks(series, name, HEADING, HEADING + 1, {HEADING: to_csv(pd.DataFrame(columns=columns))})


def store_lines(series: Series, start: int, end: int, frames: Sequence[Frame], signs: Sequence[str]) -> None:
    """Keep the lines of the days from `start` to before `end`. `signs` has the sign that holds for each frame."""
    tables = _hourly_and_daily(series, start, end)
    if frames:
        rows = pd.DataFrame([_frame_row(series, *pair) for pair in zip(frames, signs, strict=True)])
        tables["frames.csv"] = rows.astype({"view": "Int64"})
    for name, columns in headings(series).items():
        blocks = {}
        if (table := tables.get(name)) is not None:
            lines = to_csv(table.reindex(columns=columns)).split(b"\n")[-len(table) - 1 : -1]
            starts = (table["at"] - table["at"] % _BLOCK_SECONDS[name]).tolist()
            for block, rows in groupby(zip(starts, lines, strict=True), key=lambda row: row[0]):
                blocks[block] = b"".join(line + b"\n" for _, line in rows)
        _store_blocks(series, name, start, end, blocks)


def _store_blocks(series: Series, name: str, start: int, end: int, blocks: dict[int, bytes]) -> None:
    """Write the blocks that differ. One that has lost its lines stays, empty, to tell of the change."""
    query = "SELECT start, lines FROM csv_blocks WHERE name = ? AND start >= ? AND start < ?"
    stored, revision = dict(series.connection.execute(query, [name, start, end])), series.revision
    for block, lines in (dict.fromkeys(stored, b"") | blocks).items():
        if lines != stored.get(block):
            row = [name, block, len(lines), revision, lines]
            series.connection.execute("REPLACE INTO csv_blocks VALUES (?, ?, ?, ?, ?)", row)


def _frame_row(series: Series, frame: Frame, sign: str) -> dict[str, Any]:
    """Give a frame's row of `predict`, with the doubt that holds if it has none of its own."""
    row = {"view": None} | frame.cells | {"at": frame.at, "model": frame.model, "measured": frame.measured}
    estimate = row.get("prediction")
    if sign and not row.get("doubt") and estimate is not None:
        doubt = doubts(series.target, series.target.value_of(estimate), sign).item()
        if doubt:
            row |= {"doubt": doubt, "index_class": None}
    return row


def _hourly_and_daily(series: Series, start: int, end: int) -> dict[str, pd.DataFrame]:
    """Make the two tables, if there are any hours. Each has its rows' times in `at`."""
    hours = series.hours(start, end)
    if hours.empty:
        return {}
    days = daily_values(hours, series.target)
    both = days["first_model"].astype(str) + "+" + days["model"].astype(str)
    days["model"] = both.where(days["first_model"] != days["model"], days["model"].astype(str))
    clock, unit = series.clock, series.target.unit
    hours = hours.assign(time_utc=[f"{clock.instant(hour):%Y-%m-%dT%H:%M:%SZ}" for hour in hours["hour"]], unit=unit)
    days = days.assign(zone=clock.zone, unit=unit)
    return {
        "hourly.csv": _with_class_names(series, hours).assign(at=hours["hour"], time=_stamps(hours["hour"], "s")),
        "daily.csv": _with_class_names(series, days).assign(at=days["day"], date=_stamps(days["day"], "D")),
    }


def _with_class_names(series: Series, table: pd.DataFrame) -> pd.DataFrame:
    target = series.target
    if not target.classes:
        classes = table["value"].map(target.index_class).where(table["doubt"] == "")
        return table.round(_DECIMALS).assign(index_class=classes)
    names = dict(enumerate(target.classes))
    chances = chances_of(table, target).round(_DECIMALS).T
    columns = {f"p_{name}": column for name, column in zip(target.classes, chances, strict=True)}
    named = {"value": table["value"].map(names), "measured": table["measured"].map(names)}
    return table.round(_DECIMALS).assign(**named, **columns)


def _stamps(seconds: pd.Series, unit: str) -> np.ndarray:
    return seconds.to_numpy().astype("datetime64[s]").astype(f"datetime64[{unit}]").astype(str)
