import shutil
from datetime import datetime

import numpy as np
import pytest

from pofrm.analysis.dataset import shape_warnings
from pofrm.analysis.inspection import inspection
from pofrm.analysis.project import Project
from pofrm.analysis.settings import Settings
from pofrm.errors import PofrmError
from pofrm.runtime.runner import Runner
from tests.fits import fitted, labelled
from tests.skies import save, sky


def folder_of(tmp_path, **seeds):
    """`a__x=1` is the photo a/x.png, drawn with seed 1."""
    for name, seed in seeds.items():
        save(tmp_path / f"{name.replace('__', '/')}.png", sky(0.3, seed))
    return tmp_path


def used(data):
    return {data.photos[row].file: data.labels[row] for row in data.rows}


def test_the_same_name_is_two_photos_and_the_same_bytes_are_one(tmp_path):
    data = labelled(folder_of(tmp_path, Good__x=1, Poor__x=2, Poor__y=2, Good__z=3, Poor__z=3))
    assert used(data) == {"Good/x.png": "Good", "Poor/x.png": "Poor"}
    assert data.warnings == ["Good/z.png and Poor/z.png are the same photo with different labels. They are left out."]


def test_excluding_a_photo_excludes_its_copy_but_settles_a_clash(tmp_path):
    folder = folder_of(tmp_path, Poor__x=2, Poor__y=2, Good__z=3, Poor__z=3)
    assert used(labelled(folder, exclude=["Poor/x.png", "Good/z.png"])) == {"Poor/z.png": "Poor"}


@pytest.mark.parametrize("by_table", [False, True])
def test_the_full_downloads_layout_gives_each_photo_once(tmp_path, by_table):
    root = tmp_path / "Air Pollution Image Dataset" / "Air Pollution Image Dataset"
    labels = {f"p{at}.png": ("a_Good", "d_Unhealthy")[at % 2] for at in range(6)}
    for at, (name, label) in enumerate(labels.items()):
        for place in (
            "Combined_Dataset/All_img",
            f"Combined_Dataset/IND_and_NEP/{label}",
            f"Country_wise_Dataset/India/Site {at % 3}/{label}",
        ):
            save(root / place / name, sky(0.3, at))
    table = root / "Combined_Dataset" / "IND_and_Nep_AQI_Dataset.csv"
    table.write_text("\n".join(["Filename,AQI_Class", *map(",".join, labels.items())]))
    data = labelled(tmp_path, table if by_table else None)
    assert sorted((file.rpartition("/")[2], label) for file, label in used(data).items()) == [
        (name, label[2:]) for name, label in labels.items()
    ]
    assert data.loose_ends() == []


def test_a_station_export_with_an_offset_hours_and_gaps(tmp_path):
    for at, name in enumerate(["0400", "0505", "0600", "0700", "1500"]):
        save(tmp_path / "frames" / f"20250313-{name}.png", sky(0.3, at))
    rows = ["13/03/2025 09:30;0", "13/03/2025 10:30;12,5", "13/03/2025 11:30;-999", "13/03/2025 20:30;7"]
    (tmp_path / "station.csv").write_text("\n".join(["Station 7", "", "time;PM2.5", *rows]))
    data = labelled(tmp_path / "frames", tmp_path / "station.csv", clock_offset=5.5, hours="8-17")
    assert used(data) == {"20250313-0400.png": 0.0, "20250313-0505.png": 12.5}
    assert data.times[0] == datetime(2025, 3, 13, 9, 30)
    assert [data.left_out[row][:20] for row in (2, 3, 4)] == ["no reading within 30"] * 2 + ["taken outside the ho"]


def test_a_reading_of_zero_stays_a_reading_on_the_log_scale(skies, tmp_path):
    lines = (skies / "labels.csv").read_text().splitlines()
    lines[1] = ",".join([*lines[1].split(",")[:2], "0", "50", "site 0"])
    (tmp_path / "labels.csv").write_text("\n".join(lines))
    model = fitted(skies, tmp_path / "labels.csv", target="PM2.5")
    assert model.scale.log
    assert (len(model.results.y), model.results.y.min()) == (24, 0)
    assert model.results.bounds.min() > 0


def test_loose_ends_and_odd_shapes_are_counted(tmp_path):
    folder_of(tmp_path, x=1, y=2)
    save(tmp_path / "tall.png", sky(0.3, shape=(64, 30)))
    (tmp_path / "labels.csv").write_text("file,class\nx.png,Good\ntall.png,Poor\ngone.png,Poor")
    data = labelled(tmp_path, tmp_path / "labels.csv")
    photos, rows = data.loose_ends()
    assert photos == "Photos left out: 1 with no label (y.png)."
    assert rows.endswith("without a photo: 1 (line 4: gone.png).")
    assert "tall.png is 30×64" in shape_warnings(data.photos)[0]


@pytest.mark.parametrize(
    ("photos", "message"),
    [
        ({"x": 1, "y": 2}, "no photo has a label"),
        ({"Good__x": 1, "Good__y": 2}, "all photos are of one class, Good"),
        ({"Good__x": 1, "Good__y": 2, "Poor__z": 3}, "the class Poor has only one photo"),
    ],
)
def test_too_few_photos_say_what_is_needed(tmp_path, photos, message):
    with pytest.raises(PofrmError, match=message):
        fitted(folder_of(tmp_path, **photos))


