"""A reading that is typed for a photo counts as a table's does, and is never taken for another quantity."""

import pytest

from pofrm.analysis.typedreadings import typed_label
from pofrm.tables.quantities import QUANTITIES
from pofrm.workspace.workspace import Workspace
from tests.skies import save, sky

AQI, PM25 = QUANTITIES["aqi"], QUANTITIES["pm2.5"]
FILES = [f"2025030{day}.png" for day in range(1, 8)]


@pytest.fixture
def workspace(tmp_path):
    for at, file in enumerate(FILES):
        save(tmp_path / "photos" / file, sky(at / 8, at))
    workspace = Workspace.open(tmp_path / "workspace")
    workspace.training.add_path(tmp_path / "photos", workspace.runner())
    return workspace


def add_table(workspace, heading):
    lines = [f"file,{heading}", *(f"{file},{10 + at}" for at, file in enumerate(FILES[1:]))]
    workspace.training.add_uploads([("table.csv", "\n".join(lines).encode())], workspace.runner())
    workspace.use_tables(["table.csv"])


@pytest.mark.parametrize("quantity", [AQI, PM25])
def test_typed_readings_alone_make_a_model(workspace, quantity):
    for at, file in enumerate(FILES[:6]):
        workspace.relabel([file], typed_label(20 + 30.5 * at, quantity))
    workspace.fit()
    model = workspace.fits.current.model
    assert model.quantity == quantity and model.classes is None
    assert model.results.y.tolist() == [20, 50.5, 81, 111.5, 142, 172.5]


def test_a_typed_reading_fills_a_gap_in_the_table_and_corrects_it(workspace):
    add_table(workspace, "AQI")
    workspace.relabel(FILES[:2], typed_label(300, AQI))
    assert workspace.dataset().labels == [300, 300, 11, 12, 13, 14, 15]


def test_a_typed_aqi_is_not_taken_for_a_tables_pm25(workspace):
    workspace.relabel(FILES[:2], typed_label(300, AQI))
    add_table(workspace, "PM2.5")
    assert workspace.dataset().labels[:2] == [None, 10]
    workspace.remove_table("table.csv")
    assert workspace.dataset().labels[:3] == [300, 300, None]
