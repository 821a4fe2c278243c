"""Write the sections of reference.md that follow from the commands and the settings: `make docs`."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import typer

from pofrm.analysis.settings import PRESETS, Settings
from pofrm.cli import app
from pofrm.commands.flags import flags_of
from pofrm.commands.sections import RESEARCH
from pofrm.monitor.settings import MonitorSettings
from pofrm.setting import SECTIONS, declared

PAGE = Path(__file__).with_name("reference.md")


def up_to_date(page: str) -> str:
    """Give the page with each generated section written anew. The other sections stay as they are."""
    writers: dict[str, Callable[[], str]] = {
        "Commands": _commands,
        "Flags": _flags,
        "Settings without a flag": _settings_without_a_flag,
        "Presets": _presets,
        "Keys of a cameras file": _camera_keys,
    }
    for heading, write in writers.items():
        section = re.search(rf"^## {heading}\n(.*?)^## ", page, re.DOTALL | re.MULTILINE)
        if section is None:
            raise ValueError(f"{PAGE.name} needs a section {heading!r}, with another after it")
        page = f"{page[: section.start(1)]}\n{write()}\n\n{page[section.end(1) :]}"
    return page


def _all_commands() -> dict[str, Any]:
    return dict(typer.main.get_command(app).commands)  # type: ignore[attr-defined]


def _commands() -> str:
    rows = [
        (f"`{_usage(name, command)}`", command.help.partition("\n")[0]) for name, command in _all_commands().items()
    ]
    return _table(("Command", "Does"), rows)


def _usage(name: str, command: Any) -> str:
    """Write a command with its arguments and its output."""
    words = ["pofrm", name]
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            words.append(parameter.metavar)
        elif "--output" in parameter.opts:
            words.append(f"-o {parameter.metavar}" if parameter.required else f"[-o {parameter.metavar}]")
    return " ".join(words)


def _flags() -> str:
    """List each flag once, with the commands that take it, in the order of the sections of `--help`."""
    takers: dict[tuple[int, str, str], list[str]] = defaultdict(list)
    for name, command in _all_commands().items():
        if command.rich_help_panel == RESEARCH:
            continue
        for option in [*command.params, *flags_of(name)]:
            if option.param_type_name == "option" and "--output" not in option.opts:
                place = SECTIONS.index(option.rich_help_panel) if option.rich_help_panel in SECTIONS else -1
                takers[place, _flag(option), _meaning(option)].append(name)
    by_commands: dict[str, list[str]] = defaultdict(list)
    for (_, words, meaning), names in sorted(takers.items(), key=lambda item: (-len(item[1]), item[0][0])):
        by_commands[", ".join(names)].append(f"- {words}: {meaning}")
    groups = [f"**For {names}**\n\n" + "\n".join(lines) for names, lines in by_commands.items()]
    lead = (
        "The flags are grouped by the commands that take them; `--help` has those of the research commands.\n"
        "In Python and in the JSON of `--settings`, a setting has its flag's name with underscores, as in `n_basis`."
    )
    return "\n\n".join([lead, *groups])


def _flag(option: Any) -> str:
    own = " ".join(filter(None, [max(option.opts, key=len), option.metavar]))
    return ", ".join(f"`{words}`" for words in (own, *option.secondary_opts))


def _meaning(option: Any) -> str:
    has_default = option.default is not None and not option.is_flag
    return f"{option.help} Default: {option.default}." if has_default else option.help


def _settings_without_a_flag() -> str:
    settings = declared(Settings).values()
    return "\n".join(f"- `{each.name}`: {each.help}" for each in settings if not each.has_flag)


def _presets() -> str:
    rows = [(f"`{name}`", *(_shown(name, preset[name]) for preset in PRESETS.values())) for name in PRESETS["standard"]]
    lead = "`standard` may improve between releases, and `paper` never changes. A model keeps the values of its fit."
    return f"{lead}\n\n{_table(('Setting', *(f'`{name}`' for name in PRESETS)), rows)}"


def _shown(name: str, value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(f"{each:.4g}" if isinstance(each, float) else str(each) for each in value)
    if isinstance(value, str):
        return value
    return declared(Settings)[name].choices.get(value) or ("Yes" if value else "No")


def _camera_keys() -> str:
    settings = declared(MonitorSettings).values()
    flagged = ", ".join(f"`{each.name}`" for each in settings if each.has_flag)
    lead = (
        f"These keys are flags of `watch`: {flagged}.\n"
        "One that can be repeated takes a text or a list. Each camera needs a `name`, a `model` and a `source`."
    )
    return "\n".join([lead, "", *(f"- `{each.name}`: {each.help}" for each in settings if not each.has_flag)])


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [headings, *rows])
    return "\n".join([head, "|---" * len(headings) + "|", *body])


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
