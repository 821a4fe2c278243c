"""Say in one sentence whether a camera is fit for use, and what would improve it."""

from dataclasses import dataclass
from typing import Literal

from pofrm.analysis.assessment import Evaluation
from pofrm.analysis.verdict import amount, reading
from pofrm.evaluation.daily import FULL_DAY, POLLUTED_DAY, SLOPES, TEST_DAYS, TargetName, targets_met
from pofrm.evaluation.scores import FEWEST_GROUPS, main_metric
from pofrm.report.describe import joined, plural
from pofrm.report.detection import LEAST_HITS, MOST_FALSE_ALARMS, weakest_detection
from pofrm.report.targets import beyond_limit

INDICATIVE = (
    "Indicative use means showing trends and bad days, and informing the public. "
    "It never means deciding whether a legal limit was kept: that takes a reference instrument."
)
_TARGETS: dict[TargetName, str] = {"r2": "R²", "slope": "slope", "intercept": "intercept", "error": "error"}
_WORSE_BY_NIGHT = 0.15  # in the main score
_FEWEST_MISSED = 10  # readings; fewer may be one bad hour of the station's
_LARGE_BIAS = 0.5  # of the RMSE
_BETTER_VIEW = "more clean and hazy days, of one view that reaches far, would improve it"


@dataclass(frozen=True)
class Fitness:
    """Whether a camera is fit for use: the answer in `lead`, and then why."""

    kind: Literal["fit", "unfit", "unproven"]
    lead: str
    reason: str

    @property
    def sentence(self) -> str:
        return f"{self.lead}: {self.reason}."


def fitness(found: Evaluation) -> Fitness:
    """Judge whether a camera is fit for indicative use, from its verdict and its hits or the EPA's targets."""
    if found.source == "in_sample":
        return _unproven("nothing was held out, so fit again with a validation")
    if found.n_seen:
        return _unproven("the model was trained on some of these photos or days, so test it on later ones alone")
    if _air_is_to_blame(found):
        return _unproven(_narrow_air(found))
    if found.verdict["kind"] == "unknown":
        if found.targets and _on_whole_days(found):
            return _by_targets(found)
        return _unproven("that needs a test on whole days, and photos from many more of them")
    if found.verdict["kind"] == "nothing":
        advice = "refit it with these days added" if found.source == "new" else _BETTER_VIEW
        return Fitness("unfit", "Not fit for use", f"a guess without any photo does about as well; {advice}")
    if found.model.classes:
        return _by_hits(found)
    if not found.targets:
        return _unproven(f"the photos help, but daily means need dated photos, so add those of {TEST_DAYS} days")
    return _by_targets(found)


def plain_verdict(found: Evaluation) -> str:
    """Say in one short sentence what a model is good for. `fitness` has the reasons."""
    use, kind = fitness(found), found.verdict["kind"]
    if kind == "unknown":
        return found.verdict["sentence"].split(" The typical error")[0]
    if kind == "nothing" or found.n_seen:
        return f"{use.lead}: {use.reason.split(';')[0]}."
    lead = use.lead if use.kind == "fit" else f"The photos help, but it is {use.lead.lower()}"
    tested_on = "days" if _on_whole_days(found) else "photos"
    if found.model.classes:
        result = weakest_detection(found).words
    else:
        result = f"it was typically off by {amount(found.scores['rmse'] or 0.0, found.model.quantity)}"
    return f"{lead}: on unseen {tested_on}, {result}."


def _by_hits(found: Evaluation) -> Fitness:
    weakest = weakest_detection(found)
    if not _on_whole_days(found):
        return _unproven(f"{weakest.words}, but that needs a test on whole days, so add photos with dates")
    days = plural(len(found.dates), "new day" if found.source == "new" else "held-out day")
    bar = f"at least {LEAST_HITS:.0%} with at most {MOST_FALSE_ALARMS:.0%}"
    if weakest.margin >= 0:
        return Fitness("fit", "Fit for indicative use", f"on {days} {weakest.words}, where POFRM asks for {bar}")
    remedy = "training on more days would improve it"
    if len(found.model.classes or ()) == 2 and weakest.hits - weakest.false_alarms >= LEAST_HITS - MOST_FALSE_ALARMS:
        remedy = "another decision threshold may balance the two"
    return Fitness("unfit", "Not fit for use", f"on {days} {weakest.words}, where POFRM asks for {bar}; {remedy}")


def _air_is_to_blame(found: Evaluation) -> bool:
    """Whether the test failed only in ways that any sensor would, on days that are so alike."""
    if not found.air_hardly_varied or not found.targets["error"]:
        return False
    return found.verdict["kind"] == "nothing" or not all(found.targets.values())


