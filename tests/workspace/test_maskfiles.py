import io
import random
import shutil
import zipfile

import numpy as np
import pytest
from PIL import Image

from pofrm.analysis.pictures import sight_of
from pofrm.analysis.predicting import predict_photos
from pofrm.errors import FileError
from pofrm.photos.decode import to_jpeg
from pofrm.photos.masks.sets import read_mask_set
from pofrm.photos.masks.strokes import Stroke, mask_png, rasterise
from pofrm.synthetic.camera import camera_frames
from pofrm.workspace.maskfiles import export_masks, import_masks
from pofrm.workspace.workspace import Workspace
from tests.fits import fitted
from tests.workspace.helpers import A, B, C, first_files

SHAPE = (48, 64)
ERASER = Stroke("brush", ((0.1, 0.9), (0.9, 0.2)), 0.1, erase=True)


@pytest.fixture
def history(workspace):
    return workspace.history(workspace.training)


def png(*strokes):
    return mask_png(rasterise(strokes, SHAPE))


def shows(history, file, *strokes):
    return np.array_equal(rasterise(history.of(file).strokes, SHAPE), rasterise(strokes, SHAPE))


def entries(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def paint_at_random(history, files, chance):
    for _ in range(12):
        corners = tuple((chance.random(), chance.random()) for _ in range(2))
        kind = chance.choice(["stroke"] * 6 + ["clear", "undo"])
        history.apply(
            str(chance.random()),
            kind,
            chance.choice(files),
            scope=chance.choice(["photo", "selection", "all"]),
            selection=history.select(chance.sample(files, 2)),
            stroke=Stroke("rectangle", corners, erase=chance.random() < 0.3) if kind == "stroke" else None,
        )


@pytest.mark.parametrize("many", [1, 50])
@pytest.mark.parametrize("seed", range(4))
def test_an_import_brings_back_what_was_exported_and_one_undo_takes_it_away(
    workspace, history, seed, many, monkeypatch
):
    monkeypatch.setattr("pofrm.workspace.history._MANY", many)
    chance, (*files, untouched) = random.Random(seed), first_files(workspace, 5)
    paint_at_random(history, files, chance)
    exported, data = history.masks(), export_masks(workspace.training, history)
    paint_at_random(history, files, chance)
    later = history.masks()
    assert later != exported

    import_masks(workspace.training, history, [("masks.zip", data)])
    assert history.masks() == exported
    history.apply("undo", "undo", untouched)
    assert history.masks() == later
    history.apply("redo", "redo", untouched)
    assert history.masks() == exported


def test_the_sky_mask_and_its_corrections_survive_an_export(workspace, history):
    album, city = workspace.training, next(camera_frames(1, hours=[12], shape=(96, 128))).image
    album.add_uploads([("city.jpg", to_jpeg(Image.fromarray(city)))], workspace.runner())
    [photo] = [photo for photo in album.photos if photo.file.endswith("city.jpg")]

    def seen():
        return ~np.isnan(sight_of(photo, workspace.settings.recipe, history.of(photo.file).strokes).surfaces["dark"])

    workspace.change(sky=True)
    uncorrected = seen()
    history.apply("1", "stroke", photo.file, stroke=ERASER)
    history.apply("2", "stroke", photo.file, scope="all", stroke=A)
    before, data = seen(), export_masks(album, history)
    assert (before & ~uncorrected).any()
    picture = Image.open(io.BytesIO(entries(data)[f"{photo.file}.png"])).resize(before.shape[::-1], Image.BOX)
    assert np.mean((np.asarray(picture) < 128) == before) > 0.97

    history.apply("3", "clear", photo.file, scope="all")
    workspace.change(sky=False)
    import_masks(album, history, [("masks.zip", data)])
    assert np.array_equal(seen(), before)
    assert history.masks()[0] == (A,)
    history.apply("4", "undo", photo.file)
    assert seen().all()


def test_a_png_that_was_changed_since_the_export_counts_as_it_is(workspace, history, tmp_path):
    one, two, three = files = first_files(workspace, 3)
    history.apply("1", "stroke", one, scope="all", stroke=A)
    history.apply("2", "stroke", one, stroke=B)
    history.apply("3", "stroke", two, stroke=ERASER)
    for name, data in (entries(export_masks(workspace.training, history)) | {f"{one}.png": png(C)}).items():
        (tmp_path / "out/wrapped" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out/wrapped" / name).write_bytes(data)
    masks = read_mask_set(files, tmp_path / "out")
    assert np.array_equal(rasterise(masks.own[one], SHAPE), rasterise([C], SHAPE))
    assert (masks.shared, masks.own[two], masks.own[three], masks.warnings) == ((A,), (A, ERASER), (A,), [])
    assert masks.over((A,)) == (masks.shared, masks.own)

    (tmp_path / "out/wrapped/masks.json").write_text('{"format": "pofrm-masks"')
    with pytest.raises(FileError, match=r"masks\.json: is damaged"):
        read_mask_set(files, tmp_path / "out")


def test_a_png_takes_the_place_of_a_photos_mask_or_of_that_for_all(workspace, history):
    one, two = first_files(workspace, 2)
    history.apply("1", "stroke", one, scope="all", stroke=A)
    history.apply("2", "stroke", two, stroke=C)
    import_masks(workspace.training, history, [(f"{one.rpartition('/')[2]}.png", png())])
    assert shows(history, one)
    assert shows(history, two, A, C)
    import_masks(workspace.training, history, [("pole.png", png(B))])
    assert shows(history, one, B)
    assert shows(history, two, B, C)


def test_a_photo_or_a_stray_mask_is_refused_and_changes_nothing(workspace, history):
    photo = workspace.training.photos[0]
    uploads = {
        "is one of the photos": ("copy.png", photo.source.read()),
        "no mask that matches": ("absent.jpg.png", png(A)),
    }
    for name, kind in (("holiday.jpg", "JPEG"), ("holiday.png", "PNG")):
        Image.open(io.BytesIO(photo.source.read())).rotate(180).save(stream := io.BytesIO(), kind)
        uploads[f"{name}: looks like a photo"] = name, stream.getvalue()
    for reason, upload in uploads.items():
        with pytest.raises(FileError, match=reason):
            import_masks(workspace.training, history, [upload])
    assert history.of(photo.file) == ((), False, False)


@pytest.mark.parametrize(("sky", "pictures"), [(False, True), (True, False)])
def test_exported_masks_give_the_dashboards_fit_and_predictions(demo, tmp_path, sky, pictures):
    photos = tmp_path / "photos"
    for path in sorted(demo.glob("*/*.jpg"))[::5]:
        (photos / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, photos / path.parent.name)
    workspace = Workspace.open(tmp_path / "work")
    album, history = workspace.training, workspace.history(workspace.training)
    album.add_path(photos, workspace.runner())
    workspace.change(sky=sky, validate="none")
    history.apply("1", "stroke", "", scope="all", stroke=A)
    history.apply("2", "stroke", album.photos[1].file, stroke=ERASER)
    history.apply("3", "stroke", album.photos[1].file, stroke=C)
    workspace.fit()
    model = workspace.fits.current.model
    expected = predict_photos(model, album.photos, history.masks()[1], workspace.runner())["p_Clear"].to_numpy()
    (masks := tmp_path / "masks.zip").write_bytes(export_masks(album, history, pictures=pictures))

    again = fitted(photos, masks=masks, validate="none")
    assert (again.settings.strokes, again.settings.sky) == ((A,), sky)
    assert again.predict(photos, masks=masks)["p_Clear"].to_numpy() == pytest.approx(expected)
    assert again.predict(photos)["p_Clear"][1] != pytest.approx(expected[1])
