"""The rate of a sequence of bounds, extrapolated to large N."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdopt.arrays import Array

FEWEST_POINTS = 6
HIGHEST_ORDER = 3
SLOWEST = 1e-2  # a bound that falls like a lower power of N is settling on a floor


@dataclass(frozen=True)
class Rate:
    """bound ≈ constant / N^exponent, or constant · exp(−exponent·N) if `kind` is geometric.

    Each error is the spread between neighbouring models, an estimate and not a bound.
    """

    kind: str
    exponent: float
    exponent_error: float
    constant: float
    constant_error: float

    def __str__(self) -> str:
        if self.kind == "geometric":
            return f"{self.constant:.4g} * {np.exp(-self.exponent):.5g}^N"
        return f"{self.constant:.4g} / N^{self.exponent:.4g}"


def _fit(n: Array, logs: Array, order: int, geometric: bool) -> Array:
    """(exponent, log constant), with corrections up to this order in 1/N.

    Recursions like Nesterov's bring powers of log N with them, so those are fitted too.
    """
    corrections = [
        np.log(n) ** a / n**b for b in range(1, order + 1) for a in range(1 if geometric else b + 1)
    ]
    design = np.stack([-n if geometric else -np.log(n), np.ones_like(n), *corrections], axis=1)
    if len(n) < design.shape[1] + 1:
        return np.full(2, np.nan)
    scale = np.linalg.norm(design, axis=0)
    return np.asarray(np.linalg.lstsq(design / scale, logs)[0] / scale)[:2]


def stops_falling(sizes: list[int], bounds: list[float]) -> int | None:
    """The first N from which the bound is all but flat, if it is so over the last three or more.

    Three, because some problems gain only at every second N.
    """
    for n, bound in zip(sizes[:-2], bounds, strict=False):
        if bounds[-1] >= bound * (n / sizes[-1]) ** SLOWEST:
            return n
    return None


def fit_rate(sizes: ArrayLike, bounds: ArrayLike, geometric: bool = False) -> Rate | None:
    """The fit, over the larger N, that changes least when its order or its range changes."""
    n, logs = np.asarray(sizes, dtype=float), np.log(bounds)
    if len(n) < FEWEST_POINTS:
        return None
    wide, narrow = slice(len(n) // 4, None), slice(len(n) // 2, None)
    fits = [_fit(n[wide], logs[wide], order, geometric) for order in range(HIGHEST_ORDER + 1)]
    candidates = []
    for order, fit in enumerate(fits):
        others = [fits[order - 1 if order else 1], _fit(n[narrow], logs[narrow], order, geometric)]
        if np.isfinite([fit, others[0]]).all():
            candidates.append((np.nanmax(np.abs(np.array(others) - fit), axis=0), fit))
    error, (exponent, level) = min(candidates, key=lambda candidate: candidate[0][0])
    with np.errstate(over="ignore"):
        constant, spread = float(np.exp(level)), float(np.expm1(error[1]))
    kind = "geometric" if geometric else "power"
    return Rate(kind, float(exponent), float(error[0]), constant, constant * spread)
