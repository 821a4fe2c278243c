"""Show a monitor's alerts, each with what can be done about it here."""

import streamlit as st

from pofrm.analysis.assessment import caution_about
from pofrm.monitor.now import Now
from pofrm.report import describe
from pofrm.report.alerts import WARNINGS_OF_THE_AIR, alert_message
from pofrm.runtime.progress import Progress
from pofrm.ui.components.messages import action, say
from pofrm.ui.jobs import Done, is_busy, start_job
from pofrm.workspace.monitoring import Monitor

_TONES = dict.fromkeys(WARNINGS_OF_THE_AIR, "error") | {"model_changed": "info"}


def show_alerts(monitor: Monitor, now: Now) -> None:
    """Offer a newer fit if there is one, and list the alerts."""
    choices = monitor.choices
    following = choices.camera is not None and not choices.demo
    fit = monitor.workspace.fits.current
    if following and fit and fit.number != choices.fit and fit.model.target.continues(now.target):
        with st.container(horizontal=True, vertical_alignment="center"):
            offer = f"The monitor uses model {choices.fit}. There is also {fit.title}: {describe.headline(fit.model)}."
            caution = "" if now.target.is_haze else caution_about(fit.model)
            say("warning" if caution else "info", f"{offer} {caution}".strip())
            st.button("Use it from now on", on_click=action(monitor.use_model, fit))
    for tone in ("error", "warning", "info"):
        if alerts := [alert for alert in now.alerts if _TONES.get(alert.kind, "warning") == tone]:
            say(tone, *(alert_message(alert, now) for alert in alerts))
    if following and not choices.refit and any(alert.kind == "drift" for alert in now.alerts):
        refit_button(monitor, "refit for drift")


def refit_button(monitor: Monitor, key: str) -> None:
    """Offer to fit again on the training photos and the camera's frames."""

    def work(progress: Progress) -> Done:
        if monitor.refit(progress):
            return Done("The model is fitted again, with the newer days.")
        return Done("The model is fitted again, but no newer day could be used. Photos says why.", "warning")

    st.button(
        "Refit with the newer days",
        key=key,
        icon=":material/refresh:",
        help="Adds the camera's frames to the training photos. You then choose whether to use the new model.",
        disabled=is_busy(),
        on_click=action(start_job, "The refit", work),
    )
