"""From labelled photos to a validated model. The dashboard and the command line both come through here."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from math import prod
from typing import Any

import numpy as np

from pofrm import __version__
from pofrm.analysis import scores
from pofrm.analysis.batches import Runner
from pofrm.analysis.dataset import Dataset
from pofrm.analysis.familiarity import Familiarity
from pofrm.analysis.grouping import FOLDS, codes, natural_groups, near_duplicates, plan_validation
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.predictor import Predictor, Response, on_log_scale
from pofrm.analysis.preparation import Masks, prepare, space_of
from pofrm.analysis.readiness import what_is_missing
from pofrm.analysis.results import Results
from pofrm.analysis.settings import MOST_COEFFICIENTS, Settings
from pofrm.analysis.validation import validate
from pofrm.errors import PofrmError
from pofrm.model.fit import Fit
from pofrm.model.smoothing import smooth
from pofrm.photos.channels import CHANNELS
from pofrm.threads import one_blas_thread


class NotEnoughPhotos(PofrmError):
    """The message says what is needed."""


def train(
    data: Dataset, settings: Settings, masks: Masks, runner: Runner, about: dict[str, Any] | None = None
) -> tuple[PhotoModel, dict[int, str]]:
    """The model, and the reason for each photo that it leaves out, by position."""
    candidates = _enough(data)
    with one_blas_thread():
        prepared = prepare([data.photos[row] for row in candidates], settings, masks, runner, random_gaps=True)
        data = replace(
            data, left_out=data.left_out | {candidates[at]: why for at, (_, why) in prepared.problems.items()}
        )
        rows, usable = _enough(data), prepared.usable
        y, classes, response = _response(data, rows, settings)
        times, signatures = [data.times[row] for row in rows], prepared.records["signature"][usable]
        visible, summaries = prepared.records["visible"][usable], prepared.summaries(usable)
        del prepared

        runner.progress("Fitting", 0, 1)
        beta_space = space_of(settings.grid, settings.n_basis)
        samples: dict[str, Any] = {name: smooth(each, beta_space) for name, each in summaries.items()}
        covariates = {name: values[rows] for name, values in data.covariates.items()}
        samples |= {covariate_key(name): values for name, values in covariates.items()}
        predictor = Predictor.train(samples, y, response, settings)
        fitted, bounds = predictor.estimate(samples), None
        in_sample = scores.score(y, fitted, response)

        column = data.groups and [data.groups[row] for row in rows]
        plan = plan_validation(settings, y if classes else None, times, column or None, signatures, classes or ())
        checked = None
        if settings.validate != "none":
            months = [time and time.month for time in times]
            context = {"the month": codes(months)} if len(set(months) - {None}) > 1 else {}
            if data.sites:
                context["the site"] = codes([data.sites[row] for row in rows])
            checked = validate(samples, y, response, settings, plan, context, runner.progress)
            predictor, bounds = replace(predictor, reach=checked.reach), checked.bounds
        elif not classes:
            bounds = np.column_stack(predictor.bounded(samples)[1:])

        groups = plan.groups if plan.scheme in ("day", "near_duplicates") else natural_groups(times, signatures)
        model = PhotoModel(
            settings.change(target=data.target, covariates=tuple(data.covariates)),
            predictor,
            classes,
            Familiarity.learn(
                signatures, groups if groups.max() + 1 >= FOLDS else near_duplicates(signatures), covariates
            ),
            in_sample,
            checked.scores if checked else None,
            scores.curves(y, checked.estimates if checked else fitted) if classes else {},
            None,
            [
                *data.warnings,
                *data.loose_ends(),
                *plan.warnings,
                *_cautions(predictor.fit, response, in_sample),
                *_telltale_masks(y, visible, settings),
            ],
            _about(data, rows, masks) | (about or {}),
        )
        statuses, notes = zip(*model.judge(summaries[settings.channels[0]], signatures, covariates), strict=True)
    results = Results(
        [data.photos[row].file for row in rows],
        [data.photos[row].digest for row in rows],
        [time.isoformat() if time else "" for time in times],
        list(notes),
        list(statuses),
        y,
        visible,
        fitted,
        checked.estimates if checked else None,
        bounds,
    )
    return replace(model, results=results), data.left_out


def covariate_key(column: str) -> str:
    """A table's column may be named like a channel."""
    return f"{column} (table)" if column in CHANNELS else column


