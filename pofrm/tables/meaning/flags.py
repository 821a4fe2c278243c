"""Find the readings that a table itself marks as invalid."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pofrm.tables.classes import resolve_classes
from pofrm.tables.headings import FLAG, bare_key, name_key, some_of, words
from pofrm.tables.meaning.columns import described_by, measure_columns
from pofrm.tables.meaning.naming import holds_names
from pofrm.tables.meaning.timecolumns import find_time_columns
from pofrm.tables.parsing.cells import commonest, distinct, is_common, matching
from pofrm.tables.table import Table, remembered

_INVALID = words(
    r"inval+i?d[aeo]?(?:data|ated|at[ao]|ee?)?|(?:not|non|no|nao)valid[aeo]?|ungultig|unplausibel|ongeldig|niewazn[yea]"
    r"|gecersiz|ogiltig|недействительно|брак|无效|無效|無効|欠測|무효|missing|fehlt|manquante?|mancante|suspect|bad|rejected"
    r"|void|fail(?:ed|ure)?|fault|error|erroneous|fehler|calib\w*|kalib\w*|maint\w*|wartung|offline"
)
_VALID = words(
    r"[vpra]|va|ok|good|(?:not|un)?(?:verified|ratified|validated)|valid\w*|gultig|geldig|wazn[yea]|prov\w*|prelim\w*"
    r"|raw|final|normal|pass(?:ed)?|有效|有効|正常|유효|정상|"
)
_YES, _NO = words(r"1|true|t|yes|y|ja|oui|si|sim"), words(r"0|false|f|no|n|nein|non|nao")
_SAYS_VALID = words(r"(?<!in)valid|(?<!un)gultig|(?<!on)geldig")
_SAYS_INVALID = words(r"invalid|ungultig|flagged|hasflags?")
_LEGEND = re.compile(r"(?<!\w)(\w{1,2}) ?= ?([^\W\d][^=,;/]*?)(?= \w{1,2} ?=|[,;/]|$)")


@dataclass(frozen=True, eq=False)
class Flags:
    """What the flags of one column of readings say."""

    invalid: np.ndarray  # for each row
    column: str | None  # that marks them
    unknown: dict[str, np.ndarray]  # by column, the rows with an unusual flag whose meaning is not known


@remembered()
def read_flags(table: Table, column: str) -> Flags:
    """Read all the flags that are about a column of readings."""
    invalid, marking, unknown = np.zeros(len(table), bool), None, {}
    for flag in flag_columns(table):
        if _belongs_to(table, flag, column):
            cells = table.written(flag)
            meanings = _meanings(table, flag, cells)[cells.codes]
            if (meanings == "invalid").any():
                invalid |= meanings == "invalid"
                marking = marking or flag
            unknown[flag] = meanings == "unknown"
    return Flags(invalid, marking, unknown)


def flag_warnings(table: Table, column: str, used: np.ndarray) -> list[str]:
    """Warn of the flags of unknown meaning among the rows that are used."""
    warnings = []
    for flag, unknown in read_flags(table, column).unknown.items():
        if (rows := used[unknown[used]]).size:
            codes = some_of(table.written(flag)[rows].unique().tolist(), 5)
            warnings.append(
                f"{table.file}: readings with a flag of unknown meaning in column {flag} ({codes}) are used as they "
                f"are: {len(rows):,}. If they are invalid, choose the rows to use by that column."
            )
    return warnings


@remembered()
def flag_columns(table: Table) -> list[str]:
    """Find the columns of flags: by their heading, by words such as `Invalid` in them, or as they hold V and N."""
    labels_photos = any(holds_names(table, column) for column in table.columns)

    def holds_flags(column: str) -> bool:
        cells = table.written(column)
        if len(cells.categories) > 100 or column in find_time_columns(table).every:
            return False
        if column in measure_columns(table) or column in table.contents.pieces:
            return False
        if labels_photos and _are_classes(distinct(cells)):
            return False  # a status of Good or Bad is the air's
        keys = set(map(name_key, distinct(cells)))
        invalid = {key for key in keys if _INVALID.fullmatch(key)} - {"bad", "missing"}
        by_words = invalid and not table.is_numeric(column) and len(keys) <= 6
        by_letters = {"v", "n"} <= keys and not is_common(~matching(cells, "[vn]?"))
        return bool(FLAG.search(bare_key(column)) or by_words or by_letters)

    return list(filter(holds_flags, table.columns))


def _are_classes(texts: list[str]) -> bool:
    return resolve_classes(texts).ordered and not any(_YES.fullmatch(name_key(text)) or text == "0" for text in texts)


def _belongs_to(table: Table, flag: str, column: str) -> bool:
    """Whether a column of flags is about this column. One that nothing ties to any measurement is about all."""
    if flag == column or not table.is_numeric(column):
        return False
    alike = [name for name in flag_columns(table) if _unnumbered(name) == _unnumbered(flag)]
    described = described_by(table, flag, alike)
    return described is None or column in described


def _unnumbered(flag: str) -> str:
    return bare_key(flag).rstrip("0123456789")


def _meanings(table: Table, flag: str, cells: pd.Categorical) -> np.ndarray:
    """`valid`, `invalid` or `unknown` for each distinct flag. The commonest is valid unless it says otherwise."""
    heading = bare_key(flag)
    legend = {code: meaning for row in table.contents.notes for code, meaning in _LEGEND.findall(", ".join(row))}
    legend |= {row[0]: row[1] for row in table.contents.notes if len(row) > 1 and len(row[0]) == 1}
    usual, flags = commonest(cells), distinct(cells)
    is_yes_or_no = not is_common(~matching(cells, "[01]?"))

    def meaning_of(text: str) -> str:
        first = text.partition(" ")[0]
        key, first_key = name_key(legend.get(first, text)), name_key(legend.get(first, first))
        if _INVALID.fullmatch(key) or _INVALID.fullmatch(first_key) or re.fullmatch(r"-\d+(?:\.0)?", text):
            return "invalid"
        if _SAYS_INVALID.search(heading) and _YES.fullmatch(key):
            return "invalid"
        if _SAYS_VALID.search(heading) and _NO.fullmatch(key):
            return "invalid"
        if first in legend or _VALID.fullmatch(first_key):
            return "valid"
        if key in ("i", "m", "nv") or (key == "n" and len(flags) > 1) or (key == "na" and "VA" in flags):
            return "invalid"
        is_raised = key == "9" or (key == "1" and is_yes_or_no)
        if usual == "0" and is_raised and not _SAYS_VALID.search(heading):
            return "invalid"
        if usual.lower() == "false" and key == "true" and "flag" in heading:
            return "invalid"
        return "valid" if text == usual or (_SAYS_VALID.search(heading) and key.isdecimal()) else "unknown"

    return np.array([meaning_of(text) for text in flags])
