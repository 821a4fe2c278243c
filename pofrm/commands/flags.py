"""Give each command the flags of its settings. They are made only when needed, so `pofrm --help` stays quick."""

from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from pofrm.setting import PHOTOS, TABLES, Setting, declared, flag

_GIVEN = "pofrm.flags"  # in the context's `meta`
_OF_THE_LABELS = ("target", "camera_zone", "above", "classes")


def flags_of(command: str) -> list[Any]:
    """Make the flags for the settings that a command takes. Typer makes them from a function's signature."""

    def holder() -> None: ...

    annotations = {setting.name: _annotation(setting) for setting in _settings_of(command)}
    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotations[name]) for name in annotations
    ]
    holder.__annotations__, holder.__dict__["__signature__"] = annotations, Signature(parameters)
    app = typer.Typer(add_completion=False)
    app.command()(holder)
    return list(typer.main.get_command(app).params)


def set_flags_aside(context: typer.Context) -> None:
    """Take the settings out of the parsed arguments, which go to the command's function, and keep those given."""
    given = context.meta.setdefault(_GIVEN, {})
    for setting in _settings_of(str(context.command.name)):
        value = context.params.pop(setting.name, None)
        if value is not None and value not in ((), []):
            given[setting.name] = _typed_value(setting, value)


def given_flags(context: typer.Context) -> dict[str, Any]:
    """Give the settings that were set by flags, by name."""
    from pofrm.tables.options import read_pairs

    return read_pairs(context.meta.get(_GIVEN, {}))


def _settings_of(command: str) -> list[Setting]:
    if command not in ("fit", "inspect", "predict", "evaluate", "watch"):
        return []
    from pofrm.analysis.settings import Settings
    from pofrm.monitor.settings import MonitorSettings
    from pofrm.tables.options import TableOptions

    of_a_fit, of_tables = declared(Settings), list(declared(TableOptions).values())
    settings = {
        "fit": list(of_a_fit.values()),
        "inspect": [
            each for each in of_a_fit.values() if each.section in (PHOTOS, TABLES) or each.name in _OF_THE_LABELS
        ],
        "predict": of_tables,
        "evaluate": [*of_tables, of_a_fit["since"], of_a_fit["until"]],
        "watch": list(declared(MonitorSettings).values()),
    }[command]
    return [setting for setting in settings if setting.has_flag]


def _annotation(setting: Setting) -> Any:
    words, kind = flag(setting.name), setting.kind if setting.kind in (bool, int, float) else str
    if kind is bool:
        words += "/" + (setting.off_flag or flag(f"no_{setting.name}"))
    option = typer.Option(
        words, metavar=setting.value or None, help=_help(setting), show_default=False, rich_help_panel=setting.section
    )
    return Annotated[(list[str] if setting.repeats else kind) | None, option]


def _typed_value(setting: Setting, value: Any) -> Any:
    if setting.repeats:
        return list(value)
    if setting.kind is tuple:
        return [word.strip() for word in value.split(",")]
    return value


def _help(setting: Setting) -> str:
    sentences = [setting.help]
    if setting.repeats:
        sentences.append("Can be repeated.")
    if setting.default and isinstance(setting.default, str):
        sentences.append(f"Default: {setting.default}.")
    elif setting.default and isinstance(setting.default, int | float):
        sentences.append(f"Default: {setting.default:g}.")
    return " ".join(sentences)
