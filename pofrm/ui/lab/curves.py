"""Own curves: from a user's table to β, held-out scores, predictions, and the Python that repeats them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from pofrm.analysis.curvefit import CLEAR_GAIN, MOST_CLASSES, CurveFit, fit_curves, is_number, responses
from pofrm.analysis.downloads import to_csv
from pofrm.errors import FileError
from pofrm.model.fitting import ON_COEFFICIENTS
from pofrm.photos.limits import MAX_TABLE_BYTES, in_bytes
from pofrm.plots.curves import SHOWN_CURVES, bands_figure, curves_figure, held_out_figure
from pofrm.plots.scores import confusion_figure
from pofrm.report import curves as words
from pofrm.runtime.progress import Progress
from pofrm.synthetic.spectra import example_table
from pofrm.tables.curves import CurveSet, CurveTable, holds_curves
from pofrm.tables.options import AmbiguousDates, ChoiceNeeded
from pofrm.ui import session
from pofrm.ui.components.messages import action, say
from pofrm.ui.components.navigation import go_to
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, chart, download
from pofrm.ui.jobs import computed
from pofrm.ui.lab.state import kept
from pofrm.workspace.workspace import Workspace

_EXAMPLE = "synthetic-spectra.csv"
_VISITORS_BYTES = 10_000_000  # a visitor's table stays in the server's memory
_WIDTH = 230  # of a control
_LONG_COLUMNS = {"id": "A curve's id", "t": "Its point, t", "value": "Its value"}
_DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first"}


@dataclass(eq=False)
class _Work:
    """One table, what was chosen for it, and what has been worked out from that."""

    table: CurveTable
    choices: dict[str, Any] = field(default_factory=dict)  # the arguments of `read_curves`
    stations: dict[str, Sequence[str]] = field(default_factory=dict)  # the values to choose from, by column
    curves: CurveSet | None = None
    response: str | None = None
    as_classes: bool | None = None
    gaps: str = "conditional"
    compare: bool = False
    fits: dict[tuple[str, bool, str], CurveFit] = field(default_factory=dict)

    def choose(self, name: str, value: object) -> None:
        self.choices[name], self.curves, self.fits = value, None, {}

    def choose_layout(self, choices: dict[str, Any]) -> None:
        self.choices, self.curves, self.fits = dict(choices), None, {}

    def choose_station(self, column: str, value: str) -> None:
        self.choose("where", {**self.choices.get("where", {}), column: value})

    def choose_response(self, response: str) -> None:
        self.response, self.as_classes, self.fits = response, None, {}


@dataclass
class _Screen:
    work: _Work | None = None

    def open(self, data: bytes, file: str) -> None:
        if len(data) > _VISITORS_BYTES and not session.is_local():
            raise FileError(file, f"is larger than this server's limit of {in_bytes(_VISITORS_BYTES)} for curves")
        self.work = _Work(CurveTable.of_file(data, file))


def show_own_curves() -> None:
    """Show a place to drop a table, or else the table that was dropped, with its fit."""
    screen = kept(_Screen)
    if screen.work is None:
        _show_start(screen)
        return
    work = screen.work
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="curves-heading"):
        heading = st.empty()
        st.button("Another table", icon=":material/close:", on_click=partial(setattr, screen, "work", None))
    heading.html(f'<p class="lead"><b>{escape(work.table.file)}</b></p>')
    controls = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    curves = _read(work, controls)
    if curves is None:
        return
    heading.html(f'<p class="lead"><b>{escape(work.table.file)}:</b> {escape(words.about_curves(curves))}</p>')
    for note in curves.notes:
        say("warning", note)
    if not responses(curves):
        advice = "Put each curve in a row, and add" if _are_columns(work) else "Add"
        say("info", f"The table has nothing to predict. {advice} a column with one number or class for each curve.")
        _show_curves(curves)
        return
    with controls:
        response, as_classes = _choose_model(work, curves)
    if fits := _fitted(work, curves, response, as_classes=as_classes):
        _show_results(work, curves, response, fits)
    else:
        _show_curves(curves)


def point_to_own_curves(workspace: Workspace) -> list[str]:
    """Offer to move each table of curves from the workspace to the Lab, and return the names of those files."""
    sheets = workspace.training.table_files
    files = [each.file for each in sheets.all() if _holds_curves(each.digest, each.file, sheets.bytes_of)]
    for file in files:
        say("info", f"{file} is a table of curves, which needs no photos. The Lab fits curves.")
        if st.button("Open it in the Lab", type="primary", icon=":material/arrow_forward:", key=f"to lab {file}"):
            kept(_Screen).open(sheets.bytes_of(file), file)
            workspace.remove_table(file)
            st.session_state.lab_screen = "curves"
            go_to("Lab")
    return files


@st.cache_data(max_entries=200, show_spinner=False)
def _holds_curves(digest: str, file: str, _read_bytes: Callable[[str], bytes]) -> bool:
    return holds_curves(_read_bytes(file), file)


def _show_start(screen: _Screen) -> None:
    def take_upload() -> None:
        if upload := st.session_state.lab_upload:
            screen.open(upload.getvalue(), upload.name)

    st.html(
        '<p class="lead">The model is for any curve with gaps, such as a spectrum or a day of readings. '
        "<b>Drop a table,</b> and choose what to predict.</p>"
    )
    st.file_uploader(
        "A table of curves",
        key="lab_upload",
        on_change=action(take_upload),
        max_upload_size=(MAX_TABLE_BYTES if session.is_local() else _VISITORS_BYTES) // 10**6,
        label_visibility="collapsed",
    )
    st.button("Try a synthetic example", on_click=action(lambda: screen.open(_example(), _EXAMPLE)))
    st.markdown(
        "A CSV file or a workbook, in one of these forms. An empty cell is a gap.\n"
        "- **A row for each curve,** with the points as headings: `sample, 850, 854, 858, …, fat`\n"
        "- **A row for each point,** evenly spaced or not: `id, t, value, outcome`\n"
        "- **A column for each curve,** beside the grid: `age, Anna, Luca, …`\n"
        "- **A station's hourly export,** which becomes a curve for each day, to predict the next day"
    )


def _example() -> bytes:
    return example_table().to_csv(index=False).encode()


def _read(work: _Work, controls: Any) -> CurveSet | None:
    """Read the curves as chosen, and show the choices that the table leaves open, even if the reading fails."""
    problem: FileError | None = None
    try:
        if work.curves is None:
            work.curves = work.table.curves(**work.choices)
    except ChoiceNeeded as error:
        work.stations[error.column], problem = error.values, error
    except FileError as error:
        problem = error
    with controls:
        _choose_columns(work, asks_date_order=isinstance(problem, AmbiguousDates))
    if problem:
        reason = problem.reason
        if not work.choices and (column := work.table.grid_column):
            reason = f"its first column, {column}, may be the curves' grid. Choose above where the curves are."
        say("info" if problem.setting else "error", f"{problem.file}: {reason}")
    return work.curves


def _choose_columns(work: _Work, *, asks_date_order: bool) -> None:
    def select(label: str, value: object, save: Any, options: Sequence[str], **more: Any) -> None:
        bound(st.selectbox, label, value, save, options=options, index=None, width=_WIDTH, key=f"lab {label}", **more)

    table, curves, chosen = work.table, work.curves, dict(work.choices)
    if curves is not None:
        chosen |= {"id": curves.table.index.name, "t": curves.t_name, "value": curves.value_name}
    if table.grid_column or len(table.sets) > 1:
        layouts = _layouts(table)
        title = next((title for title, choices in layouts.items() if choices == work.choices), None)
        select("The curves are", title, lambda title: work.choose_layout(layouts.get(title, {})), list(layouts))
    elif table.form == "long":
        for name, label in _LONG_COLUMNS.items():
            select(label, chosen.get(name), partial(work.choose, name), list(table.frame))
    elif table.form == "days" and len(pollutants := table.pollutants) > 1:
        value = chosen.get("value")
        select("Curves of", value if value in pollutants else None, partial(work.choose, "value"), pollutants)
    for column, values in work.stations.items():
        select(md(column), chosen.get("where", {}).get(column), partial(work.choose_station, column), values)
    if asks_date_order or chosen.get("date_order"):
        save = partial(work.choose, "date_order")
        select("Dates", chosen.get("date_order"), save, list(_DATE_ORDERS), format_func=_DATE_ORDERS.get)


def _layouts(table: CurveTable) -> dict[str, dict[str, Any]]:
    """List the ways in which a table can hold its curves, each with its arguments of `read_curves`."""
    layouts = {f"Columns, over {column}": {"t": column}} if (column := table.grid_column) else {}
    return layouts | {f"Rows of {name}": {"value": name} for name in table.sets}


def _are_columns(work: _Work) -> bool:
    return work.curves is not None and work.curves.table.index.isin(work.table.frame.columns).all()


def _choose_model(work: _Work, curves: CurveSet) -> tuple[str, bool]:
    options = responses(curves)
    response = work.response if work.response in options else options[0]
    titles = {"options": options, "format_func": partial(words.response_title, curves), "width": _WIDTH}
    bound(st.selectbox, "Predict", response, work.choose_response, **titles)
    count, as_classes = curves.table[response].nunique(), not is_number(curves, response)
    if not as_classes and count <= MOST_CLASSES:
        as_classes = count == 2 if work.as_classes is None else work.as_classes
        bound(st.toggle, "As classes", as_classes, partial(setattr, work, "as_classes"))
    modes = {"options": list(words.GAP_TITLES), "format_func": words.GAP_TITLES.get, "required": True}
    bound(st.segmented_control, "Gaps", work.gaps, partial(setattr, work, "gaps"), help=words.ABOUT_GAPS, **modes)
    bound(st.toggle, "Compare the three", work.compare, partial(setattr, work, "compare"))
    return response, as_classes


def _fitted(work: _Work, curves: CurveSet, response: str, *, as_classes: bool) -> dict[str, CurveFit] | None:
    """Get the fit in each gap mode that is asked for, or None while a job is at it."""
    modes = list(words.GAP_TITLES) if work.compare else [work.gaps]
    missing = tuple((response, as_classes, gaps) for gaps in modes if (response, as_classes, gaps) not in work.fits)

    def fit(progress: Progress) -> list[CurveFit]:
        return [fit_curves(curves, response, gaps, as_classes=as_classes, progress=progress) for *_, gaps in missing]

    if missing:
        fits = computed("The fit of your curves", (curves, missing), fit)
        if fits is None:
            return None
        work.fits.update(zip(missing, fits, strict=True))
    return {gaps: work.fits[response, as_classes, gaps] for gaps in modes}


def _show_results(work: _Work, curves: CurveSet, response: str, fits: dict[str, CurveFit]) -> None:
    fit, title = fits[work.gaps], words.response_title(curves, response)
    tone = "" if fit.gain >= CLEAR_GAIN else "doubtful"
    st.html(f'<p class="lead conclusion {tone}" data-testid="curves-conclusion">{escape(words.conclusion(fit))}</p>')
    for name, caution in fit.model.model_.cautions.items():
        if name not in ON_COEFFICIENTS:
            say("warning", caution)
    left, right = st.columns(2)
    with left:
        _show_curves(curves)
    with right:
        st.subheader("β(t)")
        drawn = fits if fit.model.beta_[0].ndim == 1 else {work.gaps: fit}
        chart(bands_figure(curves, {words.GAP_TITLES[gaps]: each for gaps, each in drawn.items()}), "lab_own_beta")
        st.caption(md(words.about_beta(curves, fit)))
        download("β as a table", lambda: to_csv(fit.beta_table(curves.grid)), "beta.csv", mime="text/csv")
    left, right = st.columns(2)
    with left:
        _show_held_out(curves, fit, title, fits)
    with right:
        _show_predictions(fit)
    st.subheader("The same in Python")
    st.code(words.python_script(work.table.file, work.choices, curves, response, fit), language="python")
    if work.table.file == _EXAMPLE:
        download("Download the example", _example, _EXAMPLE, mime="text/csv")


def _show_curves(curves: CurveSet) -> None:
    st.subheader("Curves")
    chart(curves_figure(curves), "lab_own_curves")
    some = f"{SHOWN_CURVES} of the {len(curves):,} curves. " if len(curves) > SHOWN_CURVES else ""
    st.caption(f"{some}Orange dots mark a gap.")


def _show_held_out(curves: CurveSet, fit: CurveFit, title: str, fits: dict[str, CurveFit]) -> None:
    st.subheader("Held-out scores")
    st.table(words.scores_table(fits), border="horizontal")
    if fit.classes:
        counts = pd.crosstab(fit.tested["actual"], fit.tested["held_out"])
        counts = counts.reindex(index=fit.classes, columns=fit.classes, fill_value=0)
        chart(confusion_figure(fit.classes, counts.to_numpy().tolist()), "lab_own_confusion")
    else:
        chart(held_out_figure(fit, title), "lab_own_held_out")
    st.caption(words.about_folds(curves, fit))


def _show_predictions(fit: CurveFit) -> None:
    st.subheader("Predictions")
    table = fit.predictions.reset_index(allow_duplicates=True)
    if isinstance(fit.predictions.index, pd.DatetimeIndex):
        table["day"] = table["day"].dt.strftime("%Y-%m-%d")
    number = st.column_config.NumberColumn(format="%.2f" if fit.classes else "%.4g")
    numbers = dict.fromkeys(fit.predictions.select_dtypes("float"), number)
    st.dataframe(table, hide_index=True, column_config=numbers)
    st.caption(md(words.about_predictions(fit)))
    download("Download the predictions", partial(to_csv, table), "predictions.csv", mime="text/csv", type="primary")
