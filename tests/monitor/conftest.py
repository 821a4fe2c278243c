import pytest

from tests.fits import fitted
from tests.monitor.rigs import Rig, jpeg
from tests.servers import WebServer
from tests.skies import write_skies


@pytest.fixture(scope="session")
def sky_models(tmp_path_factory):
    """Files of quick models of the tiny skies, by kind."""
    folder = tmp_path_factory.mktemp("models")
    skies = write_skies(folder / "skies", days=12, per_day=6)
    table = skies / "labels.csv"
    quick = {"channels": ["lightness", "blue_yellow"], "auto_gaps": False, "folds": 3}
    kinds = {
        "pm25": fitted(skies, table, target="PM2.5", **quick),
        "other_pm25": fitted(skies, table, target="PM2.5", **quick | {"channels": ["blue_yellow"]}),
        "classes": fitted(skies, **quick),
    }
    for kind, model in kinds.items():
        model.save(folder / f"{kind}.pofrm")
    return {kind: folder / f"{kind}.pofrm" for kind in kinds}


@pytest.fixture
def rig(sky_models, tmp_path):
    return Rig(sky_models["pm25"], tmp_path)


@pytest.fixture
def server():
    with WebServer(lambda request: request.reply(jpeg())) as running:
        yield running
