import numpy as np
import pytest

from pofrm.synthetic.lighting import extinction, transmission, veil


def test_dry_extinction_is_mass_times_efficiency():
    # 100 µg/m³ × 4 m²/g = 4e-4 per metre.
    red, green, blue = extinction(100, 0, efficiency=4, angstrom=1)
    assert green == pytest.approx(0.4)
    assert blue / red == pytest.approx(610 / 465)


def test_damp_particles_scatter_more():
    dry, damp = (extinction(50, humidity, efficiency=4, angstrom=1) for humidity in (0, 80))
    assert damp / dry == pytest.approx([5**0.4] * 3)


def test_a_black_target_keeps_two_per_cent_contrast_at_koschmieders_range():
    airlight = np.full((3, 1, 1), 0.7)
    seen = veil(np.zeros((3, 1, 1)), airlight, transmission(np.full(3, 0.5), np.array([[3.912 / 0.5]])))
    assert 1 - seen / airlight == pytest.approx(0.02, rel=1e-3)


def test_near_things_keep_their_colour_and_far_things_take_the_airlights():
    half = np.log(2) / 0.3
    seen = veil(np.array(0.1), np.array(0.7), transmission(np.full(3, 0.3), np.array([[0, half, 1000]])))
    assert seen[1, 0] == pytest.approx([0.1, 0.4, 0.7])
