"""`pofrm report`: one HTML file on a model, or on the air that a monitor has seen."""

import sys
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from pofrm.commands.common import check_output, warn
from pofrm.errors import FileError, SettingError
from pofrm.files import write_atomically


def report(
    model: Annotated[Path, Argument(metavar="MODEL|DIR", help="A .pofrm file, or the folder of a monitor's series.")],
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="The .html file to write. Default for DIR: air-FROM-to-TO.html."),
    ] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="For DIR: the first day. Default: the camera's first.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="DATE", help="For DIR: the last day. Default: the camera's last.")
    ] = None,
) -> None:
    """Write one self-contained HTML report on a model, or on the air that a monitor has seen.

    The monitor may be running. Its series is not changed.
    """
    if model.is_dir():
        output = _report_air(model, output, _read_day("since", since), _read_day("until", until))
    elif not model.exists():
        raise FileError(str(model), "does not exist")
    elif since or until:
        raise BadParameter("--since and --until go with a monitor's folder, and not with a model.")
    elif output is None:
        raise BadParameter("name the report's file with -o / --output.")
    else:
        _report_model(model, output)
    print(f"Saved {output}", file=sys.stderr)


def _report_model(model: Path, output: Path) -> None:
    from pofrm.analysis.modelfile import open_model
    from pofrm.report.page import render_report

    check_output(output, [model])
    write_atomically(output, render_report(open_model(model), model.name).encode(errors="replace"))


def _report_air(folder: Path, output: Path | None, since: int | None, until: int | None) -> Path:
    from pofrm.monitor.clock import DAY
    from pofrm.monitor.period import Period, camera_days, widened_to_station
    from pofrm.monitor.series import reading_unchanged
    from pofrm.report.air import span_words
    from pofrm.report.airreport import render_air, report_name
    from pofrm.report.ownfiles import PAGE

    if since is not None and until is not None and until < since:
        raise SettingError("until", "must not be before the first day")
    _check_has_series(folder)
    if output:
        check_output(output, [folder, *(file for file in folder.iterdir() if file.suffix != ".html"), folder / PAGE])
    with reading_unchanged(folder) as series:
        days = camera_days(series) if series.models else None
        if days is None:
            raise FileError(str(folder), "has no estimate yet, so there is nothing to report")
        known = widened_to_station(series, days)
        start = days[0] if since is None else max(since, known[0])
        end = days[1] if until is None else min(until + DAY, known[1])
        period = Period.read(series, start, end)
        if period.is_empty:
            raise FileError(str(folder), f"has no value on those days; the camera's are {span_words(*days)}")
        page = render_air(series, period)
    if since not in (None, start) or until not in (None, end - DAY):
        warn([f"the series runs from {span_words(*known)}, so the report covers {span_words(start, end)}"])
    output = output or Path(report_name(period))
    write_atomically(output, page.encode(errors="replace"))
    return output


def _check_has_series(folder: Path) -> None:
    from pofrm.monitor.database import FILE

    if (folder / FILE).is_file():
        return
    if cameras := sorted(folder.glob(f"*/{FILE}")):
        raise FileError(str(folder), f"holds no series itself; name one camera's folder, such as {cameras[0].parent}")
    raise FileError(str(folder), "holds no series; name the folder that `pofrm watch -o` writes, or a .pofrm file")


def _read_day(setting: str, text: str | None) -> int | None:
    """Give the midnight at which a day starts."""
    from pofrm.monitor.clock import to_seconds

    if text is None:
        return None
    try:
        return to_seconds(datetime.combine(date.fromisoformat(text), time()))
    except ValueError:
        raise SettingError(setting, f"must be a date such as 2025-03-31 (given: {text})") from None
