"""`pofrm inspect` and `pofrm fit`: check the photos and tables, and fit a model to them."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zipfile import is_zipfile

from typer import Option

from pofrm.commands import options
from pofrm.commands.common import AsJson, Jobs, Masks, Photos, Scheduler, check_output, print_json, running, warn
from pofrm.commands.options import option, toggle
from pofrm.commands.sections import GAPS, MODEL, PHOTOS, TABLES, TARGET, TEST
from pofrm.errors import SettingError
from pofrm.tables.options import TableOptions

if TYPE_CHECKING:
    from pofrm.analysis.settings import Settings

Quantity = Annotated[str | None, option("NAME", "What the target measures, such as pm2.5 or visibility.", TABLES)]
Above = Annotated[float | None, option("VALUE", "Make two classes by cutting a numeric target here.", TARGET)]
Classes = Annotated[str | None, option("A,B,...", "The classes, from clean to polluted.", TARGET)]
Hours = Annotated[str | None, option("8-17", "Use only photos taken in these hours.", PHOTOS)]
ClockOffset = Annotated[float | None, option("HOURS", "Add this to the camera's clock to get the station's.", TABLES)]
Tolerance = Annotated[float | None, option("MINUTES", "How far a reading may be from its photo. Default: 30.", TABLES)]
SettingsFile = Annotated[
    str | None, option("FILE", "Settings as JSON, or those of a model but for its days. Flags override them.", MODEL)
]


def inspect(
    photos: Photos,
    labels: options.Labels = None,
    target: options.Target = None,
    where: options.Where = None,
    quantity: Quantity = None,
    unit: options.Unit = None,
    above: Above = None,
    classes: Classes = None,
    hours: Hours = None,
    since: options.Since = None,
    until: options.Until = None,
    camera_zone: options.CameraZone = None,
    table_zone: options.TableZone = None,
    stamps: options.Stamps = None,
    clock_offset: ClockOffset = None,
    tolerance: Tolerance = None,
    date_order: options.DateOrder = None,
    settings: SettingsFile = None,
    masks: Masks = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Say what would be read, matched and skipped, and why."""
    reading = options.table_options(
        where=where,
        camera_zone=camera_zone,
        table_zone=table_zone,
        stamps=stamps,
        date_order=date_order,
        target=target,
        unit=unit,
    )
    chosen = _settings(
        settings,
        reading,
        quantity=quantity,
        above=above,
        classes=_words(classes),
        hours=hours,
        since=since,
        until=until,
        clock_offset=clock_offset,
        tolerance=tolerance,
    )
    from pofrm.analysis.inputs import read_inputs
    from pofrm.analysis.inspection import inspection
    from pofrm.report.imports import inspection_lines

    with running(jobs, scheduler) as runner:
        found = inspection(read_inputs(photos, labels, masks, chosen, runner, is_preview=True), runner)
    if as_json:
        print_json(found)
    else:
        print("\n".join(inspection_lines(found)))
        warn(found["warnings"])


