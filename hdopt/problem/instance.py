"""A worst case: points, gradients and values, and their test against every pair."""

from dataclasses import dataclass

import numpy as np

from hdopt.arrays import Array
from hdopt.problem.setting import Quantity, Setting


@dataclass(frozen=True, eq=False)
class Instance:
    """Rows 0..N are the iterates and row N + 1 is the minimiser, at L = R = 1."""

    points: Array
    gradients: Array
    values: Array

    def quantity(self, quantity: Quantity) -> float:
        total = sum(weight * self.values[:-1][k] for k, weight in quantity.values)
        if quantity.square:
            vector, k = quantity.square
            rows = self.points - self.points[-1] if vector == "x" else self.gradients
            squares = np.sum(rows[:-1] ** 2, axis=1)
            total += squares.min() if k is None else squares[k]
        return float(total)

    def violations(self, setting: Setting) -> Array:
        """Entry (i, j) is the left side of the pair's inequality over the size of its terms.

        It is at most 0 where the pair holds. The ratio keeps the test meaningful when the
        iterates span many orders of magnitude.
        """
        x, g, f, mu = self.points, self.gradients, self.values, setting.mu
        inner = x @ g.T
        left = f[None, :] - f[:, None] + inner - np.diag(inner)[None, :]
        left += _square_distances(g - mu * x) / (2 * (1 - mu))
        if mu:
            left += mu / 2 * _square_distances(x)
        squares = np.sum(g**2, axis=1)
        if mu < 0:
            left[:, -1] = f[-1] - f + squares / 2
        size = np.abs(f) + squares + np.abs(np.diag(inner))
        floor = max(abs(self.quantity(setting.goal)), np.finfo(float).tiny)
        return np.asarray(left / (size[:, None] + size[None, :] + floor))


def _square_distances(rows: Array) -> Array:
    gram = rows @ rows.T
    return np.asarray(np.diag(gram)[:, None] + np.diag(gram)[None, :] - 2 * gram)
