"""A grid of photo cards. Each card is one button."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from pofrm.analysis.categories import category_of, class_chances
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import pictures
from pofrm.analysis.scanning import Photo
from pofrm.analysis.verdict import amount, reading
from pofrm.photos.decode import data_url
from pofrm.plots.style import class_colours
from pofrm.report.cautions import why_no_estimate
from pofrm.report.haze import DOUBTS, hazier_than
from pofrm.tables.classes import class_title
from pofrm.tables.quantities import Quantity
from pofrm.ui.components.messages import action
from pofrm.ui.components.text import md
from pofrm.workspace.workspace import Workspace

STATUSES = {
    "ok": "OK",
    "unfamiliar": "Unfamiliar",
    "too_little_visible": "Too little visible",
    "blank": "Blank",
    "unreadable": "Unreadable",
}


@dataclass(frozen=True)
class Card:
    """One photo in a grid, with the text below it."""

    file: str
    photo: Photo | None
    body: str  # HTML, with users' text escaped
    flag: str = ""
    faded: bool = False
    chosen: bool = False


def show_cards(
    workspace: Workspace, cards: Sequence[Card], verb: str, on_click: Callable[[str], object], first: int = 0
) -> None:
    """Draw a grid of cards. `on_click` gets a card's file. `first` counts the cards of the page's earlier grids.

    No key depends on a card's state, since a new key would take the keyboard's focus from its button.
    """
    thumbnails = iter(pictures([card.photo for card in cards if card.photo], workspace.runner()))
    with st.container(key=f"grid-{first}"):
        for at, card in enumerate(cards, first):
            with st.container(key=f"card-{at}"):
                st.html(_card_html(card, next(thumbnails) if card.photo else None))
                st.button(f"{verb} {md(card.file)}", key=f"{verb} {card.file}", on_click=action(on_click, card.file))


def label_text(label: object, quantity: Quantity | None = None) -> str:
    """Write a label: a class as it is, and a reading with its unit."""
    return amount(label, quantity) if isinstance(label, float) else class_title(str(label))


def estimate_html(row: Mapping[str, Any], model: PhotoModel) -> str:
    """Show one row of a prediction: a bar for each class, the estimate with its interval, or why there is none."""
    if row["status"] != "ok":
        return f'<p class="muted">{escape(why_no_estimate(row["status"], row["reason"]))}</p>'
    if pd.isna(row["prediction"]):
        return '<p class="muted">Only learned from: no earlier days could test it.</p>'
    if model.settings.no_station and (gauge := model.view_of(row).haze):
        words = hazier_than(row["haze"], gauge.day_hazes).capitalize()
        return f'<p><b>{words}</b></p><p class="muted">Haze {row["haze"]:.2f}</p>'
    if is_doubted(row):
        return _doubt_html(row, model)
    return chances_html(class_chances(row, model), row["prediction"]) if model.classes else _reading_html(row, model)


def short_html(row: Mapping[str, Any], model: PhotoModel) -> str:
    """Show a training photo's estimate in the fewest words: its class with that one's bar, or two numbers."""
    if not model.classes:
        estimate, measured = (reading(row[name], model.quantity) for name in ("prediction", "label"))
        return f'<p>Estimated <b>{estimate}</b></p><p class="muted">Measured {measured}</p>'
    wrong = f'<p class="muted">✕ Label: {escape(class_title(row["label"]))}</p>' if row["wrong"] else ""
    chances = class_chances(row, model)
    return chances_html(chances, row["prediction"], least=chances[row["prediction"]]) + wrong


def joint_html(answer: Mapping[str, Any], model: PhotoModel) -> str:
    """Show in one line what the views of one hour say together."""
    if is_doubted(answer):
        said = "in doubt"
    elif model.classes:
        said = f"{escape(class_title(answer['prediction']))}, {_percent(answer['p_' + answer['prediction']])}"
    else:
        said = escape(amount(answer["prediction"], model.quantity))
    return f'<p class="joint">{answer["n_views"]} views together: <b>{said}</b></p>'


def is_doubted(row: Mapping[str, Any]) -> bool:
    """Tell whether a row of a prediction is in doubt."""
    return pd.notna(row.get("doubt"))


def chances_html(chances: Mapping[str, float], top: str, least: float = 0.0) -> str:
    """Show a bar for each class that has at least this chance, with `top` in bold."""
    bars = []
    for (name, chance), colour in zip(chances.items(), class_colours(len(chances)), strict=True):
        if chance >= least:
            bars.append(
                f'<div class="{"top" if name == top else ""}" style="--tone:{colour};--share:{chance:.1%}">'
                f"<span>{escape(class_title(name))}</span><span>{_percent(chance)}</span></div>"
            )
    return f'<div class="chances">{"".join(bars)}</div>'


def label_html(row: Mapping[str, Any], model: PhotoModel) -> str:
    """Show a row's label or reading. Empty if it has none."""
    if pd.isna(row.get("label")):
        return ""
    what = "Label" if model.classes else "Measured"
    return f"<p>{what} <b>{escape(label_text(row['label'], model.quantity))}</b></p>"


def _card_html(card: Card, thumbnail: bytes | str | None) -> str:
    """A thumbnail that could not be made is the reason for that."""
    styles = ["card"]
    if card.faded:
        styles.append("faded")
    if card.chosen:
        styles.append("chosen")
    image = '<div class="absent">no picture</div>'
    if isinstance(thumbnail, bytes):
        image = f'<img src="{data_url(thumbnail)}" alt="">'
    elif thumbnail:
        image = f'<div class="absent">It {escape(thumbnail)}.</div>'
    flag = f'<span class="flag">{escape(card.flag)}</span>' if card.flag else ""
    name = f'<p class="file"><bdi>{escape(card.file)}</bdi></p>'
    return f'<div class="{" ".join(styles)}">{image}{flag}{name}{card.body}</div>'


def _doubt_html(row: Mapping[str, Any], model: PhotoModel) -> str:
    """Lead with the doubt. The estimate follows in grey, with no class and no bars."""
    if model.classes:
        said = f"The model's guess of {class_title(row['prediction'])} cannot be trusted."
    else:
        said = f"The estimate of {amount(row['prediction'], model.quantity)} cannot be trusted."
    return f'<p><b>{escape(DOUBTS[row["doubt"]])}</b></p><p class="muted">{escape(said)}</p>'


def _reading_html(row: Mapping[str, Any], model: PhotoModel) -> str:
    estimate = f"<p>Estimated <b>{escape(amount(row['prediction'], model.quantity))}</b></p>"
    detail = f"{reading(row['lower'], model.quantity)} to {reading(row['upper'], model.quantity)}"
    if category := category_of(row["prediction"], model):
        detail += f" · {escape(category)}"
    return f'{estimate}<p class="muted">{detail}</p>'


def _percent(chance: float) -> str:
    if chance > 0.995:
        return "&gt;99%"
    if chance < 0.005:
        return "&lt;1%"
    return f"{chance:.0%}"
