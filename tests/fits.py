"""Short ways to fit from files."""

from pathlib import Path

from pofrm.analysis.inputs import read_inputs
from pofrm.analysis.loaded import LoadedModel
from pofrm.analysis.settings import Settings
from pofrm.analysis.training import fit_files
from pofrm.runtime.runner import Runner


def fitted(photos, labels=None, masks=None, runner=None, **settings):
    return LoadedModel.of(fit_files([Path(photos)], labels, masks, Settings.make(settings), runner or Runner())[0])


def labelled(photos, labels=None, **settings):
    return read_inputs(photos, labels, None, Settings.make(settings), Runner()).data
