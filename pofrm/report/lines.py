"""An evaluation as the commands print it."""

from collections.abc import Iterator
from dataclasses import asdict

from pofrm.analysis.assessment import Evaluation, evaluate_fit, range_sentence
from pofrm.analysis.photomodel import PhotoModel
from pofrm.report import scoring, targets
from pofrm.report.describe import headline, subject
from pofrm.report.fitness import fitness
from pofrm.tables.aqi import INDEXES


def fit_lines(model: PhotoModel) -> list[str]:
    return evaluation_lines(evaluate_fit(model))


def evaluation_lines(found: Evaluation) -> list[str]:
    title = subject(found.model) if found.source == "new" else headline(found.model)
    paragraphs = [
        [title, scoring.method_line(found)],
        [*_aligned(scoring.score_rows(found)), scoring.coverage_line(found)],
        list(_aligned(scoring.subset_rows(found))),
        [*_aligned(targets.target_rows(found)), targets.daily_line(found)],
        [targets.limit_line(found), targets.index_line(found)],
        [range_sentence(found.model), fitness(found).sentence, found.verdict["sentence"]],
    ]
    texts = ("\n".join(filter(None, paragraph)) for paragraph in paragraphs)
    return "\n\n".join(filter(None, texts)).splitlines()


def evaluation_json(found: Evaluation) -> dict[str, object]:
    use, limit_days, index = fitness(found), found.limit_days, None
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
        "limit_days": asdict(limit_days) if limit_days else None,
        "index": index,
        "verdict": found.verdict["sentence"],
        "fit_for_use": {"kind": use.kind, "sentence": use.sentence},
    }


def _aligned(rows: list[scoring.Row]) -> Iterator[str]:
    if not rows:
        return
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        yield "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
