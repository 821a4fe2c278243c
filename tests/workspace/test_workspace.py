import io
import os
import shutil
import sqlite3
import zipfile

import pytest

from pofrm.errors import PofrmError
from pofrm.photos.masks.strokes import Stroke
from pofrm.workspace import visitors
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.maskfiles import export_masks
from pofrm.workspace.store import Store
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspace import Workspace
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.fits import fitted
from tests.workspace.helpers import A, contents, first_files


def test_results_are_stale_after_each_kind_of_change_until_it_is_undone(workspace, skies):
    history, (file,) = workspace.history(workspace.training), first_files(workspace, 1)
    workspace.fit()
    for part, do, undo in (
        ("labels", lambda: workspace.relabel([file], "Hazy"), lambda: workspace.relabel([file], None)),
        ("labels", lambda: workspace.exclude([file]), lambda: workspace.exclude([file], False)),
        ("labels", lambda: workspace.use_table("labels.csv"), lambda: workspace.use_table(None)),
        ("masks", lambda: history.apply("1", "stroke", file, stroke=A), lambda: history.apply("2", "undo", file)),
        ("settings", lambda: workspace.change(preset="paper"), lambda: workspace.change(preset="standard")),
    ):
        do()
        assert workspace.changed_since(workspace.fits.current) == [part]
        undo()
        assert workspace.changed_since(workspace.fits.current) == []
    workspace.training.add_uploads([("new.png", contents(skies)[0][1])], workspace.runner())
    assert workspace.changed_since(workspace.fits.current) == ["photos"]


def test_a_refit_reads_only_the_photo_whose_mask_changed(workspace, reads):
    one, two = first_files(workspace, 2)
    workspace.fit()
    reads.clear()
    workspace.relabel([one], "Hazy")
    workspace.history(workspace.training).apply("1", "stroke", two, stroke=A)
    workspace.fit()
    assert reads == [two]
    assert workspace.fits.current.model.about["counts"] == {"Hazy": 13, "Clear": 11}


def test_the_command_line_repeats_a_dashboard_fit(workspace, skies, tmp_path):
    history, (one, two) = workspace.history(workspace.training), first_files(workspace, 2)
    history.apply("1", "stroke", one, scope="all", stroke=A)
    history.apply("2", "stroke", two, stroke=Stroke("brush", ((0.6, 0.6), (0.8, 0.7)), 0.05))
    workspace.exclude([one])
    workspace.change(random_gaps=0.1, crop=(0, 0, 1, 0.75))
    workspace.fit()
    model = workspace.fits.current.model
    (tmp_path / "masks.zip").write_bytes(export_masks(workspace.training, history))
    again = fitted(skies, masks=tmp_path / "masks.zip", **model.settings.to_json())
    assert again.results.held_out == pytest.approx(model.results.held_out)


def test_a_workspace_moves_whole_and_originals_are_never_changed(skies, tmp_path):
    originals, here = shutil.copytree(skies, tmp_path / "originals"), Workspaces(tmp_path / "here")
    workspace = here.open(FIRST)
    workspace.training.add_path(originals, workspace.runner())
    workspace.use_table("labels.csv")
    history, files = workspace.history(workspace.training), first_files(workspace, 2)
    history.apply("1", "stroke", files[0], scope="selection", selection=history.select(files), stroke=A)
    workspace.fit()
    held_out = workspace.fits.current.model.results.held_out
    export_workspace(workspace, stream := io.BytesIO())
    here.delete(FIRST)
    assert contents(originals) == contents(skies)
    assert not here.open(FIRST).training.photos
    shutil.rmtree(originals)

    there = Workspaces(tmp_path / "there")
    moved = there.open(import_workspace(there, io.BytesIO(stream.getvalue()), "workspace.zip").key)
    assert moved.changed_since(moved.fits.current) == []
    moved.fit()
    assert moved.fits.current.model.results.held_out == pytest.approx(held_out)
    assert str(tmp_path).encode() not in zipfile.ZipFile(stream).read("workspace.json")


def test_a_copied_folder_is_a_workspace_too(workspace, tmp_path):
    copy = Workspace.open(shutil.move(workspace.store.folder, tmp_path / "elsewhere"))
    assert all(photo.source.read() for photo in copy.training.photos)


def test_a_foreign_zip_makes_no_workspace(tmp_path):
    workspaces = Workspaces(tmp_path)
    workspaces.open(FIRST)
    with pytest.raises(PofrmError, match=r"photos\.zip: is not a whole POFRM workspace"):
        import_workspace(workspaces, io.BytesIO(zipped([("a.png", b"")])), "photos.zip")
    assert workspaces.all_keys() == [FIRST]


def test_a_full_disk_refuses_the_change_and_keeps_the_work(workspace, monkeypatch):
    def cramped(store):
        database = connect(store)
        database.execute("PRAGMA max_page_count = 1")  # no more than it has
        return database

    history, (file,), connect = workspace.history(workspace.training), first_files(workspace, 1), Store._connect
    history.apply("1", "stroke", file, stroke=A)
    long = Stroke("brush", tuple((at / 9000, 0.5) for at in range(9000)), 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "_connect", cramped)
        with pytest.raises(PofrmError, match="disk is full"):
            history.apply("2", "stroke", file, stroke=long)
        assert history.of(file).strokes == (A,)
    history.apply("2", "stroke", file, stroke=long)
    assert history.of(file).strokes == (A, long)


