"""Short ways to fit from files."""

from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.api import LoadedModel
from pofrm.runtime.runner import Runner


def opened(photos, labels=None, masks=None, runner=None, **settings):
    return Project.open(photos, labels, masks, Settings.make(settings), runner or Runner())


def fitted(photos, labels=None, masks=None, runner=None, **settings):
    return LoadedModel.of(opened(photos, labels, masks, runner, **settings).fit(runner or Runner())[0])


def labelled(photos, labels=None, **settings):
    return opened(photos, labels, **settings).dataset()
