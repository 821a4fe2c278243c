"""A simulation study's result in words."""

from math import isfinite

from pofrm.simulation.ranking import Lead, Ranking
from pofrm.simulation.trials import COMPLETE, DROPPING, METHODS

_NO_BETTER_THAN_A_GUESS = 0.55  # an AUC
_LUCK: dict[tuple[bool, ...], str] = {  # by whether each difference is beyond luck
    (True,): "That is more than luck.",
    (False,): "That could be luck.",
    (True, True): "Both are more than luck.",
    (True, False): "The first is more than luck; the second could be luck.",
    (False, True): "The first could be luck; the second is more than luck.",
    (False, False): "Either could be luck.",
}


def conclusion(ranking: Ranking) -> str:
    """Say which method did best on fresh data, by how much, and whether that is more than luck."""
    leads = {method: lead for method, lead in ranking.leads.items() if method in METHODS}
    count = max(lead.n_data_sets for lead in leads.values())
    if count < 2:
        return f"{ranking.best} did best, but one data set cannot tell that from luck."
    if ranking.measure == "auc_fresh" and ranking.score < _NO_BETTER_THAN_A_GUESS:
        return f"No method did much better than a guess: the best AUC on fresh data is {ranking.score:.2f}."
    if all(lead.beyond_luck for lead in leads.values()):
        opening = f"{ranking.best} did best"
    elif any(lead.beyond_luck for lead in leads.values()):
        peer = next(method for method, lead in leads.items() if not lead.beyond_luck)
        opening = f"{ranking.best} and {peer} did best"
    else:
        opening = "No method was clearly best"
    ahead = sorted(leads, key=lambda method: -leads[method].mean)
    comparison = _compared(ranking, {f"{method}'s": leads[method] for method in ahead})
    return f"{opening} over {count:,} data sets. {comparison}"


def against_yardsticks(ranking: Ranking) -> str:
    """Say what the gaps cost the best method, and how it does against dropping them. Empty without yardsticks."""
    rivals = {COMPLETE: "with no gaps at all", DROPPING: "after dropping every incomplete sample"}
    leads = {rivals[name]: lead for name, lead in ranking.leads.items() if name in rivals}
    return _compared(ranking, leads) if leads else ""


def _compared(ranking: Ranking, leads: dict[str, Lead]) -> str:
    """`leads` holds one or two, by the words for the rival."""
    clauses = [f"{_difference(ranking, lead)} than {rival}" for rival, lead in leads.items()]
    luck = _LUCK[tuple(lead.beyond_luck for lead in leads.values())]
    return f"{ranking.best}'s {_title(ranking)} is {', and '.join(clauses)}. {luck}"


def _title(ranking: Ranking) -> str:
    return "error on fresh data" if ranking.measure == "rmse_fresh" else "AUC on fresh data"


def _difference(ranking: Ranking, lead: Lead) -> str:
    if ranking.measure == "rmse_fresh":
        style, direction = ".1%", "lower" if lead.mean >= 0 else "higher"
    else:
        style, direction = ".3f", "higher" if lead.mean >= 0 else "lower"
    margin = f" (±{lead.margin:{style}})" if isfinite(lead.margin) else ""
    return f"{abs(lead.mean):{style}}{margin} {direction}"
