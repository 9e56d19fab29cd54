"""Reading the arguments of `hdopt.tune`."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from hdopt.arrays import Array
from hdopt.errors import InputError
from hdopt.scripts.family import Build, Family

BOUNDS = "bounds must be a (low, high) pair for each parameter, with None for no limit, or Bounds"


def _reals(given: Any, complaint: str) -> Array:
    try:
        numbers = np.asarray(given)
        if numbers.dtype.kind not in "iufO" or any(isinstance(v, str) for v in numbers.flat):
            raise TypeError
        return numbers.astype(float)
    except (TypeError, ValueError):
        raise InputError(complaint) from None


def _builders(build: Build | Sequence[Build]) -> list[Build]:
    builders = list(build) if isinstance(build, Sequence) else [build]
    if not builders or not all(map(callable, builders)):
        raise InputError(
            "build must be a function from a list of floats to a PEP, or a list of such "
            "functions; pass the function itself, not what it returns"
        )
    return builders


def _limits(bounds: Any, size: int) -> tuple[Array, Array]:
    if bounds is None:
        bounds = [(None, None)]
    try:
        if hasattr(bounds, "lb"):
            bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
        pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
    except (TypeError, ValueError):
        raise InputError(BOUNDS) from None
    limits = _reals(pairs, BOUNDS)
    if limits.shape not in ((1, 2), (size, 2)):
        raise InputError(f"{BOUNDS}; there are {size} parameters and {len(pairs)} pairs")
    low, high = np.broadcast_to(limits, (size, 2)).T
    if not np.all(low <= high):
        k = int(np.argmin(low <= high))
        raise InputError(f"the bounds of x[{k}] are ({low[k]:g}, {high[k]:g}); put the lower first")
    return low, high


def family_and_start(
    build: Build | Sequence[Build], start: Any, bounds: Any
) -> tuple[Family, Array]:
    complaint = "start must be a flat list of finite numbers, one for each parameter"
    builders, x = _builders(build), np.atleast_1d(_reals(start, complaint))
    if x.ndim != 1 or not len(x) or not np.isfinite(x).all():
        raise InputError(complaint)
    low, high = _limits(bounds, len(x))
    if (outside := (x < low) | (x > high)).any():
        k = int(np.argmax(outside))
        raise InputError(
            f"start[{k}] = {x[k]:g} is outside its bounds ({low[k]:g}, {high[k]:g}); move it inside"
        )
    # A parameter that starts at 0 is taken to be as large as the others, if it has the room.
    usual = np.minimum(np.abs(x).max() or 1.0, np.where(low < high, high - low, np.inf))
    return Family(builders, low, high, np.where(x != 0, np.abs(x), usual)), x


def check_count(name: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
