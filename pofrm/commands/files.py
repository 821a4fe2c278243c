"""`pofrm mask`, `pofrm demo` and `pofrm fetch`: the commands that make files to work on."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pofrm.commands.common import Jobs, Photos, Scheduler, progress_bar, running, warn
from pofrm.errors import FileError, PofrmError
from pofrm.files import write_atomically
from pofrm.report.shell import command_line

DATA_SET = "adarshrouniyar/air-pollution-image-dataset-from-india-and-nepal"


def mask(
    photos: Photos,
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write the masks to.")],
    fixed_camera: Annotated[
        bool, Option("--fixed-camera", help="Make one mask, all.png, from many frames of the same view.")
    ] = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Write masks of all that is not sky, as PNG files for --masks."""
    from pofrm.analysis.automasks import camera_mask, photo_masks
    from pofrm.analysis.photoset import read_photos
    from pofrm.photos.masks.strokes import mask_png
    from pofrm.photos.sources import list_sources

    count = 0
    with running(jobs, scheduler) as runner:
        files = read_photos(list_sources(photos), runner)
        problems = [f"{each.file}: {each.reason}" for each in files.unreadable]
        if not files.photos:
            raise FileError(str(photos[0]), "holds no readable photo")
        if fixed_camera:
            write_atomically(output / "all.png", mask_png(camera_mask(files.photos, runner.progress)))
            count = 1
        else:
            for photo, (png, problem) in zip(files.photos, photo_masks(files.photos, runner), strict=True):
                problems += [f"{photo.file}: {problem}"] if problem else []
                if png:
                    write_atomically(output / f"{photo.file}.png", png, sync=False)
                    count += 1
    warn(problems)
    print(f"Saved {count:,} mask{'s' * (count != 1)} in {output}", file=sys.stderr)


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write to.")],
    days: Annotated[int, Option(metavar="N", help="Five photos are made for each day.")] = 30,
    seed: Annotated[int, Option(metavar="N", min=0, help="Another seed gives other weather.")] = 0,
    hand_held: Annotated[
        bool, Option("--hand-held", help="Write a phone's photos of two views instead, one of each a day.")
    ] = False,
) -> None:
    """Write a synthetic camera's photos, with classes and readings."""
    from pofrm.synthetic.demo import write_demo

    with progress_bar() as report:
        write_demo(folder, days, seed, partial(report, "Drawing synthetic photos"), hand_held=hand_held)
    fit = ["pofrm", "fit", str(folder), "-o", "demo.pofrm"]
    print(f"Wrote synthetic photos, labels.csv and station.csv to {folder}. Try:")
    print(f"  {command_line(fit)}")
    print(f"  {command_line([*fit, '--labels', str(folder / 'station.csv'), '--target', 'PM2.5'])}")


def fetch(
    second_look: Annotated[
        bool, Option("--second-look", help="Download the second look's weights (813 MB) from Hugging Face instead.")
    ] = False,
) -> None:
    """Download the public India and Nepal photos, or the second look's weights, and print their folder."""
    print(_fetch_weights() if second_look else _fetch_photos())


def _fetch_weights() -> Path:
    from pofrm.features.vision.weights import download_weights, load_weights

    with progress_bar() as report:
        path = download_weights(report)
    load_weights()  # so that a damaged or wrong file shows now
    return path.parent


def _fetch_photos() -> str:
    try:
        import kagglehub
    except ImportError as error:
        raise PofrmError("fetching needs kagglehub; install it with: pip install kagglehub") from error
    try:
        folder = kagglehub.dataset_download(DATA_SET)
    except Exception as error:  # kagglehub passes on the errors of several libraries
        raise FileError(DATA_SET, f"could not be fetched from Kaggle ({str(error)[:200]})") from error
    print("By Rouniyar, Utomo, John A and Hsiung (2023), under CC BY-NC-SA 3.0 IGO.", file=sys.stderr)
    return str(folder)
