"""Print `--help` in sections, as plain text.

A flag or a command names its section in Typer's `rich_help_panel`. Typer itself would draw the sections as boxes,
which cut long flags short in a narrow terminal.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from pofrm.setting import SECTIONS

RESEARCH = "Research commands, for the paper's studies"
_ORDER = ("Arguments", "Options", "Commands", *SECTIONS, RESEARCH)


class SectionedCommand(TyperCommand):
    """A command whose help lists its flags in sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = []
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                rows.append((_section(parameter, usual), record))
        _write_sections(rows, formatter)


class SectionedGroup(TyperGroup):
    """A program whose help lists its commands in sections."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = [
            (_section(command, "Commands"), (name, (command.help or "").partition("\n")[0]))
            for name, command in self.commands.items()
        ]
        _write_sections(rows, formatter)


def _section(item: Any, usual: str) -> str:
    title = getattr(item, "rich_help_panel", None)
    return title if isinstance(title, str) else usual


def _write_sections(rows: list[tuple[str, tuple[str, str]]], formatter: Any) -> None:
    for title in _ORDER:
        if records := [record for section, record in rows if section == title]:
            with formatter.section(title):
                formatter.write_dl(records)
