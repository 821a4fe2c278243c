"""A program written against a release keeps working. Each folder here is one release's, and never changes."""

import json
from pathlib import Path

import pytest

from tests.examples import run_examples
from tests.released.interface import describe, parameters

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def interface(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("interface"))


@each_release
def test_nothing_that_was_offered_is_gone(release, interface):
    offered = json.loads((release / "interface.json").read_text(encoding="utf-8"))
    offered.pop("pickled classes", None)  # module paths and pickles are not public
    gone = [f"{part}: {name}" for part, names in offered.items() for name in names if name not in interface[part]]
    assert gone == []


@pytest.mark.parametrize(
    ("later", "kept"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, b=2: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_a_signature_may_grow_but_not_change(later, kept):
    assert (set(parameters("f", lambda a, b=1: None)) <= set(parameters("f", later))) == kept


@each_release
def test_its_library_guide_runs_unchanged(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(release / "library.md") > 0
