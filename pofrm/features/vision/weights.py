"""Find, download and read the encoder's weights. Only `download_weights` uses the network."""

import os
import zlib
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pofrm.errors import FileError, PofrmError
from pofrm.features.vision.encoder import Weights
from pofrm.runtime.progress import Progress

REPOSITORY = "google/siglip-base-patch16-224"  # Apache-2.0
REVISION = "7fd15f0689c79d79e38b1c2e2e2370a7bf2761ed"  # the stored text vectors belong to it
FILE = "model.safetensors"
MEGABYTES = 813
INSTALL = "pip install huggingface-hub safetensors"
_PREFIX = "vision_model."
_CHECKSUM = 0x20B2ED62  # the CRC-32 of the image tower's tensors, in the order of their names


class WeightsError(PofrmError):
    """The encoder cannot run on this machine. The message says how to mend that."""


def has_extra() -> bool:
    """Tell whether the packages of the extra `vision` are installed."""
    return all(find_spec(name) for name in ("huggingface_hub", "safetensors"))


def find_weights() -> Path | None:
    """Find the weights in the folder POFRM_WEIGHTS, or without that in Hugging Face's cache on this machine."""
    if not has_extra():
        return None
    if folder := _named_folder():
        return folder / FILE if (folder / FILE).is_file() else None
    from huggingface_hub import try_to_load_from_cache

    cached = try_to_load_from_cache(REPOSITORY, FILE, revision=REVISION)
    return Path(cached) if isinstance(cached, str) else None


def download_weights(progress: Progress) -> Path:
    """Download the weights to where `find_weights` looks, unless they are there already."""
    _require_extra()
    if path := find_weights():
        return path
    from huggingface_hub import constants, hf_hub_download

    stage = f"Downloading the second look's weights from Hugging Face, once ({MEGABYTES} MB)"
    progress(stage, 0, MEGABYTES)
    bar = _bar_class(stage, progress)
    # Over Xet, an exception from `progress` is only printed, so the download could not be cancelled.
    constants.HF_HUB_DISABLE_XET = True
    try:
        return Path(hf_hub_download(REPOSITORY, FILE, revision=REVISION, local_dir=_named_folder(), tqdm_class=bar))
    except Exception as error:  # the client passes on the errors of its HTTP library and of its storage
        cause = str(error).partition("\n")[0][:200]
        raise WeightsError(
            f"{REPOSITORY}: could not be downloaded from Hugging Face ({cause}). Try again, or copy its {FILE} "
            "into a folder and name that folder in POFRM_WEIGHTS"
        ) from error


def load_weights() -> Weights:
    """Read the image tower's weights, which are then kept in memory (372 MB)."""
    _require_extra()
    path = find_weights()
    if path is None:
        where = f"in {folder}" if (folder := _named_folder()) else "on this machine"
        raise WeightsError(
            f"the second look's weights ({MEGABYTES} MB) are not {where}; get them with: pofrm fetch --second-look"
        )
    try:
        return _read(path)
    except FileError as error:
        raise WeightsError(f"{error}; delete it, and run: pofrm fetch --second-look") from error


@lru_cache(maxsize=1)
def _read(path: Path) -> Weights:
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, "numpy") as stored:
            names = sorted(name for name in stored.keys() if name.startswith(_PREFIX))  # noqa: SIM118 (it is no dict)
            weights = {name.removeprefix(_PREFIX): stored.get_tensor(name) for name in names}
    except (SafetensorError, OSError, TypeError) as error:
        raise FileError(str(path), f"cannot be read ({error})") from error
    # Another model of the same shape would run, and its scores would mean nothing.
    checksum = 0
    for tensor in weights.values():
        checksum = zlib.crc32(tensor.data, checksum)
    if checksum != _CHECKSUM:
        raise FileError(str(path), f"is damaged, or holds other weights than those of {REPOSITORY}")
    return weights


def _named_folder() -> Path | None:
    folder = os.environ.get("POFRM_WEIGHTS")
    return Path(folder).expanduser() if folder else None


def _require_extra() -> None:
    if not has_extra():
        raise WeightsError(f"the second look needs the extra `vision`: {INSTALL}")


def _bar_class(stage: str, progress: Progress) -> Any:
    """Make a class of progress bars that draw nothing, and tell `progress` how many megabytes have arrived."""
    from huggingface_hub.utils import tqdm

    class Bar(tqdm):
        furthest = 0  # in megabytes

        def __init__(self, *args: Any, **options: Any) -> None:
            super().__init__(*args, **options | {"disable": True})

        def update(self, n: float | None = 1) -> None:
            self.n += n or 0
            if (done := round(self.n / 1e6)) > Bar.furthest:
                Bar.furthest = done
                progress(stage, done, MEGABYTES)

    return Bar
