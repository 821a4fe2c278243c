"""A `Fit` as JSON and plain arrays, and back. The names here are part of the model file's format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pofrm.model.basis import Axis
from pofrm.model.families import RESPONSES, class_family
from pofrm.model.fit import Fit
from pofrm.model.gaps import Prior
from pofrm.model.solver import Solution
from pofrm.model.space import Space
from pofrm.model.terms import FunctionalTerm, ScalarTerm, Term

_SOLUTION_ARRAYS = ("parameters", "covariance", "variances", "dimensions", "edf")


def store_fit(fit: Fit) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    solution = fit.solution
    arrays = {"centre": fit.centre} | {name: getattr(solution, name) for name in _SOLUTION_ARRAYS}
    terms: list[dict[str, Any]] = []
    for at, (name, term) in enumerate(fit.terms.items()):
        if isinstance(term, ScalarTerm):
            terms.append({"name": name, "kind": "scalar", "levels": term.levels})
            continue
        axes = [
            {"grid": x.grid.tolist(), "domain": x.domain, "basis": x.basis, "size": x.size, "beta_size": beta.size}
            for x, beta in zip(term.space.axes, term.beta_space.axes, strict=True)
        ]
        numbers = {"level": term.level, "noise": term.prior.noise, "conditional": term.conditional}
        terms.append({"name": name, "kind": "functional", "axes": axes, **numbers})
        arrays |= {f"seen{at}": term.seen, f"mean{at}": term.prior.mean, f"covariance{at}": term.prior.covariance}
    document = {
        "family": fit.family.name,
        "n_classes": getattr(fit.family, "n_classes", None),
        "n_samples": fit.n_samples,
        "cautions": dict(fit.cautions),
        "dispersion": float(solution.dispersion),
        "log_likelihood": float(solution.log_likelihood),
        "iterations": solution.iterations,
        "converged": solution.converged,
        "terms": terms,
    }
    return document, arrays


def restore_fit(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Fit:
    """Raises KeyError, TypeError or ValueError where the parts do not make a fit."""
    family = RESPONSES.get(document["family"])
    if family is None:
        expect(2 <= document["n_classes"] <= len(arrays["parameters"]) + 1, "the number of classes")
        family = class_family(document["n_classes"], ordered=document["family"] == "ordered")
    expect(family.name == document["family"], "the family")
    expect(all(np.isfinite(array).all() for array in arrays.values()), "its numbers")
    terms = {term["name"]: _term(term, arrays, at) for at, term in enumerate(document["terms"])}
    parameters, covariance, variances, dimensions, edf = (arrays[name] for name in _SOLUTION_ARRAYS)
    width = sum(term.penalties.shape[1] for term in terms.values())
    k, sets = family.loadings.shape
    size = k + sets * width
    shapes = (arrays["centre"].shape, parameters.shape, edf.shape, covariance.shape)
    expect(shapes == ((width,), (size,), (size,), (size, size)), "the coefficients")
    numbers = float(document["dispersion"]), float(document["log_likelihood"]), int(document["iterations"])
    expect(numbers[0] > 0, "the dispersion")
    solution = Solution(parameters, covariance, variances, dimensions, edf, *numbers, bool(document["converged"]))
    return Fit(terms, family, arrays["centre"], solution, int(document["n_samples"]), dict(document["cautions"]))


def expect(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"something is wrong with {what}")


def _term(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray], at: int) -> Term:
    if record["kind"] == "scalar":
        return ScalarTerm(record["name"], record["levels"] and tuple(record["levels"]))
    space, beta_space = (
        Space(tuple(Axis(np.array(x["grid"], float), tuple(x["domain"]), x[size], x["basis"]) for x in record["axes"]))
        for size in ("size", "beta_size")
    )
    seen, prior = arrays[f"seen{at}"], Prior(arrays[f"mean{at}"], arrays[f"covariance{at}"], float(record["noise"]))
    shapes = (seen.shape, prior.mean.shape, prior.covariance.shape)
    expect(shapes == (space.shape, (space.size,), (space.size, space.size)), f"the term {record['name']}")
    expect(0 < beta_space.size <= len(arrays["centre"]) and seen.dtype == bool, f"the term {record['name']}")
    expect(prior.noise > 0 and record["level"] >= 0, f"the term {record['name']}")
    return FunctionalTerm(space, beta_space, float(record["level"]), seen, prior, bool(record["conditional"]))
