"""A model fitted to photos: all that a .pofrm file holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pofrm.analysis.familiarity import Familiarity
from pofrm.analysis.predictor import Predictor, Response
from pofrm.analysis.results import Results
from pofrm.analysis.scores import Scores
from pofrm.analysis.settings import Settings
from pofrm.model.fit import Fit
from pofrm.model.smoothing import smooth
from pofrm.model.summaries import Summaries
from pofrm.photos.labels.aqi import is_pm25
from pofrm.photos.labels.times import DateOrder

if TYPE_CHECKING:
    import pandas as pd

MOST_HIDDEN = 0.6  # of what a model relies on; past it a photo is `too_little_visible`


@dataclass(frozen=True, eq=False)
class PhotoModel:
    settings: Settings  # resolved, so that a later change of a preset cannot affect it
    predictor: Predictor
    classes: list[str] | None  # from clean to polluted; None for a regression
    familiarity: Familiarity
    in_sample: Scores
    validation: Scores | None
    curves: Scores  # ROC and calibration; held out where there was a validation
    results: Results | None  # None in a model that holds aggregates only
    warnings: list[str]
    about: dict[str, Any] = field(default_factory=dict)  # when and from what it was made

    @property
    def fit(self) -> Fit:
        return self.predictor.fit

    @property
    def response(self) -> Response:
        return Response(len(self.classes or ()), self.fit.family.name == "ordered", self.predictor.log)

    @property
    def gives_pm25(self) -> bool:
        return self.classes is None and is_pm25(self.settings.target or "")

    @property
    def verdict(self) -> Scores:
        if self.validation:
            return self.validation["verdict"]
        sentence = "The photos cannot be judged without a validation: scores on the training photos flatter any model."
        return {"kind": "unknown", "sentence": sentence}

    @cached_property
    def beta(self) -> dict[str, np.ndarray]:
        """By channel: (1, rows, columns), or one β for each unordered class. NaN where no photo was observed."""
        return {name: np.where(term.seen, self.fit.beta(name), np.nan) for name, term in self.fit.functional.items()}

    @cached_property
    def beta_se(self) -> dict[str, np.ndarray]:
        return {name: np.where(term.seen, self.fit.beta_se(name), np.nan) for name, term in self.fit.functional.items()}

    @cached_property
    def reliance(self) -> dict[str, np.ndarray]:
        """By channel, how far each cell can move a verdict: |β| times its usual variation. All of it sums to 1."""
        terms = self.fit.functional
        pulls = {
            name: term.weights
            * np.abs(self.fit.beta(name)).sum(axis=0)
            * term.space.variance(term.prior.covariance) ** 0.5
            for name, term in terms.items()
        }
        if not any(pull.any() for pull in pulls.values()):
            pulls = {name: term.weights for name, term in terms.items()}
        total = sum(pull.sum() for pull in pulls.values())
        return {name: pull / total for name, pull in pulls.items()}

    def predict(
        self,
        paths: str | Path | Sequence[str | Path],
        *,
        masks: str | Path | None = None,
        labels: str | Path | None = None,
        date_order: DateOrder | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> "pd.DataFrame":
        """The table that `pofrm predict` writes, for a folder, a zip or image files: one row for each input.

        `masks` is a folder of PNG masks, or one for all photos. `labels` is a table with the model's covariates.
        """
        from pofrm.analysis.batches import Runner
        from pofrm.analysis.newfiles import predict_files
        from pofrm.parallel import Workers

        return predict_files(self, paths, masks, labels, date_order, Runner(Workers(jobs, scheduler)))[0]

    def save(self, path: str | Path) -> None:
        from pofrm.analysis.modelfile import save_model

        save_model(self, path)

    def with_threshold(self, threshold: float) -> "PhotoModel":
        return replace(self, settings=self.settings.change(threshold=threshold))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The likeliest class; of two, the last where its probability is above the threshold."""
        if probabilities.shape[1] == 2:
            return (probabilities[:, 1] > self.settings.threshold).astype(np.intp)
        return probabilities.argmax(axis=1)

    def smoothed(self, summaries: dict[str, Summaries]) -> dict[str, Any]:
        return {
            name: smooth(summaries[name], term.beta_space, term.level) for name, term in self.fit.functional.items()
        }

    def judge(
        self, summaries: Summaries, signatures: np.ndarray, covariates: Mapping[str, np.ndarray]
    ) -> list[tuple[str, str]]:
        """Each photo's status and reason: `ok`, `unfamiliar` or `too_little_visible`."""
        relied, hidden = np.sum(list(self.reliance.values()), axis=0), np.empty(len(summaries))
        for masks, members in summaries.by_mask():
            for share, rows in zip(np.tensordot(~masks, relied), members, strict=True):
                hidden[rows] = share
        return [
            ("too_little_visible", f"its gaps hide {share:.0%} of what the model relies on")
            if share > MOST_HIDDEN
            else ("unfamiliar" if reason else "ok", reason)
            for share, reason in zip(hidden, self.familiarity.reasons(signatures, covariates), strict=True)
        ]
