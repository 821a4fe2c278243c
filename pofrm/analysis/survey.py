"""Learn from the training photos, with no readings, which views they show and how each of those looks.

Each part comes from a sample of the photos, and is cached. The samples are chosen by content, so that they seldom
change when a photo comes or goes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pofrm.analysis.camera import Camera
from pofrm.analysis.placing import landmarks_of, place_photos, with_anchors
from pofrm.analysis.preparing import Masks, Prepared
from pofrm.analysis.scanning import Photo
from pofrm.analysis.scenery import FOR_SCENERY, is_still, learn_backdrop, learn_scenery, with_mask_blanked
from pofrm.analysis.settings import Settings
from pofrm.features.obstructions.learning import FEWEST_FRAMES
from pofrm.features.views.edges import STILL
from pofrm.features.views.grouping import FEWEST_DAYS, Scene, find_scenes
from pofrm.features.views.view import View
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread

_FOR_A_TRIAL, _FOR_SCENES = 16, 150  # photos
_PROMISING, _MOSTLY = 0.3, 0.5  # the share of the trial's photos, and of the whole sample's, that must be of scenes
_MOST_VIEWS = 8
_FEWEST_OF_A_VIEW = 4  # photos
_STILL_SHARE = 0.3  # of a scene's photos, that have one place if its camera is fixed and was moved now and then


def learn_cameras(
    photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner, unlabelled: Sequence[Photo] = ()
) -> list[Camera]:
    """Find the photos' views. Photos that are mostly of none get one camera without a view."""
    photos = _shuffled(photos)
    with one_blas_thread():
        if is_still(photos, settings, masks, runner):
            return [_fixed_camera(photos, settings, masks, runner)]
        every = _shuffled([*photos, *unlabelled])
        cameras = [] if settings.preset == "paper" else _cameras_of_scenes(every, settings, masks, runner)
        if cameras:
            return cameras
        return [Camera(backdrop=learn_backdrop(photos, Camera(), settings, masks, runner))]


def sort_into_views(photos: Sequence[Photo], settings: Settings, runner: Runner) -> list[int]:
    """Give each photo the number of its view, or 0. Empty if the photos are of one fixed camera, or of no view."""
    with one_blas_thread():
        if settings.preset == "paper" or is_still(_shuffled(photos), settings, {}, runner):
            return []
        cameras = [Camera(_view_of(scene)) for scene in _find_scenes(_shuffled(photos), runner)[0]]
        if all(camera.fixed for camera in cameras):
            return []
        return [place.view if place else 0 for place in place_photos(photos, cameras, runner)]


def with_later_views(
    cameras: list[Camera], photos: Sequence[Photo], prepared: Prepared, masks: Masks, runner: Runner
) -> list[Camera] | None:
    """Add the scene that a fixed camera showed on the days when it did not show its own. None if there is none."""
    settings, first = prepared.settings, cameras[0]
    if len(cameras) > 1 or not first.fixed or settings.preset == "paper":
        return None
    seen_days = {_day(photos[row]) for row in np.flatnonzero(prepared.is_placed).tolist()}
    elsewhere = _shuffled([photo for photo in photos if photo.time and _day(photo) not in seen_days])
    if len({_day(photo) for photo in elsewhere}) < FEWEST_DAYS:
        return None
    with one_blas_thread():
        others = _cameras_of_scenes(elsewhere, settings, masks, runner)
        # Days of fog have no landmarks in common with clear ones, but on average they have the same edges.
        others = [each for each in others if each.view and first.view and not _same_edges(each.view, first.view)]
        if not others:
            return None
        at_home = _shuffled([photo for photo in photos if _day(photo) in seen_days])
        cameras = [_fixed_camera(at_home, settings, masks, runner), *others]
    return with_anchors([replace(each, anchors={}) for each in cameras], settings, photos, runner)


def _fixed_camera(photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner) -> Camera:
    aspect = float(np.median([photo.width / photo.height for photo in photos]))
    camera = learn_scenery(Camera(View(aspect, fixed=True)), photos, settings, masks, runner)
    return replace(
        with_mask_blanked(camera, settings), backdrop=learn_backdrop(photos, camera, settings, masks, runner)
    )


