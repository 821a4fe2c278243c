import numpy as np
import pytest
from PIL import Image

from pofrm.analysis.pictures import sight_of
from pofrm.analysis.scanning import scan
from pofrm.analysis.settings import Settings
from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.photos.sources import list_sources
from pofrm.runtime.runner import Runner


def photo_of(path, size):
    Image.effect_noise(size, 30).convert("RGB").save(path)
    return scan(list_sources(path).photos, Runner())[0][0]


def test_a_cell_that_is_mostly_painted_is_shown_as_lost_whole(tmp_path):
    recipe = Settings.make(grid=8, crop=(0.5, 0, 1, 1)).recipe
    three_quarters_of_a_column = (Stroke("rectangle", ((0.5, 0), (0.5 + 3 / 64, 1))),)
    sight = sight_of(photo_of(tmp_path / "a.png", (640, 320)), recipe, three_quarters_of_a_column)
    expected = np.zeros((320, 640), bool)
    expected[:, 350:360] = True
    assert np.array_equal(rasterise(sight.lost, (320, 640)), expected)
    assert sight.hidden == 1 / 8


def test_all_that_a_large_jpeg_loses_around_a_thin_stroke_is_shown(tmp_path):
    strokes = (Stroke("brush", ((0.05, 0.1), (0.5, 0.9), (0.95, 0.1)), 0.005),)
    sight = sight_of(photo_of(tmp_path / "a.jpg", (1920, 1080)), Settings.make().recipe, strokes)
    painted, shown = (rasterise(marks, (360, 640)).mean() for marks in (strokes, strokes + sight.lost))
    assert sight.hidden > 1.5 * painted
    assert shown == pytest.approx(sight.hidden, rel=0.15)


def test_nothing_is_lost_without_a_mask(tmp_path):
    sight = sight_of(photo_of(tmp_path / "a.jpg", (300, 200)), Settings.make().recipe, ())
    assert (sight.lost, sight.not_sky, sight.hidden) == ((), (), 0)
