from pofrm.ui.classify import show_classify
from pofrm.ui.shell import page

with page("Classify"):
    show_classify()
