"""The comparator: a designed method against the closed forms."""

from typing import Any

import numpy as np

from hdopt.arrays import Array
from hdopt.methods import catalogue, smooth
from hdopt.problem.forms import fit_momentum, momentum_to_h, transpose
from hdopt.results import Result

MATCH = 1e-6  # of the bound and of h's largest entry: what a converged alternation reaches


def fit_theta(h: Array) -> tuple[Array, float, float]:
    """θ from h alone, the largest entry of h that OGM-G's formula in that θ misses, and the
    largest relative defect of θ in the paper's recursion.

    In OGM-G, column k of h sums to θ_k, and column 0 to (θ_0 + 1)/2.
    """
    theta = np.append(h.sum(axis=0), 1.0)
    theta[0] = 2 * theta[0] - 1
    with np.errstate(all="ignore"):
        form = smooth.ogm_g_momentum(theta)
        residual = np.abs(momentum_to_h(form.beta, form.gamma) - h).max()
        following = theta[1:] ** 2
        following[0] *= 2
        defect = np.abs(1 - (theta[:-1] + following) / theta[:-1] ** 2).max()
    return theta, float(residual), float(defect)


def _multiplier_errors(result: Result) -> dict[str, float]:
    """The largest relative error in each of the paper's a, b, c and e."""
    solution, n = result.solution, result.n
    assert solution.y is not None
    table = solution.pep.table(solution.y)[0]
    found = {"a": np.diag(table, 1)[:n], "b": table[n, :n], "c": table[n, n + 1 :]}
    found["e"] = np.array([result.initial_multiplier])
    exact, scale = smooth.ogm_g_multipliers(n), 1.0
    if not result.problem.setting.has_star:  # IFC' has no c, and rescales the rest
        scale = 1 / (1 - exact.pop("c")[0] / 2)
    return {f"{k}_error": float(np.abs(found[k] / (scale * v) - 1).max()) for k, v in exact.items()}


def compare(result: Result) -> dict[str, Any]:
    """The comparator's columns of the summary. Those that do not apply are left out."""
    if not np.isfinite(result.bound):
        return {}
    h, problem = result.h, result.problem
    reference = catalogue.reference(problem.setting, problem.structure, result.n)
    form, close = fit_momentum(h), MATCH * np.abs(h).max()
    theta, residual, defect = fit_theta(h)
    is_ogm_g = residual <= close and defect <= MATCH
    if reference and reference.name == "ogm":
        theta, residual, defect = fit_theta(transpose(h))
    columns: dict[str, Any] = {
        "matches_ogm_g": bool(is_ogm_g),
        "theta": theta,
        "theta_residual": residual,
        "theta_recursion_error": defect,
        "beta": form.beta,
        "gamma": form.gamma,
        "momentum_residual": form.residual,
    }
    if reference is None:
        return columns
    error = float(abs(result.bound / reference.bound - 1))
    columns |= {"reference": reference.name, "reference_bound": float(reference.bound)}
    columns["reference_is_conjecture"] = reference.conjectured
    columns |= {"bound_error": error, "matches": error <= MATCH}
    if reference.method is None or not reference.unique:  # another h can be just as good
        return columns
    # Both are fitted alike, so that both put all of the first step's β + γ in γ.
    exact = fit_momentum(reference.method.h)
    columns |= {
        "h_error": float(np.abs(h - reference.method.h).max()),
        "beta_error": float(np.abs(form.beta - exact.beta).max()),
        "gamma_error": float(np.abs(form.gamma - exact.gamma).max()),
    }
    columns["matches"] = bool(error <= MATCH and columns["h_error"] <= close)
    return columns | (_multiplier_errors(result) if reference.name == "ogm-g" else {})


def ranking(result: Result) -> list[tuple[str, float]]:
    """The catalogue's methods by the largest entry of their difference from h, nearest first."""
    setting, steps = result.problem.setting, result.solution.h
    distances = {
        name: float(np.abs(catalogue.known(name, result.n, setting).steps(setting) - steps).max())
        for name in catalogue.names_for(setting)
    }
    return sorted(distances.items(), key=lambda entry: entry[1])
