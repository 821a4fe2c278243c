"""`pofrm inspect` and `pofrm fit`: check the photos and tables, and fit a model to them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zipfile import is_zipfile

from typer import Context, Option

from pofrm.commands.common import (
    AsJson,
    Jobs,
    Labels,
    Masks,
    Photos,
    Scheduler,
    check_output,
    print_json,
    running,
    warn,
)
from pofrm.commands.flags import given_flags
from pofrm.setting import MODEL

if TYPE_CHECKING:
    from pofrm.analysis.settings import Settings

SettingsFile = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Settings as JSON, or those of a model but for its days. Flags override them.",
        rich_help_panel=MODEL,
    ),
]


def inspect(
    context: Context,
    photos: Photos,
    labels: Labels = None,
    settings: SettingsFile = None,
    masks: Masks = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Say what would be read, matched and skipped, and why."""
    from pofrm.analysis.inspection import inspection
    from pofrm.analysis.project import Project
    from pofrm.report.imports import inspection_lines

    chosen = _settings(settings, given_flags(context))
    with running(jobs, scheduler) as runner:
        report = inspection(Project.open(photos, labels, masks, chosen, runner), runner)
    if as_json:
        print_json(report)
    else:
        print("\n".join(inspection_lines(report)))
        warn(report["warnings"])


def fit(
    context: Context,
    photos: Photos,
    output: Annotated[Path, Option("-o", "--output", metavar="MODEL", help="The .pofrm file to write.")],
    labels: Labels = None,
    settings: SettingsFile = None,
    masks: Masks = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Fit a model to photos and their readings, test it, and save it.

    Most fits need only the first few options: pofrm fit photos --labels station.xlsx -o camera.pofrm
    """
    from pofrm.analysis.modelfile import save_model
    from pofrm.analysis.project import Project
    from pofrm.analysis.secondlook import fetch_weights_for
    from pofrm.report.lines import fit_lines

    flags = given_flags(context)
    chosen = _settings(settings, flags)
    settings_file = Path(settings) if settings and not _is_json(settings) and not settings.endswith(".pofrm") else None
    check_output(output, [*photos, *(labels or ()), masks, settings_file])
    with running(jobs, scheduler) as runner:
        fetch_weights_for(chosen, runner.progress, was_asked="second_look" in flags)
        model, skipped = Project.open(photos, labels, masks, chosen, runner).fit(runner)
    save_model(model, output)
    if as_json:
        names = {"n_photos": model.about["n_photos"], "classes": model.classes, "target": model.settings.target}
        scores = {"in_sample": model.in_sample, "validation": model.validation, "verdict": model.verdict["sentence"]}
        print_json(names | scores | {"warnings": model.warnings, "skipped": [vars(each) for each in skipped]})
    else:
        print("\n".join(fit_lines(model)))
        warn(model.warnings)
    print(f"Saved {output}", file=sys.stderr)


def _settings(source: str | None, flags: dict[str, Any]) -> "Settings":
    """Read the settings of a file, a model or JSON text, and put the flags that were given on top."""
    from pofrm.analysis.modelfile import load_settings
    from pofrm.analysis.settings import Settings

    if source is None:
        base = Settings.make()
    elif _is_json(source):
        base = Settings.from_file(source.encode(errors="replace"), "the settings")
    else:
        base = load_settings(Path(source))
        if is_zipfile(Path(source).expanduser()):
            base = _for_another_fit(base, source, flags)
    kept = {"preset": base.preset} | base.departures()
    if base.target and flags.get("target", base.target) != base.target:  # they were told of another column
        kept |= {"quantity": None, "unit": None}
    return Settings.make(kept | flags)


def _for_another_fit(fitted: "Settings", model: str, flags: dict[str, Any]) -> "Settings":
    """Take a model's settings without those that were only true of its own days and tables."""
    from pofrm.tables.units import MICROGRAMS, unit_in

    for name in ("since", "until"):
        if (day := getattr(fitted, name)) and name not in flags:
            warn([f"{model} was fitted with --{name} {day}, which does not limit this fit. Give it again to keep it."])
    # A model notes its unit even where none was stated. It must not overrule that of a new table.
    is_particles = (fitted.quantity or "").startswith("pm")
    is_implied = is_particles and fitted.unit == (unit_in(fitted.target or "") or MICROGRAMS)
    return fitted.change(since=None, until=None, unit=None if is_implied else fitted.unit)


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")
