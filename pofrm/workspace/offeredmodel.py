"""The model that the operator of a hosted dashboard offers to all visitors, in POFRM_MODEL."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from pofrm.analysis.modelfile import open_model
from pofrm.analysis.photomodel import PhotoModel
from pofrm.errors import FileError
from pofrm.photos.names import clean
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.workspace.shelf import Shelf

VARIABLE = "POFRM_MODEL"


def offered_name() -> str | None:
    """Give the name under which the model is offered, which is its file's, or None if none is offered."""
    file = os.environ.get(VARIABLE)
    return clean(Path(file).stem) if file else None


def open_offered(shelf: Shelf) -> str:
    """Give the key of the visitor's workspace that holds the offered model, and make that workspace if need be.

    A visitor gets a copy, so nothing that they do reaches another. When the operator replaces the file,
    the new model joins that same workspace, beside the visitor's photos.
    """
    file, name = os.environ[VARIABLE], str(offered_name())
    key = shelf.find(lambda workspace: workspace.store.get("offered"))
    try:
        stamp = cache_key(Source(name, file).stamp()).hex()
        if key and shelf.open(key).store.get("offered") == stamp and shelf.open(key).fits.current:
            return key
        model = _without_paths(open_model(Path(file)))
    except FileError as error:
        raise FileError(f"The model {name}", f"{error.reason}; tell the operator of this server") from None
    key = key or shelf.create(name)
    workspace = shelf.open(key)
    workspace.fits.add(model, name)
    workspace.store.set(offered=stamp)
    return key


def _without_paths(model: PhotoModel) -> PhotoModel:
    """Cut each path that the model records down to its last name, since visitors can download the model."""
    recorded = [text for text in _texts(model.about) if Path(text).is_absolute()]

    def shortened(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: shortened(each) for key, each in value.items()}
        if isinstance(value, list):
            return [shortened(each) for each in value]
        if isinstance(value, str):
            for path in sorted(recorded, key=len, reverse=True):
                value = value.replace(path, Path(path).name)
        return value

    return replace(model, about=shortened(model.about), warnings=shortened(model.warnings))


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for each in (value.values() if isinstance(value, dict) else value) for text in _texts(each)]
    return [value] if isinstance(value, str) else []
