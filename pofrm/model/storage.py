"""A `Fit` as JSON and plain arrays, and back. The names here are part of the model file's format."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pofrm.model.averages import Region
from pofrm.model.basis import Axis
from pofrm.model.components import Components
from pofrm.model.families import RESPONSES, class_family
from pofrm.model.fit import Fit
from pofrm.model.gaps import Prior
from pofrm.model.kernel import Kernel
from pofrm.model.nonlinear import NonlinearTerm
from pofrm.model.solver import Solution
from pofrm.model.space import Space
from pofrm.model.terms import FunctionalTerm, RidgeTerm, ScalarTerm, Term

_SOLUTION_ARRAYS = ("parameters", "covariance", "variances", "dimensions", "edf")
_FEATURE_ARRAYS = ("mean", "unit", "shift", "weight", "usual_trust")


def store_fit(fit: Fit) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Split a fit into a JSON document and named arrays."""
    solution = fit.solution
    arrays = {"centre": fit.centre} | {name: getattr(solution, name) for name in _SOLUTION_ARRAYS}
    terms: list[dict[str, Any]] = []
    for at, (name, term) in enumerate(fit.terms.items()):
        if isinstance(term, ScalarTerm):
            terms.append({"name": name, "kind": "scalar", "levels": term.levels})
            continue
        if isinstance(term, RidgeTerm):
            terms.append({"name": name, "kind": "ridge"})
            arrays[f"mean{at}"] = term.means
            continue
        if isinstance(term, NonlinearTerm):
            record, own = _store_nonlinear(term)
            terms.append({"name": name, "kind": "nonlinear", **record})
            arrays |= {f"nonlinear/{key}": array for key, array in own.items()}
            continue
        axes = [
            _store_axis(x) | {"beta_size": beta.size}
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
    """Rebuild a fit from its document and arrays. Raises KeyError, TypeError or ValueError if they do not make one."""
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
    """Raise a ValueError about `what` unless the condition holds."""
    if not holds:
        raise ValueError(f"something is wrong with {what}")


def _term(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray], at: int) -> Term:
    if record["kind"] == "scalar":
        return ScalarTerm(record["name"], record["levels"] and tuple(record["levels"]))
    if record["kind"] == "ridge":
        expect(arrays[f"mean{at}"].ndim == 1, f"the term {record['name']}")
        return RidgeTerm(arrays[f"mean{at}"])
    if record["kind"] == "nonlinear":
        return _nonlinear(record, {name.removeprefix("nonlinear/"): arrays[name] for name in arrays if "/" in name})
    space, beta_space = _space(record["axes"], "size"), _space(record["axes"], "beta_size")
    seen, prior = arrays[f"seen{at}"], Prior(arrays[f"mean{at}"], arrays[f"covariance{at}"], float(record["noise"]))
    shapes = (seen.shape, prior.mean.shape, prior.covariance.shape)
    expect(shapes == (space.shape, (space.size,), (space.size, space.size)), f"the term {record['name']}")
    expect(0 < beta_space.size <= len(arrays["centre"]) and seen.dtype == bool, f"the term {record['name']}")
    expect(prior.noise > 0 and record["level"] >= 0, f"the term {record['name']}")
    return FunctionalTerm(space, beta_space, float(record["level"]), seen, prior, bool(record["conditional"]))


def _store_axis(axis: Axis) -> dict[str, Any]:
    return {"grid": axis.grid.tolist(), "domain": axis.domain, "basis": axis.basis, "size": axis.size}


def _space(axes: Sequence[Mapping[str, Any]], size: str) -> Space:
    return Space(tuple(Axis(np.array(x["grid"], float), tuple(x["domain"]), x[size], x["basis"]) for x in axes))


def _store_nonlinear(term: NonlinearTerm) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    components, kernel = term.components, term.kernel
    regions = [
        {"name": name, "axes": list(map(_store_axis, region.space.axes)), "conditional": region.conditional}
        for name, region in components.regions.items()
    ]
    arrays = {name: getattr(components, name) for name in (*_FEATURE_ARRAYS, "loadings", "variances")}
    arrays |= {f"seen{at}": region.seen for at, region in enumerate(components.regions.values())}
    arrays |= {"centres": kernel.centres, "whitening": kernel.whitening, "slopes": term.slopes}
    return {"regions": regions, "noise": components.noise, "length": kernel.length, "linear": term.linear}, arrays


def _nonlinear(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> NonlinearTerm:
    regions = {
        each["name"]: Region(_space(each["axes"], "size"), arrays[f"seen{at}"], bool(each["conditional"]))
        for at, each in enumerate(record["regions"])
    }
    own = {name: arrays[name] for name in (*_FEATURE_ARRAYS, "loadings", "variances")}
    components = Components(regions=regions, noise=float(record["noise"]), **own)
    kernel = Kernel(arrays["centres"], float(record["length"]), arrays["whitening"])
    term = NonlinearTerm(components, kernel, bool(record["linear"]), arrays["slopes"])

    features, (centres, scores) = sum(region.space.size for region in regions.values()), kernel.centres.shape
    shapes = dict.fromkeys(_FEATURE_ARRAYS, (features,)) | {
        "loadings": (features, scores),
        "variances": (scores,),
        "whitening": (centres, centres),
        "slopes": (features, term.penalties.shape[1]),
    }
    positive = (components.unit, components.usual_trust, components.variances, components.noise, kernel.length)
    expect(all(arrays[name].shape == shape for name, shape in shapes.items()), "the nonlinear term")
    expect(all(np.all(numbers > 0) for numbers in positive), "the nonlinear term")
    expect(
        all(each.seen.shape == each.space.shape and each.seen.dtype == bool for each in regions.values()), "a region"
    )
    return term
