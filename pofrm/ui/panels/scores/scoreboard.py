"""An evaluation's verdict and scores."""

from html import escape

import streamlit as st

from pofrm.analysis.assessment import Evaluation
from pofrm.report import scoring
from pofrm.report.fitness import INDICATIVE, fitness, plain_verdict
from pofrm.report.targets import MISSED
from pofrm.ui.components.text import md


def show_plain_verdict(found: Evaluation) -> None:
    """Show in one sentence what the model is good for."""
    _show_sentences(found, [plain_verdict(found)])


def show_verdict(found: Evaluation) -> None:
    """Show whether the photos help, and whether that makes the camera fit for use."""
    _show_sentences(found, [found.verdict["sentence"], fitness(found).sentence])


def _show_sentences(found: Evaluation, sentences: list[str]) -> None:
    lines = []
    for sentence in sentences:
        lead, colon, rest = escape(sentence).partition(":")
        lines.append(f"<p><b>{lead}{colon}</b>{rest}</p>")
    st.html(f'<div class="verdict {found.verdict["kind"]} {fitness(found).kind}">{"".join(lines)}</div>')


def show_tiles(found: Evaluation) -> None:
    """Show the scores as tiles."""
    tiles = []
    for tile in scoring.tiles(found):
        notes = " ".join(f"<i>{escape(note)}</i>" for note in tile.notes)
        figure = f"<b>{tile.value} <small>{tile.beside}</small></b>"
        tiles.append(f'<div class="tile">{escape(tile.title)}{figure}<span class="muted">{notes}</span></div>')
    st.html(f'<div class="tiles">{"".join(tiles)}</div>')
    meanings = "\n\n".join(f"**{title}.** {md(meaning)}" for title, meaning in scoring.meanings(found).items())
    meanings += f"\n\n{INDICATIVE}"
    ranges = "Ranges are 95% intervals." if any(found.scores.get("intervals", {}).values()) else ""
    st.caption(md(f"{scoring.method_line(found)} {ranges}"), help=meanings)


def show_table(rows: list[scoring.Row]) -> None:
    """Show rows of text as a table. The first cell of each row is its heading."""
    lines = ["".join(f'<th scope="col">{escape(name)}</th>' for name in rows[0])]
    for first, *rest in (row.values() for row in rows):
        lines.append(f'<th scope="row">{escape(first)}</th>' + "".join(map(_cell, rest)))
    st.html(f'<div class="scores"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>')


def _cell(text: str) -> str:
    return f'<td class="missed">{text}</td>' if text == MISSED else f"<td>{escape(text)}</td>"
