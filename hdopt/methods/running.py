"""Applying a method to a gradient, a subgradient or an operator, and perhaps a prox."""

from collections.abc import Callable, Iterator

import numpy as np

from hdopt.arrays import Array
from hdopt.errors import HdoptError, InputError
from hdopt.methods.method import Method

FFT_ROUNDING = 1000  # an imaginary part of this many roundings is what a real FFT leaves
Oracle = Callable[[Array], Array]
Prox = Callable[[Array, float], Array]


def _checked(answer: Array, x: Array, what: str, i: int, lipschitz: float) -> Array:
    if np.iscomplexobj(answer) and not np.iscomplexobj(x):
        rounding = FFT_ROUNDING * np.finfo(x.dtype).eps * max(abs(answer).max(), abs(x).max())
        if np.abs(np.imag(answer)).max() > rounding:
            raise InputError(
                f"the {what} is complex, but x0 is real; give a complex x0, or return the real part"
            )
        answer = np.real(answer)
    # A copy, since the user's function may reuse its result.
    found = np.array(answer, dtype=x.dtype)
    if found.shape != x.shape:
        raise InputError(f"the {what} has shape {found.shape}, but x has shape {x.shape}")
    if not np.isfinite(found).all():
        raise HdoptError(
            f"the {what} is not finite at iterate {i}; check that lipschitz = {lipschitz:g} "
            "is at least the gradient's Lipschitz constant, and that f is defined everywhere"
        )
    return found


def _combined(weights: Array, vectors: Array) -> Array:
    """The weighted sum in the vectors' own precision, which NumPy's doubles would raise."""
    return np.asarray(np.tensordot(weights.astype(vectors.dtype), vectors, axes=1))


class _Mover:
    """Moves x by h along the directions that it is given. It keeps one vector where it can."""

    def __init__(self, method: Method, x: Array) -> None:
        self.method, self.form = method, method.momentum() if method.has_momentum_form else None
        self.momentum = np.zeros_like(x)
        self.past = np.empty((0 if self.form else method.n, *x.shape), x.dtype)

    def size(self, i: int) -> float:
        """The coefficient of the newest direction."""
        if self.form:
            return float(1 + self.form.beta[i] + self.form.gamma[i])
        return float(self.method.h[i, i])

    def move(self, i: int, direction: Array) -> Array:
        """x_{i+1} − x_i, if this is the i-th direction."""
        if self.form:
            return self._pushed(i, direction) - direction
        self.past[i] = direction
        return -_combined(self.method.h[i, : i + 1], self.past[: i + 1])

    def take(self, i: int, direction: Array) -> Array:
        move = self.move(i, direction)
        if self.form:
            self.momentum = self._pushed(i, direction)
        return move

    def _pushed(self, i: int, direction: Array) -> Array:
        assert self.form
        beta, gamma = float(self.form.beta[i]), float(self.form.gamma[i])
        return beta * (self.momentum - direction) - gamma * direction


def iterates(
    method: Method, gradient: Oracle, x: Array, lipschitz: float
) -> Iterator[tuple[Array, Array]]:
    """(x_i, ∇f(x_i)) for i = 0..N. With no prox, a proximal method ends on its y_N."""
    if method.prox is not None:
        yield from proximal_iterates(method, gradient, lambda v, size: v, x, lipschitz)
        return
    mover = _Mover(method, x)
    for i in range(method.n + 1):
        g = _checked(gradient(x.copy()), x, "gradient", i, lipschitz)
        yield x, g
        if i < method.n:
            x = x + mover.take(i, g / lipschitz)


# From where y would go if its subgradient were 0, and the prox's parameter, to (y, s).
Resolve = Callable[[Array, float], tuple[Array, Array]]
Step = Callable[[int, Array, Array, Array, Resolve], tuple[Array, Array, Array]]


def _proximal_step(method: Method, start: Array) -> Step:
    """The rule from (i, x_i, y_i, g_i) to (x_{i+1}, y_{i+1}, s_{i+1}), at L = 1."""
    n, own = method.n, method.prox
    if isinstance(own, np.ndarray):
        seen = np.zeros((2 * n, *start.shape), start.dtype)

        def by_blocks(
            i: int, x: Array, y: Array, g: Array, resolve: Resolve
        ) -> tuple[Array, Array, Array]:
            seen[i] = g
            y, seen[n + i] = resolve(y - _combined(own[n + i], seen), own[n + i, n + i])
            return x - _combined(own[i], seen), y, seen[n + i]

        return by_blocks
    mover = _Mover(method, start)

    def by_rule(
        i: int, x: Array, y: Array, g: Array, resolve: Resolve
    ) -> tuple[Array, Array, Array]:
        if own is None:
            y, s = resolve(x + mover.move(i, g), mover.size(i))
            mover.take(i, g + s)
            return y, y, s
        if own.weights is None:
            y, s = resolve(x + mover.take(i, g), own.sizes[i])
            return y, y, s
        y, s = resolve(y + float(own.weights[i]) * (x - y) - float(own.sizes[i]) * g, own.sizes[i])
        return x + mover.take(i, g + s), y, s

    return by_rule


def proximal_iterates(
    method: Method, gradient: Oracle, prox: Prox, x: Array, lipschitz: float
) -> Iterator[tuple[Array, Array]]:
    """(y_i, ∇f(x_i) + s_i) for i = 0..N. At the end x_N is y_N, so that is a subgradient of F."""
    step, y, s = _proximal_step(method, x), x, np.zeros_like(x)

    def resolve(before: Array, size: float) -> tuple[Array, Array]:
        if not size > 0:
            raise InputError(f"step {i + 1} gives the prox the parameter {size:g}, not above 0")
        after = _checked(prox(before.copy(), float(size / lipschitz)), x, "prox", i + 1, lipschitz)
        return after, (before - after) / float(size)

    for i in range(method.n + 1):
        x = y if i == method.n else x
        g = _checked(gradient(x.copy()), x, "gradient", i, lipschitz) / lipschitz
        yield y, lipschitz * (g + s)
        if i < method.n:
            x, y, s = step(i, x, y, g, resolve)
