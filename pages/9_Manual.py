from pofrm.ui.pages.manual import show_manual
from pofrm.ui.shell import page

with page("Manual"):
    show_manual()
