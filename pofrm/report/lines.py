"""An evaluation as the commands print it."""

from collections.abc import Iterator

from pofrm.analysis.assessment import Evaluation, evaluate_fit, range_sentence
from pofrm.analysis.photomodel import PhotoModel
from pofrm.evaluation.daily import Exceedances
from pofrm.report import scoring, targets
from pofrm.report.describe import headline, subject
from pofrm.report.fitness import fitness
from pofrm.report.haze import haze_summary
from pofrm.tables.aqi import INDEXES


def fit_lines(model: PhotoModel) -> list[str]:
    """Write the evaluation of a model on its own photos, as `pofrm fit` prints it."""
    if model.settings.no_station:
        return [headline(model), "", *haze_summary(model)]
    return evaluation_lines(evaluate_fit(model))


def evaluation_lines(found: Evaluation) -> list[str]:
    """Write an evaluation as paragraphs and aligned tables for a terminal."""
    title = subject(found.model) if found.source == "new" else headline(found.model)
    paragraphs = [
        [title, scoring.method_line(found)],
        [*_aligned(scoring.score_rows(found)), scoring.coverage_line(found)],
        list(_aligned(scoring.subset_rows(found))),
        [*_aligned(targets.target_rows(found)), targets.daily_line(found)],
        [*targets.limit_lines(found), targets.index_line(found)],
        [range_sentence(found.model), fitness(found).sentence, found.verdict["sentence"]],
    ]
    texts = ("\n".join(filter(None, paragraph)) for paragraph in paragraphs)
    return "\n\n".join(filter(None, texts)).splitlines()


def evaluation_json(found: Evaluation) -> dict[str, object]:
    """Give an evaluation as `pofrm evaluate --json` prints it."""
    use, index = fitness(found), None
    if found.index_confusion:
        index = {
            "classes": INDEXES[found.model.settings.index].names,
            "agreement": targets.agreement(found.index_confusion)[0],
            "confusion": found.index_confusion,
            "daily_confusion": found.daily_index_confusion,
        }
    return {
        "n_photos": found.n_photos,
        "n_days": len(found.dates),
        "not_scored": found.unscored,
        "target": found.model.settings.target,
        "unit": found.model.quantity.unit if found.model.quantity else None,
        "classes": found.model.classes,
        **found.scores,
        "baseline": found.baseline,
        "targets": found.targets,
        "limit_days": _limit_days_json(found),
        "limit_photos": _counts_json(found.limit, found.photos_beyond_limit),
        "index": index,
        "verdict": found.verdict["sentence"],
        "fit_for_use": {"kind": use.kind, "sentence": use.sentence},
    }


def _counts_json(limit: float | None, found: Exceedances | None) -> dict[str, object] | None:
    if found is None:
        return None
    return {"limit": limit} | {name: int(flags.sum()) for name, flags in vars(found).items()}


def _limit_days_json(found: Evaluation) -> dict[str, object] | None:
    beyond = found.days_beyond_limit
    if beyond is None or found.days is None:
        return None
    dates = found.days.index.strftime("%Y-%m-%d")
    named = {"missed_days": dates[beyond.missed].tolist(), "false_days": dates[beyond.false].tolist()}
    return {**(_counts_json(found.limit, beyond) or {}), **named}


def _aligned(rows: list[scoring.Row]) -> Iterator[str]:
    if not rows:
        return
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        yield "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
