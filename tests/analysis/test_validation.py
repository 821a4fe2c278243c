from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pytest

from pofrm.analysis.holdout import GroupingKeys, HoldoutOptions, near_duplicates, plan_validation
from pofrm.analysis.photomodel import Predictor
from pofrm.analysis.preparing import space_of
from pofrm.analysis.settings import Settings
from pofrm.analysis.validation import Task, guesses, hold_out
from pofrm.errors import PofrmError
from pofrm.evaluation.baselines import contest
from pofrm.evaluation.response import Response
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import summarise

SETTINGS = Settings.make(channels=["grey"])
DAYS = np.arange(120) // 4
TIMES = [datetime(2025, 3, 1, 9) + timedelta(days=int(day)) for day in DAYS]
SIGNATURES = np.random.default_rng(0).normal(size=(120, 192))


def planned(times=TIMES, column=None, classes=None, signatures=SIGNATURES, **wishes):
    digests = [row.tobytes().hex() for row in signatures]
    return plan_validation(HoldoutOptions(**wishes), GroupingKeys(times, signatures, digests, column), classes)


def task_of(surfaces, y, response, **scalars):
    data = {"grey": smooth(summarise(surfaces, space_of((8, 8), (4, 4))), level=1.0), **scalars}
    return Task(data, y, response, partial(Predictor.train, response=response, settings=SETTINGS))


def judged(task, context=None):
    plan = planned().plan
    estimates, rivals = hold_out(task, plan).estimates, guesses(task, plan, context or {})
    return contest(task.y, estimates, rivals, response=task.response, groups=plan.groups, seed=0)


def surfaces_of(level, seed=0):
    random = np.random.default_rng(seed)
    surfaces = level[:, None, None] + random.normal(size=(120, 8, 8))
    surfaces[random.random(120) < 0.3, :3] = np.nan
    return surfaces


def test_near_duplicates_are_grouped_with_or_without_gaps():
    random, scenes = np.random.default_rng(0), np.arange(90) // 9
    signatures = random.normal(0, 10, (10, 192))[scenes] + random.normal(size=(90, 192))
    signatures[::3, :20] = np.nan
    assert np.array_equal(near_duplicates(signatures), scenes)


def test_the_scheme_follows_what_is_known():
    plan = planned(classes=DAYS % 2).plan
    assert (plan.scheme, plan.n_groups, plan.n_folds) == ("day", 30, 5)
    assert planned(validate="day").plan.n_folds == 30
    assert planned(times=[None] * 120).plan.scheme == "near_duplicates"
    assert planned(column=[str(day % 3) for day in DAYS], group="site").plan.n_folds == 3
    assert "flatters" in planned(validate="random").doubt
    two_days = planned(times=[TIMES[4 * (day % 2)] for day in DAYS], classes=DAYS % 2)
    assert "Each class is a single day" in two_days.warnings[0]
    for validate in ("day", "forward"):
        with pytest.raises(PofrmError, match="needs capture times"):
            planned(times=[None] * 120, validate=validate)
    with pytest.raises(PofrmError, match="earlier days"):
        planned(times=[TIMES[0]] * 120, validate="forward")


@pytest.mark.parametrize("wishes", [{}, {"validate": "random"}, {"seed": 7}])
@pytest.mark.parametrize("gone", [[0], [57], [8, 9, 10, 11], range(100, 120)])
def test_a_photo_keeps_its_fold_when_others_go(wishes, gone):
    kept = np.setdiff1d(np.arange(120), gone)
    before = planned(classes=DAYS % 2, **wishes).plan
    after = planned([TIMES[row] for row in kept], None, DAYS[kept] % 2, SIGNATURES[kept], **wishes).plan
    assert np.array_equal(after.folds, before.folds[kept])


def test_forward_folds_learn_only_from_earlier_days_whatever_the_order_of_the_photos():
    order = np.random.default_rng(0).permutation(120)
    days, plan = DAYS[order], planned([TIMES[row] for row in order], validate="forward").plan
    spans = [(days[known].max(), days[test].min(), days[test].max()) for known, test in plan.splits()]
    assert spans == [(14, 15, 17), (17, 18, 20), (20, 21, 23), (23, 24, 26), (26, 27, 29)]
    assert plan.n_groups == 15


def test_later_days_are_the_last_three_tenths_where_there_are_enough():
    ((known, test),) = planned().later.splits()
    assert (DAYS[known].max(), DAYS[test].min()) == (20, 21)
    assert planned(TIMES[:40], signatures=SIGNATURES[:40]).later is None


def test_a_fold_learns_nothing_from_its_own_labels_or_other_photos():
    level = np.random.default_rng(1).normal(size=120)
    surfaces, y, plan = surfaces_of(level), np.exp(level), planned().plan
    before = hold_out(task_of(surfaces, y, Response(log=True)), plan)
    kept, *changed = np.flatnonzero(plan.folds == 0)
    surfaces[changed] *= 5
    after = hold_out(task_of(surfaces, np.where(plan.folds == 0, 1e-6, y), Response(log=True)), plan)
    assert after.estimates[kept] == pytest.approx(before.estimates[kept], rel=1e-9)
    assert not np.allclose(after.estimates[plan.folds == 1], before.estimates[plan.folds == 1])


def test_photos_that_only_reveal_the_site_tell_nothing_beyond_it():
    site = DAYS % 3
    y = (np.random.default_rng(2).random(120) < np.array([0.1, 0.5, 0.9])[site]).astype(int)
    task = task_of(surfaces_of(site * 1.0), y, Response(2, True))
    alone, beside = judged(task), judged(task, {"the site": site})
    assert (alone.baseline["name"], alone.baseline["auc"], alone.outcome) == ("the overall rate", 0.5, "help")
    assert (beside.baseline["name"], beside.outcome) == ("the site", "nothing")


def test_photos_get_no_credit_for_a_covariate():
    humidity, noise = np.random.default_rng(3).normal(size=(2, 120))
    found = judged(task_of(surfaces_of(np.zeros(120)), humidity + noise / 4, Response(), humidity=humidity))
    assert found.scores["r2"] > 0.8
    assert (found.baseline["name"], found.outcome) == ("humidity alone", "nothing")


def test_a_class_of_one_day_has_no_chance_in_its_own_fold():
    y = np.where(DAYS == 0, 2, DAYS % 2)
    chances = hold_out(task_of(surfaces_of(y * 1.0), y, Response(3, True)), planned().plan).estimates
    assert chances.sum(axis=1) == pytest.approx(1)
    assert not chances[y == 2, 2].any()


def test_an_undated_copy_is_held_out_with_the_day_of_its_original():
    plan = planned([*TIMES, *[None] * 20], signatures=np.vstack([SIGNATURES, SIGNATURES[:20] + 0.01])).plan
    assert np.array_equal(plan.groups[120:], plan.groups[:20])


def test_the_constant_baseline_is_no_worse_than_naming_the_larger_class():
    y = (DAYS % 5 < 2).astype(int)
    assert judged(task_of(surfaces_of(y * 1.0), y, Response(2, True))).baseline["accuracy"] == pytest.approx(0.6)
