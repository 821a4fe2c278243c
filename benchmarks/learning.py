"""The learning curves of the real cameras: `python -m benchmarks.learning`. It takes a few minutes."""

from dataclasses import replace

from benchmarks.accuracy import HIGHWAY, print_head, print_row
from benchmarks.photos import DATA, MILAN
from pofrm.analysis.learningcurve import learning_curve_of
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.report.learning import trend_sentence
from pofrm.runtime.runner import Runner

VANCOUVER = DATA / "vancouver" / "photos", DATA / "vancouver" / "station.csv"
# The last is the hours between two frames that are used.
CAMERAS = {
    "Milan, PM2.5": (MILAN, {}, 1),
    "Highway, visibility": (HIGHWAY, {}, 1),
    "Vancouver to July, PM2.5": (VANCOUVER, {"target": "PM2.5 (µg/m³)", "until": "2017-07-31"}, 4),
    "Vancouver to July, visibility": (VANCOUVER, {"target": "Visibility (km)", "until": "2017-07-31"}, 4),
}


def main() -> None:
    runner = Runner()
    for title, ((photos, labels), settings, step) in CAMERAS.items():
        project = Project.open(photos, labels, None, Settings.make(settings), runner)
        skipped = [photo.file for photo in project.photos if photo.time and photo.time.hour % step]
        project = replace(project, settings=project.settings.change(exclude=skipped))
        data, curve = project.dataset(), learning_curve_of(project, runner)
        print(f"\n{title}: {len(data.rows):,} photos, tested on {curve.n_tested_days} days\n")
        print_head("Days of training", "R² of the logarithm", "80% between")
        for days, band in curve.points.items():
            print_row(str(days), f"{band.score:.2f}", f"{band.lower:.2f} and {band.upper:.2f}")
        print(f"\n{trend_sentence(curve)}")


if __name__ == "__main__":
    main()
