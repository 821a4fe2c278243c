"""Short ways to read a table from text, and to join it to photos that are only names and times."""

import io
from datetime import datetime

import openpyxl

from pofrm.analysis.dataset import label_photos
from pofrm.analysis.scanning import Photo
from pofrm.analysis.settings import Settings
from pofrm.photos.sources import Source
from pofrm.tables.table import read_tables


def read_table(data, file="t.csv"):
    return read_tables(data, file)[0]


def table_of(text, file="t.csv"):
    return read_table(text.encode(), file)


def cells_of(table, column):
    return table.cells(column).tolist()


def workbook(*sheets, **named):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in [*((None, rows) for rows in sheets), *named.items()]:
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def at(clock, day=17, month=3):
    return datetime.fromisoformat(f"2025-{month:02}-{day:02} {clock}")


def photo(file, time=None, digest=None):
    return Photo(Source(file, file), digest or file, 4, 3, time)


def joined(tables, times, **settings):
    """`tables` are texts or tables, or one of these. A time may be a clock time of 17 March 2025, or a photo."""
    tables = tables if isinstance(tables, list) else [tables]
    tables = [table_of(each, f"{'abcdef'[n]}.csv") if isinstance(each, str) else each for n, each in enumerate(tables)]
    times = [at(time) if isinstance(time, str) else time for time in times]
    photos = [time if isinstance(time, Photo) else photo(f"p{n}.jpg", time) for n, time in enumerate(times)]
    return label_photos(photos, tables, Settings.make(settings))
