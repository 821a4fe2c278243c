from collections import Counter

from pofrm.tables.options import AmbiguousDates
from pofrm.workspace.classifying import classify
from tests.workspace.helpers import contents, first_files


def test_labels_set_by_hand_stay_with_their_target(workspace):
    (file,) = first_files(workspace, 1)
    workspace.use_table("labels.csv")
    workspace.use_target("PM2.5", 25)
    workspace.relabel([file], "above_25")
    workspace.use_target("class")
    assert (workspace.dataset().classes, workspace.dataset().labels[0]) == (["Clear", "Hazy"], "Clear")
    workspace.use_target("PM2.5", 25)
    assert workspace.dataset().labels[0] == "above_25"


def test_a_new_table_is_asked_about_its_own_dates(workspace, skies):
    workspace.use_table("labels.csv")
    workspace.use_target("PM2.5")
    workspace.change(date_order="dmy", clock_offset=1)
    workspace.fit()
    station = b"time,PM2.5\n03/01/2025 09:00,11\n03/02/2025 10:00,22\n01/03/2025 09:00,33"
    workspace.new.add_uploads([contents(skies)[0], ("station.csv", station)], workspace.runner())
    model = workspace.fits.current.model
    assert isinstance(classify(workspace, model)[1], AmbiguousDates)
    workspace.new.table_files.change_options(date_order="mdy")
    assert classify(workspace, model)[0].table["label"][0] == 11


def test_a_class_order_waits_for_its_target(workspace):
    workspace.change(classes=["Hazy", "Clear"])
    workspace.use_table("labels.csv")
    assert workspace.dataset().classes == ["Clear", "Hazy"]
    workspace.use_table(None)
    assert workspace.dataset().classes == ["Hazy", "Clear"]


def test_a_label_that_is_set_back_leaves_nothing_stale(workspace):
    state, files = workspace.state(), first_files(workspace, 2)
    workspace.relabel(files, "Hazy")
    assert workspace.state() != state
    workspace.relabel(files, "clear")
    assert workspace.state() == state


def test_a_label_set_by_hand_reaches_the_copies_and_settles_their_clash(workspace, skies):
    name, data = contents(skies)[0]
    workspace.training.add_uploads([("b_Hazy/copy.png", data), ("a_Clear/again.png", data)], workspace.runner())
    assert len(workspace.dataset().rows) == 23
    for label, counts in (("Clear", {"Clear": 12, "Hazy": 12}), ("Hazy", {"Clear": 11, "Hazy": 13})):
        workspace.relabel([name], label)
        labelled = workspace.dataset()
        assert Counter(labelled.labels[row] for row in labelled.rows) == counts


def test_haze_alone_needs_no_labels_and_gives_way_to_a_table(workspace):
    workspace.use_source(["labels.csv"])
    workspace.use_source(None)
    data = workspace.dataset()
    assert (data.quantity.key, set(data.labels), data.left_out, data.warnings) == ("haze", {None}, {}, [])
    workspace.use_table("labels.csv")
    assert (workspace.settings.no_station, workspace.dataset().table) == (False, "labels.csv")
