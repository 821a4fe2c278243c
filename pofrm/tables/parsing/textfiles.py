"""Read the cells of a CSV or TSV file, whatever its encoding and delimiter."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from chardetng_py import EncodingDetector

from pofrm.errors import FileError
from pofrm.photos import limits
from pofrm.tables.parsing.sheets import Row, Sheet, block_of, block_of_columns, check_cells, sheet_of

_BLOCK_CHARACTERS = 250_000
_SAMPLE_CHARACTERS = 100_000
_DECIMAL_COMMA = re.compile(r"(?<=[;\t|]) *[-+]?[\d.]+,\d+(?= *(?:[;\t|]|$))|^[-+]?[\d.]+,\d+(?=[;\t|])", re.M)


def read_text(data: bytes, file: str) -> Sheet:
    """Decode a text file, find its delimiter, and split it into cells."""
    try:
        if len(data) > limits.MAX_TABLE_CELLS:  # count in the bytes, before any copy is made
            delimiter = _find_delimiter(_clean_text(data[:_SAMPLE_CHARACTERS], file))
            check_cells(data.count(delimiter.encode()) + data.count(b"\n"), file)
        text = _clean_text(data, file)
        if hint := re.match(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text, re.I):
            delimiter, text = hint[1], text[hint.end() :]
        else:
            delimiter = _find_delimiter(text[:_SAMPLE_CHARACTERS])
        check_cells(text.count(delimiter) + text.count("\n"), file)
        return sheet_of(list(_blocks(text, delimiter, file)), file, delimiter=delimiter)
    except csv.Error:
        raise FileError(file, "is not a table: a cell is too long") from None


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line_start = data.rfind(b"\n", 0, error.start) + 1
    # The detector is slow, so it gets a sample. A Western domain makes it read a lone µg/m³ as Excel writes it.
    detector = EncodingDetector()
    detector.feed(data[line_start : line_start + _SAMPLE_CHARACTERS], last=False)
    return data.decode(detector.guess(tld=b"fr", allow_utf8=True), "replace")


def _clean_text(data: bytes, file: str) -> str:
    """Decode a file to text with plain spaces and line breaks, or refuse it if it is of another kind."""
    text = _decode(data)
    if "\0" in text:  # loggers leave runs of NUL at a power cut
        text = re.sub("\0{16,}", "", text)
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\xa0", " ")
    start = text[:2000]
    if len(re.findall(r"[\x00-\x08]", start)) > len(start) / 100:
        raise FileError(file, "is not a CSV table or a workbook, or its encoding is not known; save it as CSV in UTF-8")
    if re.match(r"\s*(<\?xml|<!doctype|<html|<table|%PDF|\{\s*\"|\[\s*\{)", text, re.I):
        raise FileError(file, "holds a web page, XML, PDF or JSON, not a CSV table or a workbook")
    return unicodedata.normalize("NFC", text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n"))


def _blocks(text: str, delimiter: str, file: str) -> Iterator[pa.Table]:
    """Arrow reads the regular stretches of a long file, and the slower `csv` those with notes or ragged rows."""
    start, first_line = 0, 1
    while start <= len(text):
        end = _block_end(text, start)
        piece = text[start:end]
        block = _regular_block(piece, delimiter, first_line) if start else None
        yield block_of(_split(piece, delimiter, first_line), file) if block is None else block
        start, first_line = end + 1, first_line + piece.count("\n") + 1


def _block_end(text: str, start: int) -> int:
    """A line's end, outside quotes if one is near."""
    end, quotes, counted = start + (_BLOCK_CHARACTERS if start else _SAMPLE_CHARACTERS), 0, start
    for _ in range(100):
        end = text.find("\n", end + 1)
        if end < 0:
            return len(text)
        quotes, counted = quotes + text.count('"', counted, end), end
        if quotes % 2 == 0:
            break
    return end


def _regular_block(text: str, delimiter: str, first_line: int) -> pa.Table | None:
    """Read a stretch with Arrow. None unless each line is one row, and all are equally wide."""
    if delimiter == " " or not delimiter.isascii() or f'{delimiter} "' in text or text.count('"') % 2:
        return None
    first = _split(text.partition("\n")[0], delimiter)
    if not first:
        return None
    names = [str(at) for at in range(len(first[0].cells))]
    try:
        block = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(block) != text.removesuffix("\n").count("\n") + 1:
        return None
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in block.columns]
    return block_of_columns(columns, first_line + np.arange(len(block)))


def _split(text: str, delimiter: str, first_line: int = 1) -> list[Row]:
    lines = text.split("\n")
    rows = []
    start = 0
    while start < len(lines):
        offset = start
        source = (lines[number] + "\n" for number in range(offset, len(lines)))
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if offset + reader.line_num > start + 1 and _swallows_rows(lines[start : start + 2], delimiter):
                    raise csv.Error
                if any(cells := [cell.strip() for cell in cells]):
                    rows.append(Row(first_line + start, cells))
                start = offset + reader.line_num
        except csv.Error:
            # A stray quote must not swallow the lines after it.
            line = lines[start] if lines[start].count('"') % 2 == 0 else "".join(lines[start].rsplit('"', 1))
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
            if any(cells):
                rows.append(Row(first_line + start, cells))
            start += 1
    return rows


def _swallows_rows(lines: list[str], delimiter: str) -> bool:
    """Whether two lines that quotes have made one row are rows themselves, as they are built alike."""
    first, second = (re.sub(r"[^\W_]+", "0", line.replace('"', "")).split(delimiter) for line in lines)
    return len(first) == len(second) > 1 and first[0] == second[0] and bool(re.search(r"\d|\w\.\w", lines[1]))


def _find_delimiter(sample: str) -> str:
    """The mark that splits the longest run of lines. Commas come last, since they also stand in numbers and prose."""
    sample = _DECIMAL_COMMA.sub("0", sample)

    def score(delimiter: str) -> int:
        widths = (min(len(row.cells), 3) for row in _split(sample, delimiter))
        return max((sum(run) for split, run in groupby(widths, key=lambda width: width > 1) if split), default=0)

    if present := [mark for mark in "\t;|," if mark in sample]:
        return max(present, key=score) if len(present) > 1 else present[0]
    return " " if len({len(line.split()) for line in sample.split("\n")[:50] if line.strip()}) == 1 else ","