def _narrow_air(found: Evaluation) -> str:
    assert found.days is not None
    means, quantity = found.days["measured"], found.model.quantity
    wanted = "days of much cleaner and much worse air"
    if found.lacks_polluted_day:
        wanted = f"days of {POLLUTED_DAY:g} µg/m³ or more"
    return (
        f"the air hardly varied, with daily means of {reading(means.min())} to {amount(means.max(), quantity)}, "
        f"so these days cannot show what the camera can do; add {wanted}"
    )


def _on_whole_days(found: Evaluation) -> bool:
    """Whether enough days were tested, with none of their photos in the training."""
    validation = found.model.validation
    apart = found.source == "new" or (validation is not None and validation["scheme"] in ("day", "forward"))
    return apart and len(found.dates) >= FEWEST_GROUPS


def _by_targets(found: Evaluation) -> Fitness:
    n_days, helps = len(found.dates), found.verdict["kind"] == "help"
    days = plural(n_days, "new day" if found.source == "new" else "held-out day")
    whose = "the US EPA's sensor" if found.has_own_targets else "the borrowed US EPA"
    if missed := _missed(found.targets):
        reason = f"daily means on {days} miss {whose} {missed}; {_remedy(found)}"
        return Fitness("unfit", "Not fit for use", f"the photos help, but {reason}" if helps else reason)
    meet = f"daily means on {days} meet {whose} targets"
    if found.lacks_polluted_day:
        return _unproven(
            f"{meet}, but the air hardly varied: no day reached the {POLLUTED_DAY:g} µg/m³ that its test requires, "
            "so add polluted days"
        )
    if n_days < TEST_DAYS:
        return _unproven(f"{meet}, but its test takes {TEST_DAYS} days, so add {TEST_DAYS - n_days} more")
    if not helps:
        return _unproven(f"{meet}, but that could be luck, so add more days")
    meet += f" (not tested: {_untested_conditions(found)})"
    later = found.later["daily"] if found.later else None
    if later and (missed := _missed(targets_met(later, pm25=found.has_own_targets))):
        reason = f"{meet}, but later days miss the {missed}; more months of photos would make it last"
        return Fitness("fit", "Fit for indicative use only if refitted often", reason)
    if photos := _mostly_missed(found):
        return Fitness("fit", "Fit for indicative use of daily means only", f"{meet}, but {photos}")
    advice = "check it against a station each season"
    if len(found.model.trained_months) < 12:
        advice = "photos from the other months would make it safer"
    return Fitness("fit", "Fit for indicative use", f"{meet}; {advice}")


def _mostly_missed(found: Evaluation) -> str:
    """Say so if most single readings beyond the limit were missed, which good daily means can hide."""
    photos = found.photos_beyond_limit
    if photos is None:
        return ""
    caught, missed = photos.caught.sum(), photos.missed.sum()
    if missed < _FEWEST_MISSED or missed <= caught:
        return ""
    return f"it missed {missed:,} of the {caught + missed:,} single readings {beyond_limit(found)}"


def _untested_conditions(found: Evaluation) -> str:
    """Name the conditions of the EPA's field test that a camera which passed was still spared."""
    full_days = 0 if found.days is None else (found.days["hours"] >= FULL_DAY).sum()
    conditions = ["agreement between several units"]
    if full_days < TEST_DAYS:
        conditions.insert(0, f"days of {FULL_DAY} hours")
    return ", and ".join(conditions)


def _missed(met: dict[TargetName, bool]) -> str:
    """Name the targets that were missed, such as "targets for R² and slope". Empty if there are none."""
    names = [_TARGETS[name] for name in met if not met[name]]
    return f"{'targets' if len(names) > 1 else 'target'} for {joined(names)}" if names else ""


def _remedy(found: Evaluation) -> str:
    scores, main = found.scores, main_metric(found.model.response)
    bias, rmse, daily = scores["bias"] or 0.0, scores["rmse"] or 0.0, scores["daily"]
    if found.source == "new" and (found.n_beyond or abs(bias) > _LARGE_BIAS * rmse):
        return "refitting with these days added would improve it"
    if "by_day" in scores and "by_night" in scores:
        day, night = scores["by_day"][main], scores["by_night"][main]
        if day is not None and night is not None and day - night > _WORSE_BY_NIGHT:
            return "keeping to daylight hours would improve it"
    if daily and (daily["slope"] or 0.0) < SLOPES[0]:
        return "training on more days of very clean and very bad air would improve it"
    return "training on more days would improve it"


def _unproven(reason: str) -> Fitness:
    return Fitness("unproven", "Not yet shown fit for use", reason)
