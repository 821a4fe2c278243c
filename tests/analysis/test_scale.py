import numpy as np
import pandas as pd
import pytest

from pofrm.analysis.scale import NORMAL_REACH, Scale, Spread, instrument_limit
from pofrm.tables.aqi import INDEXES, index_class
from pofrm.tables.quantities import QUANTITIES
from tests.fits import fitted

NORMAL = np.random.default_rng(0).standard_normal(200_000)


@pytest.mark.parametrize(
    "scale", [Scale(), Scale(lowest=2.0), Scale(lowest=0.0, highest=3.2), Scale(True, 0.0), Scale(True, 0.0, 25.0)]
)
def test_the_expected_reading_is_the_mean_of_draws(scale):
    expected = Spread(scale, np.array([3.0, np.nan]), np.array([0.6, np.nan])).expected
    assert expected[0] == pytest.approx(scale.to_readings(3 + 0.6 * NORMAL).mean(), rel=0.005)
    assert np.isnan(expected[1])


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("scale", [Scale(True, 0.0), Scale(True, 0.0, 55.4)])
def test_index_probabilities_are_the_shares_of_draws(index, scale):
    classes = pd.Series([index_class(value, index) for value in scale.to_readings(3.2 + NORMAL[:20_000])])
    shares = classes.value_counts(normalize=True).reindex(INDEXES[index].names, fill_value=0)
    found = Spread(scale, np.array([3.2]), np.array([1.0])).index_probabilities(index)[0]
    assert found == pytest.approx(shares.to_numpy(), abs=0.01)


def test_a_bound_that_a_limit_cut_short_does_not_narrow_the_spread():
    scale = Scale(log=True, highest=100.0)
    value, lower, upper = (scale.to_readings(np.array([4.5 + side * 0.5 * NORMAL_REACH])) for side in (0, -1, 1))
    assert (upper[0], scale.spread(value, lower, upper).deviation[0]) == (100, pytest.approx(0.5))


def test_only_a_pile_at_the_top_is_an_instruments_limit():
    readings = np.round(np.exp(3 + NORMAL[:300]))
    assert instrument_limit(np.minimum(readings, 60)) == 60
    assert instrument_limit(readings) is None
    assert instrument_limit(np.repeat(readings[:20], 30)) is None  # many photos share each reading
    assert instrument_limit(np.minimum(readings // 10, 5)) is None  # the steps of an index


def test_a_range_that_the_readings_themselves_leave_is_not_applied():
    assert Scale.learn(np.array([40.0, 90, 101]), QUANTITIES["humidity"], log=False) == Scale(False, 0, 100)
    assert Scale.learn(np.array([400.0, 900]), QUANTITIES["humidity"], log=False) == Scale(False, 0, None)


def test_a_model_keeps_within_its_limits_and_remembers_its_range(skies, tmp_path):
    table = pd.read_csv(skies / "labels.csv")
    table["visibility"] = np.clip(600 - 10 * table["PM2.5"], 1, np.sort(600 - 10 * table["PM2.5"])[-6])
    table[["file", "visibility"]].to_csv(tmp_path / "seen.csv", index=False)
    model = fitted(skies, tmp_path / "seen.csv", scale="linear")
    found, limit = model.predict(skies)[["prediction", "lower", "upper", "expected"]], table["visibility"].max()
    assert (found.min().min(), found.max().max(), model.results.bounds.min()) == (0, limit, 0)
    assert (model.trained_readings, model.trained_months) == ((1, limit), [3])


def test_index_columns_follow_the_unit(skies, tmp_path):
    table = pd.read_csv(skies / "labels.csv")
    table["PM2.5 (mg/m3)"] = table["PM2.5"] / 1000
    table[["file", "PM2.5 (mg/m3)"]].to_csv(tmp_path / "mg.csv", index=False)
    usual, scaled = fitted(skies, target="PM2.5").predict(skies), fitted(skies, tmp_path / "mg.csv").predict(skies)
    chances = [f"p_{name}" for name in INDEXES["us"].names]
    assert list(scaled["index_class"]) == list(usual["index_class"])
    assert scaled[chances].to_numpy() == pytest.approx(usual[chances].to_numpy(), abs=1e-3)
    assert usual[chances].sum(axis=1).to_numpy() == pytest.approx(1)
