"""Running Streamlit's server in this process."""

from collections.abc import Sequence

from streamlit.web import cli

from pofrm.files import APP_ROOT


def serve(flags: Sequence[str]) -> None:
    """Until it is interrupted. `flags` are those of `streamlit run`."""
    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)
