"""Fit from files in one call, as most benchmarks do."""

from pathlib import Path

from pofrm.analysis.inputs import Paths
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.photos.sources import Skipped
from pofrm.runtime.runner import Runner


def fit_files(
    paths: Paths, labels: Paths | None, masks: Path | None, settings: Settings, runner: Runner
) -> tuple[PhotoModel, list[Skipped]]:
    """Open a project, and fit it."""
    return Project.open(paths, labels, masks, settings, runner).fit(runner)
