"""The Lab: paint a gap, run the paper's studies, or fit curves of one's own."""

from pofrm.ui.pages.lab import show_lab
from pofrm.ui.shell import page

with page("Lab"):
    show_lab()
