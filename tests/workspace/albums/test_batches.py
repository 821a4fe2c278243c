"""What is added one at a time stays apart: its tables, its class and its date."""

import pytest

from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.workspace import Workspace
from tests.photos.pictures import write_tree
from tests.workspace.helpers import A, picture


@pytest.fixture
def empty(tmp_path):
    return Workspace.open(tmp_path / "work")


def upload(workspace, name, files):
    uploads = [(name, zipped(list(files.items())))] if name else list(files.items())
    return workspace.training.add_uploads(uploads, workspace.runner())


def labels(workspace):
    """By the seed of each photo's picture."""
    data, seeds = workspace.dataset(), {picture(seed): seed for seed in range(10)}
    return {seeds[photo.source.read()]: label for photo, label in zip(data.photos, data.labels, strict=True)}


def use_all(workspace):
    workspace.use_tables([sheet.file for sheet in workspace.training.table_files.all()])


def site(first, by_time=False):
    names = ("20250317-0900.png", "20250317-1000.png") if by_time else ("IMG_0001.png", "IMG_0002.png")
    keys = ("time", "2025-03-17 09:00", "2025-03-17 10:00") if by_time else ("file", *names)
    table = f"{keys[0]},PM2.5\n{keys[1]},{10 * first}\n{keys[2]},{10 * first + 10}\n"
    return {names[0]: picture(first), names[1]: picture(first + 1), "labels.csv": table.encode()}


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("names", [("north.zip", "south.zip"), ("export.zip", "export.zip"), (None, None)])
def test_each_site_keeps_its_own_table(empty, names, by_time):
    upload(empty, names[0], site(1, by_time))
    empty.use_table("labels.csv")
    upload(empty, names[1], site(3, by_time))
    assert labels(empty) == {1: 10, 2: 20, 3: 30, 4: 40}
    upload(empty, names[0], site(1, by_time))
    assert (len(empty.training.photos), len(empty.training.table_files.all())) == (4, 2)
    empty.remove_table("labels.csv")
    assert labels(empty) == ({1: 30, 2: 40} if by_time else {1: None, 2: None}) | {3: 30, 4: 40}


def test_a_table_in_a_subfolder_is_for_the_photos_beside_it(empty):
    sites = {"north": site(1, by_time=True), "south": site(3, by_time=True)}
    upload(empty, "all.zip", {f"{name}/{file}": data for name, files in sites.items() for file, data in files.items()})
    use_all(empty)
    assert labels(empty) == {1: 10, 2: 20, 3: 30, 4: 40}


@pytest.mark.parametrize("by_time", [False, True])
def test_later_photos_take_an_earlier_table_of_times_at_once_and_one_of_names_when_told_to(empty, by_time):
    files = site(1, by_time)
    second = list(files)[1]
    later = {second: files.pop(second)}
    upload(empty, "first.zip", files)
    empty.use_table("labels.csv")
    upload(empty, "second.zip", later)
    assert labels(empty) == {1: 10, 2: 20 if by_time else None}
    assert [table.file for table in empty.training.table_files.site_tables()] == (["labels.csv"] if by_time else [])
    empty.training.table_files.give_to_all("labels.csv")
    assert labels(empty) == {1: 10, 2: 20}


def test_a_batch_that_brings_only_the_weather_takes_the_readings_of_the_site(empty):
    air = b"time,PM2.5\n2025-03-17 09:00,5\n2025-03-17 10:00,6"
    weather = b"time,humidity\n2025-03-17 09:00,50\n2025-03-17 10:00,60"
    upload(empty, "first.zip", {"20250317-0900.png": picture(1), "air.csv": air})
    upload(empty, "second.zip", {"20250317-1000.png": picture(2), "weather.csv": weather})
    use_all(empty)
    empty.change(covariates=["humidity"])
    assert (labels(empty), empty.dataset().covariates["humidity"].tolist()) == ({1: 5, 2: 6}, [50, 60])


