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
from pofrm.ui.panels.cards import STATUSES, Card, estimate_html, is_doubted, joint_html, label_html, show_cards
from pofrm.ui.panels.review.filtering import choose_filter, narrow_to
from pofrm.ui.panels.review.why import show_details, show_map
from pofrm.workspace.workspace import Workspace

_PAGE = 12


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

    def show_confusion(self) -> None:
        """Show the confusion matrix. A click on a cell narrows the photos to that cell."""
        classes = self.model.classes or []

        def narrow(point: dict[str, Any]) -> None:
            narrow_to(self.key, label=classes[int(point["y"])], prediction=classes[int(point["x"])])

        chart(confusion_figure(classes, confusion_of(self.table, classes)), f"{self.key} confusion", narrow)

    def show_readings(self) -> None:
        """Plot the estimates against the readings and over time. A click on a point opens its photo."""
        estimated = self.table["prediction"].notna()
        measured = (estimated & self.table["label"].notna()).any()
        dated = (estimated & (self.table["day"] != "")).any()
        if not measured and not dated:
            return
        left, right = st.columns([2, 3]) if measured and dated else (st.container(), st.container())
        if measured:
            with left:
                st.subheader("Estimated against measured")
                chart(agreement_figure(self.table, self.model), f"{self.key} agreement", self._open_point)
        if dated:
            with right:
                st.subheader("Over time")
                chart(timeline_figure(self.table, self.model), f"{self.key} timeline", self._open_point)
        st.caption("Click a point to open its photo. Drag along the timeline to zoom, and double-click to zoom out.")

    def show_day(self, day: str) -> None:
        """Narrow the photos to those of one day."""
        narrow_to(self.key, day=day)

    def show(self) -> None:
        """Show the filters and one page of photos, and open the one that was clicked."""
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
            left, right = st.columns([2, 1], gap="medium")
            with left, guarded():
                if photo is None:
                    say("info", "This photo is not in the workspace, or cannot be read. A model holds no pictures.")
                elif row["status"] == "ok":
                    show_map(self.model, photo, self.masks(), self.covariates(photo), runner, training=self.training)
                else:
                    show_picture(picture(photo, runner), photo.file)
            with right:
                show_details(row, self.model)
                if joint := self._joint_html(index):
                    st.html(joint)
                if photo:
                    self.actions(row, photo)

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
