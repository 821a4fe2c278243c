import numpy as np
import pytest
from scipy.special import expit

from pofrm.errors import PofrmError
from pofrm.simulation.generators import draw_curves, draw_surfaces
from pofrm.simulation.scenarios import Scenario, study_scenarios


@pytest.mark.parametrize(("corrected", "length"), [(False, 1), (True, 10)])
def test_curves_have_the_printed_moments(corrected, length):
    data = draw_curves(8000, corrected=corrected, seed=0)
    t = np.linspace(0, length, 100)
    angles = 2 * np.pi * (np.arange(1, 11)[:, None] + 0.5) * t / 10
    wave = np.sin(angles + np.pi / 4)  # which equals cos(angles − π/4), so the means of v′ cancel
    np.testing.assert_allclose(data.signals["X1"].mean(axis=0), 0, atol=0.25)
    np.testing.assert_allclose(data.signals["X1"].var(axis=0), 25 + 0.04 * t**2 + 10, rtol=0.06)
    np.testing.assert_allclose(data.signals["X2"].mean(axis=0), 2 - 0.1 * t, atol=0.2)
    np.testing.assert_allclose(data.signals["X2"].var(axis=0), 9 + 0.0225 * t**2 + 1.28 * (wave**2).sum(0), rtol=0.06)
    np.testing.assert_allclose(data.betas["X1"], 0.05 * np.sin(np.pi * t / 5))
    assert data.weights @ data.betas["X2"] == pytest.approx(0.008 * length**3 / 3, rel=1e-3)
    assert data.eta.mean() == pytest.approx(0.5 + 0.008 * (2 * length**3 / 3 - 0.1 * length**4 / 4), rel=0.08)
    integrals = [np.trapezoid(data.signals[name] * data.betas[name], t) for name in ("X1", "X2")]
    np.testing.assert_allclose(data.eta, 0.5 + sum(integrals), atol=1e-10)


def test_printed_surfaces_have_two_groups_and_no_signal():
    data = draw_surfaces(3000, seed=0)
    t1, t2 = np.meshgrid(data.grid, data.grid, indexing="ij")
    rest = (data.signals["X"] - 0.5 * (t1 - 0.5) * (t2 - 0.5) - 2).reshape(3000, -1)
    waves = np.stack([np.sin(2 * np.pi * t1).ravel(), np.cos(2 * np.pi * t2).ravel()], axis=1)
    a, residuals = np.linalg.lstsq(waves, rest.T)[:2]
    first = a[0] > 0.15
    assert residuals.max() < 1e-18
    assert first.mean() == pytest.approx(0.5, abs=0.03)
    np.testing.assert_allclose([a[:, first].mean(1), a[:, ~first].mean(1)], [[1.5, 1.2], [-1.2, -1.0]], atol=0.03)
    np.testing.assert_allclose(a[:, first].std(1), 0.3, rtol=0.06)
    np.testing.assert_allclose(data.eta, 0.5 + 0.4 / 144, atol=1e-4)
    assert data.y.std() == pytest.approx(1, rel=0.05)
    assert (data.weights * data.betas["X"] ** 2).sum() == pytest.approx(0.25 + 0.64 / 144, rel=1e-3)


@pytest.mark.parametrize(("draw", "corrected"), [(draw_curves, False), (draw_curves, True), (draw_surfaces, True)])
def test_the_true_model_explains_95_percent(draw, corrected):
    data = draw(4000, corrected=corrected, seed=1)
    assert np.corrcoef(data.eta, data.y)[0, 1] ** 2 == pytest.approx(0.95, abs=0.005)


def test_corrected_surfaces_vary_along_beta():
    """The field is white on a basis that nearly spans β, so η has the standard deviation 3‖β‖."""
    assert draw_surfaces(4000, corrected=True, seed=2).eta.std() == pytest.approx(3 * 0.2544**0.5, rel=0.04)


def test_a_binary_response_follows_the_logistic_curve():
    data = draw_surfaces(4000, family="binomial", corrected=True, seed=3)
    assert set(data.y) == {0, 1}
    for part in np.array_split(np.argsort(data.eta), 4):
        assert data.y[part].mean() == pytest.approx(expit(data.eta[part]).mean(), abs=0.045)


@pytest.mark.parametrize("draw", [draw_curves, draw_surfaces])
def test_noise_has_a_quarter_of_each_samples_variance(draw):
    data = draw(300, incomplete=0, seed=4)
    for name, signal in data.signals.items():
        ratios = (data.X[name].values - signal).reshape(300, -1).var(1) / signal.reshape(300, -1).var(1)
        assert ratios.mean() == pytest.approx(0.25, rel=0.04)
        assert ratios.std() < 0.05


@pytest.mark.parametrize(("draw", "points"), [(draw_curves, 100), (draw_surfaces, 400)])
@pytest.mark.parametrize("gap", [0.05, 0.1, 0.15])
def test_gaps_are_single_blocks_of_the_exact_size_anywhere(draw, points, gap):
    data = draw(3000, incomplete=0.8, gap=gap, seed=5)
    for _, covariate in data.X.items():
        gaps = np.isnan(covariate.values)
        assert sorted(gaps.reshape(3000, -1).sum(1)) == [0] * 600 + [round(gap * points)] * 2400
        assert gaps.any(axis=0).all()
        for cells in filter(len, map(np.argwhere, gaps[:50])):
            assert np.prod(np.ptp(cells, axis=0) + 1) == len(cells)


def test_each_data_set_has_its_own_stream():
    scenarios = [each for study in (1, 2) for form in (False, True) for each in study_scenarios(study, corrected=form)]
    firsts = {each.rng(seed, repeat).random() for each in scenarios for seed in (0, 1) for repeat in (1, 2)}
    assert len(firsts) == (24 + 18) * 2 * 4
    np.testing.assert_array_equal(draw_curves(seed=3).X["X2"].values, draw_curves(seed=3).X["X2"].values)


@pytest.mark.parametrize("options", [{"study": 3}, {"family": "gamma"}, {"incomplete": 20}, {"gap": float("nan")}])
def test_a_bad_scenario_is_refused(options):
    with pytest.raises(PofrmError, match=f"{next(iter(options))} must be"):
        Scenario(**{"study": 1} | options)
