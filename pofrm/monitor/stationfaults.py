"""Find a station's readings that cannot be right: codes for a fault, a stuck value, and values in another unit.

Only the readings and the model's training are asked. The camera is no witness, since it misreads a first smoke too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pofrm.analysis.photomodel import PhotoModel
from pofrm.monitor.clock import DAY, HOUR
from pofrm.monitor.series import Series
from pofrm.tables.readings import Readings

Cause = Literal["code", "stuck", "too_small", "too_large"]
_CODES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
# In clean air, a working station may give the same whole number, or 0, for half a day.
_LONG_RUN = 16  # readings
_FEWEST_STUCK, _FEWEST_OUT_OF_SCALE = 5, 3  # readings, if they are all that a day has
_STEADY_SHARE, _STEADY_RUN = 0.1, 3 * DAY  # of the training days that have one value; how long a run must then last
_TOO_CLEAN, _TOO_POLLUTED = 30, 300  # factors from the usual reading; smoke and fog go further than clean air does


@dataclass(frozen=True)
class StationFault:
    """A run of readings that cannot be right."""

    cause: Cause
    start: int
    end: int  # the last second of its last reading
    lowest: float
    highest: float


def find_faults(readings: Readings, model: PhotoModel, known: list[StationFault]) -> list[StationFault]:
    """List the runs of readings that cannot be right, in the order of time.

    A `known` fault stands until its readings are corrected, since a later export may show too little of it.
    """
    start, end = readings.start.astype("int64"), readings.end.astype("int64")
    table = pd.DataFrame({"start": start, "end": np.maximum(end - 1, start), "value": readings.value})
    table["day"] = (table["start"] + table["end"]) // 2 // DAY
    table["of_its_day"] = table.groupby("day")["value"].transform("size")
    faults = [fault for fault in known if not _is_corrected(fault, readings)]
    for cause, run in (*_codes(table, model), *_out_of_scale(table, model), *_stuck(table, model)):
        first, last, values = int(run["start"].iloc[0]), int(run["end"].iloc[-1]), run["value"].tolist()
        faults.append(StationFault(cause, first, last, min(values), max(values)))
    return _joined(faults)


def is_faulty(times: np.ndarray, faults: list[StationFault]) -> np.ndarray:
    """Mark the times that lie in a fault."""
    marked = np.zeros(len(times), bool)
    for fault in faults:
        marked |= (times >= fault.start) & (times <= fault.end)
    return marked


def stored_faults(series: Series) -> list[StationFault]:
    """Give the faults that a series has on record, the latest last."""
    return [StationFault(**fault) for fault in series.get("station_faults", [])]


def _is_corrected(fault: StationFault, readings: Readings) -> bool:
    values = readings.value[is_faulty(readings.middle.astype("int64"), [fault])]
    return bool(((values < fault.lowest) | (values > fault.highest)).any())


def _joined(faults: list[StationFault]) -> list[StationFault]:
    """Make one fault of those that overlap. It has the cause of the first."""
    joined: list[StationFault] = []
    for fault in sorted(faults, key=lambda fault: fault.start):
        if joined and fault.start <= joined[-1].end:
            before = joined.pop()
            lowest, highest = min(before.lowest, fault.lowest), max(before.highest, fault.highest)
            fault = replace(before, end=max(before.end, fault.end), lowest=lowest, highest=highest)
        joined.append(fault)
    return joined


def _codes(table: pd.DataFrame, model: PhotoModel) -> Iterator[tuple[Cause, pd.DataFrame]]:
    """Find rows of nines. Where the air has come near one before, it may be a true reading."""
    if model.response.low_is_bad:  # an airport's 9999 is a visibility of 10 km or more
        return
    highest = model.trained_readings[1] if model.trained_readings else model.settings.above or 0.0
    for run in _runs(table, table["value"].isin(_CODES) & (table["value"] > 2 * highest)):
        yield "code", run


def _out_of_scale(table: pd.DataFrame, model: PhotoModel) -> Iterator[tuple[Cause, pd.DataFrame]]:
    """Find runs that are far below or far above the usual reading for a whole day."""
    usual = _usual_reading(model)
    if not usual or not (model.quantity and model.quantity.log):
        return
    down, up = (_TOO_POLLUTED, _TOO_CLEAN) if model.response.low_is_bad else (_TOO_CLEAN, _TOO_POLLUTED)
    beyond: dict[Cause, pd.Series] = {
        "too_small": table["value"] < usual / down,
        "too_large": table["value"] > usual * up,
    }
    for cause, is_beyond in beyond.items():
        for run in _runs(table, is_beyond):
            has_enough = len(run) >= _FEWEST_OUT_OF_SCALE or _duration(run) >= DAY - HOUR
            if len(run) >= _LONG_RUN or (has_enough and _fills_a_day(run)):
                yield cause, run


def _stuck(table: pd.DataFrame, model: PhotoModel) -> Iterator[tuple[Cause, pd.DataFrame]]:
    """Find runs of one value that last for a whole day. Visibility may rest at the most that can be measured."""
    runs = table["value"].diff().ne(0).cumsum()
    is_long = runs.map(runs.value_counts()) >= _FEWEST_STUCK
    least_duration = _STEADY_RUN if _is_often_steady(model) else 0
    for _, run in table[is_long].groupby(runs[is_long]):
        if model.response.low_is_bad and run["value"].iloc[0] >= (_usual_reading(model) or 0):
            continue
        if _duration(run) >= least_duration and (len(run) >= _LONG_RUN or _fills_a_day(run)):
            yield "stuck", run


def _runs(table: pd.DataFrame, marked: pd.Series) -> list[pd.DataFrame]:
    """Split the marked readings into runs of neighbours."""
    return [run for _, run in table[marked].groupby((~marked).cumsum()[marked])]


def _duration(run: pd.DataFrame) -> int:
    return int(run["end"].iloc[-1] - run["start"].iloc[0]) + 1


def _fills_a_day(run: pd.DataFrame) -> bool:
    """Tell whether a run holds all readings of some day, and that day's readings have reached noon."""
    days = run.groupby("day").agg(count=("value", "size"), total=("of_its_day", "first"), end=("end", "last"))
    return bool(((days["count"] == days["total"]) & (days["end"] >= days.index * DAY + 12 * HOUR - 1)).any())


def _usual_reading(model: PhotoModel) -> float | None:
    """Give the median of the training readings, or the cut of a model of classes."""
    if model.classes:
        return model.settings.above
    return float(np.median(model.results.y)) if model.results else None


def _is_often_steady(model: PhotoModel) -> bool:
    """Tell whether a day of one value is normal, as with a daily mean for each hour, or an airport's visibility."""
    if model.response.low_is_bad:
        return True
    if model.classes or model.results is None:
        return False
    days = pd.Series(model.results.y).groupby([time[:10] for time in model.results.times]).agg(["size", "nunique"])
    return bool((days["nunique"][days["size"] >= 3] == 1).mean() > _STEADY_SHARE)
