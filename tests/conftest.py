import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


SLOW_FIXTURES = {"chromium_path", "serve", "serve_module", "shared", "real_weights", "cluster"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or "browser" in item.path.parts[-2:]:
            item.add_marker(pytest.mark.slow)


def require(found, reason):
    """Skip where something is absent, but fail in CI, which must have it."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return found


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    require((folder / "data").is_dir(), "the real photos are not in ../shared")
    return folder


@pytest.fixture(scope="session")
def real_photos(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def chromium_path():
    names = (os.environ.get("POFRM_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return require(next(filter(None, map(shutil.which, names)), None), "Chromium is not on PATH or in POFRM_CHROMIUM")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep the tests out of the user's own cache, workspaces and weights."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POFRM_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("POFRM_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("POFRM_WEIGHTS", str(tmp_path_factory.mktemp("weights")))
        yield


@pytest.fixture(scope="session")
def skies(tmp_path_factory):
    """24 tiny photos of two classes on six days, with labels.csv. Read only."""
    from tests.skies import write_skies

    return write_skies(tmp_path_factory.mktemp("skies"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The synthetic camera's 30 days. Read only."""
    from pofrm.synthetic.demo import write_demo

    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def reads(monkeypatch):
    """The name of each file that is read from here on."""
    from pofrm.photos.sources import Source

    files, read = [], Source.read
    monkeypatch.setattr(Source, "read", lambda self, most=None: files.append(self.file) or read(self, most))
    return files


@pytest.fixture
def real_weights(monkeypatch):
    """The second look's weights. Even in CI this skips if the hub does not answer, but for no other reason."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_url

    from pofrm.features.vision import weights
    from pofrm.runtime.progress import silent

    monkeypatch.delenv("POFRM_WEIGHTS")  # so they are downloaded once, into Hugging Face's own cache
    if not weights.find_weights():
        address = hf_hub_url(weights.REPOSITORY, weights.FILE, revision=weights.REVISION)
        try:
            get_hf_file_metadata(address, timeout=300)
        except Exception as error:
            pytest.skip(f"Hugging Face does not answer for {weights.REPOSITORY}: {error}")
        weights.download_weights(silent)
    return weights.load_weights()


@pytest.fixture
def stand_in_encoder(monkeypatch, tmp_path):
    """Replace the slow encoder by a score that rises with red over blue. Gives the list of the scores that it made."""
    scores = []

    def score(view, weights):
        red, _, blue = view.rgb[view.cover > 0].mean(axis=0)
        scores.append(40 * (red - blue))
        return scores[-1]

    monkeypatch.setenv("POFRM_CACHE", str(tmp_path / "stand-in-cache"))
    monkeypatch.setattr("pofrm.analysis.secondlook.pollution_score", score)
    monkeypatch.setattr("pofrm.analysis.secondlook.load_weights", dict)
    monkeypatch.setattr("pofrm.analysis.impression.download_weights", lambda progress: None)
    monkeypatch.setattr("pofrm.features.vision.weights.download_weights", lambda progress: None)
    return scores
