"""Each product that runs one axis at a time, against the full Kronecker matrix."""

import numpy as np
import pytest

from pofrm.model.basis import Axis
from pofrm.model.space import Space
from tests.model.samples import assert_close, dense, space_of

UNEVEN = Axis.make(9, 6, grid=np.array([0, 1, 1.5, 4, 4.2, 5, 8, 9.5, 10]))
FOURIER = Axis.make(12, 7, "fourier")
SPACES = {
    "curve": space_of((30,), (9,)),
    "surface": space_of((11, 14), (5, 8)),
    "volume": space_of((6, 7, 8), (4, 6, 5)),
    "one row": space_of((1, 9), (4, 6)),
    "fourier": Space((FOURIER,)),
    "fourier by uneven": Space((FOURIER, UNEVEN)),
    "uneven by fourier by linear": Space((UNEVEN, FOURIER, Axis.make(3, 2))),
}


@pytest.fixture(params=SPACES)
def space(request):
    return SPACES[request.param]


def test_project_and_evaluate(space):
    rng, basis = np.random.default_rng(0), dense(space)
    values, coefficients = rng.normal(size=(3, *space.shape)), rng.normal(size=(3, space.size))
    assert_close(space.project(values), values.reshape(3, -1) @ basis)
    assert_close(space.evaluate(coefficients), (coefficients @ basis.T).reshape(values.shape))


def test_grams_in_full_and_as_bands(space):
    weights, basis = np.random.default_rng(1).random((2, *space.shape)), dense(space)
    for each, full, band in zip(weights, space.grams(weights), space.grams(weights, banded=True), strict=True):
        expected = basis.T * each.ravel() @ basis
        assert_close(full, expected)
        lower = sum(np.diag(band[: space.size - k, k], -k) for k in range(band.shape[1]))
        assert_close(lower, np.tril(expected))


def test_variance(space):
    root = np.random.default_rng(2).normal(size=(space.size, space.size))
    assert_close(space.variance(root @ root.T), np.sum((dense(space) @ root) ** 2, axis=1).reshape(space.shape))


def test_the_rotation_makes_the_penalty_diagonal(space):
    assert_close(space.rotation.T @ space.penalty() @ space.rotation, np.diag(space.diagonals.sum(axis=0)))


def test_each_diagonal_penalises_its_own_axis():
    space = SPACES["volume"]
    coefficients = np.random.default_rng(3).normal(size=space.sizes)
    expected = [np.sum(np.diff(coefficients, 2, axis=axis) ** 2) for axis in range(3)]
    assert_close(space.diagonals @ (coefficients.ravel() @ space.rotation) ** 2, expected)