@pytest.mark.parametrize("preset", ["standard", "paper"])
def test_four_flat_photos_end_in_finite_numbers_and_no_claim(tmp_path, preset):
    for at, level in enumerate((60, 70, 180, 190)):
        save(tmp_path / ("Good", "Poor")[at // 2] / f"{at}.png", np.full((20, 20, 3), level, np.uint8))
    model = fitted(tmp_path, preset=preset)
    assert np.isfinite(model.results.held_out).all()
    assert model.verdict["kind"] == "unknown"


def test_blank_and_broken_photos_are_left_out_and_the_rest_goes_on(skies, tmp_path):
    folder = shutil.copytree(skies, tmp_path / "skies")
    save(folder / "a_Clear" / "black.png", np.zeros((48, 64, 3), np.uint8))
    (folder / "a_Clear" / "empty.jpg").touch()
    model = fitted(folder)
    assert model.about["n_photos"] == 24
    assert all(name in " ".join(model.warnings) for name in ("black.png: it is black", "empty.jpg"))


def test_a_date_alone_is_not_midnight(tmp_path):
    for at, name in enumerate(["IMG-20250317-WA0001", "20250317-0000", "20250317-1200"]):
        save(tmp_path / "frames" / f"{name}.png", sky(0.3, at))
    (tmp_path / "station.csv").write_text("time,PM2.5\n2025-03-16T24:00:00Z,5\n2025-03-17T12:00:00Z,-20")
    data = labelled(tmp_path / "frames", tmp_path / "station.csv", camera_zone="UTC")
    assert used(data) == {"20250317-0000.png": 5, "20250317-1200.png": -20}
    assert "only its date is known" in data.left_out[2]
    assert "look odd (-20)" in data.warnings[0]


def test_masks_among_the_photos_are_no_photos(skies, tmp_path):
    folder, mask = shutil.copytree(skies, tmp_path / "skies"), np.tri(8, k=-5, dtype=bool)
    save(folder / "a_Clear" / "20250301-0800.png.png", mask)
    save(folder / "masks" / "b_Hazy" / "20250301-1000.png", mask)
    model = fitted(folder, masks=folder / "masks")
    assert (model.about["n_photos"], model.about["n_own_masks"]) == (24, 1)
    assert len(model.predict(folder, masks=folder / "masks")) == 24


def test_the_folder_above_the_class_is_the_site(tmp_path):
    data = labelled(folder_of(tmp_path, Delhi__Good__x=1, Delhi__Poor__x=2, Pune__Good__x=3))
    assert data.sites == ["Delhi", "Delhi", "Pune"]


def test_masks_that_follow_the_label_get_a_warning_where_gaps_are_seen(skies, tmp_path):
    for photo in skies.glob("b_Hazy/*.png"):
        save(tmp_path / "b_Hazy" / f"{photo.name}.png", np.tri(8, k=-4, dtype=bool))
    for gaps, warned in (("observed", True), ("conditional", False)):
        warnings = fitted(skies, masks=tmp_path, gaps=gaps, validate="none").warnings
        assert any("reflect the masks" in warning for warning in warnings) == warned


def test_a_label_set_by_hand_reaches_the_hidden_copies(tmp_path):
    data = labelled(folder_of(tmp_path, Good__x=1, Good__y=1, Poor__z=2), relabel={"Good/x.png": "Poor"})
    assert (used(data), data.warnings) == ({"Good/x.png": "Poor", "Poor/z.png": "Poor"}, [])


def test_since_and_until_include_their_days(skies):
    data = labelled(skies, since="2025-03-02", until="2025-03-03")
    assert {data.times[row].day for row in data.rows} == {2, 3}
    assert set(data.left_out.values()) == {"taken before 2025-03-02", "taken after 2025-03-03"}
    with pytest.raises(PofrmError, match="before the first day"):
        labelled(skies, since="2025-03-03", until="2025-03-02")


def test_labelled_photos_that_lack_an_extra_column_are_counted(skies, tmp_path):
    header, *rows = (skies / "labels.csv").read_text().splitlines()
    cells = [row.split(",") for row in rows]
    for row in cells[:5]:
        row[3] = ""  # humidity
    cells[0][2] = ""  # PM2.5
    (tmp_path / "labels.csv").write_text("\n".join([header, *map(",".join, cells)]))
    data = labelled(skies, tmp_path / "labels.csv", target="PM2.5", covariates=["humidity"])
    assert data.lacking_covariates() == {"humidity": 4}


def test_photos_after_the_last_chosen_day_are_counted_among_those_left_out(skies):
    (sentence,) = labelled(skies, until="2025-03-04").loose_ends()
    assert sentence.startswith("Photos left out: 8 outside the chosen hours or days")


@pytest.mark.parametrize(
    ("heading", "low", "high", "warns"),
    [
        ("PM2.5", 2, 15, True),
        ("PM2.5", 3, 45, False),
        ("PM2.5", 100, 200, True),
        ("PM2.5 (mg/m³)", 0.003, 0.045, False),
        ("Visibility (m)", 9000, 20000, True),
        ("Visibility (km)", 0.3, 20, False),
        ("Temperature", 10, 20, False),
    ],
)
def test_inspect_says_when_the_readings_span_too_little(tmp_path, heading, low, high, warns):
    lines = [f"file,{heading}"]
    for number, value in enumerate(np.linspace(low, high, 6)):
        lines.append(f"{save(tmp_path / f'{number}.png', sky(0.3, number)).name},{value}")
    (tmp_path / "labels.csv").write_text("\n".join(lines))
    project = Project.open(tmp_path, None, None, Settings.make(target=heading), Runner())
    assert any("span too little" in each for each in inspection(project, Runner())["warnings"]) == warns
