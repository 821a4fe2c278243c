"""The evaluation on the two real cameras, recomputed from the files with nothing of POFRM's."""

from collections import defaultdict
from datetime import datetime

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.stats import linregress, lognorm, norm

from pofrm.analysis.assessment import evaluate_fit
from tests.fits import fitted

WORKBOOK = "milan/station/PM2.5_MI Marche_ARPA.xlsx"


@pytest.fixture(scope="module")
def milan(real_photos):
    return fitted(real_photos / "milan/photos", real_photos / WORKBOOK)


def test_milans_held_out_daily_means_meet_the_epas_targets(real_photos, milan):
    rows = load_workbook(real_photos / WORKBOOK, read_only=True).active.iter_rows(values_only=True)
    station = {str(row[0])[:16].replace("/", "-"): row[1] for row in rows if row}
    by_day, results = defaultdict(list), milan.results
    for file, median, (_, upper) in zip(results.files, results.held_out, results.bounds, strict=True):
        time = datetime.strptime(file, "%Y%m%d-%H%M.jpg")
        mean = lognorm(s=np.log(upper / median) / norm.ppf(0.95), scale=median).mean()
        by_day[time.date()].append((float(station[f"{time:%Y-%m-%d %H:%M}"]), mean))
    measured, estimated = np.transpose([np.mean(hours, axis=0) for hours in by_day.values()])
    line, rmse = linregress(measured, estimated), np.sqrt(np.mean((estimated - measured) ** 2))
    expected = {"r2": line.rvalue**2, "slope": line.slope, "intercept": line.intercept, "rmse": rmse}
    expected |= {"n_days": len(by_day), "nrmse": rmse / measured.mean()}

    assert milan.validation["daily"] == pytest.approx(expected, rel=1e-4)
    assert line.rvalue**2 >= 0.7
    assert 0.65 <= line.slope <= 1.35
    assert -5 <= line.intercept <= 5
    assert rmse <= 7 or rmse <= 0.3 * measured.mean()
    assert evaluate_fit(milan).targets == dict.fromkeys(["r2", "slope", "intercept", "error"], True)


def test_the_90_percent_intervals_hold_on_both_cameras(real_photos, milan):
    highway = fitted(real_photos / "highway/photos", real_photos / "highway/visibility.csv")
    for model in (milan, highway):
        (lower, upper), y = model.results.bounds.T, model.results.y
        assert model.validation["coverage"] == pytest.approx(np.mean((lower <= y) & (y <= upper)))
        assert 0.85 <= model.validation["coverage"] <= 0.95
