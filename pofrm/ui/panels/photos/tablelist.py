"""An album's tables and how they are read. Photos and Classify share these controls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st

from pofrm.errors import PofrmError
from pofrm.report.describe import plural
from pofrm.setting import declared
from pofrm.tables.offers import offers
from pofrm.tables.options import AmbiguousDates, Choice, ChoiceNeeded, TableOptions
from pofrm.tables.table import Table
from pofrm.ui.components.messages import action, say
from pofrm.ui.components.settings import show_setting, zone_box
from pofrm.ui.components.text import md
from pofrm.ui.components.widgets import bound, confirm
from pofrm.workspace.albums.album import Album
from pofrm.workspace.albums.storedtables import StoredTable
from pofrm.workspace.workspace import Workspace

WIDTH = 220  # of a control
_NAMES_SHOWN = 4
_ALL, _OWN = "All photos", "The photos it came with"


@dataclass(frozen=True)
class TableControls:
    """The controls for an album's tables, with the functions that save what they change."""

    album: Album
    options: TableOptions
    change: Callable[..., object]  # takes the fields of `options` as keywords
    use: Callable[[str, bool], object]
    remove: Callable[[str], object]

    @classmethod
    def of(cls, workspace: Workspace, album: Album) -> "TableControls":
        """Make an album's controls. The training photos keep their table options in the settings."""
        if album == workspace.training:
            return cls(album, workspace.settings, workspace.change, workspace.use_table, workspace.remove_table)
        return cls(
            album, album.table_files.options, album.table_files.change_options, album.use_table, album.remove_table
        )

    def show_choices(self, settled: Sequence[Choice], problem: PofrmError | None) -> None:
        """Show a box for each station, instrument or pollutant to choose, and for an unclear order of dates."""
        choices: dict[str, Sequence[str]] = {column: (value,) for column, value in self.options.where.items()}
        choices |= {choice.column: choice.values for choice in settled}
        if isinstance(problem, ChoiceNeeded):
            choices[problem.column] = problem.values
        for column, values in choices.items():
            wanted = self.options.where.get(column, "").casefold()
            chosen = next((value for value in values if value.casefold() == wanted), None)
            options = {"options": values, "index": None, "placeholder": "Choose one", "key": f"where {column}"}
            bound(st.selectbox, md(column), chosen, partial(self._choose, column), width=WIDTH, **options)
        if isinstance(problem, AmbiguousDates) or self.options.date_order:
            show_setting("date_order", self.options, self.change, width=270)

    def show_question(self, problem: PofrmError | None) -> bool:
        """Say what `show_choices` is waiting for, if that is the problem."""
        if isinstance(problem, ChoiceNeeded):
            say("info", f"{problem.file} holds several series. Choose one under “{problem.column}”.")
        elif isinstance(problem, AmbiguousDates):
            say("warning", str(problem))
        return isinstance(problem, ChoiceNeeded | AmbiguousDates)

    def show_clocks(self) -> None:
        """Show the boxes for zones and time stamps, within a horizontal container."""
        for name in ("camera_zone", "table_zone", "stamps"):
            show_setting(name, self.options, self.change, width=WIDTH)

    def show_tables(self, clocks: Mapping[str, str]) -> None:
        """List the tables with their controls. `clocks` says by table how its times were read."""
        sheets = self.album.table_files.all()
        several = sum(sheet.used for sheet in sheets) > 1
        scopes = {batch.number: batch.title for batch in self.album.batches}
        for sheet in sheets:
            with st.container(horizontal=True, vertical_alignment="center", key=f"table-{sheet.file}"):
                tables = self.album.table_files.read(sheet) if sheet.used else []
                with st.container(gap=None):
                    use = partial(self.use, sheet.file)
                    bound(st.checkbox, md(sheet.file), sheet.used, use, key=f"use {sheet.file}")
                    st.caption(
                        md(_facts(tables, clocks)) if tables else "Cannot be read" if sheet.used else "Not in use"
                    )
                if sheet.used and self._has_choice_of_photos(sheet, len(scopes), several):
                    self._show_scope(sheet, scopes)
                if tables and (several or tables[0].file in self.options.table_zones):
                    save = partial(self._set_zone, [table.file for table in tables])
                    unset = self.options.table_zone or declared(TableOptions)["table_zone"].unset
                    zone = self.options.table_zones.get(tables[0].file)
                    zone_box("Time zone", zone, save, placeholder=unset, width=WIDTH, key=f"zone {sheet.file}")
                warning = f"{sheet.file} leaves this workspace. Your original file stays."
                confirm("Remove", warning, partial(self.remove, sheet.file), f"remove {sheet.file}")

    def _has_choice_of_photos(self, sheet: StoredTable, batches: int, several: bool) -> bool:
        """A station's only table is for all photos anyway."""
        sheets = self.album.table_files
        if sheets.photos_of(sheet) is None:
            return batches > 1 or bool(sheet.folder)
        return several or not sheets.site_tables()

    def _show_scope(self, sheet: StoredTable, batches: Mapping[int, str]) -> None:
        def save(scope: str | int) -> None:
            if isinstance(scope, int):
                self.album.table_files.give_to(sheet.file, scope)
            else:
                self.album.table_files.give_to_all(sheet.file, scope == _ALL)

        names: dict[str | int, str] = {_ALL: _ALL}
        own: str | int = _OWN
        if len(sheet.batches) == 1 and not sheet.folder and sheet.batches[0] in batches:
            own = sheet.batches[0]
        elif sheet.batches or not sheet.for_all:
            names[_OWN] = _OWN
        names |= {number: f"The photos of {name}" for number, name in batches.items()}
        options = {"options": list(names), "format_func": names.get, "key": f"scope {sheet.file}", "width": WIDTH}
        bound(st.selectbox, "For", _ALL if sheet.for_all else own, save, **options)

    def _choose(self, column: str, value: str | None) -> None:
        others = {name: old for name, old in self.options.where.items() if name != column}
        self.change(where=others if value is None else others | {column: value})

    def _set_zone(self, tables: Sequence[str], zone: str | None) -> None:
        others = {table: old for table, old in self.options.table_zones.items() if table not in tables}
        self.change(table_zones=others if zone is None else others | dict.fromkeys(tables, zone))


def offer_tables_to_all(album: Album) -> None:
    """Offer to use an earlier batch's table of names for the photos that came later without one."""

    def give_all() -> None:
        for sheet in sheets:
            album.table_files.give_to_all(sheet.file)

    sheets = album.table_files.in_use()
    scopes = [table.photos for table in album.table_files.tables()]
    if not sheets or None in scopes:
        return
    if without := len(album.photos) - len(frozenset().union(*filter(None, scopes))):
        why = "A table of names, or of one station among several, is for the photos that it came with."
        say("info", f"{plural(without, 'photo')} came without a table. {why}")
        if len({sheet.batches for sheet in sheets}) == 1:
            label = f"Use {md(sheets[0].file) if len(sheets) == 1 else 'the tables'} for all photos"
            st.button(label, on_click=action(give_all))
        else:
            st.caption("In the list of tables, “For” gives one to other photos.")


def _facts(tables: Sequence[Table], clocks: Mapping[str, str]) -> str:
    names = [offer.name for offer in offers(tables) if offer.numeric]
    if len(names) > _NAMES_SHOWN:
        names = [*names[:_NAMES_SHOWN], "…"]
    facts = [plural(sum(map(len, tables)), "row"), ", ".join(names), *(clocks.get(table.file) for table in tables)]
    return " · ".join(dict.fromkeys(filter(None, facts)))
