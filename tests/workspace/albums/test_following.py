"""Files change in a folder that was opened by its path."""

import shutil

import pytest

from pofrm.workspace.classifying import classify
from pofrm.workspace.workspace import Workspace
from tests.photos.pictures import write_tree, zipped
from tests.workspace.helpers import A, B, contents, picture

FILES = {"Good/a.png": picture(1), "Good/b.png": picture(2), "Poor/c.png": picture(3), "Poor/d.png": picture(4)}


@pytest.fixture
def folder(tmp_path):
    return write_tree(tmp_path / "camera", FILES)


@pytest.fixture
def opened(folder, tmp_path):
    workspace = Workspace.open(tmp_path / "opened")
    workspace.training.add_path(folder, workspace.runner())
    return workspace


def followed(workspace):
    workspace.training.follow(workspace.runner())
    assert not workspace.training.changes_on_disk()
    return {photo.file: photo.source.read() for photo in workspace.training.photos}


def masks(workspace):
    return workspace.history(workspace.training).masks()[1]


def test_truncated_deleted_and_added_files_are_noticed_and_their_work_waits(opened, folder):
    album = opened.training
    opened.history(album).apply("1", "stroke", "Good/a.png", stroke=A)
    opened.exclude(["Poor/c.png"])
    state = opened.state()
    write_tree(folder, {"Good/a.png": picture(1)[:60], "Poor/e.png": picture(5)})
    (folder / "Poor/c.png").unlink()
    assert album.changes_on_disk()
    assert list(followed(opened)) == ["Good/b.png", "Poor/d.png", "Poor/e.png"]
    assert ([each.file for each in album.skipped], album.gone) == (["Good/a.png"], ["Poor/c.png"])
    (write_tree(folder, FILES) / "Poor/e.png").unlink()
    assert (followed(opened), album.skipped, opened.state()) == (FILES, [], state)


@pytest.mark.parametrize("seen_halfway", [False, True])
def test_a_photo_that_is_moved_to_another_class_takes_its_mask_along(opened, folder, seen_halfway):
    opened.history(opened.training).apply("1", "stroke", "Good/a.png", stroke=A)
    (folder / "Good/a.png").unlink()
    if seen_halfway:
        followed(opened)
    write_tree(folder, {"Poor/a.png": picture(1)})
    assert list(followed(opened)) == ["Good/b.png", "Poor/a.png", "Poor/c.png", "Poor/d.png"]
    assert (opened.dataset().labels, opened.dataset().left_out) == (["Good", "Poor", "Poor", "Poor"], {})
    assert (masks(opened), opened.training.gone) == ({"Poor/a.png": (A,)}, [])


def test_photos_that_swap_names_keep_their_own_masks_and_labels(opened, folder):
    opened.history(opened.training).apply("1", "stroke", "Good/a.png", stroke=A)
    opened.history(opened.training).apply("2", "stroke", "Good/b.png", stroke=B)
    opened.relabel(["Good/a.png"], "Poor")
    write_tree(folder, {"Good/a.png": picture(2), "Good/b.png": picture(1)})
    followed(opened)
    assert masks(opened) == {"Good/a.png": (B,), "Good/b.png": (A,)}
    assert opened.settings.relabel == {"Good/b.png": "Poor"}


def test_a_moved_folder_is_missed_and_found_again_with_nothing_stale(opened, folder, tmp_path):
    state, moved = opened.state(), shutil.move(folder, tmp_path / "elsewhere")
    opened.training.refresh(opened.runner())
    assert (opened.training.out_of_reach, opened.state()) == ([folder], state)
    assert opened.training.unreachable == set(FILES)
    assert opened.training.add_path(moved, opened.runner()).known == 4
    assert (followed(opened), opened.training.out_of_reach, opened.state()) == (FILES, [], state)


def test_opening_a_part_or_the_parent_of_a_folder_doubles_nothing(folder, tmp_path):
    workspace = Workspace.open(tmp_path / "work")
    for path in (folder / "Good", folder, folder / "Poor", folder / "Poor/c.png"):
        workspace.training.add_path(path, workspace.runner())
    assert (followed(workspace), list(workspace.training.followed)) == (FILES, [folder])


