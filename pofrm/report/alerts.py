"""Put a monitor's alerts and news into words, for its operator and for the public."""

import math
from typing import Any

from pofrm.analysis.doubt import STATION_DISAGREES
from pofrm.analysis.target import Target
from pofrm.monitor.alerts import Alert
from pofrm.monitor.clock import spoken, spoken_day
from pofrm.monitor.notifying import STOPPED
from pofrm.monitor.now import OLD_READING, Current, Now
from pofrm.monitor.series import Series
from pofrm.monitor.site import Update
from pofrm.report.describe import plural
from pofrm.report.haze import DOUBTS

WARNINGS_OF_THE_AIR = ("over_limit", "station_over_limit", "haze", "hidden_view")
TITLES = {  # of the messages to recipients
    "over_limit": "the air is beyond the limit",
    "station_over_limit": "the station is beyond the limit",
    "haze": "the view looks like smoke or smog",
    "hidden_view": "the camera cannot tell the air",
    "station": "the station's readings cannot be right",
    "drift": "the estimates have drifted",
    "silent": "the camera is silent",
    "frozen": "the picture is frozen",
    "blocked": "the view is blocked",
    "moved": "the camera has moved",
    "unfamiliar": "the frames are unfamiliar",
    "clock": "the camera's clock is wrong",
    "unreachable": "the camera cannot be reached",
    "folder": "the camera's folder cannot be read",
    "tables": "a table cannot be used",
    "readings": "the readings cannot be fetched",
    "model": "the model cannot be used",
    "refit": "the model cannot be refitted",
    "files": "a file cannot be written",
    "mask": "the mask cannot be blanked in earlier pictures",
    STOPPED: "the monitor has stopped",
}
_CAMERA = {
    "silent": "The camera is silent: its last frame is of {since}.",
    "frozen": "The camera is frozen: it has shown the same picture since {since}.",
    "blocked": "The camera's view has been blocked since {since}. Check the lens.",
    "card": 'Since {since} the camera has sent a card, such as "no signal", and no picture. Check its connection.',
    "moved": "The camera has moved, at about {since}. Turn it back, or let a refit learn its new view.",
    "shifted": "The camera has moved, at about {since}. The model goes on with the part of its view that still shows.",
    "unfamiliar": "Since {since} the frames are unlike those that the model knows. The camera may be moved or blocked.",
    "hazy": "Since {since} the frames are unlike those that the model knows, and the far view is hidden. "
    "Thick smoke or fog can do that.",
    "haze": "Since {since} the view has looked like smoke or smog, though fog can look the same.",
    "hidden_view": "Since {since} the far view has been hidden, so the camera cannot tell whether the air is clean. "
    "It may only be rain or fog.",
    "obstructed": "Since {since} something has been in the way of the far view, so the camera cannot tell whether the "
    "air is clean.",
}
_STATION_FAULTS = {
    "code": "is a code for a fault",
    "stuck": "did not change",
    "too_small": "is far too small",
    "too_large": "is far too large",
}
_FOR_THE_PUBLIC = {
    "frozen": "The camera's picture is not changing.",
    "blocked": "Something is in front of the camera.",
    "card": "The camera is sending no picture.",
    "moved": "The camera has moved.",
    "unfamiliar": "The latest pictures are unlike any that the model knows, so they give no estimate.",
    "hazy": "The latest pictures are unlike any that the model knows. Thick smoke or fog can do that.",
    "clock": "The camera's clock is wrong, so the time of this estimate is not known.",
}
_NO_SECOND_LOOK = (
    "The model asks for a second look, but none is taken, so smoke is not told from rain. "
    "Classify says what is missing."
)
_VIEW_CHECKS = {
    "older_model": "This model is from an earlier release and cannot check the view, so it may read smoke as clean "
    "air. Fit it again to get that check.",
    "no_skyline": "This model cannot measure haze to check the view, so it may read smoke as clean air. "
    "To get that check, fit it on daytime photos of one view that shows far hills or buildings.",
}


def alert_message(alert: Alert, now: Now) -> str:
    """Tell the operator of an alert."""
    facts, since = alert.facts, spoken(alert.since or 0)
    if "problem" in facts:
        return f"The model cannot be refitted. {facts['problem']}" if alert.kind == "refit" else facts["problem"]
    match alert.kind:
        case "over_limit":
            return _over_limit(now, since)
        case "station_over_limit":
            assert now.station and now.limit is not None
            return f"{station_words(now)} That is {now.target.limit_words(now.limit)}."
        case "station":
            return _station_fault(now.target, facts)
        case "drift":
            return _drift(now.target, facts)
        case "model_changed":
            return f"The model changed at {since}. {change_reason(facts, now.target)}"
        case "clock" if facts["all_frames"]:
            return f"A new frame is dated {spoken(facts['dated'])}, which is yet to come. Set the camera's time zone."
        case "clock":
            dated = spoken(facts["dated"])
            return f"A frame is dated {dated}, which is yet to come, so it is not used. Check the camera's clock."
    return _CAMERA[_variant(alert)].format(since=since)


def public_message(alert: Alert, now: Now) -> str:
    """Tell the public of an alert, or give "" if it only concerns the operator."""
    if alert.kind == "hidden_view":  # the card has the doubt already
        return ""
    if alert.kind in (*WARNINGS_OF_THE_AIR, "drift"):
        return alert_message(alert, now)
    if alert.kind == "clock" and not alert.facts["all_frames"]:
        return ""
    return _FOR_THE_PUBLIC.get(_variant(alert), "")


