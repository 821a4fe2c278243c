"""The workspaces that show POFRM at work. The user's own photos never join them."""

from functools import partial

from pofrm.analysis.bundled import DIMAPUR
from pofrm.analysis.modelfile import open_model
from pofrm.runtime.progress import Progress
from pofrm.synthetic.demo import demo_files
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import Workspaces

DEMO, PHONE_DEMO, PAPER_MODEL = "Demo (synthetic)", "Phone demo (synthetic)", "The paper's Dimapur model"


def demo_key(workspaces: Workspaces, name: str) -> str:
    """Find the demo workspace of this name, or make an empty one, and return its key."""
    key = workspaces.find(lambda each: each.is_demo and each.name == name) or workspaces.create(name)
    workspaces.open(key).store.set(demo=True)
    return key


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
