"""Build the model that comes with POFRM: `python -m pofrm.analysis.bundled PHOTOS`, with the Dimapur folder."""

import sys
from dataclasses import replace
from pathlib import Path

from pofrm.analysis.modelfile import save_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError
from pofrm.files import ASSETS
from pofrm.runtime.runner import Runner

DIMAPUR = ASSETS / "models" / "dimapur.pofrm"


def build_dimapur(photos: Path) -> PhotoModel:
    """Fit the paper's model, and drop each photo's name, label and estimate."""
    runner = Runner()
    model, _ = Project.open(photos, None, None, Settings.make(preset="paper", random_gaps=0.1), runner).fit(runner)
    card = " ".join(DIMAPUR.with_suffix(".md").read_text(encoding="utf-8").split())
    return replace(model, results=None, about=model.about | {"sources": [], "card": card})


if __name__ == "__main__":
    try:
        if len(sys.argv) != 2:
            raise PofrmError("name the folder of the Dimapur photos")
        save_model(build_dimapur(Path(sys.argv[1])), DIMAPUR)
    except PofrmError as error:
        sys.exit(f"Error: {error}")
