"""Save and open a .pofrm file: a zip of model.json and NumPy arrays, never a pickle. See docs/reference.md."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, replace
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from pofrm.analysis.modelschema import Document, arrays_in, check_model, restore_scene, store_scene
from pofrm.analysis.modelupgrades import VERSION, upgrade
from pofrm.analysis.photomodel import PhotoModel, Predictor, Results
from pofrm.analysis.scale import NORMAL_REACH, Scale
from pofrm.analysis.settings import Settings
from pofrm.errors import FileError
from pofrm.features.vision.score import SecondLook
from pofrm.files import write_atomically
from pofrm.model.storage import expect, restore_fit, store_fit
from pofrm.photos.limits import MAX_MODEL_BYTES, in_bytes
from pofrm.photos.sources import Source

FORMAT = "pofrm-model"
_FOREIGN = "is not a POFRM model; models are .pofrm files, from the fit command or the Model page"
_PHOTO_TEXTS = ("files", "digests", "times", "notes", "statuses")
_PHOTO_ARRAYS = ("y", "visible", "fitted", "held_out", "bounds", "views")


def save_model(model: PhotoModel, path: str | Path) -> None:
    """Write a model to a .pofrm file, atomically."""
    write_atomically(path, model_bytes(model))


def open_model(path: str | Path) -> PhotoModel:
    """Read a .pofrm file. A damaged, foreign or newer one raises PofrmError."""
    try:
        with Path(path).expanduser().open("rb") as stream:
            return read_model(stream, str(path))
    except FileNotFoundError as error:
        raise FileError(str(path), "does not exist") from error
    except OSError as error:
        raise FileError(str(path), f"cannot be read ({error.strerror})") from error


def load_settings(path: Path) -> Settings:
    """Read settings from a JSON file, or from a model."""
    source = Source(str(path), str(path.expanduser()))
    return open_model(path).settings if source.read(2) == b"PK" else Settings.from_file(source.read(), str(path))


def model_bytes(model: PhotoModel) -> bytes:
    """Give the content of a model's file."""
    views, results = [], model.results
    arrays: dict[str, np.ndarray] = {}
    for number, each in enumerate(model.views, 1):
        fit, fit_arrays = store_fit(each.fit) if each.regression else (None, {})
        scene, own = store_scene(each.scene)
        own |= {f"fit/{name}": array for name, array in fit_arrays.items()}
        views.append(scene | {"fit": fit})
        arrays |= {f"view{number}/{name}": array for name, array in own.items()}
    if results:
        arrays |= {f"photos/{name}": array for name in _PHOTO_ARRAYS if (array := getattr(results, name)) is not None}
    document = {
        "format": FORMAT,
        "version": VERSION,
        "about": model.about,
        "settings": model.settings.to_json(),
        "classes": model.classes,
        "log": model.scale.log,
        "limits": [model.scale.lowest, model.scale.highest],
        "reach": model.regression.reach if model.regression else NORMAL_REACH,
        "in_sample": model.in_sample,
        "validation": model.validation,
        "curves": model.curves,
        "warnings": model.warnings,
        "views": views,
        "knows_haze": model.knows_haze,
        "second_look": model.scene.second_look and asdict(model.scene.second_look),
        "photos": results and {name: getattr(results, name) for name in _PHOTO_TEXTS},
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("model.json", json.dumps(document, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as entry:
                npy.write_array(entry, np.ascontiguousarray(array), version=(1, 0), allow_pickle=False)
    return stream.getvalue()


def read_model(stream: BinaryIO, file: str) -> PhotoModel:
    """Read a model from an open file. `file` is its name, for errors."""
    too_large = FileError(file, f"is larger than the limit of {in_bytes(MAX_MODEL_BYTES)} for a model")
    if stream.seek(0, io.SEEK_END) > MAX_MODEL_BYTES:
        raise too_large
    stream.seek(0)
    if stream.read(2) != b"PK":
        raise FileError(file, _FOREIGN)
    try:
        with zipfile.ZipFile(stream) as archive:
            entries = {entry.filename: entry for entry in archive.infolist()}
            if sum(entry.file_size for entry in entries.values()) > MAX_MODEL_BYTES:
                raise too_large
            if "model.json" not in entries:
                raise FileError(file, _FOREIGN)
            document = json.loads(_read(archive, entries["model.json"]))
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise FileError(file, _FOREIGN)
            if document["version"] > VERSION:
                raise FileError(
                    file, f"was made by a newer POFRM (format {document['version']}; this one reads {VERSION}); upgrade"
                )
            arrays = {name[:-4]: _array(_read(archive, e)) for name, e in entries.items() if name.endswith(".npy")}
        upgrade(document, arrays)
        return _build(Document.model_validate(document).model_dump(exclude_unset=True), arrays)
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib, json, NumPy and pydantic each have their own ways to say so
        raise FileError(file, "is damaged or incomplete; copy or fit the model again") from error


def _read(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """No more than the entry declares, which the limit has been checked against."""
    expect(entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "the compression")
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def _array(data: bytes) -> np.ndarray:
    """Only plain numbers, and only as many as there are bytes for."""
    stream = io.BytesIO(data)
    expect(npy.read_magic(stream) == (1, 0), "an array")
    shape, fortran, dtype = npy.read_array_header_1_0(stream)
    expect(dtype.kind in "fib" and not fortran, "an array")
    return np.frombuffer(data, dtype, prod(shape), stream.tell()).reshape(shape).copy()


def _build(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> PhotoModel:
    settings, views = Settings.make(document["settings"]), []
    for number, view in enumerate(document["views"], 1):
        own, regression = arrays_in(f"view{number}", arrays), None
        if view["fit"]:
            fit = restore_fit(view["fit"], arrays_in("fit", own))
            regression = Predictor(fit, Scale(document["log"], *document["limits"]), document["reach"])
        views.append((regression, restore_scene(view, own, settings)))
    (regression, scene), *further = views
    second_look = SecondLook(**document["second_look"]) if document.get("second_look") else None
    results = None
    if document["photos"]:
        numbers: dict[str, Any] = {name: arrays.get(f"photos/{name}") for name in _PHOTO_ARRAYS}
        results = Results(**document["photos"], **numbers)
    model = PhotoModel(
        settings=settings,
        regression=regression,
        classes=document["classes"],
        scene=replace(scene, knows_haze=document["knows_haze"], second_look=second_look),
        in_sample=document["in_sample"],
        validation=document["validation"],
        curves=document["curves"],
        results=results,
        warnings=document["warnings"],
        about=document["about"],
        further_views=tuple(further),
    )
    check_model(model)
    return model
