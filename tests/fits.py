"""Short ways to fit from files."""

from pathlib import Path

from pofrm.analysis.batches import Runner
from pofrm.analysis.inputs import fit_files, read_inputs
from pofrm.analysis.settings import Settings


def fitted(photos, labels=None, masks=None, runner=None, **settings):
    return fit_files([Path(photos)], labels, masks, Settings.make(settings), runner or Runner())[0]


def labelled(photos, labels=None, **settings):
    return read_inputs(photos, labels, None, Settings.make(settings), Runner()).data
