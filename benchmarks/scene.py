"""Obstructions and unfamiliar photos, on held-out days of the real photos: `python -m benchmarks.scene`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import skimage
from PIL import Image

from benchmarks.projects import fit_files
from benchmarks.scene_intruders import BLOBS, INTRUDERS, obstructed
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import Photo, scan
from pofrm.analysis.settings import Settings
from pofrm.photos.masks.strokes import mask_stroke
from pofrm.photos.sources import list_sources
from pofrm.runtime.runner import Runner

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FITS: dict[str, tuple[Path, Path | None, dict[str, Any]]] = {
    "Milan": (DATA / "milan/photos", DATA / "milan/station/PM25_MI Marche_ARPA.csv", {}),
    "Highway": (DATA / "highway/photos", DATA / "highway/visibility.csv", {"scale": "log"}),
    "Dimapur": (DATA / "dimapur", None, {}),
    "India and Nepal": (DATA / "india-nepal", None, {"target": "AQI", "above": 100}),
}
CAMERAS = ("Milan", "Highway")
FOLDS = 5


def photos_in(paths: Path | Sequence[Path]) -> list[Photo]:
    return scan(list_sources(paths).photos, Runner())[0]


def day_numbers(photos: Sequence[Photo]) -> np.ndarray:
    return np.unique([str(photo.time)[:10] for photo in photos], return_inverse=True)[1]


def fit(name: str, without: Sequence[Photo] = (), **changes: Any) -> PhotoModel:
    folder, labels, settings = FITS[name]
    chosen = Settings.make(settings, validate="none", exclude=[photo.file for photo in without], **changes)
    return fit_files([folder], labels, None, chosen, Runner())[0]


def predict(model: PhotoModel, photos: Sequence[Photo]) -> pd.DataFrame:
    return predict_photos(model, photos, {}, Runner(), signs=True)


def held_out(name: str, folds: np.ndarray, **changes: Any) -> Iterator[tuple[PhotoModel, list[Photo]]]:
    """For each fold from 0 on, the model of all other photos, and the fold's own."""
    photos = photos_in(FITS[name][0])
    for fold in range(folds.max() + 1):
        left_out = [photo for photo, own in zip(photos, folds, strict=True) if own == fold]
        yield fit(name, left_out, **changes), left_out


def write_twins(photos: Sequence[Photo], folder: Path) -> None:
    """Each frame with one intruder, its mask, and the clean frame, which is compressed again in the same way."""
    random = np.random.default_rng(0)
    for kind in ("clean", "obstructed", "masks"):
        (folder / kind).mkdir(parents=True)
    for photo, intruder in zip(photos, intruders_for(photos), strict=True):
        with Image.open(photo.source.path) as frame:
            twin, mask = obstructed(frame, INTRUDERS[intruder], random)
            frame.save(folder / "clean" / photo.file, quality=92)
        twin.save(folder / "obstructed" / photo.file, quality=92)
        mask.save(folder / "masks" / f"{photo.file}.png")


def intruders_for(photos: Sequence[Photo]) -> list[str]:
    return np.random.default_rng(0).permutation(np.resize(list(INTRUDERS), len(photos))).tolist()


def obstructions(name: str, folder: Path) -> pd.DataFrame:
    """For each frame, what is hidden of it as it is, and how far its intruder moves the log estimate."""
    photos = photos_in(FITS[name][0])
    intruders = dict(zip((photo.file for photo in photos), intruders_for(photos), strict=True))
    tables, folds = [], day_numbers(photos) % FOLDS
    for (model, new), (blind, _) in zip(held_out(name, folds), held_out(name, folds, auto_gaps=False), strict=True):
        clean, twins = (photos_in([folder / kind / photo.file for photo in new]) for kind in ("clean", "obstructed"))
        masks = {
            twin.file: (mask_stroke(np.asarray(Image.open(folder / "masks" / f"{twin.file}.png")) > 0),)
            for twin in twins
        }
        table, found, before = predict(model, new), predict(model, twins), predict(blind, clean)
        table["intruder"] = [intruders[photo.file] for photo in new]
        table["noticed"], table["lost"] = found["obstructed"] > 0, found["status"] != "ok"
        table["found"] = _moved(found, predict(model, clean))
        table["left"] = _moved(predict(blind, twins), before)
        table["painted"] = _moved(predict_photos(blind, twins, masks, Runner()), before)
        tables.append(table)
    return pd.concat(tables)


