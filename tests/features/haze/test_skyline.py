from dataclasses import dataclass

import numpy as np
import pytest

from pofrm.features.haze.gauge import HazeGauge
from pofrm.features.haze.scene import CELLS
from pofrm.features.haze.trace import daytime, find_trace
from pofrm.features.views.edges import UsualEdges
from pofrm.features.views.view import clear_picture
from pofrm.photos.sampling import Pixels
from tests.bays import RIDGE, SHAPE, SHORE, bay, night

HAZES = np.r_[0, 0, np.linspace(0, 0.5, 22)]


def pixels(levels, gaps=None):
    rgb = levels.transpose(2, 0, 1).astype(np.float32) / 255
    return Pixels(rgb, None if gaps is None else (~gaps).astype(np.float32))


@dataclass
class Learned:
    edges: UsualEdges
    gauge: HazeGauge
    picture: np.ndarray

    @property
    def trace(self):
        return self.gauge.skyline.trace


def trace_of(frames):
    return find_trace(frames, [(0, 0)] * len(frames))


def no_cells(count):
    return np.full((count, CELLS + 1), np.nan)


def learned(frames):
    by_day = list(daytime(dict(enumerate(frames))).values())
    trace, count = trace_of(by_day), len(frames)
    contrasts = np.array([trace.contrasts(frame, (0, 0)) for frame in frames])
    gauge = HazeGauge.learn(trace, contrasts, no_cells(count), np.arange(count))
    return Learned(UsualEdges.learn(by_day), gauge, clear_picture(by_day, [(0, 0)] * len(by_day), np.ones(len(by_day))))


def haze_of(skyline, levels, gaps=None):
    frame = pixels(levels, gaps)
    return skyline.gauge.haze(skyline.trace.contrasts(frame, skyline.edges.slip_of(frame).offset)[None], no_cells(1))[0]


def box(rows, columns):
    gaps = np.zeros(SHAPE, bool)
    gaps[rows, columns] = True
    return gaps


@pytest.fixture(scope="module")
def skyline():
    return learned([pixels(bay(haze, at)) for at, haze in enumerate(HAZES)] + [pixels(night(at)) for at in range(12)])


def test_the_skyline_is_the_ridge_and_not_the_shore(skyline):
    trace = skyline.trace
    assert len(trace.columns) > 0.9 * SHAPE[1] and np.abs(trace.rows + 0.5 - RIDGE[trace.columns]).max() <= 1.5


@pytest.mark.parametrize("haze", [0, 0.3, 1.0, 2.0])
@pytest.mark.parametrize("light", [0.5, 1.0, 1.4])
def test_haze_is_koschmieders_extinction_in_any_light(skyline, haze, light):
    assert haze_of(skyline, bay(haze, 99, light)) == pytest.approx(haze, abs=0.05)


def test_what_dims_blue_before_red_counts_more(skyline):
    assert haze_of(skyline, bay([0.5, 0.75, 1.0])) == pytest.approx(1.0 + 0.4 * 0.5, abs=0.05)


@pytest.mark.parametrize("shift", [(3, 0), (-2, 5), (0, -7)])
def test_a_camera_that_slipped_is_aligned(skyline, shift):
    frame = bay(0.4, 99, shift=shift)
    assert skyline.edges.slip_of(pixels(frame)).offset == pytest.approx(shift, abs=0.25)
    assert haze_of(skyline, frame) == pytest.approx(0.4, abs=0.05)


def test_night_is_not_measured_but_a_sky_that_smoke_darkens_is(skyline):
    assert np.isnan(haze_of(skyline, night())) and np.isnan(haze_of(skyline, bay(0.1, light=0.01)))
    assert haze_of(skyline, bay(2.5, light=0.3, tint=(1.6, 0.9, 0.4))) > 2


def test_no_masked_pixel_affects_the_haze(skyline):
    gaps, frame = box(np.s_[20:60], np.s_[30:55]), bay(0.6, 99)
    others = [np.where(gaps[..., None], np.uint8(level), frame) for level in (0, 255)]
    assert haze_of(skyline, others[0], gaps) == haze_of(skyline, others[1], gaps) == pytest.approx(0.6, abs=0.05)
    assert np.isnan(haze_of(skyline, frame, box(np.s_[20:45], np.s_[:80])))


def test_no_masked_pixel_affects_what_is_learned():
    gaps = box(np.s_[25:45], np.s_[:20])
    first, second = (
        learned(
            [pixels(np.where(gaps[..., None], np.uint8(level), bay(haze, at)), gaps) for at, haze in enumerate(HAZES)]
        )
        for level in (0, 255)
    )
    assert first.trace.digest == second.trace.digest and np.array_equal(first.gauge.day_hazes, second.gauge.day_hazes)
    assert first.trace.columns.min() >= 20 and (first.picture[30:40, :15] == 128).all()


def test_near_hills_stand_in_for_far_ones_that_are_masked():
    distance = np.where(np.arange(SHAPE[1]) < SHAPE[1] / 2, 0.8, 1.0)[:, None]
    skyline = learned([pixels(bay(haze * distance, at)) for at, haze in enumerate(HAZES)])
    frame = bay(1.0 * distance, 99)
    assert haze_of(skyline, frame, box(np.s_[:], np.s_[56:])) == pytest.approx(haze_of(skyline, frame), abs=0.04)


def test_a_printed_banner_is_no_skyline():
    frames = [bay(haze, at) for at, haze in enumerate(HAZES)]
    for frame in frames:
        frame[:2], frame[2:4] = 255, 0
    assert trace_of([pixels(frame) for frame in frames]).rows.min() > 20


@pytest.mark.parametrize("part", [np.s_[:24], np.s_[SHORE:]])
def test_sky_alone_or_a_town_alone_has_no_skyline(part):
    assert trace_of([pixels(bay(haze, at)[part] // (1 if part.stop else 2)) for at, haze in enumerate(HAZES)]) is None


def test_nights_alone_have_no_skyline():
    assert trace_of([pixels(night(at)) for at in range(20)]) is None


def test_the_limit_stays_low_after_a_foggy_season_and_is_not_zero_after_a_clear_one():
    foggy = learned([pixels(bay(3.0 * (at % 2), at)) for at in range(24)])
    clear = learned([pixels(bay(0.0, at)) for at in range(24)])
    assert haze_of(foggy, bay(1.0)) > foggy.gauge.limit and haze_of(clear, bay(0.2)) < clear.gauge.limit < haze_of(
        clear, bay(0.5)
    )
