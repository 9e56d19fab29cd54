"""Applying a method to a gradient function."""

from collections.abc import Callable, Iterator

import numpy as np

from hdopt.arrays import Array
from hdopt.errors import HdoptError, InputError
from hdopt.methods.method import Method


def iterates(
    method: Method, gradient: Callable[[Array], Array], x: Array, lipschitz: float
) -> Iterator[tuple[Array, Array]]:
    """(x_i, ∇f(x_i)) for i = 0..N. A method with a momentum form keeps O(1) vectors."""
    form = method.momentum() if method.has_momentum_form else None
    momentum = np.zeros_like(x)
    past = np.empty((0 if form else method.n, *x.shape))
    for i in range(method.n + 1):
        # Copies both ways: the user's function may overwrite its argument or reuse its result.
        g = np.array(gradient(x.copy()), dtype=float)
        if g.shape != x.shape:
            raise InputError(f"the gradient has shape {g.shape}, but x has shape {x.shape}")
        if not np.isfinite(g).all():
            raise HdoptError(
                f"the gradient is not finite at iterate {i}; check that lipschitz = {lipschitz:g} "
                "is at least the gradient's Lipschitz constant, and that f is defined everywhere"
            )
        yield x, g
        if i == method.n:
            return
        step = g / lipschitz
        if form:
            momentum = form.beta[i] * (momentum - step) - form.gamma[i] * step
            x = x - step + momentum
        else:
            past[i] = step
            x = x - np.tensordot(method.h[i, : i + 1], past[: i + 1], axes=1)
