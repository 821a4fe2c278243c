"""The model that comes with POFRM. `python -m pofrm.analysis.bundled PHOTOS` rebuilds it from the Dimapur folder."""

import sys
from dataclasses import replace
from pathlib import Path

from pofrm.analysis.batches import Runner
from pofrm.analysis.inputs import fit_files
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError
from pofrm.files import ASSETS

DIMAPUR = ASSETS / "models" / "dimapur.pofrm"
CARD = (
    "The paper's photo study, refitted to 350 photos of Dimapur from the Air Pollution Image Dataset from India and "
    "Nepal, which Adarsh Rouniyar, Sapdo Utomo, John A and Pao-Ann Hsiung took and labelled (2023, "
    "doi:10.34740/KAGGLE/DS/3152196). Licence: CC BY-NC-SA 3.0 IGO. It shows the method, and cannot tell air quality "
    "anywhere: each class is one morning in one place. It holds aggregates only. To rebuild it from the Dimapur "
    "folder: python -m pofrm.analysis.bundled PHOTOS"
)


def build_dimapur(photos: Path) -> PhotoModel:
    """The paper's fit, without any photo's name, label or prediction."""
    model, _ = fit_files([photos], None, None, Settings.make(preset="paper", random_gaps=0.1), Runner())
    return replace(model, results=None, about=model.about | {"source": "", "card": CARD})


if __name__ == "__main__":
    try:
        if len(sys.argv) != 2:
            raise PofrmError("name the folder of the Dimapur photos")
        build_dimapur(Path(sys.argv[1])).save(DIMAPUR)
    except PofrmError as error:
        sys.exit(f"Error: {error}")
