import numpy as np
import pytest
from scipy.interpolate import BSpline

from pofrm.model.basis import Axis
from tests.model.samples import assert_close

UNEVEN = np.array([2.0, 2.1, 2.5, 3.0, 3.2, 4.0, 4.1, 5.5, 6.0, 6.25, 6.9, 7.0])


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 9])
@pytest.mark.parametrize(("grid", "domain"), [(None, None), (UNEVEN, None), (UNEVEN, (0.0, 10.0))])
def test_bsplines_are_scipys(size, grid, domain):
    axis, degree = Axis.make(12, size, grid=grid, domain=domain), min(3, size - 1)
    start, stop = axis.domain
    knots = start + (stop - start) * np.arange(-degree, size + 1) / (size - degree)
    assert_close(axis.values, BSpline.design_matrix(axis.grid, knots, degree, extrapolate=True).toarray())


def test_the_defaults_are_the_unit_interval_and_no_more_functions_than_points():
    axis = Axis.make(6, 15)
    assert (axis.domain, axis.size) == ((0.0, 1.0), 6)
    assert_close(axis.grid, [0, 0.2, 0.4, 0.6, 0.8, 1])


def test_weights_are_the_trapezoid_rule_and_reach_the_ends_of_a_wider_domain():
    assert Axis.make(12, 5, grid=UNEVEN).weights @ UNEVEN**2 == pytest.approx(np.trapezoid(UNEVEN**2, UNEVEN))
    assert Axis.make(12, 5, grid=UNEVEN, domain=(0.0, 10.0)).weights.sum() == pytest.approx(10)


@pytest.mark.parametrize(("basis", "size", "free"), [("bspline", 8, 2), ("bspline", 2, 2), ("fourier", 7, 1)])
def test_the_spectrum_rebuilds_the_penalty(basis, size, free):
    axis = Axis.make(20, size, basis)
    values, vectors = axis.spectrum
    np.testing.assert_allclose(vectors * values @ vectors.T, axis.penalty(), atol=1e-12)
    assert_close(vectors.T @ vectors, np.eye(size))
    assert np.count_nonzero(values == 0) == free


@pytest.mark.parametrize("given", [{"grid": np.arange(24.0)}, {"domain": (0.0, 24.0)}])
def test_a_fourier_basis_of_hours_repeats_after_a_day_and_is_orthonormal(given):
    axis = Axis.make(24, 6, "fourier", **given)
    assert (axis.domain, axis.size) == ((0, 24), 7)
    assert_close(Axis(axis.grid + 24, axis.domain, 7, "fourier").values, axis.values)
    assert_close(axis.values.T * axis.weights @ axis.values, 24 * np.eye(7))


def test_the_fourier_penalty_is_the_integral_of_the_squared_second_derivative():
    axis = Axis.make(2000, 7, "fourier", domain=(0.0, 2 * np.pi))
    second = (np.roll(axis.values, 1, axis=0) - 2 * axis.values + np.roll(axis.values, -1, axis=0)) / axis.grid[1] ** 2
    assert_close(axis.penalty(), second.T @ second / 2000, 1e-4)
