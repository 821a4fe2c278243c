"""One photo's answer: a sentence, the probabilities, how often such answers were right, and the most alike days."""

from collections.abc import Mapping
from datetime import date
from html import escape
from typing import Any

import streamlit as st

from pofrm.analysis.categories import category_of, class_chances
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import pictures
from pofrm.analysis.trackrecord import alike_days
from pofrm.photos.decode import data_url
from pofrm.report.answer import answer_words, care_words, has_answer, record_words
from pofrm.ui.panels.cards import chances_html, label_html, label_text
from pofrm.workspace.workspace import Workspace

_LEAST_CHANCE = 0.05  # for a bar, where there are many categories


def show_answer(workspace: Workspace, row: Mapping[str, Any], model: PhotoModel) -> None:
    """Show the answer for one row of a prediction."""
    sentence, detail = answer_words(row, model)
    answered = has_answer(row)
    if answered:
        detail = f"{care_words(model)} {detail}".strip()
    parts = [f'<p class="sentence">{escape(sentence)}</p>', f"<p>{escape(detail)}</p>", label_html(row, model)]
    if answered and not model.settings.no_station:
        if chances := class_chances(row, model):
            top = row["prediction"] if model.classes else category_of(row["prediction"], model)
            parts.append(chances_html(chances, str(top), _LEAST_CHANCE if len(chances) > 3 else 0.0))
        parts.append(f'<p class="record">{escape(record_words(row, model))}</p>')
        parts.append(_alike_html(workspace, row, model))
    if answered and row["reason"]:
        parts.append(f'<p class="muted">Note: {escape(row["reason"])}.</p>')
    st.html(f'<div class="answer">{"".join(parts)}</div>')


def _alike_html(workspace: Workspace, row: Mapping[str, Any], model: PhotoModel) -> str:
    """A day has its picture if the photo is in this workspace."""
    if model.results is None or (days := alike_days(row, model)).empty:
        return ""
    here, figures = {photo.digest: photo for photo in workspace.training.photos}, []
    for index, day in days.to_dict("index").items():
        photo = here.get(model.results.digests[index])
        thumbnail = pictures([photo], workspace.runner())[0] if photo else None
        image = f'<img src="{data_url(thumbnail)}" alt="">' if isinstance(thumbnail, bytes) else ""
        label, when = escape(label_text(day["label"], model.quantity)), date.fromisoformat(day["time"][:10])
        figures.append(f"<figure>{image}<figcaption><b>{label}</b>{when.day} {when:%b %Y}</figcaption></figure>")
    what = "labels" if model.classes else "readings"
    return f'<p class="muted">The most alike days, and their {what}</p><div class="alike">{"".join(figures)}</div>'
