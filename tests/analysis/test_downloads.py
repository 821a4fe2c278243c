import io

import numpy as np
import pandas as pd
from openpyxl import load_workbook

from pofrm.analysis.downloads import to_csv, to_xlsx


def test_any_name_gives_a_workbook_that_opens():
    names = ["a\uffffb", "a\ufffeb", "a\x00b", "a\udc80b", "=1+1", "né 😀"]
    table = pd.DataFrame({"file": pd.Series(names, dtype=object), "p\uffff": [1, np.nan, np.inf, 2, 3, 4]})
    rows = list(load_workbook(io.BytesIO(to_xlsx(table))).active.values)
    assert rows == [("file", "p "), ("a b", 1), ("a b", None), ("a b", None), ("a b", 2), ("=1+1", 3), ("né 😀", 4)]


def test_exported_text_is_never_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-y", "é", None], "value": [-1.5, 0, 1, 2, None]})
    assert to_csv(table).decode().splitlines() == ["'=name,value", "'=1+1,-1.5", "'@x,0.0", "'-y,1.0", "é,2.0", ","]
    cells = next(load_workbook(io.BytesIO(to_xlsx(table))).active.columns)
    assert [(cell.value, cell.data_type) for cell in cells[:2]] == [("=name", "s"), ("=1+1", "s")]
