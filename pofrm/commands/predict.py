"""`pofrm predict` and `pofrm look`: say what photos show."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from pofrm.commands.common import Jobs, Labels, Masks, Model, Photos, Scheduler, check_output, running, warn
from pofrm.commands.flags import given_flags
from pofrm.files import write_atomically

if TYPE_CHECKING:
    import pandas as pd

TableOutput = Annotated[
    Path | None, Option("-o", "--output", metavar="FILE", help="A .csv or .xlsx file. Default: standard output.")
]


def predict(
    context: Context,
    model: Model,
    photos: Photos,
    masks: Masks = None,
    labels: Labels = None,
    output: TableOutput = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Estimate the air in new photos, and write one row for each.

    Each row has a status, which says whether to trust it. With a table, it also has what was measured.
    """
    from pofrm.analysis.filerows import predict_files
    from pofrm.analysis.modelfile import open_model
    from pofrm.report.cautions import prediction_cautions

    if output:
        check_output(output, [model, *photos, *(labels or ()), masks])
    fitted = open_model(model)
    settings = fitted.settings_for_new_photos(given_flags(context))
    with running(jobs, scheduler) as runner:
        predictions = predict_files(fitted, photos, labels, masks, settings, runner)
    table = predictions.public_table("measured" if labels else None)
    _write_table(table, output)
    warn(prediction_cautions(fitted, table, predictions.warnings, predictions.evaluation if labels else None))
    counts = ", ".join(f"{count:,} {status}" for status, count in table["status"].value_counts().items())
    print(f"Saved {output}: {counts}" if output else f"Done: {counts}", file=sys.stderr)


def look(
    photos: Photos, output: TableOutput = None, masks: Masks = None, jobs: Jobs = -1, scheduler: Scheduler = None
) -> None:
    """Give any photo a first impression, with no model.

    It runs from "clear" to "very hazy". This needs the extra `vision`. The first run downloads 813 MB of weights
    from Hugging Face, unless the folder POFRM_WEIGHTS holds them. A photo then takes about a second.
    """
    from pofrm.analysis.impression import look_at_files
    from pofrm.report.impressions import impression_lines

    if output:
        check_output(output, [*photos, masks])
    with running(jobs, scheduler) as runner:
        table, warnings = look_at_files(photos, masks, runner)
    _write_table(table, output)
    warn(warnings)
    print(*impression_lines(list(table["looks"])), sep="\n", file=sys.stderr)
    if output:
        print(f"Saved {output}", file=sys.stderr)


def _write_table(table: "pd.DataFrame", output: Path | None) -> None:
    from pofrm.analysis.downloads import to_csv, to_xlsx

    if output:
        write_atomically(output, to_xlsx(table) if output.suffix.lower() == ".xlsx" else to_csv(table))
    else:
        sys.stdout.buffer.write(to_csv(table))
        sys.stdout.flush()
