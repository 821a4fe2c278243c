"""What the dashboard is given, and what it has stored."""

import shutil

from pofrm.workspace.workspaces import Workspaces


def zip_of(folder, target):
    return shutil.make_archive(target, "zip", folder.parent, folder.name)


def strokes_on_disk(folder):
    workspace = Workspaces(folder).open(Workspaces(folder).last_used)
    return workspace.history(workspace.training).masks()