def fit(
    photos: Photos,
    output: Annotated[Path, Option("-o", "--output", metavar="MODEL", help="The .pofrm file to write.")],
    labels: options.Labels = None,
    target: options.Target = None,
    where: options.Where = None,
    quantity: Quantity = None,
    unit: options.Unit = None,
    above: Above = None,
    classes: Classes = None,
    hours: Hours = None,
    since: options.Since = None,
    until: options.Until = None,
    camera_zone: options.CameraZone = None,
    table_zone: options.TableZone = None,
    stamps: options.Stamps = None,
    clock_offset: ClockOffset = None,
    tolerance: Tolerance = None,
    date_order: options.DateOrder = None,
    no_station: Annotated[
        bool | None, toggle("--no-station/--with-station", "Measure haze alone, which needs no readings.")
    ] = None,
    second_look: Annotated[
        bool | None,
        toggle(
            "--second-look/--no-second-look",
            "Warn of smoke and smog with a pretrained network. It needs the extra `vision`, and downloads 813 MB once.",
        ),
    ] = None,
    covariates: Annotated[str | None, option("A,B,...", "Numeric columns to use beside the photos.", MODEL)] = None,
    scale: Annotated[str | None, option("auto|log|linear", "The scale on which a number is modelled.", TARGET)] = None,
    index: Annotated[str | None, option("us|india|europe", "The index that gives PM2.5 its class.", TARGET)] = None,
    preset: Annotated[str | None, option("standard|paper", "Default: standard.", MODEL)] = None,
    settings: SettingsFile = None,
    channels: Annotated[
        str | None, option("A,B,...", "Such as lightness,dark,contrast. Default: the preset's.", MODEL)
    ] = None,
    crop: Annotated[str | None, option("LEFT,TOP,RIGHT,BOTTOM", "In fractions of the upright photo.", GAPS)] = None,
    masks: Masks = None,
    sky: Annotated[bool | None, toggle("--sky/--no-sky", "Mask all but the sky.", GAPS)] = None,
    auto_gaps: Annotated[
        bool | None, toggle("--auto-gaps/--no-auto-gaps", "Find obstructions. Default: for a fixed camera.", GAPS)
    ] = None,
    nonlinear: Annotated[bool | None, toggle("--nonlinear/--no-nonlinear", "Add the nonlinear term.", MODEL)] = None,
    random_gaps: Annotated[float | None, option("SHARE", "Hide a random box in each photo, such as 0.1.", GAPS)] = None,
    gaps: Annotated[str | None, option("conditional|observed", "What a gap counts as.", MODEL)] = None,
    n_basis: Annotated[str | None, option("N|ROWS,COLUMNS", "Basis functions for β.", MODEL)] = None,
    validate: Annotated[
        str | None, option("auto|random|day|forward|none", "What to hold out. Default: auto.", TEST)
    ] = None,
    group: Annotated[
        str | None, option("COLUMN", "Hold out each value of this column, such as the site.", TEST)
    ] = None,
    site: Annotated[str | None, option("COLUMN", "The place, for the baseline. Default: guessed.", TEST)] = None,
    folds: Annotated[int | None, option("N", "Default: 5, or one for each day or group that you name.", TEST)] = None,
    threshold: Annotated[
        float | None, option("P", "Of two classes, predict the last above this chance.", TARGET)
    ] = None,
    seed: Annotated[int | None, option("N", "For random gaps, folds and the bootstrap. Default: 0.", TEST)] = None,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Fit a model to photos and their readings, test it, and save it.

    Most fits need only the first few options: pofrm fit photos --labels station.xlsx -o camera.pofrm
    """
    reading = options.table_options(
        where=where,
        camera_zone=camera_zone,
        table_zone=table_zone,
        stamps=stamps,
        date_order=date_order,
        target=target,
        unit=unit,
    )
    chosen = _settings(
        settings,
        reading,
        quantity=quantity,
        above=above,
        classes=_words(classes),
        hours=hours,
        since=since,
        until=until,
        clock_offset=clock_offset,
        tolerance=tolerance,
        covariates=_words(covariates),
        scale=scale,
        index=index,
        preset=preset,
        channels=_words(channels),
        crop=_crop(crop),
        no_station=no_station,
        second_look=second_look,
        sky=sky,
        auto_gaps=auto_gaps,
        nonlinear=nonlinear,
        random_gaps=random_gaps,
        gaps=gaps,
        n_basis=_sizes(n_basis),
        validate=validate,
        group=group,
        site=site,
        folds=folds,
        threshold=threshold,
        seed=seed,
    )
    settings_file = Path(settings) if settings and not _is_json(settings) and not settings.endswith(".pofrm") else None
    check_output(output, [*photos, *(labels or ()), masks, settings_file])
    from pofrm.analysis.modelfile import save_model
    from pofrm.analysis.training import fit_files
    from pofrm.features.vision.weights import WeightsError, download_weights
    from pofrm.report.lines import fit_lines

    with running(jobs, scheduler) as runner:
        if second_look:
            download_weights(runner.progress)
        elif chosen.second_look:  # as an earlier model had it; without the weights, the fit goes on and warns
            with suppress(WeightsError):
                download_weights(runner.progress)
        model, skipped = fit_files(photos, labels, masks, chosen, runner)
    save_model(model, output)
    if as_json:
        names = {"n_photos": model.about["n_photos"], "classes": model.classes, "target": model.settings.target}
        scores = {"in_sample": model.in_sample, "validation": model.validation, "verdict": model.verdict["sentence"]}
        print_json(names | scores | {"warnings": model.warnings, "skipped": [vars(each) for each in skipped]})
    else:
        print("\n".join(fit_lines(model)))
        warn(model.warnings)
    print(f"Saved {output}", file=sys.stderr)


def _settings(source: str | None, reading: TableOptions, **flags: Any) -> "Settings":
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
    if reading.target and base.target not in (None, reading.target):  # they were told of another column
        kept |= {"quantity": None, "unit": None}
    changes = {name: value for name, value in (vars(reading) | flags).items() if value not in (None, {})}
    return Settings.make(kept | changes)


def _for_another_fit(fitted: "Settings", model: str, flags: dict[str, Any]) -> "Settings":
    """Take a model's settings without those that were only true of its own days and tables."""
    from pofrm.tables.units import MICROGRAMS, unit_in

    for name in ("since", "until"):
        if (day := getattr(fitted, name)) and not flags[name]:
            warn([f"{model} was fitted with --{name} {day}, which does not limit this fit. Give it again to keep it."])
    # A model notes its unit even where none was stated. It must not overrule that of a new table.
    is_implied = fitted.unit == (unit_in(fitted.target or "") or MICROGRAMS) and (fitted.quantity or "").startswith(
        "pm"
    )
    return fitted.change(since=None, until=None, unit=None if is_implied else fitted.unit)


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def _words(text: str | None) -> list[str] | None:
    return None if text is None else [word.strip() for word in text.split(",")]


def _sizes(text: str | None) -> list[str] | None:
    """Read a size for each axis. A single size is for both."""
    sizes = _words(text)
    return sizes * 2 if sizes and len(sizes) == 1 else sizes


def _crop(text: str | None) -> list[str] | None:
    sides = _words(text)
    if sides and len(sides) != 4:
        raise SettingError("crop", f"needs four fractions, LEFT,TOP,RIGHT,BOTTOM, such as 0,0,1,0.5, not {text}")
    return sides
