"""The real weights, against values from `transformers`. make_reference.py wrote those."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pofrm.features.vision.encoder import embed, whole_patches
from pofrm.features.vision.score import pollution_score
from pofrm.photos.masks.strokes import Stroke, mask_stroke, rasterise
from pofrm.photos.sampling import sample_photo
from tests.features.vision.pictures import gaps, pictures

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def view_of(pixels, strokes=()):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "PNG")
    return sample_photo(stream.getvalue(), "a.png", strokes=strokes, shape=(224, 224))


@pytest.mark.parametrize(("name", "masked"), [("pattern", False), ("cat", True)])
def test_the_embedding_is_that_of_transformers(real_weights, name, masked):
    kept = whole_patches(~gaps() if masked else np.ones((224, 224), bool))
    expected = REFERENCE[f"{name}, masked" if masked else name]["embedding"]
    np.testing.assert_allclose(embed(pictures()[name] / 255, kept, real_weights), expected, atol=1e-5)


@pytest.mark.parametrize("masked", [False, True])
def test_so_is_a_photos_score(real_weights, masked):
    view = view_of(pictures()["cat in brown haze"], [mask_stroke(gaps())] if masked else [])
    expected = REFERENCE["cat in brown haze, masked" if masked else "cat in brown haze"]["score"]
    assert pollution_score(view, real_weights) == pytest.approx(expected, abs=1e-3)


def test_no_masked_pixel_affects_the_score(real_weights):
    random = np.random.default_rng(0)
    pixels = random.integers(0, 256, (301, 417, 3), dtype=np.uint8)
    strokes = [Stroke("rectangle", ((0.0, 0.0), (0.57, 1.0))), Stroke("rectangle", ((0.7, 0.5), (0.9, 0.503)))]
    changed = np.where(rasterise(strokes, pixels.shape[:2])[..., None], 255 - pixels, pixels)
    first, second = (pollution_score(view_of(each, strokes), real_weights) for each in (pixels, changed))
    assert np.isfinite(first) and first == second


def test_a_photo_that_is_mostly_masked_has_no_score():
    view = view_of(pictures()["cat"], [Stroke("rectangle", ((0.0, 0.0), (1.0, 0.8)))])
    assert np.isnan(pollution_score(view, weights={}))
