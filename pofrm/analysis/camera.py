"""Hold what is known of one view before any reading, and bring crops and masks into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pofrm.analysis.settings import Settings
from pofrm.features.haze.trace import Trace
from pofrm.features.obstructions.backdrop import Backdrop
from pofrm.features.views.view import View
from pofrm.photos.masks.strokes import Strokes
from pofrm.photos.placement import AS_IT_IS, Crop, Placement


@dataclass(frozen=True, eq=False)
class Camera:
    """One view, with all that its photos are measured against. Photos of no view have an empty one.

    A crop or a stroke for all photos may be drawn on one photo, its *anchor*, and then follows that photo's scene.
    """

    view: View | None = None
    trace: Trace | None = None  # None if no skyline was found
    backdrop: Backdrop | None = None  # None if no obstructions are looked for
    anchors: Mapping[str, Placement | None] = field(default_factory=dict)  # None for one of another view

    @property
    def fixed(self) -> bool:
        return self.view is not None and self.view.fixed

    @property
    def hand_held(self) -> bool:
        return self.view is not None and not self.view.fixed

    def crop(self, settings: Settings) -> Crop:
        """Give the last crop that was drawn on this view, or else the one for all views."""
        for anchor, crop in reversed(settings.view_crops.items()):
            if placement := self.anchors.get(anchor):
                return placement.inverse.move_crop(crop)
        return settings.crop

    def own_settings(self, settings: Settings) -> Settings:
        """Give the settings with this view's crop."""
        return settings.change(crop=self.crop(settings), view_crops={}) if settings.view_crops else settings

    def strokes_on(self, placement: Placement, painted: Strokes, for_all: Strokes) -> Strokes:
        """Bring what is `painted` onto a photo that lies so in this view. Its own strokes are in place already."""
        if placement == AS_IT_IS and not self.anchors:
            return painted
        strokes, shared = [], set(for_all)
        for stroke in painted:
            anchor = self.anchors.get(stroke.anchor, AS_IT_IS)
            if anchor is None:
                continue
            if stroke.anchor or stroke in shared:
                stroke = placement.after(anchor.inverse).move_stroke(replace(stroke, anchor=""))
            strokes.append(stroke)
        return tuple(strokes)
