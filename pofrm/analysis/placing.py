"""Place each photo in its view, and prepare it there. What it does not cover of the view is a gap."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np

from pofrm.analysis.camera import Camera
from pofrm.analysis.preparing import Masks, Place, Prepared, prepare
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.features.views.edges import BY_CHANCE, IN_PLACE, OTHER_SHAPE, STILL
from pofrm.features.views.grouping import best_match
from pofrm.features.views.landmarks import SIDE, Landmarks, find_landmarks
from pofrm.features.views.view import View
from pofrm.photos.decode import preview
from pofrm.photos.placement import AS_IT_IS, Placement
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.runtime.runner import Runner

NO_VIEW = "it shows none of the model's views, or is too hazy or dark to be placed in one"

_VERSION = 1  # rises whenever a photo's landmarks or its place would come out differently
_SHIFTED = 0.03  # of the side; a fixed camera that is farther off has been moved, and is not just swaying
_AT_ONCE = 8  # photos


def prepare_in_views(
    photos: Sequence[Photo],
    settings: Settings,
    masks: Masks,
    runner: Runner,
    cameras: Sequence[Camera],
    *,
    is_training: bool = False,
    random_gaps: bool = False,
    last_place: Place | None = None,
) -> Prepared:
    """Prepare each photo in its own view. `last_place` is where a fixed camera was before these photos.

    A fixed camera's frames are first read as they are, which shows that most are in place. The others are placed by
    their landmarks. One that cannot be, as in fog or at night, keeps the camera's last place.
    """
    read = partial(prepare, settings=settings, masks=masks, runner=runner, random_gaps=random_gaps)
    if cameras[0].view is None:
        return read(photos, camera=cameras[0])
    places: dict[int, Place] = {}
    prepared = Prepared.empty(settings, len(photos))

    def read_at(place_of: dict[int, Place]) -> None:
        for number, camera in enumerate(cameras, 1):
            rows = [row for row, place in place_of.items() if place.view == number]
            placements = [place_of[row].placement for row in rows]
            prepared.put(rows, read([photos[row] for row in rows], camera=camera, placements=placements), number)

    for number, camera in enumerate(cameras, 1):
        if camera.fixed:
            rows = [row for row in range(len(photos)) if row not in places]
            read_at(dict.fromkeys(rows, Place(number)))
            places |= {row: Place(number, at) for row in rows if (at := _by_edges(prepared, row, camera))}
    if settings.preset == "paper":  # it takes each photo as it is
        places = {row: Place(1) for row in places}

    rows = [row for row in range(len(photos)) if row not in places and not _is_blank(prepared, row)]
    if is_training:  # a camera seldom moves within a day, and landmarks are slow to find
        known_days = {_day(photos[row]) for row in places} - {None}
        rows = [row for row in rows if _day(photos[row]) not in known_days]
    by_landmarks = place_photos([photos[row] for row in rows], cameras, runner)
    matched = {row: place for row, place in zip(rows, by_landmarks, strict=True) if place}
    read_at({row: place for row, place in matched.items() if prepared.place_of(row) != place})
    places |= {row: place for row, place in matched.items() if not _is_belied(prepared, row, cameras[place.view - 1])}
    prepared.is_placed[list(places)] = True

    kept = _last_places(photos, places, cameras, last_place)
    wanted = dict.fromkeys(range(len(photos)), Place(1)) | kept | places
    read_at({row: place for row, place in wanted.items() if prepared.place_of(row) != place})
    for row, place in wanted.items():
        _judge_place(prepared, row, cameras[place.view - 1])
    return prepared


def place_photos(photos: Sequence[Photo], cameras: Sequence[Camera], runner: Runner) -> list[Place | None]:
    """Place photos by their landmarks. None for one that shows no view, or cannot be read."""
    views = [camera.view for camera in cameras if camera.view]
    if not any(view.references for view in views):
        return [None] * len(photos)
    common = cache_key("place", _VERSION, [(view.digest, view.fixed) for view in views])
    keys = [cache_key(common, photo.digest) for photo in photos]
    known = runner.cache.get([_landmarks_key(photo) for photo in photos])
    tasks = [known.get(_landmarks_key(photo), photo.source) for photo in photos]
    results = runner.each_file("Placing photos", partial(_place, views), tasks, keys, batch_size=_AT_ONCE)
    return [Place.from_json(json.loads(each)) if isinstance(each, bytes) else None for each in results]


def landmarks_of(photos: Sequence[Photo], runner: Runner) -> dict[Photo, Landmarks]:
    """Find the landmarks of those photos that can be read."""
    sources, keys = [photo.source for photo in photos], [_landmarks_key(photo) for photo in photos]
    results = runner.each_file("Looking for views", _landmarks, sources, keys, batch_size=_AT_ONCE)
    pairs = zip(photos, results, strict=True)
    return {photo: Landmarks.from_bytes(each) for photo, each in pairs if isinstance(each, bytes)}


def with_anchors(
    cameras: Sequence[Camera], settings: Settings, photos: Sequence[Photo], runner: Runner
) -> list[Camera]:
    """Tell the cameras where those of the photos lie on which a crop or a mask for all was drawn."""
    wanted = {*settings.view_crops, *(stroke.anchor for stroke in settings.strokes)} - {"", *cameras[0].anchors}
    drawn_on = [photo for photo in photos if photo.anchor in wanted]
    pairs = zip(drawn_on, place_photos(drawn_on, cameras, runner), strict=True)
    places = {photo.anchor: place for photo, place in pairs if place}
    anchored = []
    for number, camera in enumerate(cameras, 1):
        own = {anchor: place.placement if place.view == number else None for anchor, place in places.items()}
        anchored.append(replace(camera, anchors={**camera.anchors, **own}))
    return anchored


def _by_edges(prepared: Prepared, row: int, camera: Camera) -> Placement | None:
    """Place a frame whose edges are the usual ones, if perhaps a little to the side."""
    down, across, likeness = prepared.records["slip"][row].tolist()
    if not likeness >= IN_PLACE:
        return None
    left, top, right, bottom = camera.crop(prepared.settings)
    shift = Placement((1.0, 0.0, round(across * (right - left), 4), 0.0, 1.0, round(down * (bottom - top), 4)))
    return shift if shift.slip > STILL else AS_IT_IS


def _is_belied(prepared: Prepared, row: int, camera: Camera) -> bool:
    """Tell whether a photo, once lined up, lacks its view's edges. Rows of windows match those of another town."""
    settings = prepared.settings
    if settings.sky or prepared.painted[row] or camera.view is None:
        return False  # what is left to see may have no edges
    return bool(prepared.records["slip"][row][2] < BY_CHANCE) and camera.view.has_landmarks_in(camera.crop(settings))