def test_a_table_in_the_folder_is_read_again_unless_it_was_removed(opened, folder):
    def write(value):
        write_tree(folder, {"labels.csv": f"file,PM2.5\na.png,{value}\nb.png,9\nc.png,8\n".encode()})
        followed(opened)

    write(1)
    opened.use_table("labels.csv")
    write(22)
    assert opened.dataset().labels == [22, 9, 8, None]
    opened.remove_table("labels.csv")
    write(333)
    assert opened.training.table_files.all() == []


def test_a_zip_that_is_written_anew_is_followed_too(tmp_path):
    workspace = Workspace.open(tmp_path / "work")
    workspace.training.add_path(write_tree(tmp_path, {"z.zip": zipped(FILES)}) / "z.zip", workspace.runner())
    write_tree(tmp_path, {"z.zip": zipped(FILES)[:99]})
    assert (followed(workspace), [each.file for each in workspace.training.skipped]) == ({}, ["z.zip"])
    write_tree(tmp_path, {"z.zip": zipped(FILES | {"Poor/e.png": picture(5)})})
    assert followed(workspace) == FILES | {"Poor/e.png": picture(5)}


def test_a_workspace_inside_the_folder_is_no_part_of_it(folder):
    workspace = Workspace.open(folder)
    workspace.training.add_path(folder, workspace.runner())
    assert (followed(workspace), workspace.training.skipped) == (FILES, [])


def test_verdicts_follow_the_folder(workspace, skies, tmp_path):
    workspace.fit()
    frames = [data for _, data in contents(skies)[:4]]
    folder = write_tree(tmp_path / "new", {f"{at}.png": frames[at] for at in range(3)})
    workspace.new.add_path(folder, workspace.runner())
    (write_tree(folder, {"0.png": frames[0][:80], "3.png": frames[3]}) / "1.png").unlink()
    workspace.new.follow(workspace.runner())
    table = classify(workspace, workspace.fits.current.model)[0].table
    assert dict(zip(table["file"], table["prediction"].notna(), strict=True)) == {
        "0.png": False,
        "2.png": True,
        "3.png": True,
    }


@pytest.mark.parametrize("seen_halfway", [False, True])
@pytest.mark.parametrize("name", ["old.csv", "new.csv"])
def test_a_deleted_table_gives_way_to_its_replacement(opened, folder, name, seen_halfway):
    write_tree(folder, {"old.csv": b"file,PM2.5\na.png,1\nb.png,2"})
    followed(opened)
    opened.use_table("old.csv")
    opened.change(unit="mg/m³")
    (folder / "old.csv").unlink()
    if seen_halfway:
        opened.follow(opened.runner())
        assert (opened.training.table_files.all(), opened.waits_for_table) == ([], True)
    write_tree(folder, {name: b"file,PM2.5\na.png,5\nc.png,6"})
    opened.follow(opened.runner())
    assert [label is not None for label in opened.dataset().labels] == [True, False, True, False]
    assert ([sheet.file for sheet in opened.training.table_files.all()], opened.settings.unit) == ([name], "mg/m³")


def test_a_renamed_table_stays_in_use(opened, folder):
    write_tree(folder, {"old.csv": b"file,PM2.5\na.png,1\nb.png,2"})
    followed(opened)
    opened.use_table("old.csv")
    (folder / "old.csv").rename(folder / "new.csv")
    followed(opened)
    assert opened.dataset().labels == [1, 2, None, None]


@pytest.mark.parametrize("seen_halfway", [False, True])
def test_an_overwritten_photo_takes_over_no_label_and_no_exclusion(opened, folder, seen_halfway):
    opened.relabel(["Good/a.png", "Good/b.png"], "Poor")
    opened.exclude(["Good/a.png"])
    (folder / "Good/a.png").unlink()
    if seen_halfway:
        followed(opened)
    write_tree(folder, {"Good/a.png": picture(9)})
    followed(opened)
    assert (opened.dataset().labels, opened.dataset().left_out) == (["Good", "Poor", "Poor", "Poor"], {})
