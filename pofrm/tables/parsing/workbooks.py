"""Read the cells of tables that are not text: xlsx, xls and ods workbooks, and Parquet files."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO
from xml.etree.ElementTree import iterparse

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.tables.parsing.sheets import Row, Sheet, block_of, block_of_columns, check_cells, sheet_of

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML_INFLATION = 5  # a cell takes about five times as many bytes in a sheet's XML as in a CSV
_XML_COMPRESSION = 100  # real workbooks shrink by less than this factor
_SAVE_AS = "save it as xlsx or CSV"
_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT = re.compile(rb't="str"[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_COLUMN = re.compile(rb' r=["\']([A-Z]{1,3})\d+["\'][^<>/]*>')
_ROW = re.compile(rb' r=["\'][A-Z]+(\d{4,})["\'][^<>/]*>')
_MOST_EMPTY_CELLS = 2_000_000  # each takes 70 bytes, as a sheet is built as one rectangle out to its farthest cell


def is_parquet(data: bytes) -> bool:
    """Whether a file starts like a Parquet file, whose first bytes after its mark are no text."""
    return data.startswith(b"PAR1") and not data[4:8].decode("latin-1").isprintable()


def read_parquet(data: bytes, file: str) -> Sheet:
    """Read a Parquet file as if it were a sheet with the columns' names on its first line."""
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(pa.BufferReader(data))
        check_cells(metadata.num_rows * metadata.num_columns, file)
        if (
            sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
            > limits.MAX_TABLE_BYTES
        ):
            raise FileError(file, f"unpacks to more than the limit of {limits.in_bytes(limits.MAX_TABLE_BYTES)}")
        table = parquet.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        columns = [
            pa.concat_arrays(
                [pa.array([name]), pc.utf8_trim_whitespace(pc.cast(column, pa.string()).fill_null("").combine_chunks())]
            )
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not pa.types.is_nested(column.type)
        ]
    except (pa.ArrowException, OSError) as error:
        raise FileError(file, "is a damaged Parquet file; download it again, or save it as CSV") from error
    return sheet_of([block_of_columns(columns, np.arange(len(table) + 1) + 1)], file)


def is_workbook(data: bytes) -> bool:
    """Whether a file starts like an xlsx, xls or ods workbook."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, file: str) -> tuple[list[Sheet], str | None]:
    """Read a workbook's visible sheets. Also returns what to say of formulas without a stored value, if any."""
    try:
        formulas = _measure(data, file) if data.startswith(_ZIP) else 0
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            sheet_of([block_of(list(_rows(book.get_sheet_by_name(each.name), file)), file)], file, name=each.name)
            for each in book.sheets_metadata
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
        ]
    except (FileError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise FileError(file, f"has a password; {_SAVE_AS}, without one") from error
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        cause = f"is a damaged workbook, or has a password; open it in a spreadsheet program and {_SAVE_AS}"
        raise FileError(file, cause) from error
    if not formulas:
        return sheets, None
    return sheets, f"{formulas:,} of its formulas have no stored value; open it in a spreadsheet program and save it"


def _measure(data: bytes, file: str) -> int:
    """Refuse too large a workbook without building any of it, and count the formulas that have no value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if not any(part.filename.endswith(("workbook.xml", "content.xml")) for part in parts):
            raise FileError(file, f"is not a workbook; if it is a spreadsheet, {_SAVE_AS}")
        unpacked = sum(part.file_size for part in parts)
        limit = limits.MAX_TABLE_BYTES * (_XML_INFLATION if len(data) * _XML_COMPRESSION > unpacked else 1)
        if unpacked > limit:
            raise FileError(file, f"unpacks to more than the limit of {limits.in_bytes(limit)} for such a workbook")
        cells = strings = formulas = 0
        for part in parts:
            if not part.filename.endswith(".xml"):
                continue
            width, height, cells_before = 1, 1000, cells
            with archive.open(part) as stream:
                while chunk := stream.read(1 << 20):
                    cells += chunk.count(b"</c>") + chunk.count(b"</table:table-cell>")
                    strings += chunk.count(b"<si>")
                    check_cells(max(cells, strings), file)
                    if b"<f" in chunk:
                        formulas += len(_FORMULA.findall(chunk)) - len(_EMPTY_TEXT.findall(chunk))
                    width = max([width, *map(_column_number, set(_COLUMN.findall(chunk)))])
                    height = max([height, *map(int, _ROW.findall(chunk))])
            if part.filename == "content.xml":
                with archive.open(part) as stream:
                    height, width = _ods_extent(stream)
            if width * height > max(_MOST_EMPTY_CELLS, min(10 * (cells - cells_before), limits.MAX_TABLE_CELLS)):
                far = f"has a stray cell far from the rest, out to row {height:,} and column {width:,}"
                raise FileError(file, f"{far}; delete it, or copy the table into a new workbook")
    return formulas


def _ods_extent(content: IO[bytes]) -> tuple[int, int]:
    """Find the rows and columns that hold an ods file's values, where one element can stand for a million."""
    height = width = row = column = last_row = 0
    for _, element in iterparse(content):
        tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
        if tag.endswith("table-cell"):
            column += int(attributes.get("number-columns-repeated", 1))
            if len(element) or attributes.keys() & {"value", "value-type", "formula"}:
                width, last_row = max(width, column), row + 1
        elif tag == "table-row":
            has_value = last_row > row
            row, column = row + int(attributes.get("number-rows-repeated", 1)), 0
            last_row = row if has_value else last_row
            element.clear()
        elif tag == "table":  # all sheets are in memory at once
            height, row, last_row = height + last_row, 0, 0
    return height, width


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - ord("A") + 1) for place, letter in enumerate(reversed(letters)))


def _rows(sheet: CalamineSheet, file: str) -> Iterator[Row]:
    check_cells(sheet.width * sheet.height, file)
    if sheet.start is None:
        return
    for line, values in enumerate(sheet.to_python(), sheet.start[0] + 1):
        cells = [_cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, [""] * sheet.start[1] + cells)


def _cell_text(value: object) -> str:
    match value:
        case str():
            return unicodedata.normalize("NFC", value.strip().replace("\xa0", " "))
        case bool():
            return str(value).upper()
        case int() | float():
            text = f"{value:.15g}"
            return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could pass for 1234
        case datetime():
            return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case date():
            return value.isoformat()
        case time():
            return _cell_text(datetime.combine(date.min, value) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return ""