def doubt_words(doubt: str) -> str:
    """Say why a value is doubted."""
    return "The station measures far worse air than the camera reads." if doubt == STATION_DISAGREES else DOUBTS[doubt]


def station_words(now: Now) -> str:
    """Give the station's latest reading, or "" if there is none, or it is too old to stand beside the frame."""
    if now.station is None or (now.newest and now.station.at < now.newest.at - OLD_READING):
        return ""
    target, value = now.target, now.station.value
    amount = target.words(value) if target.classes else f"{round(value, 1):,g} {target.unit}".strip()
    return f"The station measured {amount} at {spoken(now.station.at)}."


def view_check_note(now: Now) -> str:
    """Tell the operator that the model cannot check the view, and how to get that. It is "" if the model can."""
    return _VIEW_CHECKS.get(now.view_check, "")


def model_cautions(series: Series, now: Now) -> list[str]:
    """List what the operator should know against the model in use."""
    second_look = _NO_SECOND_LOOK if series.get("lacks_second_look") else ""
    return [caution for caution in (series.get("caution"), view_check_note(now), second_look) if caution]


def change_reason(reason: dict[str, Any], target: Target) -> str:
    """Say why a model took over, or why a refit did not."""
    match reason["kind"]:
        case "drifted":
            return "It was refitted, since the one before had drifted from the station."
        case "new_scene":
            return "It was refitted, to learn the scene that the camera shows now."
        case "corrected":
            return "It was refitted, since readings that the one before had learned from were corrected."
        case "lost_skill":
            return (
                f"A refit did far worse on the earlier days: it explained {max(reason['new_skill'], 0):.0%} of their "
                f"variation, against {max(reason['old_skill'], 0):.0%}. Check the station's latest readings."
            )
        case "no_worse":
            return f"It was refitted, and a trial did no worse than the one before: {_test_words(reason, target)}."
        case "worse":
            return f"A trial did worse than the model in use: {_test_words(reason, target)}."
        case "went_back":
            return "An earlier model is in use again."
        case "refitted":
            return "It was refitted."
    return "It was given by the operator."


def estimate_words(target: Target, current: Current) -> str:
    """Give the value now in one line, for a log or a message."""
    words = target.words(current.value, current.lower, current.upper)
    words = f"{words} ({current.chances[int(current.value)]:.0%})" if target.classes else f"{target.title} {words}"
    return ", ".join(filter(None, [words, current.index_class, current.doubt and "but in doubt"]))


def update_lines(update: Update, now: Now) -> list[str]:
    """Tell the log what an update has brought, apart from warnings and alerts."""
    lines = []
    for model in update.new_models:
        reason = change_reason(model.reason, now.target)
        lines.append(f"{model.name} is a new model, and number {model.number} in the column `model`. {reason}")
    if update.rejected_refit:
        lines.append(f"The model stays. {change_reason(update.rejected_refit, now.target)}")
    if update.count:
        latest = "No frame could be used so far."
        if current := now.current:
            latest = f"At {spoken(current.at)}: {estimate_words(now.target, current)}."
            latest += f" {doubt_words(current.doubt)}" if current.doubt else ""
        lines.append(f"{plural(update.count, 'new frame')}. {latest}")
    return lines


def _variant(alert: Alert) -> str:
    if alert.facts.get("card"):
        return "card"
    if alert.facts.get("goes_on"):
        return "shifted"
    if alert.facts.get("obstructed"):
        return "obstructed"
    return "hazy" if alert.kind == "unfamiliar" and alert.facts["hazy"] else alert.kind


def _over_limit(now: Now, since: str) -> str:
    assert now.current and now.limit is not None
    what, beyond = now.target.title, now.target.limit_words(now.limit)
    if now.stale:
        return f"{what} was {beyond} at {spoken(now.current.at)}."
    return f"{what} has been {beyond} since {since}."


def _station_fault(target: Target, facts: dict[str, Any]) -> str:
    values = " to ".join(dict.fromkeys(f"{facts[end]:,g}" for end in ("lowest", "highest")))
    amount = f"{values} {target.unit}".strip()
    return (
        f"The station's readings from {spoken(facts['start'])} to {spoken(facts['end'])} cannot be right: {amount} "
        f"{_STATION_FAULTS[facts['cause']]}. They are not used. Check the station, and the unit of its table."
    )


def _drift(target: Target, facts: dict[str, Any]) -> str:
    camera, station = facts["camera"], facts["station"]
    when = (
        f"On {spoken_day(facts['since'])}" if facts["days"] == 1 else f"On the last {facts['days']} days that both have"
    )
    if target.classes:
        finding = f"the class was wrong in {facts['wrong']:.0%} of the hours"
        if abs(camera - station) >= facts["wrong"] / 2:
            finding += f", mostly too {'clean' if (camera < station) != target.low_is_bad else 'polluted'}"
    else:
        miss = f"{target.words(abs(camera - station))} too {'low' if camera < station else 'high'}"
        finding = f"the camera read {miss}: it gave {target.number(camera)}, and the station {target.number(station)}"
    return f"The estimates have drifted from the station. {when}, {finding}."


def _test_words(reason: dict[str, Any], target: Target) -> str:
    errors = reason["new_error"], reason["old_error"]
    if target.classes:
        score = "its Brier score was {:.2f}, against {:.2f}".format(*(error**2 for error in errors))
    elif target.scale.log:
        score = "it was typically off by a factor of {:.2f}, against {:.2f}".format(*map(math.exp, errors))
    else:
        score = "its typical error was {}, against {}".format(*map(target.words, errors))
    return f"on {plural(reason['test_days'], 'day')} that neither had seen, {score}"
