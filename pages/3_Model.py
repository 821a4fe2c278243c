from pofrm.ui.modelling import show_model
from pofrm.ui.shell import page

with page("Model"):
    show_model()
