"""What is painted over in all photos is in no picture that a monitor stores or publishes."""

import base64
import io
import json
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from pofrm.cli import main
from tests.monitor.rigs import Rig, at

HEIGHT, WIDTH = 120, 160
WINDOW = np.s_[91:110, 21:58]  # on no edge of a JPEG's blocks
MAGENTA = (255, 0, 255)
QUICK = ["--target", "PM2.5", "--channels", "lightness,blue_yellow", "--folds", "3"]


def town(haze=0.2, seed=0, window=MAGENTA):
    """Houses against the sky, with a window that nobody should see."""
    houses, random = np.random.default_rng(1), np.random.default_rng(seed)
    pixels = np.linspace([70, 120, 210], [170, 195, 230], HEIGHT)[:, None] + np.zeros((HEIGHT, WIDTH, 3))
    for left in range(0, WIDTH, 8):
        top = houses.integers(45, 75)
        storeys = houses.integers(20, 110, (HEIGHT // 6, 1, 1)).repeat(6, axis=0)
        pixels[top:, left : left + 8] = storeys[top:]
    pixels = (1 - haze) * pixels + haze * np.array([175, 175, 165]) + random.normal(0, 2, pixels.shape)
    pixels[WINDOW] = window
    return np.clip(pixels, 0, 255).astype(np.uint8)


def encoded(pixels, form="JPEG", **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, form, **{"quality": 90} | options)
    return stream.getvalue()


def reading(haze):
    return round(8 * np.exp(3 * haze), 1)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """A model with the window masked, and one without."""
    folder, lines = tmp_path_factory.mktemp("town"), ["file,PM2.5"]
    (folder / "photos").mkdir()
    for number, haze in enumerate(np.random.default_rng(0).uniform(0, 0.6, 60)):
        name = f"202503{number // 10 + 1:02}-{8 + number % 10:02}00.jpg"
        (folder / "photos" / name).write_bytes(encoded(town(haze, number)))
        lines.append(f"{name},{reading(haze)}")
    (folder / "labels.csv").write_text("\n".join(lines))
    mask = np.zeros((HEIGHT, WIDTH), bool)
    mask[WINDOW] = True
    Image.fromarray(mask).save(folder / "mask.png")
    fit = ["fit", str(folder / "photos"), "--labels", str(folder / "labels.csv"), *QUICK]
    assert main([*fit, "-o", str(folder / "bare.pofrm")]) == 0
    assert main([*fit, "-o", str(folder / "masked.pofrm"), "--masks", str(folder / "mask.png")]) == 0
    return folder


@pytest.fixture
def rig(models, tmp_path):
    return Rig(models / "masked.pofrm", tmp_path)


def pictures_in(folder):
    """Every picture in the files, by its place, also those within pages, the series and models."""
    found = {}
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        place, data = path.relative_to(folder).as_posix(), path.read_bytes()
        if path.suffix == ".html":
            embedded = re.findall(rb"data:image/\w+;base64,([\w+/=]+)", data)
            found |= {f"{place} {number}": base64.b64decode(each) for number, each in enumerate(embedded)}
        elif path.suffix == ".sqlite":
            with closing(sqlite3.connect(path)) as database:
                for table in ("pictures", "newest", "clear_day", "samples"):
                    rows = database.execute(f"SELECT * FROM {table}")
                    found |= {f"{place} {table} {number}": row[-1] for number, row in enumerate(rows) if row[-1]}
        elif path.suffix == ".pofrm":
            view = np.load(io.BytesIO(zipfile.ZipFile(path).read("view1/view/picture.npy")))
            found[place] = encoded(view.astype(np.uint8), "PNG")
        elif path.suffix in (".jpg", ".webp", ".png"):
            found[place] = data
    return found


def pixels_of(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB")).astype(int)  # also those that are transparent


def showing_the_window(folder):
    def shows(data):
        red, green, blue = np.moveaxis(pixels_of(data), 2, 0)
        return (np.minimum(red, blue) - green).max() > 25

    return [place for place, data in pictures_in(folder).items() if shows(data)]


def kinds(places):
    return {re.sub(r" \d+$|/.*", "", place) for place in places}


def test_a_folders_pictures_are_blanked_and_its_estimates_are_those_of_predict(rig, tmp_path):
    for hour, haze in ((10, 0.1), (11, 0.95)):
        rig.drop(at(hour), data=encoded(town(haze, hour)))
    assert rig.once() == 0
    pictures = pictures_in(rig.output)
    assert kinds(pictures) == {"index.html"} | {
        f"series.sqlite {table}" for table in ("pictures", "newest", "clear_day", "samples")
    }
    assert not showing_the_window(rig.output)
    assert np.abs(pixels_of(pictures["series.sqlite pictures 0"]) - town(0.1, 10))[:70].mean() < 5
    assert main(["predict", str(rig.model), str(rig.camera), "-o", str(rig.output / "predicted.csv")]) == 0
    assert rig.table("frames")["prediction"].tolist() == pytest.approx(rig.table("predicted")["prediction"].tolist())


@pytest.mark.parametrize("turned", [False, True])
def test_nothing_under_the_mask_has_a_part_in_any_picture(models, tmp_path, turned):
    exif, kept = Image.Exif(), []
    exif[0x0112] = 3 if turned else 1
    for name, window in (("one", MAGENTA), ("other", (230, 30, 200))):
        (tmp_path / name).mkdir()
        rig, pixels = Rig(models / "masked.pofrm", tmp_path / name), town(window=window)
        rig.drop(at(10), data=encoded(pixels[::-1, ::-1] if turned else pixels, exif=exif, quality=70))
        assert rig.once() == 0
        kept.append(pictures_in(rig.output))
    assert kept[0] == kept[1] and "series.sqlite samples 0" in kept[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda pixels: np.roll(pixels, 2, axis=1),
        lambda pixels: np.roll(pixels, -9, axis=0),
        lambda pixels: pixels[:, ::-1],
        lambda pixels: pixels[:, :100],
    ],
    ids=["swaying", "shifted", "another view", "another shape"],
)
def test_a_frame_in_which_the_window_has_left_the_mask_does_not_show_it(rig, server, change):
    server.serve(encoded(change(town()), "PNG"))
    assert rig.once(camera=f"http://{server.host}/") == 0
    assert len(rig.table("frames")) == 1 and "index.html 0" in pictures_in(rig.output)
    assert not showing_the_window(rig.output)


def test_a_snapshot_is_kept_without_the_window_and_scored_as_it_was_sent(rig, server):
    thumbnail = encoded(town()[::2, ::2])
    sent = encoded(town(), comment=thumbnail)
    server.serve(sent)
    assert [rig.once(camera=f"http://{server.host}/") for _ in range(2)] == [0, 0]
    (snapshot,) = rig.output.glob("snapshots/*/*")
    assert not showing_the_window(rig.output) and thumbnail not in snapshot.read_bytes()
    assert not np.asarray(Image.open(snapshot).getchannel("A"))[WINDOW].any()  # so that any fit takes it as a gap
    rig.drop(at(10), data=sent)
    assert main(["predict", str(rig.model), str(rig.camera), "-o", str(rig.output / "predicted.csv")]) == 0
    assert rig.table("frames")["prediction"].tolist() == pytest.approx(rig.table("predicted")["prediction"].tolist())


def test_a_frozen_picture_is_still_noticed_and_a_live_one_is_not(rig):
    for hour in (10, 11, 12):
        rig.drop(at(hour), data=encoded(town(seed=hour)))
    assert rig.once() == 0 and "frozen" not in rig.alerts
    for hour in (13, 14):
        rig.drop(at(hour), data=encoded(town(seed=12, window=(hour * 15, 0, 0))))
    assert rig.once() == 0 and "frozen" in rig.alerts


def test_a_mask_that_is_painted_later_is_blanked_in_all_that_was_kept(rig, models, server):
    file = rig.model.with_name("cameras.toml")
    file.write_text(f'[[camera]]\nname = "a"\nmodel = "model.pofrm"\nsource = "http://{server.host}/"')
    words, folder = ["watch", "--cameras", str(file), "-o", str(rig.output), "--once"], rig.output / "a"
    shutil.copy(models / "bare.pofrm", rig.model)
    for seed in (1, 2):
        server.serve(encoded(town(seed=seed)))
        assert main(words) == 0
    before, frames = pictures_in(folder), (folder / "frames.csv").read_text().splitlines()
    assert kinds(showing_the_window(folder)) == kinds(before) > {"snapshots", "newest.jpg", "series.sqlite samples"}

    shutil.copy(models / "masked.pofrm", rig.model)
    assert [main(words) for _ in range(2)] == [0, 0]
    assert pictures_in(folder).keys() == before.keys() and not showing_the_window(rig.output)
    after = (folder / "frames.csv").read_text().splitlines()
    assert [line.split(",")[:6] for line in after] == [line.split(",")[:6] for line in frames]
    stored = (folder / "series.sqlite").read_bytes()
    assert not [place for place, data in before.items() if data[-100:] in stored]


def test_a_refit_learns_from_the_blanked_frames_and_keeps_the_window_out(rig, tmp_path):
    lines = ["time,PM2.5"]
    for number, haze in enumerate(np.random.default_rng(2).uniform(0.1, 0.5, 12)):
        time = at(24 * (number // 6) + 9 + number % 6)
        rig.drop(time, data=encoded(town(haze, 100 + number)))
        lines.append(f"{time},{2.5 * reading(haze):.1f}")
    (tmp_path / "station.csv").write_text("\n".join(lines))
    assert rig.once("--labels", tmp_path / "station.csv", "--stamps", "instant", "--refit") == 0
    (refitted,) = rig.output.glob("models/*.pofrm")
    assert not showing_the_window(rig.output)
    assert json.loads(zipfile.ZipFile(refitted).read("model.json"))["settings"]["mask"]
    samples = [data for place, data in pictures_in(rig.output).items() if "samples" in place]
    alphas = [np.asarray(Image.open(io.BytesIO(data)).getchannel("A")) for data in samples]
    assert len(alphas) == 12 and not any(alpha[WINDOW].any() for alpha in alphas)
