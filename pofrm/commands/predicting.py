"""`pofrm predict` and `pofrm report`: the commands that read a model."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pofrm.commands import options
from pofrm.commands.common import Jobs, Masks, Photos, Scheduler, check_output, running, warn
from pofrm.files import write_atomically

Model = Annotated[Path, Argument(metavar="MODEL", help="A .pofrm file.")]


def predict(
    model: Model,
    photos: Photos,
    masks: Masks = None,
    labels: options.Labels = None,
    target: options.Target = None,
    unit: options.Unit = None,
    where: options.Where = None,
    camera_zone: options.CameraZone = None,
    table_zone: options.TableZone = None,
    stamps: options.Stamps = None,
    date_order: options.DateOrder = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="A .csv or .xlsx file. Default: standard output.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Classify new photos: one row for each, with its status. With a table, also what was measured."""
    from pofrm.analysis.downloads import to_csv, to_xlsx
    from pofrm.analysis.modelfile import open_model
    from pofrm.analysis.predicting import predict_files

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
    with running(jobs, scheduler) as runner:
        table, warnings = predict_files(fitted, photos, masks, labels, reading, runner)
    if output:
        write_atomically(output, to_xlsx(table) if output.suffix.lower() == ".xlsx" else to_csv(table))
    else:
        sys.stdout.buffer.write(to_csv(table))
        sys.stdout.flush()
    warn(warnings + ([] if fitted.photos_help else [fitted.verdict["sentence"]]))
    counts = ", ".join(f"{count:,} {status}" for status, count in table["status"].value_counts().items())
    print(f"Saved {output}: {counts}" if output else f"Done: {counts}", file=sys.stderr)


def report(
    model: Model, output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The .html file to write.")]
) -> None:
    """Write one self-contained HTML report on a model."""
    from pofrm.analysis.modelfile import open_model
    from pofrm.report.page import render_report

    check_output(output, [model])
    write_atomically(output, render_report(open_model(model)).encode(errors="replace"))
    print(f"Saved {output}", file=sys.stderr)