def _is_blank(prepared: Prepared, row: int) -> bool:
    return row in prepared.problems and prepared.problems[row][0] in ("blank", "unreadable")


def _day(photo: Photo) -> object:
    return photo.time and photo.time.date()


def _last_places(
    photos: Sequence[Photo], places: dict[int, Place], cameras: Sequence[Camera], last: Place | None
) -> dict[int, Place]:
    """Give each photo that has a time the place that a fixed camera last had."""
    kept = {}
    timed = [row for row, photo in enumerate(photos) if photo.time]
    for row in sorted(timed, key=lambda row: photos[row].time or datetime.min):
        last = places.get(row, last)
        if last and last.view <= len(cameras) and cameras[last.view - 1].fixed:
            kept[row] = last
    return kept


def _judge_place(prepared: Prepared, row: int, camera: Camera) -> None:
    """Note that a photo shows no view, or that a fixed camera has moved."""
    if camera.hand_held and not prepared.is_placed[row]:
        prepared.problems.setdefault(row, ("unfamiliar", NO_VIEW))
        prepared.cameras[row] = "moved"
    elif camera.fixed and prepared.is_placed[row] and prepared.cameras[row] == "moved":
        prepared.cameras[row] = ""  # its landmarks are the better witness
    if camera.fixed and not prepared.cameras[row] and prepared.placements[row].slip > _SHIFTED:
        prepared.cameras[row] = "shifted"
    if prepared.cameras[row] == "moved":
        prepared.records["contrasts"][row] = prepared.records["cells"][row] = np.nan
    if not prepared.is_placed[row] and (prepared.cameras[row] in ("moved", "blocked") or row in prepared.problems):
        prepared.views[row] = 0


def _landmarks_key(photo: Photo) -> bytes:
    return cache_key("landmarks", _VERSION, photo.digest)


def _landmarks(source: Source) -> bytes:
    image = preview(source.read(), source.file, SIDE)
    return find_landmarks(np.asarray(image.convert("RGB"))).to_bytes()


def _place(views: Sequence[View], photo: bytes | Source) -> bytes:
    """Place one photo, or its landmarks if they are known already."""
    landmarks = Landmarks.from_bytes(photo if isinstance(photo, bytes) else _landmarks(photo))
    matches = {
        number: match for number, view in enumerate(views, 1) if (match := best_match(landmarks, view.references))
    }
    if not matches:
        return b"null"
    number = max(matches, key=lambda number: matches[number].count)
    view, placement = views[number - 1], matches[number].placement
    if view.fixed and placement.slip <= STILL and abs(np.log(landmarks.aspect / view.aspect)) <= OTHER_SHAPE:
        placement = AS_IT_IS
    return json.dumps(Place(number, placement).to_json()).encode()
