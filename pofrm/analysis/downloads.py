"""Tables for people to download. Users' text stays text: no cell can become a spreadsheet formula."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from pofrm.analysis.explanation import directions
from pofrm.analysis.photomodel import PhotoModel, Results
from pofrm.analysis.predicting import estimate_columns, expected_columns

_FORMULA = re.compile(r"(?![-+]?\d+(?:\.\d+)?\Z)(?:\s*[=+\-@]|[\t\r])")  # but a plain number is harmless
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # no workbook can hold these


def to_csv(table: pd.DataFrame, *, for_excel: bool = False) -> bytes:
    """Write a table as CSV in UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    `for_excel` adds the byte-order mark that Excel needs to show accents.
    """

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    safe = table.apply(lambda column: column if column.dtype.kind in "fiub" else column.map(guarded))
    text = safe.rename(columns=guarded).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8-sig" if for_excel and not text.isascii() else "utf-8", errors="replace")


def to_xlsx(table: pd.DataFrame) -> bytes:
    """Write a table as an Excel workbook, in which text is never a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("POFRM")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) or value in (np.inf, -np.inf) else value
        text = WriteOnlyCell(sheet, _NOT_XML.sub(" ", value))
        text.data_type = "s"
        return text

    for row in (table.columns, *table.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def photo_table(model: PhotoModel) -> pd.DataFrame:
    """List each training photo's label and estimate, held out where there was a validation."""
    results = model.results
    if results is None:
        return pd.DataFrame({"file": []})
    bounds = None if results.bounds is None else (results.bounds[:, 0], results.bounds[:, 1])
    table = pd.DataFrame(
        {
            "file": results.files,
            "time": results.times,
            "status": results.statuses,
            "reason": results.notes,
            "label": np.array(model.classes, object)[results.y] if model.classes else results.y,
            **estimate_columns(model, results.estimates, bounds),
            "visible": results.visible.astype(float).round(4),
            "held_out": _is_held_out(results),
            **expected_columns(model, results.estimates, bounds),
        }
    )
    if model.settings.no_station:
        table["label"], table["haze"] = np.nan, results.y
    if results.views is not None:
        table["view"] = results.views
    return table


def _is_held_out(results: Results) -> np.ndarray:
    """A forward validation holds none of its first days out."""
    count = len(results.files)
    if results.held_out is None:
        return np.zeros(count, bool)
    return np.isfinite(results.held_out.reshape(count, -1)).all(axis=1)


def beta_table(model: PhotoModel) -> pd.DataFrame:
    """List β and its standard error for each channel and cell. t1 runs down the crop's rows, and t2 across.

    A model of several views adds the column `view`.
    """
    if model.further_views:
        return pd.concat(beta_table(each).assign(view=number) for number, each in enumerate(model.views, 1))
    t1, t2 = np.meshgrid(*(np.linspace(0, 1, points) for points in model.settings.grid), indexing="ij")
    return pd.concat(
        pd.DataFrame(
            {
                "channel": channel,
                "points_to": directions(model, which)[0],
                "t1": t1.ravel().round(6),
                "t2": t2.ravel().round(6),
                "beta": beta.ravel(),
                "se": model.beta_se[channel][which].ravel(),
            }
        )
        for channel, betas in model.beta.items()
        for which, beta in enumerate(betas)
    )


def confusion_table(classes: list[str], counts: list[list[int]]) -> pd.DataFrame:
    """Lay out a confusion matrix with a row for each true class."""
    table = pd.DataFrame(counts, columns=[f"predicted {name}" for name in classes])
    table.insert(0, "true class", classes)
    return table
