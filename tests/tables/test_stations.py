"""The shared cases of agencies' exports and cameras' names: as they are, reordered, and with a stray cell."""

import csv
import io
import json
import random
import re

import pytest

from pofrm.cli import main
from pofrm.errors import PofrmError
from pofrm.tables.filetimes import time_from_name
from pofrm.tables.options import ChoiceNeeded
from pofrm.tables.parsing.contents import read_sheets
from pofrm.tables.parsing.layout import find_layout
from pofrm.tables.table import read_tables
from tests.conftest import ROOT
from tests.skies import save, sky
from tests.tables.helpers import joined, photo

SHARED = ROOT.parent / "shared"
FILES = [*SHARED.glob("*stations/*/case.json"), *SHARED.glob("field/exports/*/case.json")]
CASES = sorted(path.parent.relative_to(SHARED).as_posix() for path in FILES)
TABLES = [name for name in CASES if "/names-" not in name]
SEEDS = 3


def read_case(shared, name):
    return json.loads((shared / name / "case.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_each_photo_gets_its_right_reading(shared, name, tmp_path, monkeypatch, capsys):
    case = read_case(shared, name)
    for seed, file in enumerate(case["readings"]):
        save(tmp_path / "photos" / file, sky(0.3, seed))
    monkeypatch.chdir(shared / name)
    status = main(["inspect", str(tmp_path / "photos"), *case["args"], "--json"])
    printed = capsys.readouterr()
    if word := case.get("refusal") or case.get("doubt") or (status and case.get("or_refusal")):
        assert status == 1
        assert word in printed.err.replace("station.csv", "")
        return
    assert status == 0, printed.err
    found = json.loads(printed.out)
    labels = {file: next(p["label"] for p in found["photos"] if file.endswith(p["file"])) for file in case["readings"]}
    assert labels == case["readings"]
    if "no_warning" in case:
        assert not [warning for warning in found["warnings"] if re.search(case["no_warning"], warning)]


def outcome(shared, name, change=None):
    """A case's quantity and whole series, or its kind of error, once `change` has had each file's rows as lists."""
    case, tables, settings = read_case(shared, name), [], {"where": {}}
    for flag, value in zip(case["args"][::2], case["args"][1::2], strict=True):
        if flag == "--where":
            settings["where"] |= dict([value.split("=")])
        elif flag != "--labels":
            settings[flag[2:].replace("-", "_")] = value
        else:
            sheet = read_sheets((shared / name / value).read_bytes(), value)[0][0]
            rows, layout = [row.cells for row in sheet.rows(slice(None))], find_layout(sheet)
            if not sheet.delimiter:
                rows = [row + [""] * (len(sheet.cells.columns) - len(row)) for row in rows]
            if change:
                change(rows, layout)
            csv.writer(text := io.StringIO(), delimiter=sheet.delimiter or ",").writerows(rows)
            tables.append((text.getvalue().encode(), value))
    photos = [photo(file, time_from_name(file)) for file in case["readings"]]
    try:
        data = joined([table for each in tables for table in read_tables(*each)], photos, **settings)
    except PofrmError as error:
        return type(error), {}
    periods = zip(data.readings.start.tolist(), data.readings.end.tolist(), strict=True)
    return data.quantity, dict(zip(periods, data.readings.value.tolist(), strict=True))


def reordering(seed):
    """Seed 0 reverses the columns. Others shuffle them, but a heading that repeats stays behind its neighbour."""

    def change(rows, layout):
        header, width = layout.header.cells, len(layout.header.cells)
        groups = []
        for at, heading in enumerate(header):
            if groups and (header.count(heading) > 1 or not heading) and at > 1:
                groups[-1].append(at)
            else:
                groups.append([at])
        random.Random(seed).shuffle(groups)
        order = [at for group in groups for at in group] if seed else range(width)[::-1]
        for row in rows:
            if len(row) == width:
                row[:] = [row[at] for at in order]

    return change


@pytest.mark.parametrize("name", TABLES)
def test_the_order_of_columns_does_not_matter(shared, name):
    expected = outcome(shared, name)
    for seed in range(SEEDS):
        assert outcome(shared, name, reordering(seed)) == expected, f"seed {seed}"


STRAYS = ["999", "0", "24", "0.5", "12,5", "x", "8 mg/m3", "PM10", "13:30", "09:00 - 10:00", "01/02/2025", "20250317"]
STRAYS += ["2025-03-17T09:30:00Z", "45733", "1742202000", "-1", ""]


@pytest.mark.parametrize("name", [name for name in TABLES if "stray" not in name and "short" not in name])
def test_one_stray_cell_changes_only_its_own_row(shared, name):
    """A stray name of a station or pollutant may also bring the question which one is meant."""
    quantity, expected = outcome(shared, name)
    for seed in range(SEEDS if expected else 0):
        chance, changed = random.Random(f"{name} {seed}"), []

        def change(rows, layout, chance=chance, changed=changed):
            if not changed:
                row = rows[chance.choice(layout.body)]
                column, stray = chance.randrange(len(row)), chance.choice(STRAYS)
                changed += [layout.header.cells[column : column + 1], row[column], stray, 24 if layout.hours else 2]
                row[column] = stray

        found_quantity, found = outcome(shared, name, change)
        if found_quantity is not ChoiceNeeded:
            assert found_quantity == quantity, changed
            assert len(expected.items() - found.items()) <= changed[-1], changed
