"""The examples of the library guide and of the docstrings."""

import doctest
import re
from pathlib import Path

import numpy as np

from pofrm.model import covariates

GUIDE = Path(__file__).resolve().parents[1] / "docs" / "library.md"


def test_the_library_guide_runs_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = GUIDE.read_text(encoding="utf-8"), {}
    blocks = list(re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    assert blocks
    for block in blocks:
        above = "\n" * text.count("\n", 0, block.start(1))  # so that a traceback shows the page's own line
        exec(compile(above + block[1], GUIDE, "exec"), namespace)


def test_the_docstring_examples_run():
    failed, attempted = doctest.testmod(covariates, extraglobs={"np": np})
    assert attempted and not failed
