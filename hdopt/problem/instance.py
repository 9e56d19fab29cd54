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

    def inequalities(self, setting: Setting) -> Array:
        """Entry (i, j) is the left side of the pair's inequality: at most 0 where it holds."""
        x, g, f, mu = self.points, self.gradients, self.values, setting.mu
        inner = x @ g.T
        left = f[None, :] - f[:, None] + inner - np.diag(inner)[None, :]
        left += _square_distances(g - mu * x) / (2 * (1 - mu))
        if mu:
            left += mu / 2 * _square_distances(x)
        if mu < 0:
            left[:, -1] = f[-1] - f + np.vecdot(g, g) / 2
        return np.asarray(left)

    def violations(self, setting: Setting) -> Array:
        """Each inequality over the size of its terms, which may span many orders of magnitude."""
        x, g = self.points, self.gradients
        size = np.abs(self.values) + np.vecdot(g, g) + np.abs(np.vecdot(x, g))
        floor = max(abs(self.quantity(setting.goal)), np.finfo(float).tiny)
        return np.asarray(self.inequalities(setting) / (size[:, None] + size[None, :] + floor))


def _square_distances(rows: Array) -> Array:
    gram = rows @ rows.T
    return np.asarray(np.diag(gram)[:, None] + np.diag(gram)[None, :] - 2 * gram)