def test_two_exports_of_one_name_stack(empty):
    upload(empty, "photos.zip", {"20250317-0900.png": picture(1), "20250417-0900.png": picture(2)})
    for month in (3, 4):
        upload(
            empty,
            None,
            {"export.csv": f"time,PM2.5\n2025-0{month}-17 09:00,{month}\n2025-0{month}-17 10:00,9".encode()},
        )
    use_all(empty)
    assert [sheet.file for sheet in empty.training.table_files.in_use()] == ["export (2).csv", "export.csv"]
    assert labels(empty) == {1: 3, 2: 4}


@pytest.mark.parametrize("as_zips", [False, True])
@pytest.mark.parametrize("classes", [("Good", "Moderate"), ("crisp", "murky")])
def test_class_folders_added_one_at_a_time_keep_their_class_and_their_work(empty, tmp_path, classes, as_zips):
    for at, name in enumerate(classes):
        files = {f"{at}a.png": picture(2 * at), f"{at}b.png": picture(2 * at + 1)}
        if as_zips:
            upload(empty, f"{name}.zip", files)
        else:
            empty.training.add_path(write_tree(tmp_path / name, files), empty.runner())
        if at == 0:
            empty.exclude([empty.training.photos[0].file])
            empty.history(empty.training).apply("1", "stroke", empty.training.photos[1].file, stroke=A)
    assert labels(empty) == {0: classes[0], 1: classes[0], 2: classes[1], 3: classes[1]}
    assert empty.settings.exclude == (f"{classes[0]}/0a.png",)
    assert empty.history(empty.training).masks()[1] == {f"{classes[0]}/0b.png": (A,)}


def test_day_folders_added_one_at_a_time_keep_their_date(empty, tmp_path):
    empty.training.add_path(write_tree(tmp_path / "2025-03-17", {"0900.png": picture(1)}), empty.runner())
    upload(empty, "2025-03-18.zip", {"0900.png": picture(2)})
    assert {photo.file: str(photo.time) for photo in empty.training.photos} == {
        "2025-03-17/0900.png": "2025-03-17 09:00:00",
        "2025-03-18/0900.png": "2025-03-18 09:00:00",
    }
    assert labels(empty) == {1: None, 2: None}


def test_the_pollutant_is_the_target_whichever_table_came_first(empty):
    upload(empty, "photos.zip", {"20250317-0900.png": picture(1)})
    for name, column in (("weather.csv", "humidity"), ("air.csv", "PM2.5"), ("more.csv", "PM10")):
        upload(empty, None, {name: f"time,{column}\n2025-03-17 09:00,{len(name)}\n2025-03-17 10:00,9".encode()})
        empty.use_table(name)
    empty.change(covariates=["humidity"])
    assert (labels(empty), empty.dataset().covariates["humidity"].tolist()) == ({1: 7}, [11])
    empty.remove_table("weather.csv")
    empty.remove_table("air.csv")
    assert (empty.settings.target, empty.settings.covariates, labels(empty)) == ("PM10", (), {1: 8})


def test_a_choice_goes_with_its_table(empty):
    plain = b"time,PM2.5\n2025-04-17 09:00,5\n2025-04-17 10:00,6"
    stations = b"station,time,PM2.5\nElm,2025-03-17 09:00,1\nOak,2025-03-17 09:00,2"
    uploads = [("20250417-0900.png", picture(1)), ("plain.csv", plain), ("stations.csv", stations)]
    for album in (empty.training, empty.new):
        album.add_uploads(uploads, empty.runner())
    use_all(empty)
    empty.change(where={"station": "Oak"})
    empty.new.table_files.change_options(where={"station": "Oak"})
    empty.remove_table("stations.csv")
    empty.new.remove_table("stations.csv")
    assert (labels(empty), empty.new.table_files.options.where) == ({1: 5}, {})


def test_a_good_zip_is_kept_when_it_comes_with_a_damaged_one(empty):
    good = zipped([("a.png", picture(1))])
    added = empty.training.add_uploads([("bad.zip", good[:70]), ("good.zip", good)], empty.runner())
    assert (added.photos, [each.file for each in added.skipped]) == (1, ["bad.zip"])
    assert [path.name for path in empty.store.files.rglob("*.zip")] == ["good.zip"]
