"""Random sequences of adding, moving, masking, exporting and importing, against a plain record of what was done."""

import io
import random
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from pofrm.photos.masks.strokes import Stroke, rasterise
from pofrm.workspace.albums.uploads import zipped
from pofrm.workspace.maskfiles import export_masks, import_masks
from pofrm.workspace.transfer.exporting import export_workspace
from pofrm.workspace.transfer.importing import import_workspace
from pofrm.workspace.workspaces import FIRST, Workspaces
from tests.photos.pictures import write_tree
from tests.workspace.helpers import picture

CLASSES = ("Good", "Moderate", "Poor")
SIDE = 16


@dataclass
class Expected:
    folder_class: str
    mask: np.ndarray  # without the mask for all photos
    path: Path | None  # None once the workspace holds its own copy
    by_hand: str | None = None
    excluded: bool = False
    present: bool = True


class Analyst:
    """Each step acts on the workspace, and notes by the photo's bytes what must be true from then on."""

    def __init__(self, seed, folder):
        self.dice, self.folder, self.numbers = random.Random(seed), folder, count()
        self.workspaces = Workspaces(folder / "workspaces")
        self.workspace = self.workspaces.open(FIRST)
        self.photos, self.roots, self.shared = {}, [], np.zeros((SIDE, SIDE), bool)

    @property
    def album(self):
        return self.workspace.training

    @property
    def history(self):
        return self.workspace.history(self.album)

    def open_folder(self):
        root = self.folder / f"site{next(self.numbers)}"
        files = self._new_files(root)
        self.album.add_path(write_tree(root, files), self.workspace.runner())
        self.roots.append(root)

    def upload(self):
        files = list(self._new_files(None).items())
        uploads = self.dice.choice([files, [("photos.zip", zipped(files))]])
        self.album.add_uploads(uploads, self.workspace.runner())

    def add_to_folder(self):
        if self.roots:
            path, data = self._free_path(self.dice.choice(self.roots)), picture(next(self.numbers))
            self.photos[data] = Expected(path.parent.name, self._no_mask(), path)
            path.write_bytes(data)

    def move(self):
        for _, photo in self._pick(on_disk=True, most=2):
            photo.path = photo.path.rename(self._free_path(photo.path.parents[1]))
            photo.folder_class = photo.path.parent.name

    def delete_or_truncate(self):
        for data, photo in self._pick(on_disk=True):
            photo.present = False
            if self.dice.random() < 0.5:
                photo.path.unlink()
            else:
                photo.path.write_bytes(data[:70])

    def put_back(self):
        for data, photo in self.photos.items():
            if photo.path and not photo.present:
                photo.path.write_bytes(data)
                photo.present = True

    def move_folder(self):
        self.put_back()
        if self.roots:
            self.album.follow(self.workspace.runner())
            old = self.roots.pop(0)
            self.roots.append(old.rename(self.folder / f"moved{next(self.numbers)}"))
            for photo in self.photos.values():
                if photo.path and photo.path.is_relative_to(old):
                    photo.path = self.roots[-1] / photo.path.relative_to(old)
            self.album.add_path(self.roots[-1], self.workspace.runner())

    def paint(self):
        row, column = self.dice.randrange(SIDE - 1), self.dice.randrange(SIDE - 1)
        stroke = Stroke("rectangle", ((column / SIDE, row / SIDE), ((column + 2) / SIDE, (row + 2) / SIDE)))
        scope = self.dice.choice(["photo", "photo", "selection", "all"])
        if chosen := self._pick(most=3 if scope == "selection" else 1):
            files = self._files(chosen)
            selection = self.history.select(files) if scope == "selection" else ""
            self.history.apply(self._edit(), "stroke", files[0], scope=scope, selection=selection, stroke=stroke)
            for mask in [self.shared] if scope == "all" else [photo.mask for _, photo in chosen]:
                mask[row : row + 2, column : column + 2] = True

    def relabel(self):
        label = self.dice.choice(CLASSES)
        for data, photo in self._pick():
            self.workspace.relabel(self._files([(data, photo)]), label)
            photo.by_hand = None if label == photo.folder_class else label

    def exclude(self):
        for data, photo in self._pick():
            photo.excluded = not photo.excluded
            self.workspace.exclude(self._files([(data, photo)]), photo.excluded)

    def export_clear_and_import_masks(self):
        self.put_back()  # an export holds the masks of the photos that are there
        self.album.follow(self.workspace.runner())
        masks = export_masks(self.album, self.history)
        self.history.apply(self._edit(), "clear", self.album.photos[0].file, scope="all")
        import_masks(self.album, self.history, [("masks.zip", masks)])

    def export_and_import(self):
        self.put_back()
        self.album.follow(self.workspace.runner())
        stream = io.BytesIO()
        assert export_workspace(self.workspace, stream) == []
        stream.seek(0)
        state, self.workspace = (
            self.workspace.state(),
            self.workspaces.open(import_workspace(self.workspaces, stream, "w").key),
        )
        assert self.workspace.state() == state
        self.roots.clear()
        for photo in self.photos.values():
            photo.path = None

    def check(self):
        self.album.follow(self.workspace.runner())
        data, (shared, own) = self.workspace.dataset(), self.history.masks()
        contents = [photo.source.read() for photo in data.photos]
        assert sorted(contents) == sorted(content for content, photo in self.photos.items() if photo.present)
        for row, photo in enumerate(data.photos):
            expected = self.photos[contents[row]]
            assert data.labels[row] == (expected.by_hand or expected.folder_class), photo.file
            assert (row in data.left_out) == expected.excluded, photo.file
            mask = rasterise(own.get(photo.file, shared), (SIDE, SIDE))
            assert np.array_equal(mask, expected.mask | self.shared), photo.file

    def _new_files(self, root):
        """Few names, so that they often clash."""
        names = [f"{name}/{self.dice.randrange(3)}.png" for name in self.dice.sample(CLASSES, 2)]
        files = {name: picture(next(self.numbers)) for name in names}
        for name, data in files.items():
            self.photos[data] = Expected(name.split("/")[0], self._no_mask(), root and root / name)
        return files

    def _free_path(self, root):
        taken = {photo.path for photo in self.photos.values()}
        folder = root / self.dice.choice(CLASSES)
        folder.mkdir(exist_ok=True)
        return next(path for at in count() if (path := folder / f"{at}.png") not in taken)

    def _pick(self, on_disk=False, most=1):
        found = [(data, photo) for data, photo in self.photos.items() if photo.present and (photo.path or not on_disk)]
        return self.dice.sample(found, min(most, len(found)))

    def _files(self, chosen):
        names = {photo.source.read(): photo.file for photo in self.album.photos}
        return [names[data] for data, _ in chosen]

    def _no_mask(self):
        return np.zeros((SIDE, SIDE), bool)

    def _edit(self):
        return f"edit {next(self.numbers)}"


STEPS = {
    Analyst.open_folder: 3,
    Analyst.upload: 2,
    Analyst.add_to_folder: 2,
    Analyst.move: 4,
    Analyst.delete_or_truncate: 2,
    Analyst.put_back: 1,
    Analyst.move_folder: 1,
    Analyst.paint: 5,
    Analyst.relabel: 2,
    Analyst.exclude: 2,
    Analyst.export_clear_and_import_masks: 1,
    Analyst.export_and_import: 1,
}


@pytest.mark.parametrize("seed", range(12))
def test_nothing_is_lost(seed, tmp_path):
    analyst = Analyst(seed, tmp_path)
    for step in [Analyst.open_folder, *analyst.dice.choices(list(STEPS), list(STEPS.values()), k=25)]:
        print(step.__name__)  # pytest shows the sequence if it fails
        step(analyst)
        analyst.check()
