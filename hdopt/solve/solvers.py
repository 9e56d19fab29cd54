"""Choosing the SDP solver that CVXPY calls."""

from functools import cache

import cvxpy as cp

from hdopt.errors import InputError


@cache
def _why_no_mosek() -> str | None:
    """CVXPY lists MOSEK as installed even with no licence, so the only test is a solve."""
    if cp.MOSEK not in cp.installed_solvers():
        return (
            'MOSEK, the extra hdopt[mosek], is not installed: run pip install ".[mosek]" '
            "in the hdopt checkout, and get a licence"
        )
    import mosek

    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver=cp.MOSEK)
    except (mosek.Error, cp.SolverError):
        return "MOSEK is installed but has no valid licence. Get one"
    return None


def choose(solver: str) -> str:
    """The solver that the config's `solver` stands for on this machine."""
    if solver not in ("auto", "mosek"):
        return solver
    reason = _why_no_mosek()
    if reason and solver == "mosek":
        raise InputError(
            f"{reason} (free for academic use) at https://www.mosek.com/products/academic-licenses/"
            " and save it as ~/mosek/mosek.lic; or use solver: auto, which needs no licence"
        )
    return "clarabel" if reason else "mosek"
