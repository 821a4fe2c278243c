"""`--refit`, on tiny skies. The model knows six days of March, and the camera goes on from the 10th."""

import threading
from datetime import timedelta

import numpy as np
import pytest

from pofrm.analysis.modelfile import open_model
from pofrm.cli import main
from pofrm.monitor import recording, refit
from pofrm.monitor.clock import to_wall
from pofrm.monitor.refit import refit_files
from pofrm.monitor.series import reading
from pofrm.monitor.site import open_site
from pofrm.monitor.trainingdata import series_examples
from tests.fits import fitted
from tests.monitor.rigs import Rig, at, jpeg
from tests.skies import write_skies


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    skies = write_skies(tmp_path_factory.mktemp("archive") / "skies", per_day=3)
    model = fitted(skies, skies / "labels.csv", target="PM2.5", channels=["blue_yellow"], auto_gaps=False, folds=2)
    model.save(skies.parent / "fitted.pofrm")
    return skies


class Camera(Rig):
    def __init__(self, archive, folder):
        super().__init__(archive.parent / "fitted.pofrm", folder)
        self.station, self.lines = folder / "station.csv", ["time,PM2.5"]

    def days(self, days, factor=1.0):
        """Frames whose readings are `factor` times what the archive's would be."""
        for day in days:
            for hour, haze in enumerate(np.linspace(0.15, 0.65, 6), 8):
                self.drop(at(24 * day + hour), haze)
                self.lines.append(f"{at(24 * day + hour):%Y-%m-%d %H:%M},{factor * 8 * np.exp(3 * haze):.1f}")
        self.station.write_text("\n".join(self.lines))
        return self

    def refit(self, *more):
        assert self.once("--labels", self.station, "--refit", *more) == 0
        with reading(self.output) as series:
            return [model.reason["kind"] for model in series.models.values()]


@pytest.fixture
def camera(archive, tmp_path):
    return Camera(archive, tmp_path)


def test_a_drifted_model_is_refitted_once_on_old_and_new_days_and_one_step_goes_back(camera):
    given = camera.model.read_bytes()
    camera.days([0], factor=4).once("--labels", camera.station)
    assert "drift" in camera.alerts
    for file in camera.camera.iterdir():
        file.unlink()
    assert camera.refit() == camera.refit() == ["given", "drifted"]
    assert "drift" not in camera.alerts and "had drifted" in camera.now["models"][-1]["reason"]
    results = open_model(refit_files(camera.output)[-1]).results
    assert (len(results.files), results.times[0][:10], results.times[-1][:10]) == (42, "2025-03-01", "2025-03-10")
    assert main(camera.words("--undo-refit")) == 0
    assert camera.refit() == ["given", "drifted", "went_back"]
    assert (camera.model.read_bytes(), "drift" in camera.alerts) == (given, True)


def test_a_new_model_takes_over_only_if_its_trial_does_no_worse(archive, tmp_path_factory, capsys):
    better, worse = (Camera(archive, tmp_path_factory.mktemp("camera")) for _ in range(2))
    assert better.days([0, 1], factor=1.25).refit() == ["given"]  # too few days for a test
    assert better.days([2], factor=1.25).refit() == ["given", "no_worse"]
    assert worse.days([0], factor=1.3).days([1, 2], factor=0.85).refit() == ["given"]
    assert "The model stays. A trial did worse" in capsys.readouterr().err


def test_the_users_new_model_ends_the_refits_of_the_old(camera, sky_models):
    camera.days([0], factor=4).refit()
    camera.model.write_bytes(sky_models["other_pm25"].read_bytes())
    assert (camera.refit(), refit_files(camera.output)) == (["given", "drifted", "given"], [])


def test_lost_training_photos_are_an_alert_until_their_place_is_named(camera, archive, tmp_path):
    moved = archive.rename(tmp_path / "moved")
    try:
        assert camera.days([0], factor=4).refit() == ["given"]
        assert "--archive: the model's training photos are not where" in camera.now["alerts"][-1]["message"]
        assert camera.refit("--archive", camera.camera) == ["given"]
        assert "only 0 of the model's 36 training photos" in camera.now["alerts"][-1]["message"]
        assert camera.refit("--archive", moved) == ["given", "drifted"]
        assert "refit" not in camera.alerts
    finally:
        moved.rename(archive)


def test_frames_are_scored_while_a_refit_runs(camera, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(refit, "refit", lambda *_: go_on.wait(60) and refit.RefitOutcome({"kind": "worse"}))
    with open_site(camera.days([0], factor=4).setup(camera.station, refit=True)) as site:
        site.update()
        camera.drop(at(15))
        assert site.update().count == 1
        go_on.set()
        assert site.wait_for_refit() and site.update().rejected_refit


def test_no_frozen_or_blank_frame_is_kept_to_learn_from(camera):
    camera.days([0])
    camera.drop(at(10), data=(camera.camera / "20250310-090000.jpg").read_bytes())
    camera.drop(at(12), data=jpeg(black=True))
    camera.once("--labels", camera.station)
    with reading(camera.output) as series:
        assert [example.time.hour for example in series_examples(series)] == [8, 9, 11, 13]


def test_the_samples_keep_within_their_size_and_span_all_days(camera, monkeypatch):
    monkeypatch.setattr(recording, "SAMPLE_BYTES", 30 * len(jpeg()))
    camera.days(range(0, 300, 20)).once()
    with reading(camera.output) as series:
        hours, sizes = zip(*series.connection.execute("SELECT hour, length(image) FROM samples"), strict=True)
    assert 0.9 * recording.SAMPLE_BYTES < sum(sizes) <= recording.SAMPLE_BYTES
    assert sum(to_wall(hour) > at(0) + timedelta(days=280) for hour in hours) == 6
    assert len({hour // 86_400 for hour in hours}) >= 12
