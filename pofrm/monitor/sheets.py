"""The series as CSV files. Each day's lines are kept, so that a new frame costs one day, however long the series."""

import json
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from pofrm.analysis.downloads import to_csv
from pofrm.monitor.clock import DAY
from pofrm.monitor.history import chances_of, daily_values
from pofrm.monitor.series import Series

SHEETS = ("frames.csv", "hourly.csv", "daily.csv")
_DECIMALS = 4


def sheet(series: Series, name: str) -> Iterator[bytes]:
    """One of `SHEETS`, in pieces."""
    yield to_csv(pd.DataFrame(columns=headings(series)[name]))
    for (lines,) in series.connection.execute("SELECT lines FROM sheets WHERE name = ? ORDER BY day", [name]):
        yield lines


def headings(series: Series) -> dict[str, list[str]]:
    """frames.csv has the columns of `predict`, and says which model made each row once there has been a second."""
    subject = series.subject
    doubt = [f"p_{name}" for name in subject.classes] if subject.classes else ["lower", "upper"]
    index_class = ["index_class"] if subject.index else []
    expected = [] if subject.classes else ["expected"]
    measured = ["measured"] if series.get("has_station") else []
    model = ["model"] if len(series.models) > 1 else []
    return {
        "frames.csv": [*series.get("columns"), *measured, *model],
        "hourly.csv": ["time", "value", *doubt, *index_class, *expected, "frames", *measured, "model"],
        "daily.csv": ["date", "value", *doubt, *index_class, "hours", *measured, "model"],
    }


def write_lines(series: Series, start: int, end: int) -> None:
    """Write the lines of the days from `start` to before `end` anew."""
    database, columns = series.connection, headings(series)
    database.executemany(
        "DELETE FROM sheets WHERE name = ? AND day >= ? AND day < ?", [(n, start, end) for n in SHEETS]
    )
    for name, table in _tables(series, start, end).items():
        lines = to_csv(table.reindex(columns=columns[name])).split(b"\n")[-len(table) - 1 : -1]
        for day, rows in groupby(zip(table["at"] - table["at"] % DAY, lines, strict=True), key=lambda row: row[0]):
            text = b"".join(line + b"\n" for _, line in rows)
            database.execute("INSERT INTO sheets VALUES (?, ?, ?)", [name, day, text])


def _tables(series: Series, start: int, end: int) -> dict[str, pd.DataFrame]:
    """Those that have rows. Each has its rows' times in `at`."""
    query = "SELECT at, model, measured, cells FROM frames WHERE at >= ? AND at < ? ORDER BY at, number"
    frames = [
        json.loads(cells) | {"at": at, "model": model, "measured": measured}
        for at, model, measured, cells in series.connection.execute(query, [start, end])
    ]
    tables = {"frames.csv": pd.DataFrame(frames)} if frames else {}
    hours = series.hours(start, end)
    if len(hours):
        days = daily_values(hours, series.subject)
        both = days["first_model"].astype(str) + "+" + days["model"].astype(str)
        days["model"] = both.where(days["first_model"] != days["model"], days["model"].astype(str))
        tables["hourly.csv"] = _worded(series, hours).assign(at=hours["hour"], time=_stamps(hours["hour"], "s"))
        tables["daily.csv"] = _worded(series, days).assign(at=days["day"], date=_stamps(days["day"], "D"))
    return tables


def _worded(series: Series, table: pd.DataFrame) -> pd.DataFrame:
    """With classes by their names."""
    subject = series.subject
    if not subject.classes:
        return table.round(_DECIMALS).assign(index_class=[subject.index_class(value) for value in table["value"]])
    names = dict(enumerate(subject.classes))
    chances = chances_of(table, subject).round(_DECIMALS).T
    columns = {f"p_{name}": column for name, column in zip(subject.classes, chances, strict=True)}
    return table.assign(value=table["value"].map(names), measured=table["measured"].map(names), **columns)


def _stamps(seconds: pd.Series, unit: str) -> np.ndarray:
    return seconds.to_numpy().astype("datetime64[s]").astype(f"datetime64[{unit}]").astype(str)
