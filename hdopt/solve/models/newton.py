"""Newton's method on the reduced model's optimality conditions, once the active set is known.

This takes the bound from the barrier's nine digits to rounding error, and is all that continuation
needs at large N.
"""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from hdopt.arrays import Array, Mask
from hdopt.problem.pep import Pep
from hdopt.solve.models.reduced import Elimination, Reduced, turned
from hdopt.solve.solution import Log, Solution

MAX_ITERATIONS = 25
LARGEST_STEP = 1.0  # in the logarithm of a multiplier
SETTLED = 1e-14  # once the next step should be this small, it measures rounding error
ROUGH = 1e-4  # a step this small does not spoil an extrapolation
REUSED = 1e-2  # after a step this small, the Hessian is kept
NOISY = 1e-4  # a step this small that has stopped shrinking is rounding in a flat direction
NEARLY_FEASIBLE = 2e-4  # until then a step only restores the constraints
FLAT = 1e-13  # curvature below this share of the largest is rounding error
SIGN = 1e-9  # a dual this far below zero, relative to the largest, means no minimum


@dataclass(frozen=True)
class _Newton:
    """The step relative to each multiplier, and the duals of (flow, active d) where it starts."""

    step: Array
    duals: Array
    minimum: bool = True
    hessian: Array | None = None


class Least:
    """The least eigenvalue d of each pivot, and its derivatives. It is smooth while simple."""

    def __init__(self, at: Elimination) -> None:
        self.at = at
        if at.d.ndim == 1:
            self.d, self.rows, self.jacobian = at.d, at.rows, at.jacobian.T
            return
        spectrum, self.vectors = np.linalg.eigh(at.d)
        self.rows = turned(at.rows, self.vectors)
        forms = at.forms(self.rows)[0][:, :, 0]
        self.d, self.jacobian, self.coupling = spectrum[:, 0], forms[..., 0].T, forms[..., 1:]
        self.apart = spectrum[:, 1:] - spectrum[:, :1]

    def hessian(self, dual: Array) -> Array:
        """Of −dual·d."""
        hessian = self.at.hessian(self.rows[..., :1], dual)
        if self.at.d.ndim > 1:
            weighed = self.coupling * (2 * dual[:, None] / self.apart)
            hessian += np.tensordot(weighed, self.coupling, axes=((1, 2), (1, 2)))
        return hessian

    def whole(self, dual: Array) -> Array:
        """The dual of the pivots themselves."""
        if self.at.d.ndim == 1:
            return dual
        return np.asarray(dual[:, None, None] * self.vectors[..., :1] * self.vectors[..., :1].mT)


def _newton_step(model: Reduced, y: Array, active: Mask, hessian: Array | None) -> _Newton:
    """`hessian` is that of an earlier step, if it is still good enough."""
    at, (flow, target) = Least(model.at(y)), model.equalities
    rows = np.vstack([flow, at.jacobian[active]]) * y
    norms = np.abs(rows).max(axis=1)
    rows /= norms[:, None]
    miss = np.concatenate([target - flow @ y, -at.d[active]]) / norms
    cost, count = model.pep.cost * y, len(rows)
    if count == len(y):  # the constraints alone fix the multipliers
        factors = linalg.lu_factor(rows, overwrite_a=True)
        return _Newton(linalg.lu_solve(factors, miss), linalg.lu_solve(factors, cost, 1) / norms)
    basis, triangle = linalg.qr(rows.T)
    across, free, triangle = basis[:, :count], basis[:, count:], triangle[:count]
    step = across @ linalg.solve_triangular(triangle, miss, trans="T")
    duals = linalg.solve_triangular(triangle, cost @ across)
    if np.abs(step).max() > NEARLY_FEASIBLE:  # the Hessian means little this far out
        return _Newton(step, duals / norms, minimum=False)
    if hessian is None:
        dual = np.zeros(len(active))
        dual[active] = (duals / norms)[len(flow) :]
        hessian = at.hessian(dual) * y * y[:, None]
    curvature, directions = linalg.eigh(free.T @ hessian @ free)
    flat = FLAT * np.abs(curvature).max()
    # The Lagrangian's gradient is small entry by entry, so projecting it loses no digits.
    gradient = cost - duals @ rows
    slope = (gradient + hessian @ step) @ free @ directions
    step -= free @ (directions @ (slope / np.maximum(np.abs(curvature), flat)))
    duals += linalg.solve_triangular(triangle, (gradient + hessian @ step) @ across)
    return _Newton(step, duals / norms, bool(curvature[0] > -flat), hessian)


def polish(
    pep: Pep, y: Array, log: Log, active: Mask | None = None, rough: bool = False
) -> Solution | None:
    """The local minimum near y with every inequality in use, if Newton's method finds one.

    There each pivot is singular, or those of the stages that are `active`.
    A `rough` minimum is only good enough to extrapolate from.
    """
    model, trial, last, settled = Reduced(pep), Log(), np.inf, False
    known, stages = len(pep.flow[1]), model.variables.block_stage
    active = np.ones(len(stages), dtype=bool) if active is None else active[stages]
    if known + active.sum() > len(y):
        return None
    hessian = None
    for _ in range(MAX_ITERATIONS):
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", linalg.LinAlgWarning)
                newton = _newton_step(model, y, active, hessian)
        except (ValueError, linalg.LinAlgError, linalg.LinAlgWarning):
            return None
        trial.add("newton", pep, y, partial(model.h, y), feasible=settled)
        before, last = last, float(np.abs(newton.step).max())
        if settled or (rough and newton.minimum and last <= ROUGH):
            break
        fresh = hessian is None
        following = last * (last if fresh else last / before)
        settled = following <= SETTLED or before / 4 < last <= (NOISY if fresh else NOISY**2)
        # The Hessian is most of the work, and near the end an old one converges nearly as fast.
        good = last <= REUSED and (fresh or last <= before / 20)
        hessian = newton.hessian if good or settled else None
        y = y * np.exp(newton.step * LARGEST_STEP / max(last, LARGEST_STEP))
    else:
        return None
    least = Least(model.at(y))
    dual, d = np.zeros(len(active)), least.d
    dual[active] = newton.duals[known:]
    if not newton.minimum or dual.min() < -SIGN * dual.max() or d[~active].min(initial=0) < 0:
        return None
    log.steps += trial.steps
    error = (abs(pep.cost @ (y * newton.step)) + np.abs(dual) @ np.abs(d)) / (pep.cost @ y)
    accuracy = max(float(error), (pep.n + 1) * float(np.finfo(float).eps))
    instance = model.instance(y, least.whole(dual), newton.duals[:known])
    return Solution(
        pep,
        model.h(y),
        y,
        "converged",
        "",
        accuracy,
        "newton",
        instance,
        polished=max(last, accuracy),
    )
