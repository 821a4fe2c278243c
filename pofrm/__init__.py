"""Air quality from photos of the sky, by partially observed functional regression."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Exported lazily, so that `pofrm --help` does not wait for NumPy and scikit-learn.
_EXPORTS = {
    "Covariates": "pofrm.model.covariates",
    "Functional": "pofrm.model.covariates",
    "POFRMClassifier": "pofrm.model.estimators",
    "POFRMRegressor": "pofrm.model.estimators",
    "PofrmError": "pofrm.errors",
    "PofrmWarning": "pofrm.errors",
    "fit": "pofrm.api",
    "load_model": "pofrm.api",
    "read_curves": "pofrm.tables.curves",
}
__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'pofrm' has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
