"""Sort photos into the scenes that come back on several days."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pofrm.features.views.landmarks import FEWEST_MATCHES, Landmarks, Match, match, size_of
from pofrm.photos.placement import AS_IT_IS, Placement

FEWEST_DAYS = 3
MOST_REFERENCES = 16
_SURE = 60  # matches; with so many, no other reference is tried, and the photo would add nothing as one
_MOST_FAILURES = 8  # photos in a row that start no scene


@dataclass
class Scene:
    """Photos of one scene, by their places in a list, and the references that placed them."""

    placements: dict[int, Placement]
    references: list[Landmarks] = field(default_factory=list)  # with their points in the scene's frame

    @property
    def aspect(self) -> float:
        return self.references[0].aspect

    def reframed(self, frame: Placement, aspect: float) -> "Scene":
        """Give the scene another frame. `frame` leads from the old one to it."""
        placements = {photo: each.after(frame.inverse) for photo, each in self.placements.items()}
        return Scene(
            placements, [Landmarks(frame.apply(each.points), each.descriptors, aspect) for each in self.references]
        )


def best_match(photo: Landmarks, references: Iterable[Landmarks]) -> Match | None:
    """Place a photo by the reference that shares most with it."""
    best = None
    for reference in references:
        candidate = match(photo, reference)
        if candidate and (best is None or candidate.count > best.count):
            best = candidate
        if best and best.count >= _SURE:
            break
    return best


def find_scenes(photos: Sequence[Landmarks], days: Sequence[Hashable]) -> list[Scene]:
    """Find the scenes that these photos show on several days, the largest first."""
    # A scene starts from a photo of middling air, which has something in common with clear and hazy ones alike.
    counts = np.array([len(each) for each in photos])
    order = np.argsort(np.abs(counts - np.median(counts)), kind="stable").tolist()
    free = [photo for photo in order if counts[photo] >= FEWEST_MATCHES]
    tried: set[int] = set()
    scenes: list[Scene] = []
    failures = 0
    while failures < _MOST_FAILURES and (seed := next((each for each in free if each not in tried), None)) is not None:
        scene = _grow(seed, photos, free, days)
        tried |= scene.placements.keys()
        if len({days[photo] for photo in scene.placements}) < FEWEST_DAYS:
            failures += 1
            continue
        free, failures = [photo for photo in free if photo not in scene.placements], 0
        if not any(_join(earlier, scene) for earlier in scenes):
            scenes.append(scene)
    return sorted((_in_usual_frame(scene, photos) for scene in scenes), key=lambda scene: -len(scene.placements))


def _grow(seed: int, photos: Sequence[Landmarks], free: Sequence[int], days: Sequence[Hashable]) -> Scene:
    """Place the free photos on a seed. The photo that matches worst becomes the next reference, and so reaches on."""
    scene, matches = Scene({seed: AS_IT_IS}), {seed: Match(AS_IT_IS, _SURE)}
    newest = seed
    while len(scene.references) < MOST_REFERENCES:
        landmarks, back = photos[newest], matches[newest].placement.inverse
        scene.references.append(Landmarks(back.apply(landmarks.points), landmarks.descriptors, photos[seed].aspect))
        matches[newest] = Match(matches[newest].placement, _SURE)
        for photo in free:
            known = matches[photo].count if photo in matches else 0
            candidate = match(photos[photo], scene.references[-1]) if known < _SURE else None
            if candidate and candidate.count > known:
                matches[photo] = candidate
        newest = min(matches, key=lambda photo: matches[photo].count)
        if matches[newest].count >= _SURE or all(days[photo] == days[seed] for photo in matches):
            break
    scene.placements = {photo: each.placement for photo, each in matches.items()}
    return scene


def _join(earlier: Scene, later: Scene) -> bool:
    """Add a scene to an earlier one if they are the same, as in other air. Returns whether they are."""
    links = filter(None, (best_match(reference, earlier.references) for reference in later.references))
    link = max(links, key=lambda each: each.count, default=None)
    if link:
        moved = later.reframed(link.placement.inverse, earlier.aspect)
        earlier.placements |= moved.placements
        earlier.references += moved.references[: MOST_REFERENCES // 2]
    return link is not None


def _in_usual_frame(scene: Scene, photos: Sequence[Landmarks]) -> Scene:
    """Frame a scene as its photos of the commonest shape are framed, in the median."""
    aspects = {photo: round(photos[photo].aspect, 1) for photo in scene.placements}
    commonest = max(sorted(set(aspects.values())), key=list(aspects.values()).count)
    alike = [photo for photo in aspects if aspects[photo] == commonest]
    aspect = float(np.median([photos[photo].aspect for photo in alike]))
    old, new = np.append(size_of(scene.aspect), 1), np.append(size_of(aspect), 1)
    # Between pixels, a median of zooms and turns is a zoom and a turn again.
    usual = np.median([scene.placements[photo].matrix * new[:, None] / old for photo in alike], axis=0)
    return scene.reframed(Placement.of(usual * old / new[:, None]), aspect)
