"""A synthetic camera that is knocked, or turned to another town for good."""

import numpy as np
import pytest
from PIL import Image

from pofrm.photos.decode import to_jpeg
from pofrm.synthetic.camera import camera_frames
from tests.fits import fitted
from tests.monitor.rigs import Rig
from tests.skies import save

HOURS = (9, 11, 12, 14, 15)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("town"), ["file,PM2.5"]
    for frame in camera_frames(10, hours=(10, 12, 14)):
        lines.append(f"{save(folder / 'photos' / f'{frame.time:%Y%m%d-%H%M}.jpg', frame.image).name},{frame.pm25}")
    (folder / "labels.csv").write_text("\n".join(lines))
    fitted(folder / "photos", folder / "labels.csv", target="PM2.5", folds=2).save(folder / "town.pofrm")
    return folder / "town.pofrm"


def test_a_knocked_camera_goes_on_and_says_so(model, tmp_path):
    rig = Rig(model, tmp_path)
    for frame in camera_frames(1, hours=HOURS, first_day=12):
        zoomed = Image.fromarray(frame.image).resize((360, 240), Image.Resampling.BICUBIC, (40, 30, 340, 230))
        rig.drop(frame.time, data=to_jpeg(zoomed, 95))
    assert rig.once() == 0
    assert set(rig.table("frames")["status"]) == {"ok"} and set(rig.table("frames")["view"]) == {1}
    assert "moved" in rig.alerts and rig.now["value"] is not None


def test_a_refit_learns_the_scene_that_a_camera_now_shows(model, tmp_path):
    rig, station, lines = Rig(model, tmp_path), tmp_path / "station.csv", ["time,PM2.5"]
    for frame in camera_frames(6, hours=HOURS, first_day=12, scene=2):
        rig.drop(frame.time, data=to_jpeg(Image.fromarray(frame.image), 95))
        lines.append(f"{frame.time:%Y-%m-%d %H:%M},{frame.pm25}")
    station.write_text("\n".join(lines))
    assert rig.once("--labels", station, "--refit") == 0
    assert set(rig.table("frames")["status"]) == {"unfamiliar"}
    later = list(camera_frames(1, hours=(10, 13), first_day=18, scene=2))
    for frame in later:
        rig.drop(frame.time, data=to_jpeg(Image.fromarray(frame.image), 95))
    assert rig.once("--labels", station, "--refit") == 0
    rows = rig.table("frames")[-2:]
    assert list(rows["status"]) == ["ok", "ok"] and set(rows["view"]) == {2}
    assert np.abs(np.log(rows["prediction"] / [frame.pm25 for frame in later])).max() < np.log(2.5)
