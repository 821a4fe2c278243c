"""Show the three gap modes' estimates for a painted photo as cards, with a sentence that sums them up."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy.ndimage import binary_dilation

from pofrm.analysis.gapdemo import Comparison, ModeEstimate
from pofrm.photos.decode import data_url, to_jpeg
from pofrm.photos.resample import Mask
from pofrm.tables.aqi import index_class

_STEADY = 0.1  # A smaller move is well within any of the methods' own error.
_REACH = 3  # The scale runs from the station's reading over this to the reading times this.
_OUTLINE = (255, 140, 0)  # the editor's paint


@dataclass(frozen=True)
class _Words:
    title: str
    in_a_sentence: str
    how: str


_METHODS = {
    "POFRM": _Words("The paper's", "the paper's method", "Leaves the hole out, so it counts as black."),
    "POFRM-I": _Words("Imputation", "imputation", "Paints the hole in, and takes the guess for fact."),
    "POFRM-C": _Words("Ours", "ours", "Expects what is likely there, and allows for the doubt."),
}


def answers_html(comparison: Comparison, reading: float) -> str:
    """Lay out a card for each gap mode. All three scales are centred on the station's `reading`."""
    outline = binary_dilation(comparison.hole, iterations=3) & ~comparison.hole
    cards = [_card(method, answer, outline, reading) for method, answer in comparison.answers.items()]
    return f'<div class="gap-cards" data-testid="gap-answers">{"".join(cards)}</div>'


def gap_conclusion(comparison: Comparison) -> str:
    """Say which methods held steady under the painted gap, and how far the others moved."""
    hidden = float(comparison.hole.mean())
    if not hidden:
        return "With nothing hidden, each method has the whole photo. Now paint on it."
    opening = f"With {_percent(hidden)} of the photo hidden,"
    moved = {method: abs(answer.move) for method, answer in comparison.answers.items() if abs(answer.move) >= _STEADY}
    if not moved:
        return f"{opening} <b>all three hold steady.</b> Try a larger hole, or one over the city."
    steady = [_METHODS[method].in_a_sentence for method in comparison.answers if method not in moved]
    amounts = [(_METHODS[method].in_a_sentence, _percent(move)) for method, move in moved.items()]
    moves = [f"{name} by {amount}" for name, amount in amounts]
    if not steady:
        return f"{opening} <b>all three move:</b> {moves[0]}, {moves[1]} and {moves[2]}."
    moves[0] = "{} moves by {}".format(*amounts[0])
    verb = "holds" if len(steady) == 1 else "hold"
    return f"{opening} <b>{' and '.join(moves)},</b> while {' and '.join(steady)} {verb} steady."


def _card(method: str, answer: ModeEstimate, outline: Mask, reading: float) -> str:
    words, estimate = _METHODS[method], answer.gapped
    picture = np.where(outline[..., None], np.array(_OUTLINE, np.uint8), answer.picture)
    return f"""<section class="gap-card" data-method="{method}">
        <h3>{words.title} <small>{method}</small></h3>
        <img src="{data_url(to_jpeg(Image.fromarray(picture)))}" alt="The photo as this method takes it">
        <p class="how">{words.how}</p>
        <p class="estimate"><b>{estimate.value:,.0f}</b> µg/m³</p>
        <p class="air">{index_class(estimate.value, "us")}</p>
        {_scale(answer, reading)}
        <div class="change">{_change(answer) if outline.any() else ""}</div>
    </section>"""


def _scale(answer: ModeEstimate, reading: float) -> str:
    def place(value: float) -> str:
        share = 0.5 + 0.5 * math.log(value / reading, _REACH)
        return f"{min(max(share, 0), 1):.1%}"

    estimate = answer.gapped
    places = {"whole": answer.whole, "now": estimate.value, "lower": estimate.lower, "upper": estimate.upper}
    style = ";".join(f"--{name}:{place(value)}" for name, value in places.items())
    label = f"From {estimate.lower:,.0f} to {estimate.upper:,.0f}; the station measured {reading:.0f}"
    marks = '<i class="interval"></i><i class="station"></i><i class="whole"></i><i class="now"></i>'
    marks += f"<span>Station: {reading:.0f}</span>"
    return f'<div class="scale" role="img" aria-label="{label}" style="{style}">{marks}</div>'


def _change(answer: ModeEstimate) -> str:
    kind = "steady" if abs(answer.move) < _STEADY else "moved"
    arrow = "▲" if answer.move > 0 else "▼"
    move = "0%" if abs(answer.move) < 0.005 else f"{arrow} {abs(answer.move):,.0%}"
    return (
        f'<p><b class="{kind}">{move}</b> <span>from {answer.whole:,.0f}</span></p>'
        f'<p class="usual">Usually moves {_percent(answer.usual_move)}</p>'
    )


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:,.0%}"
