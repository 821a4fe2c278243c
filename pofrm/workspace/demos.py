"""The workspaces that show POFRM at work. The user's own photos never join them."""

from datetime import datetime
from functools import partial

from pofrm.analysis.bundled import DIMAPUR
from pofrm.analysis.modelfile import open_model
from pofrm.analysis.settings import Settings
from pofrm.runtime.progress import Progress
from pofrm.synthetic.demo import demo_files
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces

DEMO, PHONE_DEMO, PAPER_MODEL = "Demo (synthetic)", "Phone demo (synthetic)", "The paper's Dimapur model"


def fresh_demo(workspaces: Workspaces, name: str) -> str:
    """Find the demo workspace of this name as it was first made, or make an empty one, and return its key.

    One that has been experimented with is kept, under another name.
    """
    key = workspaces.find(lambda each: each.is_demo and each.name == name)
    if key and _is_changed(workspace := workspaces.open(key)):
        workspace.store.set(name=f"{name}, changed, {datetime.now():%d %b %H:%M}")
        key = None
    key = key or workspaces.create(name)
    workspaces.open(key).store.set(demo=True)
    return key


def _is_changed(workspace: Workspace) -> bool:
    fits, masks = workspace.fits.all(), workspace.history(workspace.training).masks()
    if workspace.new.photos or any(masks) or len(fits) > 1:
        return True
    if not fits:
        return False
    thresholds = {workspace.fits.shown_threshold(fits[0]), fits[0].model.settings.threshold}
    return fits[0].number > 1 or thresholds != {Settings.make().threshold} or bool(workspace.changed_since(fits[0]))


def fill_demo(workspace: Workspace, progress: Progress) -> None:
    """Add a month of the synthetic camera and fit a model to it, unless that is done."""
    if not workspace.training.photos:
        files = demo_files(
            progress=partial(progress, "Drawing synthetic photos"), hand_held=workspace.name == PHONE_DEMO
        )
        workspace.training.add_uploads([("demo.zip", zipped(list(files.items())))], workspace.runner(progress))
    if not workspace.fits.current:
        workspace.fit(progress)


def fill_paper_model(workspace: Workspace) -> None:
    """Add the bundled model, unless the workspace has one."""
    if not workspace.fits.current:
        workspace.fits.add(open_model(DIMAPUR), DIMAPUR.name)
