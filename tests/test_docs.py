"""The manual's examples, links and generated reference, the example notebook, and the docstrings' examples."""

import doctest
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import yaml

from docs.make_reference import PAGE, up_to_date
from pofrm.model import covariates
from tests.examples import run_examples

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("benchmarks/*.md")), ROOT / "README.md"]
NOTEBOOK = ROOT / "examples" / "photos.ipynb"


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_library_guide_runs_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs" / "library.md") > 0


def test_the_docstring_examples_run():
    failed, attempted = doctest.testmod(covariates, extraglobs={"np": np})
    assert attempted and not failed


def test_the_reference_is_up_to_date():
    page = PAGE.read_text(encoding="utf-8")
    assert page == up_to_date(page), "run `make docs`"


def test_a_flag_that_the_reference_lacks_is_put_back():
    page = up_to_date(PAGE.read_text(encoding="utf-8"))
    without, count = re.subn(r"^- `--tolerance .*\n", "", page, flags=re.MULTILINE)
    assert count == 1 and up_to_date(without) == page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_a_file_and_its_heading(page):
    for path, heading in re.findall(r"(?<!!)\[[^\]]*\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.is_file(), path
        assert not heading or heading in anchors(target), f"{path}#{heading}"


def test_the_notebook_runs_and_stores_no_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [cell for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    names = {}
    for cell in cells:
        exec(compile("".join(cell["source"]), f"{NOTEBOOK.name}, {cell['id']}", "exec"), names)
    with names["scratch"]:
        assert len(names["model"].views) == 2
        assert names["scores"]["n_days"] == names["later"]["time"].str[:10].nunique() > 0


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (citation["version"], citation["authors"]) == (project["version"], project["authors"])
