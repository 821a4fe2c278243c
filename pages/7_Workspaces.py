from pofrm.ui.shell import page
from pofrm.ui.workspaces import show_workspaces

with page("Workspaces"):
    show_workspaces()
