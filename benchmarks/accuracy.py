"""Held-out accuracy on the real photos and the synthetic camera: `python -m benchmarks.accuracy [PART ...]`."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.photos import DATA, INDIA_NEPAL, MILAN
from benchmarks.projects import fit_files
from pofrm.analysis.modelupgrades import settings_of_format_1
from pofrm.analysis.predicting import predict_photos
from pofrm.analysis.scanning import Photo, scan
from pofrm.analysis.settings import Settings
from pofrm.api import LoadedModel
from pofrm.evaluation.folds import codes
from pofrm.evaluation.records import Measures, ScoreName, Validation
from pofrm.photos.masks.strokes import Stroke
from pofrm.photos.recipe import WHOLE, random_gap
from pofrm.photos.sources import list_sources
from pofrm.runtime.runner import Runner
from pofrm.synthetic.demo import write_demo

HIGHWAY = DATA / "highway" / "photos", DATA / "highway" / "visibility.csv"
ABOVE_100: dict[str, Any] = {"target": "AQI", "above": 100}
LINEAR = settings_of_format_1({})
MODELS: dict[str, dict[str, Any]] = {
    "**Standard**": {},
    "Without the four fine channels": {"channels": LINEAR["channels"]},
    "Five channels, linear": LINEAR,
    "Paper preset": {"preset": "paper"},
}


def fit(photos: Path, labels: Path | None = None, **settings: Any) -> LoadedModel:
    return LoadedModel.of(fit_files([photos], labels, None, Settings.make(settings), Runner())[0])


def validated(photos: Path, labels: Path | None = None, **settings: Any) -> Validation:
    validation = fit(photos, labels, **settings).validation
    assert validation
    return validation


def with_interval(scores: Measures, name: ScoreName) -> str:
    interval = scores["intervals"].get(name)
    return f"{scores[name]:.2f}" + (" ({:.2f} to {:.2f})".format(*interval) if interval else "")


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def cameras() -> None:
    """Default settings, five folds of whole days."""
    print_head("Data", "R² of the logarithm", "R²", "RMSE", "90% intervals cover", "No photo", "Later days")
    found = {
        "Milan, all hours": validated(*MILAN),
        "Milan, `--hours 8-17`": validated(*MILAN, hours="8-17"),
        "Milan, `--hours 20-5`": validated(*MILAN, hours="20-5"),
        "Highway": validated(*HIGHWAY, scale="log"),
    }
    for title, scores in found.items():
        print_row(
            title,
            with_interval(scores, "r2_log"),
            f"{scores['r2']:.2f}",
            f"{scores['rmse']:,.1f}",
            f"{scores['coverage']:.0%}",
            f"{scores['baseline']['r2_log']:.2f}",
            f"{scores['later']['r2_log']:.2f}",
        )
    daily = "{n_days} days, R² {r2:.2f}, slope {slope:.2f}, intercept {intercept:.1f}, RMSE {rmse:.1f} ({nrmse:.0%})"
    print(f"\nMilan's daily means: {daily.format_map(found['Milan, all hours']['daily'] or {})}")


def seeds() -> None:
    for title, camera in (("Milan", MILAN), ("Highway", HIGHWAY)):
        found = np.array([validated(*camera, scale="log", seed=seed)["r2_log"] for seed in range(10)], float)
        print(f"{title}, ten dealings of the folds: mean {found.mean():.3f} ({found.min():.3f} to {found.max():.3f})")


def hand_held() -> None:
    print_head("Held out", "AUC", "No photo")
    schemes: dict[str, dict[str, Any]] = {
        "Random photos": {"validate": "random"},
        "One date at a time": {"validate": "day"},
        "One site at a time": {"group": "Location"},
    }
    for title, scheme in schemes.items():
        scores = validated(INDIA_NEPAL, **ABOVE_100, **scheme)
        print_row(title, with_interval(scores, "auc"), with_interval(scores["baseline"], "auc"))


def models() -> None:
    print_head("Model", "Milan", "Highway", "India and Nepal")
    for title, settings in MODELS.items():
        found = [validated(*camera, scale="log", **settings)["r2_log"] for camera in (MILAN, HIGHWAY)]
        found.append(validated(INDIA_NEPAL, **ABOVE_100, validate="day", **settings)["auc"])
        print_row(title, *(f"{score:.2f}" for score in found))


def synthetic() -> None:
    """Seven runs of weather, each fitted on 30 days and tried on the next 40. The first is the demo's."""
    print_head("Weather", "R²", "R² of the logarithm", "90% intervals cover", "On later days")
    for seed in range(7):
        with TemporaryDirectory() as name:
            folder = write_demo(name, days=70, seed=seed)
            model = fit(folder, folder / "station.csv", target="PM2.5", until="2025-04-15")
            readings = pd.read_csv(folder / "labels.csv")[150:].reset_index()
            table = model.predict([folder / file for file in readings["file"]])
        scores, covered = model.validation, readings["PM2.5"].between(table["lower"], table["upper"]).mean()
        assert scores
        print_row(
            str(seed), f"{scores['r2']:.2f}", f"{scores['r2_log']:.2f}", f"{scores['coverage']:.0%}", f"{covered:.1%}"
        )


