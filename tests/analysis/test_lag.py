from datetime import datetime, timedelta

import numpy as np
import pytest

from pofrm.analysis.inspection import inspection
from pofrm.analysis.lag import better_lag
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.runtime.runner import Runner
from pofrm.tables.quantities import find_quantity
from pofrm.tables.readings import Readings


@pytest.mark.parametrize("lag", [0, 6, -3, None])
def test_the_lag_is_found_and_noise_has_none(lag):
    random, first = np.random.default_rng(0), datetime(2025, 3, 1)
    air = np.convolve(random.normal(size=520), np.ones(8), "same")
    hours = np.array([hour for hour in range(24, 480) if 8 <= hour % 24 <= 17])
    features = random.normal(size=(len(hours), 20))
    if lag is not None:
        features[:, :8] += air[hours + lag, None]
    stamps = np.datetime64(first, "s") + np.arange(520) * np.timedelta64(1, "h")
    readings = Readings("", find_quantity("PM2.5"), stamps, stamps, np.exp(air / 3))
    found = better_lag(features, [first + timedelta(hours=int(hour)) for hour in hours], readings)
    assert (found and found[0]) == (lag or None)


@pytest.mark.parametrize(("offset", "advice"), [(0, []), (6, ["-6"]), (-6, ["+6"])])
def test_milan_is_warned_of_only_when_its_clock_is_off(real_photos, offset, advice):
    milan, settings = real_photos / "milan", Settings.make(clock_offset=offset, auto_gaps=False)
    project = Project.open(milan / "photos", milan / "station" / "PM25_MI Marche_ARPA.csv", None, settings, Runner())
    warnings = [warning for warning in inspection(project, Runner())["warnings"] if "clock may be off" in warning]
    assert [warning.split(" add ")[1][:2] for warning in warnings] == advice
