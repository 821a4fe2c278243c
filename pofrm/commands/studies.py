"""`pofrm simulate` and `pofrm compare`: the paper's evidence, run again."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pofrm.commands.common import AsJson, Jobs, Photos, Scheduler, print_json, progress_bar, warn

_COMPARED = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "auc": "AUC",
    "auc_held_out": "AUC, five random folds",
    "seconds": "CPU seconds",
}


def simulate(
    study: Annotated[int, typer.Option(metavar="1|2", help="1: two curves, 24 scenarios. 2: a surface, 18 scenarios.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="Where the table goes.")],
    corrected: Annotated[
        bool, typer.Option("--corrected", help="Study 1 on [0, 10], or study 2 with surfaces that carry a signal.")
    ] = False,
    repeats: Annotated[int, typer.Option(metavar="N", help="Data sets for each scenario.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same table.")] = 0,
    gap: Annotated[
        list[float] | None,
        typer.Option(metavar="SHARE", help="A gap's share of a sample, such as 0.5; repeat it for more sizes."),
    ] = None,
    yardsticks: Annotated[
        bool, typer.Option("--yardsticks", help="Also fit the complete data, and only the samples without a gap.")
    ] = False,
    times: Annotated[bool, typer.Option("--times", help="Add each fit's CPU seconds, which no seed repeats.")] = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Run one of the paper's simulation studies.

    Writes one row for each data set and method. If the run is stopped, the same command resumes it.
    """
    from pofrm.runtime.workers import Workers
    from pofrm.simulation.scenarios import GAPS, study_scenarios

    scenarios = study_scenarios(study, corrected=corrected, gaps=gap or GAPS)
    workers = Workers(jobs, scheduler, if_long=True)
    from pofrm.report.studies import against_yardsticks, conclusion
    from pofrm.simulation.ranking import rank_methods
    from pofrm.simulation.studies import method_medians, run_study

    try:
        with progress_bar() as bar:
            table = run_study(
                scenarios,
                repeats,
                seed=seed,
                times=times,
                yardsticks=yardsticks,
                output=output,
                workers=workers,
                progress=bar,
            )
    except KeyboardInterrupt:
        print("Stopped. The same command resumes from here.", file=sys.stderr)
        raise
    for family, rows in table.groupby("family", sort=False):
        medians = method_medians(rows).to_string(float_format="{:.4g}".format)
        print(f"Medians over all {family} scenarios\n{medians}\n")
        ranking = rank_methods(rows)
        print(f"{conclusion(ranking)} {against_yardsticks(ranking)}".strip(), end="\n\n")
    print(f"Wrote {len(table):,} rows to {output}")


def compare(
    photos: Photos,
    seed: Annotated[int, typer.Option(metavar="N", help="Places the gaps and deals the folds.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Compare POFRM with POFRM-I on photos, as the paper does.

    PHOTOS holds two class folders, such as the Dimapur set. Skies become 50×50, and a fifth of them get a 15% gap.
    """
    from pofrm.simulation.comparison import compare_on_photos

    with progress_bar() as bar:
        comparison = compare_on_photos(photos, seed=seed, progress=bar)
    warn(comparison.warnings)
    if as_json:
        print_json(asdict(comparison))
        return
    print(f"{comparison.n_photos} photos. Sensitivity is for {comparison.classes[1]}, against {comparison.classes[0]}.")
    print("Scores are in-sample unless stated, and cut where sensitivity plus specificity is largest.\n")
    print(" " * 24 + "".join(f"{method:>10}" for method in comparison.methods))
    for field, title in _COMPARED.items():
        print(f"{title:24}" + "".join(f"{getattr(outcome, field):10.3f}" for outcome in comparison.methods.values()))
