import numpy as np
import pytest
from scipy.stats import norm

from pofrm.features.vision.score import ANY_SCENE_THRESHOLD, learn_threshold

ORDINARY = norm.ppf(np.linspace(0.005, 0.995, 120), loc=-3)


def test_one_ordinary_frame_in_fifty_is_above_the_threshold():
    assert learn_threshold(np.append(ORDINARY, np.nan)) == pytest.approx(norm.ppf(0.98, loc=-3), abs=0.15)


def test_smoke_among_the_training_frames_does_not_hide_the_next_smoke():
    assert learn_threshold(np.append(ORDINARY, np.linspace(0.5, 1.5, 15))) < 0


@pytest.mark.parametrize("scores", [ORDINARY + 6, ORDINARY[:10], np.array([])])
def test_a_smoggy_camera_or_too_few_frames_get_the_threshold_for_any_scene(scores):
    assert learn_threshold(scores) == ANY_SCENE_THRESHOLD
