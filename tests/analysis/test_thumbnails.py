import numpy as np
import pytest
from PIL import Image

from pofrm.workspace.workspace import Workspace
from tests.fits import fitted, labelled
from tests.skies import save, sky

FRAMES = ["20250317-0900.png", "20250317-1000.png"]


def small(pixels):
    return np.array(Image.fromarray(pixels).resize((32, 24), Image.Resampling.BOX))


@pytest.mark.parametrize("name", ["thumbnails/{}.jpg", "klein/tn_{}.png", "{}-32x24.png"])
def test_each_frame_counts_once_at_its_largest(tmp_path, name):
    for seed, file in enumerate(FRAMES):
        save(tmp_path / "camera" / file, sky(0.3, seed))
        save(tmp_path / "camera" / name.format(file[:-4]), small(sky(0.3, seed)))
    workspace = Workspace.open(tmp_path / "work")
    added = workspace.training.add_path(tmp_path / "camera", workspace.runner())
    for photos in (workspace.training.photos, labelled(tmp_path / "camera").photos):
        assert [photo.file for photo in photos] == FRAMES
    assert [each.reason for each in added.skipped] == [f"is a thumbnail of {file}" for file in FRAMES]


def test_predict_gives_a_thumbnail_a_row_only_if_it_is_named(skies, tmp_path):
    model, paths = fitted(skies), [save(tmp_path / "a.png", sky(0.3)), save(tmp_path / "t" / "a.png", small(sky(0.3)))]
    with pytest.warns(UserWarning, match="Thumbnails"):
        assert list(model.predict(tmp_path)["file"]) == ["a.png"]
    assert len(model.predict(paths)) == 2


def test_a_smaller_photo_of_another_view_or_day_is_no_thumbnail(tmp_path):
    save(tmp_path / "2025-03-17" / "0900.png", sky(0.1))
    save(tmp_path / "2025-03-18" / "0900.png", small(sky(0.1)))
    save(tmp_path / "south" / "0900.png", small(sky(0.8)))
    assert len(labelled(tmp_path).photos) == 3