def _cameras_of_scenes(photos: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner) -> list[Camera]:
    """Make a camera for each scene that comes back."""
    scenes, sample = _find_scenes(photos, runner)
    if not scenes:
        return []
    cameras = with_anchors([Camera(_view_of(scene)) for scene in scenes], settings, photos, runner)
    return [_furnished(*pair, sample, settings, masks, runner) for pair in zip(cameras, scenes, strict=True)]


def _find_scenes(photos: Sequence[Photo], runner: Runner) -> tuple[list[Scene], list[Photo]]:
    """Find the scenes that come back, among the photos that it also gives. None count if most are of none."""
    dated = [photo for photo in photos if photo.time]
    if len(dated) < _MOSTLY * len(photos) or len({_day(photo) for photo in dated}) < FEWEST_DAYS:
        return [], []
    for count, share in ((_FOR_A_TRIAL, _PROMISING), (_FOR_SCENES, _MOSTLY)):
        landmarks = landmarks_of(dated[:count], runner)
        if not landmarks:
            return [], []
        sample = list(landmarks)
        scenes = find_scenes(list(landmarks.values()), [_day(photo) for photo in sample])[:_MOST_VIEWS]
        if sum(len(scene.placements) for scene in scenes) <= share * len(sample):
            return [], []
    scenes = [_in_commonest_place(scene) for scene in scenes if len(scene.placements) >= _FEWEST_OF_A_VIEW]
    # Views are numbered by their first photos, so that a refit keeps their numbers.
    scenes.sort(key=lambda scene: min((str(sample[at].time), sample[at].file) for at in scene.placements))
    return scenes, sample


def _view_of(scene: Scene) -> View:
    return View(scene.aspect, _has_fixed_camera(scene), tuple(scene.references))


def _furnished(
    camera: Camera, scene: Scene, sample: Sequence[Photo], settings: Settings, masks: Masks, runner: Runner
) -> Camera:
    """Learn how a scene looks, from its photos."""
    placements = {sample[at]: each for at, each in sorted(scene.placements.items())}
    if camera.fixed:
        photos = [photo for photo, each in placements.items() if each.slip <= STILL]
        camera = learn_scenery(camera, photos, settings, masks, runner)
        camera = replace(camera, backdrop=learn_backdrop(photos, camera, settings, masks, runner))
    else:
        photos = list(placements)[:FOR_SCENERY]
        camera = learn_scenery(camera, photos, settings, masks, runner, [placements[photo] for photo in photos])
    return with_mask_blanked(camera, settings)


def _in_commonest_place(scene: Scene) -> Scene:
    """Frame a fixed camera's scene as it mostly was. If it was moved, the median may be a place that it never had."""
    placements = list(scene.placements.values())
    shared = Counter(
        {each: sum(other.after(each.inverse).slip <= STILL for other in placements) for each in placements[:40]}
    )
    moved = scene.reframed(shared.most_common(1)[0][0], scene.aspect)
    return moved if _has_fixed_camera(moved) else scene


def _has_fixed_camera(scene: Scene) -> bool:
    still = sum(each.slip <= STILL for each in scene.placements.values())
    return still >= max(FEWEST_FRAMES, _STILL_SHARE * len(scene.placements))


def _same_edges(one: View, other: View) -> bool:
    return bool(one.edges and other.edges and one.edges.resemble(other.edges))


def _shuffled(photos: Sequence[Photo]) -> list[Photo]:
    return sorted(photos, key=lambda photo: photo.digest)


def _day(photo: Photo) -> object:
    return photo.time and photo.time.date()


def why_no_haze(camera: Camera, settings: Settings) -> str:
    """Give the likeliest cause that haze cannot be measured, as a clause."""
    if camera.view is None:
        return f"it takes photos of one view on {FEWEST_DAYS} days or more, or {FEWEST_FRAMES} from a fixed camera"
    if settings.sky:
        return "all but the sky is masked"
    return "too few daytime photos show any detail, within the crop and outside the masks"