def _moved(after: pd.DataFrame, before: pd.DataFrame) -> np.ndarray:
    return np.abs(np.log(after["prediction"].to_numpy(float) / before["prediction"].to_numpy(float)))


def report_obstructions(name: str, table: pd.DataFrame) -> None:
    print(f"\n{name}: the mean move of the log estimate\n")
    print("| In the way | Frames | Noticed | Not `ok` | Left as it is | Painted exactly | Found |")
    print("|---|---|---|---|---|---|---|")
    for title, kinds in [("any blob", list(BLOBS)), *((kind, [kind]) for kind in INTRUDERS)]:
        rows = table[table["intruder"].isin(kinds)]
        shares = " | ".join(f"{rows[column].mean():.0%}" for column in ("noticed", "lost"))
        moves = " | ".join(f"{rows[column].mean():.3f}" for column in ("left", "painted", "found"))
        print(f"| {title} | {len(rows)} | {shares} | {moves} |")
    print(f"\nFrames as they are: {_summary(table)}")
    haziest = table.nlargest if name == "Milan" else table.nsmallest
    print(f"The tenth that reads haziest: {_summary(haziest(len(table) // 10, 'prediction'))}")


def _summary(table: pd.DataFrame) -> str:
    hidden = table["obstructed"]
    return (
        f"{hidden.mean():.2%} of their area is hidden, in {(hidden > 0).mean():.1%} of them; "
        f"{(table['status'] != 'ok').mean():.1%} are flagged"
    )


def later_days(name: str) -> None:
    days = day_numbers(photos_in(FITS[name][0]))
    for first in (3, 10, round(0.7 * days.max())):
        for model, later in held_out(name, np.where(days >= first, 0, -1)):
            print(f"{name}, the days after the first {first}: {_summary(predict(model, later))}")


def strangers() -> dict[str, list[Photo]]:
    pictures = (Path(skimage.__file__).parent / "data").iterdir()
    return {
        "Milan at night": [photo for photo in photos_in(FITS["Milan"][0]) if not 4 < int(photo.file[9:11]) < 21],
        "scikit-image's pictures": photos_in([path for path in pictures if path.suffix in (".png", ".jpg")]),
    }


def unfamiliar() -> None:
    odd = strangers()
    print(f"\n| Model | Its own, held out | Other cities | {' | '.join(odd)} |\n|---|---|---|---|---|")
    dimapur, cities = (photos_in(FITS[name][0]) for name in ("Dimapur", "India and Nepal"))
    frames = np.random.default_rng(0).permutation(len(dimapur)) % FOLDS
    for name, preset, folds, others in (
        ("Dimapur", "standard", frames, cities),
        ("Dimapur", "paper", frames, cities),
        ("India and Nepal", "standard", day_numbers(cities) % FOLDS, dimapur),
    ):
        model = fit(name, preset=preset)
        tables = [pd.concat(predict(*fold) for fold in held_out(name, folds, preset=preset))]
        tables += [predict(model, photos) for photos in (others, *odd.values())]
        shares = " | ".join(f"{(table['status'] != 'ok').mean():.1%} of {len(table):,}" for table in tables)
        print(f"| {name}, {preset} preset | {shares} |")


def main() -> None:
    for name in CAMERAS:
        with TemporaryDirectory() as folder:
            write_twins(photos_in(FITS[name][0]), Path(folder))
            report_obstructions(name, obstructions(name, Path(folder)))
        later_days(name)
    unfamiliar()


if __name__ == "__main__":
    main()