def test_newer_and_damaged_workspaces_are_refused_untouched(workspace):
    database = workspace.store.folder / "workspace.sqlite"
    with sqlite3.connect(database) as connection:
        connection.execute("PRAGMA user_version = 99")
    connection.close()
    for data, message in ((database.read_bytes(), "newer POFRM"), (b"scribble" * 999, "damaged"), (b"", "damaged")):
        database.write_bytes(data)
        with pytest.raises(PofrmError, match=message):
            Workspace.open(workspace.store.folder)
        assert database.read_bytes() == data
    database.unlink()
    with pytest.raises(PofrmError, match="is missing"):
        Workspace.open(workspace.store.folder)


def test_visitors_have_a_quota_an_expiry_and_no_paths(skies, tmp_path, monkeypatch):
    monkeypatch.setenv("POFRM_HOME", str(tmp_path))
    monkeypatch.setenv("POFRM_QUOTA_MB", "1")
    old, recent = (visitors.visitor_workspaces(visitors.token_from(cookie)) for cookie in ("../local", None))
    workspace = old.open(FIRST)
    with pytest.raises(PofrmError, match="cannot open paths"):
        workspace.training.add_path(skies, workspace.runner())
    with pytest.raises(PofrmError, match="quota of 1 MB"):
        workspace.training.add_uploads([("big.png", bytes(10**6))], workspace.runner())
    recent.open(FIRST)
    os.utime(old.root, (0, 0))
    visitors.remove_expired()
    assert list((tmp_path / "visitors").iterdir()) == [recent.root]


def test_a_fit_is_made_from_the_work_as_it_was_asked_for(workspace):
    one, two = first_files(workspace, 2)
    request = workspace.fit_request()
    workspace.exclude([one])
    workspace.change(seed=5)
    workspace.history(workspace.training).apply("1", "stroke", two, stroke=A)
    workspace.fit(request=request)
    model = workspace.fits.current.model
    assert (len(model.results.files), model.settings.seed, model.about["n_own_masks"]) == (24, 0, 0)
    assert workspace.changed_since(workspace.fits.current) == ["labels", "masks", "settings"]


def test_an_older_fit_is_repeated_with_its_own_settings_and_the_later_corrections(workspace):
    workspace.change(n_basis=4, clock_offset=2)
    workspace.fit()
    older = workspace.fits.current
    workspace.change(n_basis=6, clock_offset=0)
    assert workspace.refit_reasons(older) == ["labels", "settings"]
    workspace.fit()
    assert workspace.refit_reasons(older) == []
    workspace.exclude(first_files(workspace, 1))
    assert workspace.refit_reasons(older) == ["labels"]
    workspace.take_settings_of(older)
    workspace.fit()
    model = workspace.fits.current.model
    assert (model.settings.n_basis, model.settings.clock_offset, len(model.results.files)) == ((4, 4), 2, 23)
    assert workspace.changed_since(workspace.fits.current) == []


def test_a_name_lasts_and_a_saved_threshold_passes_to_the_next_fit(workspace):
    workspace.fit()
    workspace.fits.rename(workspace.fits.current, " First  try ")
    workspace.fits.save_threshold(workspace.fits.current, 0.9)
    assert workspace.changed_since(workspace.fits.current) == []
    (workspace.store.files / "fits" / "left by a killed fit.part").touch()
    workspace.fit()
    assert [fit.model.settings.threshold for fit in workspace.fits.all()] == [0.9, 0.9]
    assert workspace.fits.all()[1].name == "First try"
    assert set((workspace.store.files / "fits").iterdir()) == {fit.path for fit in workspace.fits.all()}


def test_a_deleted_workspace_is_not_brought_back_by_a_late_write(tmp_path):
    workspaces = Workspaces(tmp_path)
    first, other = workspaces.open(FIRST), workspaces.create("Other")
    workspaces.delete(FIRST)
    for late in (lambda: first.change(seed=1), lambda: workspaces.open(FIRST)):
        with pytest.raises(PofrmError, match="has been deleted"):
            late()
    assert workspaces.all_keys() == [other]


def test_own_photos_go_to_the_own_workspace_that_was_used_last(tmp_path):
    workspaces = Workspaces(tmp_path)
    workspaces.open(FIRST)
    garden, _, demo = map(workspaces.create, ("Garden", "Roof", "Demo"))
    workspaces.open(demo).store.set(demo=True)
    for key in (FIRST, garden, demo):
        workspaces.remember(key)
    assert workspaces.last_own() == garden


@pytest.mark.parametrize("grey", [True, False])
def test_a_choice_of_grey_outlasts_a_visit_to_the_other_preset(workspace, grey):
    if grey:
        workspace.change(channels=["grey"])
    before = workspace.settings
    workspace.choose_preset("paper")
    workspace.choose_preset("standard")
    assert workspace.settings == before


def test_an_older_fit_goes_back_to_its_source_of_labels(workspace):
    workspace.fit()
    from_folders = workspace.fits.current
    workspace.use_table("labels.csv")
    workspace.take_settings_of(from_folders)
    assert workspace.changed_since(from_folders) == []
