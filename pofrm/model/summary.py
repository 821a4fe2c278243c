"""Write the text that an estimator's `summary()` returns."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import ndtri

from pofrm.model.fit import Fit
from pofrm.model.inference import scalar_p_value
from pofrm.model.nonlinear import NONLINEAR
from pofrm.model.terms import ScalarTerm


class _Text(str):
    """A string that shows as itself at a prompt, without quotes or escapes."""

    __repr__ = str.__str__


def describe(fit: Fit, classes: Sequence[str] = (), imputed: Collection[str] = ()) -> str:
    """Describe a fit and its terms. `imputed` names the covariates whose gaps were filled before the fit saw them."""
    family, solution = fit.family, fit.solution
    kind = "binomial (logit)" if len(classes) == 2 else f"{family.name} ({family.link})"
    lines = [f"Partially observed functional regression: {kind}, {fit.n_samples} samples"]
    if classes:
        lines.append("Classes: " + (" < " if family.name == "ordered" else ", ").join(classes))
    lines.append(
        f"Effective degrees of freedom {fit.edf:.1f}, log-likelihood {solution.log_likelihood:.1f}, AIC {fit.aic:.1f}"
        + (f", dispersion {solution.dispersion:.4g}" if family.free_dispersion else "")
    )
    lines += _table(["Scalar term", "Estimate", "Std. error", "p"], _scalar_rows(fit, classes))
    header = ["Functional term", "Grid", "Basis", "Gaps", "edf", "95% band excludes 0"]
    lines += _table(header, _functional_rows(fit, imputed))
    if fit.nonlinear:
        size = f"{len(fit.nonlinear.components.variances)} components, {len(fit.nonlinear.kernel.centres)} centres"
        lines += ["", f"Nonlinear term: {size}, edf {fit.term_edf(NONLINEAR):.1f}. Each β is the model's mean slope."]
    if fit.cautions:
        lines += ["", *(f"Warning: {caution}" for caution in fit.cautions.values())]
    return _Text("\n".join(lines))


def _scalar_rows(fit: Fit, classes: Sequence[str]) -> list[list[str]]:
    contrasts = fit.family.contrasts
    intercepts, covariance = fit.intercepts, fit.eta_covariance(-fit.centre[None])[0]
    suffixes = [""]
    if len(contrasts) > 1:
        intercepts, covariance = contrasts @ intercepts, contrasts @ covariance @ contrasts.T
        suffixes = [f" ({name})" for name in classes]
    cuts = [f" (above {name})" for name in classes[:-1]] if len(intercepts) > len(suffixes) else suffixes
    labels = [f"intercept{cut}" for cut in cuts]
    rows = [_scalar_row(*each, "") for each in zip(labels, intercepts, covariance.diagonal(), strict=True)]
    for name, term in fit.terms.items():
        if isinstance(term, ScalarTerm):
            effects, variances = fit.effects(name), fit.effect_covariances(name).diagonal(axis1=1, axis2=2)
            for at, label in enumerate(term.labels):
                p = f"{scalar_p_value(fit, fit.spans[name].start + at):.3f}"
                for suffix, effect, variance in zip(suffixes, effects[:, at], variances[:, at], strict=True):
                    rows.append(_scalar_row(label + suffix, effect, variance, p))
                    p = ""  # one test covers all classes
    return rows


def _scalar_row(label: str, estimate: float, variance: float, p: str) -> list[str]:
    return [label, f"{estimate:.4g}", f"{np.sqrt(max(variance, 0.0)):.3g}", p]


def _functional_rows(fit: Fit, imputed: Collection[str]) -> list[list[str]]:
    rows = []
    for name, term in fit.functional.items():
        clear = np.abs(fit.beta(name)) > ndtri(0.975) * fit.beta_se(name)
        rows.append(
            [
                name,
                "×".join(map(str, term.space.shape)),
                " × ".join(f"{axis.size} {axis.basis}" for axis in term.beta_space.axes),
                "imputed" if name in imputed else "conditional" if term.conditional else "observed",
                f"{fit.term_edf(name):.1f}",
                f"at {clear[:, term.seen].mean():.0%} of points",
            ]
        )
    return rows


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    if not rows:
        return []
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "",
        *("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in [header, *rows]),
    ]
