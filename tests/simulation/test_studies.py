import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pofrm import POFRMRegressor
from pofrm.errors import PofrmError
from pofrm.runtime.workers import Workers
from pofrm.simulation import studies
from pofrm.simulation.generators import draw
from pofrm.simulation.scenarios import Scenario
from pofrm.simulation.studies import as_csv, explore, measures, run_study
from pofrm.simulation.trials import binary_auc, run_trial
from tests.cluster import cluster  # noqa: F401

SCENARIOS = [Scenario(1, "normal", 0.2, 0.05, True), Scenario(1, "binomial", 0.8, 0.15, True)]


@pytest.fixture(scope="module")
def table():
    return run_study(SCENARIOS, 2)


def stopped(output, after, repeats=2, scenarios=SCENARIOS, **options):
    def interrupt(stage, done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(scenarios, repeats, output=output, progress=interrupt, **options)


def test_the_table_is_tidy(table):
    assert list(table)[:5] == ["family", "incomplete", "gap", "repeat", "method"]
    assert len(table) == len(table.drop_duplicates(["family", "repeat", "method"])) == 12
    assert measures(table[table.family == "normal"]) == ["rmse", "rmse_fresh", "imse1", "imse2"]
    assert measures(table[table.family == "binomial"])[:3] == ["auc", "auc_fresh", "misclassification"]
    assert table.auc_fresh.min() > 0.9
    assert table.misclassification_fresh.max() < 0.2


def test_the_measures_are_those_of_the_public_estimator():
    scenario = Scenario(2, corrected=True)
    rng = scenario.rng(5, 1)
    data, fresh = draw(scenario, 100, rng), draw(scenario, 200, rng)
    model = POFRMRegressor(8, gaps="imputed").fit(data.X, data.y)
    row = run_trial(scenario, 1, seed=5).rows[1]
    errors = np.square(model.beta_[0] - data.betas["X"])
    assert row["method"] == "POFRM-I"
    assert row["rmse"] == pytest.approx(np.linalg.norm(model.predict(data.X) - data.y) / 10)
    assert row["rmse_fresh"] == pytest.approx(np.linalg.norm(model.predict(fresh.X) - fresh.y) / 200**0.5)
    assert row["imse"] == pytest.approx(np.trapezoid(np.trapezoid(errors, data.grid), data.grid))
    assert row["imse"] < 0.025  # a tenth of the IMSE of β = 0


def test_auc_agrees_with_scikit_learn_on_ties():
    y, score = np.random.default_rng(0).integers(0, [[2], [5]], (2, 60))
    assert binary_auc(y, score + y) == pytest.approx(roc_auc_score(y, score + y))


def test_any_workers_give_the_same_table(table, cluster):  # noqa: F811
    for workers in (Workers(jobs=2), Workers(scheduler=cluster.scheduler_address)):
        assert as_csv(run_study(SCENARIOS, 2, workers=workers)) == as_csv(table)


def test_one_scenario_alone_gives_its_rows_of_the_study(table):
    rows, betas = explore(SCENARIOS[1], 2)
    pd.testing.assert_frame_equal(rows.drop(columns="seconds"), table[6:].reset_index(drop=True))
    assert (rows.seconds >= 0).all()
    assert betas["X2"]["POFRM-I"].shape == (2, 100)


def test_a_stopped_run_resumes_even_from_a_torn_line(table, tmp_path, monkeypatch):
    output = tmp_path / "new" / "study.csv"
    stopped(output, after=2)
    (journal,) = output.parent.iterdir()
    journal.write_bytes(journal.read_bytes()[:-40])
    stopped(output, after=3)
    assert not output.exists()
    ran, reports = [], []
    monkeypatch.setattr(studies, "run_trial", lambda *task, **how: ran.append(task) or run_trial(*task, **how))
    run_study(SCENARIOS, 2, output=output, progress=lambda *report: reports.append(report))
    assert ran == [(SCENARIOS[1], 2, 0)]
    assert reports == [("Resuming after 3 of 4 data sets", done, 4) for done in (3, 4)]
    assert output.read_bytes() == as_csv(table)
    assert list(output.parent.iterdir()) == [output]


def test_runs_of_other_settings_are_neither_used_nor_lost(table, tmp_path):
    output = tmp_path / "study.csv"
    stopped(output, after=1, seed=1)
    stopped(output, after=1, scenarios=[Scenario(1, "normal", 0.2, 0.05)])
    stopped(output, after=3, repeats=3)
    run_study(SCENARIOS, 2, output=output)
    assert output.read_bytes() == as_csv(table)
    assert len(list(tmp_path.glob("*.partial"))) == 3


def test_an_output_that_cannot_be_written_fails_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    for output, reason in [(tmp_path, "is a folder"), (tmp_path / "file" / "a.csv", "cannot be written")]:
        with pytest.raises(PofrmError, match=reason):
            run_study(SCENARIOS, output=output, progress=lambda *_: pytest.fail("the work began"))
