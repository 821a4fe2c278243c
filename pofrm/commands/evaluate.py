"""`pofrm evaluate`: a saved model, scored on photos that have readings or classes."""

import sys
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pofrm.commands import options
from pofrm.commands.common import AsJson, Jobs, Masks, Photos, Scheduler, check_output, print_json, running, warn
from pofrm.errors import FileError, SettingError
from pofrm.files import write_atomically

if TYPE_CHECKING:
    import pandas as pd

    from pofrm.analysis.photomodel import PhotoModel


def evaluate(
    model: Annotated[Path, Argument(metavar="MODEL", help="A .pofrm file.")],
    photos: Photos,
    labels: options.Labels = None,
    target: options.Target = None,
    unit: options.Unit = None,
    where: options.Where = None,
    camera_zone: options.CameraZone = None,
    table_zone: options.TableZone = None,
    stamps: options.Stamps = None,
    date_order: options.DateOrder = None,
    since: options.Since = None,
    until: options.Until = None,
    limit: Annotated[float | None, options.option("VALUE", "Count days beyond this. Default: the index's own.")] = None,
    masks: Masks = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="An .html report to write.")] = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Score a saved model on new photos and dates, against their readings or classes."""
    from pofrm.analysis.assessment import evaluate_predictions
    from pofrm.analysis.modelfile import open_model
    from pofrm.analysis.predicting import predict_files
    from pofrm.report.cautions import score_cautions
    from pofrm.report.lines import evaluation_json, evaluation_lines
    from pofrm.report.page import ReportHeading, render_evaluation

    if limit is not None and not isfinite(limit):
        raise SettingError("limit", f"needs a finite number, not {limit}")
    if output:
        check_output(output, [model, *photos, *(labels or ()), masks])
    reading = options.table_options(
        where=where,
        camera_zone=camera_zone,
        table_zone=table_zone,
        stamps=stamps,
        date_order=date_order,
        target=target,
        unit=unit,
    )
    fitted = open_model(model)
    if fitted.settings.no_station:
        raise FileError(str(model), "is a model of haze alone, which gives no readings to score; fit one with --labels")
    with running(jobs, scheduler) as runner:
        table, warnings = predict_files(
            fitted, photos, masks, labels, reading, runner, measured=True, since=since, until=until
        )
    table = table.rename(columns={"measured": "label"})
    if not (since or until):
        table, notes = _without_training_days(table, fitted)
        warnings += notes
    found = evaluate_predictions(fitted, table)
    if found is None:
        warn(warnings)
        raise _nothing_to_score(str(photos[0]), table, has_tables=bool(labels))
    if limit is not None:
        found = replace(found, limit=limit)
    if output:
        report = render_evaluation(found, table, warnings, ReportHeading(str(photos[0]), model.name))
        write_atomically(output, report.encode(errors="replace"))
    if as_json:
        print_json(evaluation_json(found) | {"warnings": warnings + score_cautions(found)})
    else:
        print("\n".join(evaluation_lines(found)))
        warn(warnings + score_cautions(found))
    if output:
        print(f"Saved {output}", file=sys.stderr)


def _without_training_days(table: "pd.DataFrame", model: "PhotoModel") -> tuple["pd.DataFrame", list[str]]:
    """Leave out the days that the model was trained on, which would flatter it, if others can be scored."""
    days = {time[:10] for time in model.results.times if time} if model.results else set()
    seen = table["time"].fillna("").astype(str).str[:10].isin(days)
    can_be_scored = (table["status"] == "ok") & table["label"].notna()
    if not seen.any() or not can_be_scored[~seen].any():
        return table, []
    note = f"Photos of the model's training days are not scored: {seen.sum():,}. --since or --until chooses the days."
    return table[~seen].reset_index(drop=True), [note]


def _nothing_to_score(file: str, table: "pd.DataFrame", *, has_tables: bool) -> FileError:
    if table.empty:
        return FileError(file, "holds no photo of these days")
    if table["label"].isna().all():
        setting = None if has_tables else "labels"
        return FileError(file, "no photo has a reading or a class to be scored against", setting=setting)
    counts = table["status"][table["label"].notna()].value_counts()
    statuses = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.items())
    return FileError(file, f"the model trusts none of the photos that could be scored ({statuses})")
