import shutil

import pandas as pd
import pytest

from pofrm.analysis.downloads import photo_table
from pofrm.analysis.review import PhotoFilter, confusion_of, with_surprise
from tests.fits import fitted


def test_a_wrong_label_is_listed_and_cells_lead_to_their_photos(demo, tmp_path):
    folder = shutil.copytree(demo, tmp_path / "demo")
    worst = pd.read_csv(demo / "labels.csv").sort_values("PM2.5")["file"].iloc[-15]
    (folder / worst).rename(folder / (moved := worst.replace("b_Polluted", "a_Clear")))
    model = fitted(folder)
    table = with_surprise(photo_table(model), model)
    suspects = list(PhotoFilter(show="suspect").apply(table, model.classes)["file"])
    assert moved in suspects and len(suspects) < 10
    counts = confusion_of(table, model.classes)
    assert counts == model.validation["confusion"]
    assert len(PhotoFilter(label="Clear", prediction="Polluted").apply(table, model.classes)) == counts[0][1]
    assert len(PhotoFilter(chance=(0.5, 1)).apply(table, model.classes)) == counts[0][1] + counts[1][1]
    assert len(PhotoFilter(day="2025-03-18").apply(table, model.classes)) == 5


@pytest.mark.parametrize("order", ["surprise", "polluted", "clean", "time", "label", "file"])
def test_an_unfamiliar_photo_has_no_class_sorts_last_and_counts_nowhere(skies, order):
    model = fitted(skies)
    table = photo_table(model)
    table.loc[0, ["status", "label"]] = "unfamiliar", next(c for c in model.classes if c != table["prediction"][0])
    shown = with_surprise(table, model)
    assert shown.loc[0, ["prediction", *(f"p_{name}" for name in model.classes)]].isna().all()
    assert not shown.loc[0, ["wrong", "suspect"]].any()
    assert PhotoFilter(order=order).apply(shown, model.classes).index[-1] == 0
    assert sum(map(sum, confusion_of(shown, model.classes))) == 23
    assert table["prediction"].notna().all()  # what is downloaded keeps its numbers


def test_low_visibility_is_the_most_polluted_and_a_reading_at_the_limit_is_no_surprise(skies):
    model = fitted(skies, skies / "labels.csv", target="PM2.5", quantity="visibility")
    rows = [(20_000, 20_000, 9_000, 20_000), (15_000, 20_000, 9_000, 20_000), (900, 300, 200, 450)]
    table = pd.DataFrame(rows, columns=["label", "prediction", "lower", "upper"]).assign(status="ok", time="")
    shown = with_surprise(table, model)
    assert shown["wrong"].tolist() == shown["suspect"].tolist() == [False, False, True]
    assert PhotoFilter(order="polluted").apply(shown, None).index[0] == 2


def test_a_model_that_is_not_known_to_help_suspects_no_label(skies):
    table = pd.DataFrame([(900, 300, 200, 450)], columns=["label", "prediction", "lower", "upper"])
    table = table.assign(status="ok", time="")
    for validate, suspect in (("auto", True), ("none", False)):
        shown = with_surprise(table, fitted(skies, target="PM2.5", validate=validate))
        assert (shown["wrong"][0], shown["suspect"][0]) == (True, suspect)
