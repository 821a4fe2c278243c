"""Scores as typed records. They are dictionaries, and go into a model file and the commands' JSON as they are."""

from typing import Annotated, Literal, Required

from pydantic import Field
from typing_extensions import TypedDict  # pydantic, which checks a model file, reads typing's own only from Python 3.12

ScoreName = Literal["auc", "accuracy", "sensitivity", "specificity", "r2", "r2_log", "rmse", "bias"]
Scheme = Literal["day", "forward", "near_duplicates", "group", "random"]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Daily(TypedDict):
    """Estimated daily means, regressed on the measured ones. None stands for what too few days leave undefined."""

    n_days: int
    r2: float | None  # the squared correlation
    slope: float | None
    intercept: float | None
    rmse: float | None
    nrmse: float | None  # as a fraction of the mean reading


class Measures(TypedDict, total=False):
    """The scores of classes, or those of a number. None stands for one that these samples leave undefined."""

    accuracy: float | None
    auc: float | None
    sensitivity: float | None
    specificity: float | None
    confusion: list[list[int]]  # [true][predicted]
    threshold: float  # at which two classes were told apart; 0.5 where it is absent
    r2: float | None
    r2_log: float | None
    rmse: float | None
    bias: float | None  # estimate less reading
    intervals: dict[ScoreName, Pair | None]  # 95%


class Subset(Measures):
    """The scores of some of the photos, such as those by night."""

    n_photos: int
    n_days: int


class Scores(Measures, total=False):
    """The scores of all photos, with those that need intervals or times."""

    coverage: float  # of the 90% intervals
    daily: Daily | None
    by_day: Subset
    by_night: Subset


class Later(Subset):
    """The scores on the last days, from a model of the days before `since`."""

    since: str
    daily: Daily | None


class Baseline(Measures):
    """The scores of the best guess without a photo, and its name."""

    name: str


class Verdict(TypedDict):
    """Whether a model's test showed that the photos help."""

    kind: Literal["help", "nothing", "unknown"]
    sentence: str


class Validation(Scores, total=False):
    """The held-out scores of a fit, with how they were found and what they show."""

    scheme: Required[Scheme]
    unit: Required[str]  # what a group is, in the plural
    n_groups: Required[int]
    n_folds: Required[int]
    baseline: Required[Baseline]
    verdict: Required[Verdict]
    later: Later


class ClassCurves(TypedDict, total=False):
    """The points of the ROC and calibration curves of classes."""

    roc: list[list[Pair]]  # one for two classes, and one for each class otherwise
    calibration: list[Annotated[list[float], Field(min_length=3, max_length=3)]]
