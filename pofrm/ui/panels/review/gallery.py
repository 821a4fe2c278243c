"""Photos with their estimates: filter, sort, and open one to see why."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.jointanswer import joint_answers
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import picture
from pofrm.analysis.preparing import Masks
from pofrm.analysis.review import PhotoFilter, confusion_of
from pofrm.analysis.scanning import Photo
from pofrm.plots.readings import agreement_figure, timeline_figure
from pofrm.plots.scores import confusion_figure
from pofrm.report.describe import plural
from pofrm.report.targets import day_line
from pofrm.ui.components.messages import guarded, say
from pofrm.ui.components.text import md, show_picture
from pofrm.ui.components.widgets import chart, paged
from pofrm.ui.panels.cards import (
    STATUSES,
    Card,
    estimate_html,
    is_doubted,
    joint_html,
    label_html,
    short_html,
    show_cards,
)
from pofrm.ui.panels.review.filtering import choose_filter, narrow_to
from pofrm.ui.panels.review.why import show_details, show_map
from pofrm.workspace.workspace import Workspace

_PAGE, _FEW = 12, 4


@dataclass(frozen=True, eq=False)
class Gallery:
    """Photos with their estimates, and the charts that lead to them. `table` comes from `with_surprise`."""

    key: str
    workspace: Workspace
    model: PhotoModel
    table: pd.DataFrame
    photo_of: Callable[[int], Photo | None]  # by the row's index
    masks: Callable[[], Masks]
    covariates: Callable[[Photo], Mapping[str, np.ndarray]]
    actions: Callable[[dict[str, Any], Photo], None]  # further controls for an open photo
    training: bool = False
    flags: Mapping[str, str] = field(default_factory=dict)  # by file
    evaluation: Evaluation | None = None  # of these photos, for the means of a day that is chosen
    further_html: Callable[[pd.DataFrame], Mapping[str, str]] | None = None  # for the cards of a page, by file

    @property
    def has_times(self) -> bool:
        return bool((self.table["prediction"].notna() & (self.table["day"] != "")).any())

    @property
    def cleanest_photo(self) -> Photo | None:
        """Of those that are in the workspace."""
        return next(filter(None, map(self.photo_of, self.table.sort_values("level").index)), None)

    def show_agreement(self) -> None:
        """Show the confusion matrix, or estimated against measured. A click in it leads to the photos."""
        classes = self.model.classes or []

        def narrow(point: dict[str, Any]) -> None:
            self._turn_to(label=classes[int(point["y"])], prediction=classes[int(point["x"])])

        if classes:
            st.subheader("Confusion matrix", help="Click a cell to see its photos.")
            chart(confusion_figure(classes, confusion_of(self.table, classes)), f"{self.key} confusion", narrow)
        elif (self.table["prediction"].notna() & self.table["label"].notna()).any():
            st.subheader("Estimated against measured", help="Click a point to open its photo.")
            figure = agreement_figure(self.table, self.model).update_layout(height=340, margin_t=6)
            chart(figure, f"{self.key} agreement", self._open_point)

    def show_timeline(self) -> None:
        """Plot the estimates over time, if they have times. A click on a point opens its photo."""
        if self.has_times:
            st.subheader("Over time", help="Click a point to open its photo. Drag to zoom, and double-click to undo.")
            chart(timeline_figure(self.table, self.model), f"{self.key} timeline", self._open_point)

    def show_day(self, day: str) -> None:
        """Narrow the photos to those of one day."""
        self._turn_to(day=day)

    def show(self) -> pd.DataFrame:
        """Show the filters and one page of photos, and give all the rows that pass."""
        chosen = choose_filter(self.key, self.table, self.model.classes, of_haze=self.model.settings.no_station)
        rows = chosen.apply(self.table, self.model.classes)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(md(_count_line(len(rows), len(self.table), chosen)), width="content")
            if len(rows) < len(self.table):
                st.button("Show all", type="tertiary", on_click=narrow_to, args=(self.key,))
            st.space("stretch")
            page = rows.iloc[paged(len(rows), _PAGE, f"{self.key} page", [chosen])]
        if self.evaluation and chosen.day and (means := day_line(self.evaluation, chosen.day)):
            st.caption(md(means))
        if chosen.show == "suspect" and not self.model.photos_help:
            say("warning", "This model has not shown skill, so it is more likely to be wrong here than the labels are.")
        further = self.further_html(page) if self.further_html else {}
        cards = [self._card(index, row, further.get(row["file"], "")) for index, row in page.to_dict("index").items()]
        indices = dict(zip(page["file"], page.index, strict=True))
        show_cards(self.workspace, cards, "Open", lambda file: self._open(indices[file]))
        return rows

    def show_some(self, rows: pd.DataFrame) -> None:
        """Show a few of these rows in short, evenly spread from the cleanest to the most polluted."""
        ranked = rows.dropna(subset="level").sort_values("level", kind="stable")
        places = np.unique((np.linspace(0.05, 0.95, _FEW) * len(ranked)).astype(int))
        some = ranked.iloc[places[: len(ranked)]].to_dict("index")
        cards = [Card(row["file"], self.photo_of(at), short_html(row, self.model)) for at, row in some.items()]
        indices = {row["file"]: at for at, row in some.items()}
        with st.container(key="few"):
            show_cards(self.workspace, cards, "Look at", lambda file: self._open(indices[file]), first=_PAGE)

    def show_opened(self) -> None:
        """Open the photo that was clicked, on a card or in a chart."""
        index = st.session_state.pop(f"{self.key} open", None)
        if index in self.table.index:
            st.dialog("Why this estimate", width="large")(self._show_one)(index)

    def _card(self, index: int, row: Mapping[str, Any], further: str) -> Card:
        return Card(
            file=row["file"],
            photo=self.photo_of(index),
            body=label_html(row, self.model) + estimate_html(row, self.model) + self._joint_html(index) + further,
            flag=self.flags.get(row["file"]) or _flag(row, self.model),
        )

    @cached_property
    def _joint(self) -> dict[int, dict[str, Any]]:
        return joint_answers(self.model, self.table)

    def _joint_html(self, index: int) -> str:
        return joint_html(self._joint[index], self.model) if index in self._joint else ""

    def _show_one(self, index: int) -> None:
        with guarded():
            row, photo, runner = self.table.loc[index].to_dict(), self.photo_of(index), self.workspace.runner()
            left, right = st.columns([3, 2], gap="medium")
            with left, guarded():
                if photo is None:
                    say("info", "This photo is not in the workspace, or cannot be read. A model holds no pictures.")
                else:
                    show_picture(picture(photo, runner), photo.file)
                if photo and row["status"] == "ok":
                    show_map(self.model, photo, self.masks(), self.covariates(photo), runner, training=self.training)
            with right:
                show_details(self.workspace, row, self.model)
                if joint := self._joint_html(index):
                    st.html(joint)
                if photo:
                    self.actions(row, photo)

    def _turn_to(self, **values: str) -> None:
        narrow_to(self.key, **values)
        st.session_state[f"{self.key} tab"] = "Photos"

    def _open(self, index: int) -> None:
        st.session_state[f"{self.key} open"] = index

    def _open_point(self, point: dict[str, Any]) -> None:
        data = point["customdata"]
        self._open(int(data[0] if isinstance(data, list) else data))


def _count_line(shown: int, total: int, chosen: PhotoFilter) -> str:
    line = plural(shown, "photo")
    if shown < total:
        line += f" of {total:,}"
    if chosen.values:
        line += ": " + ", ".join(f"{column} {value}" for column, value in chosen.values.items())
    return line


def _flag(row: Mapping[str, Any], model: PhotoModel) -> str:
    if row["status"] != "ok":
        return STATUSES[row["status"]]
    if is_doubted(row):
        return "In doubt"
    if row["wrong"]:
        return "✕ Wrong" if model.classes else "Outside the interval"
    if row.get("obstructed", 0) > 0:
        return "Obstruction hidden"
    return ""