def gaps() -> None:
    """How far a painted gap moves the estimate on every third day, which the model has not seen."""
    print_head("Data", "Model", "10% box", "10% strip at one side", "30% strip at one side")
    sets: dict[str, tuple[tuple[Path, ...], dict[str, Any]]] = {
        "Milan, mean change of the logarithm": (MILAN, {}),
        "India and Nepal, predicted classes that flip": ((INDIA_NEPAL,), ABOVE_100),
    }
    for title, (paths, own) in sets.items():
        photos = scan(list_sources(paths[0]).photos, Runner())[0]
        days = codes([photo.time and photo.time.date() for photo in photos])
        new = [photo for photo, day in zip(photos, days, strict=True) if day % 3 == 0]
        for name, settings in (("Standard", {"auto_gaps": False}), ("Five channels, linear", LINEAR)):
            model = fit(*paths, **settings | own, validate="none", exclude=[photo.file for photo in new])
            print_row(title, name, *_moves(model, new))


def _moves(model: LoadedModel, photos: list[Photo]) -> Iterator[str]:
    whole = predict_photos(model, photos, {}, Runner())["prediction"]
    for share in (None, 0.1, 0.3):
        masks = {
            photo.file: (_strip(at % 4, share) if share else random_gap(photo.file, 0.1, 0, WHOLE),)
            for at, photo in enumerate(photos)
        }
        found = predict_photos(model, photos, masks, Runner())["prediction"].dropna()
        before = whole[found.index]
        yield f"{(found != before).mean():.1%}" if model.classes else f"{np.log(found / before).abs().mean():.2f}"


def _strip(side: int, share: float) -> Stroke:
    corners = [((0, 0), (share, 1)), ((1 - share, 0), (1, 1)), ((0, 0), (1, share)), ((0, 1 - share), (1, 1))]
    return Stroke("rectangle", corners[side])


def dimapur() -> None:
    fits = [fit(DATA / "dimapur", preset="paper", random_gaps=0.1, seed=seed) for seed in range(10)]
    for title, found in (
        ("in-sample", [model.in_sample for model in fits]),
        ("near-duplicates held out", [model.validation for model in fits if model.validation]),
    ):
        aucs = np.array([scores["auc"] for scores in found], float)
        print(
            f"Dimapur, paper preset, {title}: median AUC {np.median(aucs):.3f} ({aucs.min():.3f} to {aucs.max():.3f})"
        )


def run_parts(*functions: Callable[[], None]) -> None:
    """Run those that the command line names, or else all."""
    parts = {part.__name__: part for part in functions}
    names = sys.argv[1:] or list(parts)
    if not set(names) <= parts.keys():
        sys.exit(f"The parts are {', '.join(parts)}")
    for name in names:
        parts[name]()
        print()


if __name__ == "__main__":
    run_parts(cameras, seeds, hand_held, models, gaps, synthetic, dimapur)
