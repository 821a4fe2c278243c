import numpy as np
import pytest

from pofrm.model.basis import Axis
from pofrm.model.smoothing import LEVELS, choose_level, smooth
from pofrm.model.space import Space
from pofrm.model.summaries import summarise
from tests.model.samples import assert_close, dense, fields, space_of, with_gaps

SPACES = [
    space_of((40,), (12,)),
    space_of((12, 15), (5, 7)),
    space_of((6, 7, 8), (4, 4, 5)),
    Space((Axis.make(12, 5, "fourier"), Axis.make(10, 6, grid=np.arange(10.0) ** 1.5))),
]


def noisy(space, noise=0.3):
    """Six samples: one whole, two with the same gap, and three with their own."""
    rng = np.random.default_rng(0)
    whole = fields(rng, 6, space.shape, waves=3) + rng.normal(0, noise, (6, *space.shape))
    values = with_gaps(rng, whole)
    values[0], values[4] = whole[0], whole[4] + 0 * values[1]
    return values


def by_least_squares(sample, space, level):
    """(θ, residual sum of squares, residual degrees of freedom)."""
    seen = ~np.isnan(sample.ravel())
    basis, x = dense(space)[seen], sample.ravel()[seen]
    solver = np.linalg.solve(basis.T @ basis + level * space.penalty(), basis.T)
    return solver @ x, np.sum((x - basis @ solver @ x) ** 2), len(x) - np.trace(solver @ basis)


@pytest.mark.parametrize("space", SPACES)
def test_summaries_hold_the_moments_and_share_equal_masks(space):
    values = noisy(space)
    summaries, zeroed = summarise(values, space), np.nan_to_num(values).reshape(6, -1)
    assert_close(summaries.moments, zeroed @ dense(space))
    assert_close(summaries.squares, np.sum(zeroed**2, axis=1))
    np.testing.assert_array_equal(summaries.observed(), ~np.isnan(values))
    np.testing.assert_array_equal(summaries.counts(), np.count_nonzero(zeroed, axis=1))
    np.testing.assert_array_equal(summaries[1:3].seen(), ~np.isnan(values[1:3]).all(axis=0))
    assert summaries.mask_of[1] == summaries.mask_of[4] != summaries.mask_of[0]


@pytest.mark.parametrize("space", SPACES)
def test_the_smoother_is_penalised_least_squares_and_the_row_its_integral(space):
    values = noisy(space)
    beta_space = Space(tuple(Axis(axis.grid, axis.domain, 3, axis.basis) for axis in space.axes))
    smoothed = smooth(summarise(values, space), beta_space, 0.2)
    for at, sample in enumerate(values):
        coefficients, residual, _ = by_least_squares(sample, space, 0.2)
        assert_close(smoothed.coefficients[at], coefficients, 1e-6)
        assert smoothed.residuals[at] == pytest.approx(residual)
        weights = (space.weights * ~np.isnan(sample)).ravel()
        assert_close(smoothed.integrals[at], dense(space) @ coefficients * weights @ dense(beta_space), 1e-6)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("noise", [0.05, 1.0])
def test_the_level_has_the_smallest_pooled_gcv(space, noise):
    values = noisy(space, noise)
    sums = np.array([np.sum([by_least_squares(x, space, level)[1:] for x in values], axis=0) for level in LEVELS])
    assert choose_level(summarise(values, space)) == LEVELS[np.argmin(sums[:, 0] / sums[:, 1] ** 2)]


def test_the_level_does_not_depend_on_the_order_when_only_some_masks_are_searched():
    rng, space = np.random.default_rng(1), space_of((30,), (12,))
    values = fields(rng, 200, (30,)) + rng.normal(size=(200, 30)) * rng.lognormal(-1, 1.5, (200, 1))
    values[rng.random(values.shape) < 0.2] = np.nan
    assert len({choose_level(summarise(rng.permutation(values), space)) for _ in range(8)}) == 1


def test_many_batches_give_what_single_samples_give():
    rng, space = np.random.default_rng(2), space_of((200, 300), (5, 5))
    values = with_gaps(rng, fields(rng, 10, space.shape))
    assert len(list(space.batches(10))) > 2
    alone = [smooth(summarise(sample[None], space), level=1.0).integrals[0] for sample in values]
    assert_close(smooth(summarise(values, space), level=1.0).integrals, alone)


def test_one_observed_point_gives_a_flat_smooth():
    space, values = space_of((10, 12), (5, 5)), np.full((1, 10, 12), np.nan)
    values[0, 2, 9] = 4.0
    assert_close(
        space.evaluate(smooth(summarise(values, space), level=1.0).coefficients), np.full((1, 10, 12), 4), 1e-4
    )
