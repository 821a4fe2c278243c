"""`pofrm evaluate`: a saved model, scored on photos that have readings or classes."""

import sys
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from pofrm.commands.common import (
    AsJson,
    Jobs,
    Labels,
    Masks,
    Model,
    Photos,
    Scheduler,
    check_output,
    print_json,
    running,
    warn,
)
from pofrm.commands.flags import given_flags
from pofrm.errors import FileError, SettingError
from pofrm.files import write_atomically


def evaluate(
    context: Context,
    model: Model,
    photos: Photos,
    labels: Labels = None,
    limit: Annotated[
        float | None, Option(metavar="VALUE", help="Count days beyond this. Default: the index's own.")
    ] = None,
    masks: Masks = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="An .html report to write.")] = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Score a saved model on new photos and dates, against their readings or classes."""
    from pofrm.analysis.modelfile import open_model
    from pofrm.analysis.project import Project
    from pofrm.report.cautions import score_cautions
    from pofrm.report.lines import evaluation_json, evaluation_lines
    from pofrm.report.page import ReportHeading, render_evaluation

    if limit is not None and not isfinite(limit):
        raise SettingError("limit", f"needs a finite number, not {limit}")
    if output:
        check_output(output, [model, *photos, *(labels or ()), masks])
    fitted = open_model(model)
    if fitted.settings.no_station:
        raise FileError(str(model), "is a model of haze alone, which gives no readings to score; fit one with --labels")
    if limit is not None and not fitted.classes:
        fitted.target.read_limit(f"{limit:g}")
    settings = fitted.settings_for_new_photos(given_flags(context))
    with running(jobs, scheduler) as runner:
        predictions = Project.open(photos, labels, masks, settings, runner).evaluate(fitted, runner)
    evaluation, warnings = predictions.evaluation, predictions.warnings
    assert evaluation is not None
    if limit is not None:
        evaluation = replace(evaluation, limit=limit)
    if output:
        report = render_evaluation(evaluation, predictions.table, warnings, ReportHeading(str(photos[0]), model.name))
        write_atomically(output, report.encode(errors="replace"))
    if as_json:
        print_json(evaluation_json(evaluation) | {"warnings": warnings + score_cautions(evaluation)})
    else:
        print("\n".join(evaluation_lines(evaluation)))
        warn(warnings + score_cautions(evaluation))
    if output:
        print(f"Saved {output}", file=sys.stderr)
