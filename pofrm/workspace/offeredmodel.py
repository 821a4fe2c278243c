"""The model that the operator of a hosted dashboard offers to all visitors, in POFRM_MODEL."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pofrm.analysis.modelfile import open_model
from pofrm.analysis.photomodel import PhotoModel, Results
from pofrm.analysis.training import fit_cautions
from pofrm.errors import FileError
from pofrm.photos.names import clean
from pofrm.photos.sources import Source
from pofrm.runtime.cache import cache_key
from pofrm.workspace.workspaces import Workspaces

VARIABLE = "POFRM_MODEL"

# What visitors may know of a model's making. Whatever else it records stays with the host.
_PUBLIC = {
    *("created", "version", "card", "aspect", "period", "months", "readings", "counts"),
    *("n_photos", "n_left_out", "n_own_masks", "n_days"),
}


def offered_name() -> str | None:
    """Give the name under which the model is offered, which is its file's, or None if none is offered."""
    file = os.environ.get(VARIABLE)
    return clean(Path(file).stem) if file else None


def open_offered(workspaces: Workspaces) -> str:
    """Give the key of the visitor's workspace that holds the offered model, and make that workspace if need be.

    A visitor gets a copy, so nothing that they do reaches another. When the operator replaces the file,
    the new model joins that same workspace, beside the visitor's photos.
    """
    file, name = os.environ[VARIABLE], str(offered_name())
    key = workspaces.find(lambda workspace: workspace.store.get("offered"))
    try:
        stamp = cache_key(Source(name, file).stamp()).hex()
        if key and workspaces.open(key).store.get("offered") == stamp and workspaces.open(key).fits.current:
            return key
        model = _anonymous(open_model(Path(file)))
    except FileError as error:
        raise FileError(f"The model {name}", f"{error.reason}; tell the operator of this server") from None
    key = key or workspaces.create(name)
    workspace = workspaces.open(key)
    workspace.fits.add(model, name)
    workspace.store.set(offered=stamp)
    return key


def _anonymous(model: PhotoModel) -> PhotoModel:
    """Copy a model without any name, path or digest of its photos and tables. It gives the same estimates.

    The fit's warnings quote such names freely, so only those remain that can be worded anew from the model.
    """
    settings = model.settings
    zone = settings.table_zone or next(iter(settings.table_zones.values()), None)
    about = {key: value for key, value in model.about.items() if key in _PUBLIC}
    return replace(
        model,
        settings=settings.change(exclude=(), relabel={}, table_zone=zone, table_zones={}),
        results=_numbered(model.results) if model.results else None,
        warnings=fit_cautions(model.fit, model.response, model.in_sample) if model.regression else [],
        about=about | {"tables": ["the host's table"] if model.about["tables"] else []},
    )


def _numbered(results: Results) -> Results:
    """Number the photos in place of their names. Times are cut to the hour, as many a name is the exact time."""
    count = len(results.files)
    return replace(
        results,
        files=[f"Photo {number}" for number in range(1, count + 1)],
        digests=[""] * count,
        times=[_whole_hour(time) if time else "" for time in results.times],
    )


def _whole_hour(time: str) -> str:
    return datetime.fromisoformat(time).replace(minute=0, second=0, microsecond=0).isoformat()