def _enough(data: Dataset) -> list[int]:
    if missing := what_is_missing(data):
        raise NotEnoughPhotos(missing)
    return data.rows


def _response(data: Dataset, rows: list[int], settings: Settings) -> tuple[np.ndarray, list[str] | None, Response]:
    labels = [data.labels[row] for row in rows]
    if data.classes is None:
        y, classes = np.array(labels, float), None
        if settings.scale == "log" and not (y > 0).any():
            raise PofrmError(f"no value of {data.target} is above 0, so it has no log scale")
        response = Response(log=on_log_scale(data.target or "", settings) and bool((y > 0).any()))
    else:
        classes = [name for name in data.classes if name in set(labels)]
        y, response = np.array([classes.index(str(label)) for label in labels]), Response(len(classes), data.ordered)
    sets = 1 if response.ordered or not classes else len(classes) - 1
    size = sets * len(settings.channels) * prod(settings.n_basis)
    if size > MOST_COEFFICIENTS:
        hint = ", or order the classes" if sets > 1 else ""
        raise PofrmError(
            f"this model would have {size:,} coefficients, past the limit of {MOST_COEFFICIENTS:,}; "
            f"use fewer basis functions or channels{hint}"
        )
    return y, classes, response


def _cautions(fit: Fit, response: Response, in_sample: scores.Scores) -> list[str]:
    """The engine's cautions, in an analyst's words."""
    cautions = {
        kind: text.replace("samples", "photos").replace("sample", "photo") for kind, text in fit.cautions.items()
    }
    if "unseen" in cautions:
        share = 1 - next(iter(fit.functional.values())).seen.mean()
        cautions["unseen"] = f"No photo shows {share:.1%} of the crop. β is not known there, and is greyed out."
    # The extra penalty is no news to an analyst, unless the classes separate in spite of it.
    if cautions.pop("separation", None) and in_sample.get("auc", 0) > 0.995:
        cautions["separation"] = "The classes separate perfectly on these photos, so probabilities may be too sure."
    if cautions.pop("rank", None) and "constant" not in cautions:
        cautions["rank"] = "The photos are too few or too alike to settle every part of β, so it was held nearer zero."
    if response.n_classes > 2 and not response.ordered:
        cautions["order"] = "The classes have no known order, so each gets a β of its own."
    return list(cautions.values())


def _telltale_masks(y: np.ndarray, visible: np.ndarray, settings: Settings) -> list[str]:
    """The paper's model sees a gap as black, so masks that follow the labels give the labels away."""
    if settings.gaps != "observed" or np.ptp(visible) < 0.01 or len(y) < 20 or abs(np.corrcoef(y, visible)[0, 1]) < 0.6:
        return []
    return ["How much is masked goes with the label, and this gap mode sees masks. The scores may reflect the masks."]


def _about(data: Dataset, rows: list[int], masks: Masks) -> dict[str, Any]:
    days = sorted({time.date().isoformat() for row in rows if (time := data.times[row])})
    return {
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "version": __version__,
        "table": data.table,
        "labels": data.table or "",
        "n_photos": len(rows),
        "n_left_out": len(data.left_out.keys() - data.copies),
        "n_own_masks": sum(data.photos[row].file in masks for row in rows),
        "n_days": len(days),
        "period": days and [days[0], days[-1]],
        "counts": dict(Counter(str(data.labels[row]) for row in rows)) if data.classes else {},
        "aspect": float(np.median([data.photos[row].width / data.photos[row].height for row in rows])),
    }
