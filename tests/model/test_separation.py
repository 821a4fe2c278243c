import numpy as np
import pytest
from scipy import stats

from pofrm import Covariates, POFRMClassifier, POFRMRegressor
from tests.model.separation import p_values, rejections

pytestmark = pytest.mark.filterwarnings("ignore::pofrm.PofrmWarning")


@pytest.mark.parametrize("family", ["binomial", "ordered", "multinomial"])
@pytest.mark.parametrize("strength", [8, 1000])
def test_a_curve_that_separates_the_classes_is_not_taken_for_zero(family, strength):
    for seed, nonlinear in enumerate([False, False, True]):
        curve, idle = p_values(family, strength, 60, seed, nonlinear=nonlinear)
        assert curve < 0.001 < 0.01 < idle


def test_a_true_zero_is_seldom_rejected():
    assert rejections("binomial", 0, 150, 60).mean() <= 0.1


def p_in_summary(model, term):
    return float(next(line for line in model.summary().splitlines() if line.startswith(term)).split()[-1])


@pytest.mark.parametrize("counts", [[[12, 8], [6, 14]], [[9, 6, 3], [4, 6, 10]]])
def test_a_categorys_p_value_is_pearsons(counts):
    rows, classes = np.indices(np.shape(counts)).reshape(2, -1).repeat(np.ravel(counts), axis=1)
    model = POFRMClassifier().fit(Covariates(site=np.array(["hill", "town"])[rows]), classes)
    expected = stats.chi2_contingency(counts, correction=False).pvalue
    assert p_in_summary(model, "site[town]") == pytest.approx(expected, abs=0.0006)


@pytest.mark.parametrize("model", [POFRMClassifier(), POFRMRegressor(family="poisson")])
def test_a_category_that_separates_the_responses_is_not_taken_for_zero(model):
    site = np.repeat(["hill", "town"], 20)
    assert p_in_summary(model.fit(Covariates(site=site), (site == "town").astype(int)), "site[town]") < 0.001
