"""Word the verdict on whether the photos help. It is made with the fit, as the model file stores it."""

from pofrm.evaluation.baselines import Contest
from pofrm.evaluation.records import Measures, Verdict
from pofrm.evaluation.response import Response
from pofrm.evaluation.scores import TITLES, main_metric
from pofrm.tables.quantities import Quantity

_DISAGREEING = 0.1  # between plain R² and that of the logarithm


def constant_name(response: Response) -> str:
    """Name the baseline that guesses the same for every photo."""
    return "the overall rate" if response.n_classes else "the overall mean"


def cannot_judge(doubt: str) -> Verdict:
    """Make the verdict of a test that proves nothing, for this reason."""
    return Verdict(kind="unknown", sentence=f"The photos cannot be judged on this data: {doubt}.")


def verdict_of(found: Contest, response: Response, quantity: Quantity | None, *, unit: str, which: str) -> Verdict:
    """Say whether the photos help, with the scores that show it.

    `unit` is what a group is, in the plural. `which` is an adjective for the groups, such as "held-out".
    """
    name = main_metric(response)
    ours, theirs = found.scores[name], found.baseline[name]
    if ours is None or theirs is None:
        return cannot_judge(f"all that were tested have the same {'class' if response.n_classes else 'reading'}")
    if found.outcome == "too_few":
        return cannot_judge(f"the {which} {unit} are too few to tell skill from luck")
    figures = f"{TITLES[name]} is {ours:.2f} on {which} {unit}, against {theirs:z.2f} from {found.baseline['name']}"
    if found.outcome == "help":
        verdict = Verdict(kind="help", sentence=f"The photos help: {figures}.")
    elif found.outcome == "luck":
        verdict = cannot_judge(f"{figures}, but with so few {unit} that could be luck")
    else:
        if round(ours, 2) > round(max(theirs, 0.0), 2):
            figures += ", a gap that luck could explain"
        verdict = Verdict(kind="nothing", sentence=f"The photos tell nothing beyond the baseline: {figures}.")
    verdict["sentence"] += _on_the_error(found.scores, quantity)
    return verdict


def _on_the_error(scores: Measures, quantity: Quantity | None) -> str:
    rmse, plain, of_log = scores.get("rmse"), scores.get("r2"), scores.get("r2_log")
    if rmse is None:
        return ""
    error = f" The typical error (RMSE) is {amount(rmse, quantity)}"
    if plain is None or of_log is None or abs(plain - of_log) < _DISAGREEING:
        return f"{error}."
    return f"{error}, and plain R² is {'only ' if plain < of_log else ''}{plain:z.2f}."


def reading(value: float, quantity: Quantity | None = None) -> str:
    """Write a reading to three digits. From 100 on, and for an AQI, it is a whole number."""
    is_whole = abs(value) >= 100 or (quantity is not None and quantity.key == "aqi")
    return f"{value:,.0f}" if is_whole else f"{value:.3g}"


def amount(value: float, quantity: Quantity | None) -> str:
    """Write a reading with its unit, where that is known."""
    return f"{reading(value)} {quantity.unit}" if quantity and quantity.unit else reading(value, quantity)
