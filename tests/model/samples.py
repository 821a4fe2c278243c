"""Seeded data for the engine's tests."""

from functools import reduce

import numpy as np
from scipy.special import expit, softmax

from pofrm.model.basis import Axis
from pofrm.model.families import RESPONSES, Multinomial, Ordered
from pofrm.model.smoothing import smooth
from pofrm.model.space import Space
from pofrm.model.summaries import summarise

FAMILIES = {**RESPONSES, "ordered": Ordered(4), "multinomial": Multinomial(3)}


def space_of(shape, sizes):
    return Space(tuple(Axis.make(points, size) for points, size in zip(shape, sizes, strict=True)))


def dense(space):
    """The basis matrix B that the engine never forms."""
    return reduce(np.kron, [axis.values for axis in space.axes])


def assert_close(found, expected, tolerance=1e-9):
    """Relative to the largest expected value."""
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def fields(rng, n, shape, waves=8, decay=0.5):
    """Smooth random curves, surfaces or volumes on the unit cube."""
    values = rng.normal(size=(n, *[waves] * len(shape)))
    for points in shape:
        cosines = np.cos(np.pi * np.outer(np.arange(waves), np.linspace(0, 1, points)))
        values = np.tensordot(values, cosines / (1 + np.arange(waves)[:, None]) ** decay, axes=(1, 0))
    return values


def with_gaps(rng, values, share=0.3):
    """A copy with one box missing from each sample, `share` of each axis long."""
    values = values.copy()
    for sample in values:
        lengths = [max(1, round(share * points)) for points in sample.shape]
        starts = [rng.integers(points - length + 1) for points, length in zip(sample.shape, lengths, strict=True)]
        sample[tuple(slice(start, start + length) for start, length in zip(starts, lengths, strict=True))] = np.nan
    return values


def integral(values):
    """Of each sample over the unit cube, by the trapezoid rule."""
    while values.ndim > 1:
        values = np.trapezoid(values, dx=1 / (values.shape[-1] - 1))
    return values


def draw(rng, family, eta):
    """A response of one of `FAMILIES` for each linear predictor."""
    match family:
        case "gaussian":
            return eta + rng.normal(0, 0.5, len(eta))
        case "binomial":
            return rng.binomial(1, expit(eta)).astype(float)
        case "poisson":
            return rng.poisson(np.exp(1 + eta)).astype(float)
        case "gamma":
            return rng.gamma(4, np.exp(eta) / 4)
        case "ordered":
            return np.digitize(eta + rng.logistic(size=len(eta)), [-1, 0, 1])
    return rng.multinomial(1, softmax(np.outer(eta, [-1, 0, 1]), axis=1)).argmax(axis=1)


def random_problem(seed):
    """(data, y, family): curves, surfaces or near-copies of one surface, with any strength of signal."""
    rng = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    n = int(rng.choice([25, 60, 150, 400]))
    shape, sizes = [((40,), (12,)), ((10, 12), (5, 6))][rng.integers(2)]
    common, apart = fields(rng, n, shape, decay=rng.uniform(0.3, 2)), 10 ** rng.uniform(-3, 0)
    data, eta = {}, np.zeros(n)
    for channel in range(rng.choice([1, 1, 2, 3])):
        values = common + apart * fields(rng, n, shape)
        eta += integral(values * fields(rng, 1, shape, waves=rng.integers(1, 7)))
        data[f"x{channel}"] = smooth(summarise(values * 10 ** rng.uniform(-2, 2), space_of(shape, sizes)), level=0.01)
    if rng.random() < 0.3:
        data["z"] = rng.normal(size=n)
    strength = rng.choice([0, 0.3, 1, 2] + ([] if family in ("poisson", "gamma") else [8, 50]))
    y = draw(rng, family, strength * (eta - eta.mean()) / eta.std())
    if family in ("ordered", "multinomial"):
        y[: FAMILIES[family].n_classes] = np.arange(FAMILIES[family].n_classes)  # each class is there
    return data, y, FAMILIES[family]
