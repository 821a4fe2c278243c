"""One scenario of the paper's simulation studies, drawn and run in the browser."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pofrm.plots.studies import TITLES, beta_figure, samples_figure, violin_figure
from pofrm.report.studies import against_yardsticks, conclusion
from pofrm.runtime.progress import Progress
from pofrm.simulation.generators import SAMPLES, DataSet, draw
from pofrm.simulation.ranking import Ranking, rank_methods
from pofrm.simulation.scenarios import FAMILIES, GAPS, INCOMPLETE, LARGE_GAPS, Scenario
from pofrm.simulation.studies import as_csv, explore, measures, method_medians
from pofrm.simulation.trials import FRESH_SAMPLES, METHODS
from pofrm.ui.components.widgets import bound
from pofrm.ui.jobs import computed
from pofrm.ui.lab.state import kept

_Betas = dict[str, dict[str, np.ndarray]]  # by covariate and method, one estimate for each repeat
_Run = tuple[pd.DataFrame, _Betas]

_SEED = 0  # the default of `pofrm simulate`, whose rows the Lab repeats
_REPEATS = (5, 20, 50, 100)
_KEPT_RUNS = 8
_FORMS = {
    (1, True): "The curves run over [0, 10], the period of the paper's formulas.",
    (1, False): "The curves run over [0, 1], as the paper prints it. There they say little about a binary response.",
    (2, True): "A smooth random field is added to the paper's surfaces, so that β can be recovered.",
    (2, False): "As the paper prints it, β is orthogonal to all that varies in X. No method can find a signal.",
}


@dataclass
class _Studies:
    """The controls' values, the run that was asked for, and the latest runs. A run's key is (scenario, repeats)."""

    choices: dict[str, Any] = field(default_factory=dict)
    wanted: tuple[Scenario, int] | None = None
    runs: dict[tuple[Scenario, int], _Run] = field(default_factory=dict)


def show_studies() -> None:
    """Show the choice of a scenario, its samples, and the results of its run."""
    st.write("Try the paper's simulation studies, where the truth is known. How much do gaps cost each method?")
    scenario, repeats = _choose()
    studies = kept(_Studies)
    if st.button(f"Run {repeats} data sets", type="primary", icon=":material/play_arrow:", key="lab_run"):
        studies.wanted = scenario, repeats
    if studies.wanted:
        _collect(studies, *studies.wanted)

    data = draw(scenario, SAMPLES, scenario.rng(_SEED, 1))
    if (scenario, repeats) in studies.runs:
        table, betas = studies.runs[scenario, repeats]
        _show_conclusion(rank_methods(table))
        _show_measures(scenario, table)
        _show_estimates(scenario, data, betas)
    _show_samples(scenario, data)


def _collect(studies: _Studies, scenario: Scenario, repeats: int) -> None:
    """Start the run, or keep its result if it has ended. It is a job, so it goes on while other choices are tried."""

    def work(progress: Progress) -> _Run:
        return explore(scenario, repeats, seed=_SEED, yardsticks=True, progress=progress)

    if run := computed("The study", (scenario, repeats), work):
        studies.runs[scenario, repeats], studies.wanted = run, None
        if len(studies.runs) > _KEPT_RUNS:
            del studies.runs[next(iter(studies.runs))]


def _choose() -> tuple[Scenario, int]:
    with st.container(horizontal=True, gap="medium"):
        study = _pick("Study", "study", {1: "Curves", 2: "Surfaces"}, 1)
        corrected = _pick("Form", "corrected", {True: "Corrected", False: "As printed"}, True)
        family = _pick("Response", "family", {family: family.capitalize() for family in FAMILIES}, FAMILIES[0])
    with st.container(horizontal=True, gap="medium"):
        incomplete = _pick("Samples with a gap", "incomplete", _percentages(INCOMPLETE[study]), 0.4)
        gap = _pick("Gap size", "gap", _percentages((*GAPS, *LARGE_GAPS)), 0.1)
        repeats = _pick("Repeats", "repeats", {count: str(count) for count in _REPEATS}, 20)
    st.caption(_FORMS[study, corrected])
    return Scenario(study, family, incomplete, gap, corrected), repeats


def _pick(label: str, name: str, options: dict[Any, str], default: Any) -> Any:
    """Show one control, whose value is kept through a refresh and a visit to another page."""
    chosen = kept(_Studies).choices
    value = chosen[name] if chosen.get(name) in options else default
    control = {"options": list(options), "format_func": options.__getitem__, "required": True, "key": f"lab_{name}"}
    return bound(st.segmented_control, label, value, lambda new: chosen.update({name: new}), **control)


def _percentages(shares: Sequence[float]) -> dict[float, str]:
    return {share: f"{share:.0%}" for share in shares}


def _show_conclusion(ranking: Ranking) -> None:
    sentences = f"<b>{escape(conclusion(ranking))}</b><br>{escape(against_yardsticks(ranking))}"
    st.html(f'<p class="lead conclusion" data-testid="lab-conclusion">{sentences}</p>')
    st.markdown(
        "**POFRM**, the paper's, leaves each gap out. **POFRM-I** imputes it first. **POFRM-C**, ours, counts it as "
        "its expected value. Two yardsticks stand beside them: **Complete data** never had gaps, and "
        "**Drop incomplete** learns only from the samples that have none."
    )


def _show_samples(scenario: Scenario, data: DataSet) -> None:
    st.subheader("Samples")
    marks = "Shading marks a gap, and dots the curve that it hides." if scenario.study == 1 else "The holes are gaps."
    st.caption(f"A few of the {SAMPLES} samples in the first data set. {marks}")
    _charts("samples", [samples_figure(data, name) for name in data.betas])


def _show_estimates(scenario: Scenario, data: DataSet, betas: _Betas) -> None:
    st.subheader("Estimates")
    band = " Bands hold the middle half of the estimates." if scenario.study == 1 else ""
    st.caption(f"β is the weight that each part of a sample gets. This is each method's median over the repeats.{band}")
    _charts("beta", [beta_figure(data, name, estimates) for name, estimates in betas.items()])


def _show_measures(scenario: Scenario, table: pd.DataFrame) -> None:
    st.subheader("Measures")
    st.caption(
        f"Lower is better, except for AUC. Fresh data are {FRESH_SAMPLES} new samples with gaps. "
        "IMSE is the integrated squared error of an estimate of β. Bold marks the best median of the three methods."
    )
    st.table(_marked_medians(table), border="horizontal")
    _charts("violin", [violin_figure(table, measure) for measure in measures(table)])
    if warned := int(table["warned"].sum()):
        st.caption(
            f"{warned} of the {len(table)} fits warned, as when the classes separate or too few samples are left."
        )
    form = "corrected" if scenario.corrected else "printed"
    name = (
        f"study{scenario.study}-{form}-{scenario.family}-{scenario.incomplete * 100:.0f}-{scenario.gap * 100:.0f}.csv"
    )
    st.download_button("Download CSV", as_csv(table), name, "text/csv", on_click="ignore", icon=":material/download:")


def _marked_medians(table: pd.DataFrame) -> pd.DataFrame:
    medians = method_medians(table)
    shown = medians.map(lambda value: "–" if np.isnan(value) else f"{value:#.3g}".rstrip("."))
    for measure, values in medians[list(METHODS)].iterrows():
        best = shown.loc[measure, values.idxmax() if measure.startswith("auc") else values.idxmin()]
        for method in METHODS:
            if shown.loc[measure, method] == best:
                shown.loc[measure, method] = f"**{best}**"
    return shown.rename(index=TITLES, columns=lambda method: method.replace("-", "\u2011")).rename_axis("Median")


def _charts(kind: str, figures: Sequence[go.Figure]) -> None:
    """Draw figures two to a row. A narrow screen stacks them."""
    for at, figure in enumerate(figures):
        if at % 2 == 0:
            columns = st.columns(2)
        columns[at % 2].plotly_chart(figure, config={"displayModeBar": False}, key=f"lab_{kind}_{at}")
