"""Paint a gap: a photo to paint on, beside what each gap mode makes of the hole."""

from dataclasses import dataclass, field
from functools import cache, partial

import streamlit as st
from PIL import Image

from pofrm.analysis import gapdemo
from pofrm.errors import PofrmError
from pofrm.photos.decode import to_jpeg
from pofrm.photos.masks.strokes import Stroke, Strokes
from pofrm.ui.components.messages import say
from pofrm.ui.components.widgets import bound
from pofrm.ui.editor.component import Edit, Gaps, Targets, photo_editor
from pofrm.ui.lab.answers import answers_html, gap_conclusion
from pofrm.ui.lab.state import kept

_EXAMPLES = {
    "A bird": (Stroke("brush", ((0.6, 0.2), (0.66, 0.15), (0.72, 0.22), (0.78, 0.15), (0.84, 0.2)), 0.03),),
    "A branch": (
        Stroke("brush", ((0.0, 0.98), (0.18, 0.74), (0.46, 0.62)), 0.06),
        Stroke("brush", ((0.18, 0.74), (0.22, 0.42)), 0.04),
    ),
    "Half the lens": (Stroke("lasso", ((0.0, 0.0), (0.42, 0.0), (0.58, 1.0), (0.0, 1.0))),),
}


@dataclass
class _Painting:
    """The strokes on the photo, with the earlier and later states for undo and redo."""

    states: list[Strokes] = field(default_factory=lambda: [()])
    at: int = 0
    sky: str = "Smoggy"

    @property
    def strokes(self) -> Strokes:
        return self.states[self.at]

    def show(self, strokes: Strokes) -> None:
        self.at += 1
        self.states[self.at :] = [strokes]

    def apply(self, edit: Edit) -> None:
        if edit.stroke:
            self.show((*self.strokes, edit.stroke))
        elif edit.kind == "clear":
            self.show(())
        elif edit.kind == "undo":
            self.at = max(self.at - 1, 0)
        elif edit.kind == "redo":
            self.at = min(self.at + 1, len(self.states) - 1)


def show_paint_a_gap() -> None:
    """Show a photo to paint on, beside each gap mode's estimate."""
    canvas = kept(_Painting)
    st.html(
        '<p class="lead">A model reads the air from this photo. <b>Paint over part of it,</b> as a bird or a branch '
        "would hide it. The air stays the same, so a good answer should too.</p>"
    )
    with st.container(key="gap-screen"):
        photo_place, answers_place = st.container(key="gap-photo"), st.container(key="gap-answers")
    with photo_place:
        editor_place = st.container()
        sky = _choose_photo_and_example(canvas)
    with editor_place, st.spinner("Teaching the three methods…"):
        image = _jpeg(sky)
    with editor_place:
        photo_editor(
            image,
            Gaps(canvas.strokes),
            Targets(store="lab", album="lab", photo="lab"),
            key="lab-editor",
            can_undo=canvas.at > 0,
            can_redo=canvas.at < len(canvas.states) - 1,
            simple=True,
            apply=canvas.apply,
        )
    with answers_place:
        _show_answers(sky, canvas.strokes)
    st.caption(
        f"The photos are synthetic. Each method learned PM2.5 from the same {gapdemo.TRAINING_PHOTOS} of them, of "
        f"which {gapdemo.GAPPED_SHARE:.0%} had a small gap, and none has seen this one, which all three read well "
        "while it is whole. A bar is the 90% interval, and a ring the estimate before painting. “Usually” is the "
        f"median move when the same hole is cut in {gapdemo.LATER_PHOTOS} unseen photos."
    )


def _choose_photo_and_example(canvas: _Painting) -> str:
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.markdown("Or try", width="content")
        for name, strokes in _EXAMPLES.items():
            st.button(name, on_click=canvas.show, args=(strokes,))
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.markdown("The day", width="content")
        options = {"options": list(gapdemo.SKIES), "required": True, "label_visibility": "collapsed", "key": "lab_sky"}
        return bound(st.segmented_control, "The day", canvas.sky, partial(setattr, canvas, "sky"), **options)


def _show_answers(sky: str, strokes: Strokes) -> None:
    try:
        comparison = gapdemo.compare_modes(sky, strokes)
    except PofrmError as error:
        say("info", str(error))
        return
    st.html(
        answers_html(comparison, gapdemo.demo_photo(sky).pm25)
        + f'<p class="lead moral">{gap_conclusion(comparison)}</p>'
    )


@cache
def _jpeg(sky: str) -> bytes:
    return to_jpeg(Image.fromarray(gapdemo.demo_photo(sky).image), 90)
