"""The Newton system of problem (D), solved for the Gram matrix instead of the multipliers.

With every pair there are N² multipliers but only N²/2 entries of the Gram matrix, and for convex
functions the pair (i, j) touches only its column j and its diagonal. This form is then several
times faster. It gives out at about eight digits, so it is mostly used to find which pairs matter.
"""

import math

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csr_array, hstack

from hdopt.arrays import Array, Indices, pack, symmetric, unpack
from hdopt.solve.core.cones import Orthant, Scaling
from hdopt.solve.core.kkt import Direction, shifted_cholesky
from hdopt.solve.core.model import Linearisation

MOST_SOLVES = 12  # with the factor, for one direction
NEGLIGIBLE = 1e-3  # a miss this small beside the scaled slack does not shorten the step


class GramLayout:
    """Each inequality as a sparse row over (the Gram matrix's triangle, the function values).

    Row p of `coefficients` is the flattened matrix that y_p multiplies in the slack, `equalities`
    is A, and rows with the same entry in `heads` touch nearly the same columns.
    """

    def __init__(self, coefficients: csr_array, equalities: Array, heads: Indices) -> None:
        size = math.isqrt(coefficients.shape[1])
        self.k, self.l = np.tril_indices(size)
        triangle = coefficients[:, self.k * size + self.l]
        rows = hstack([triangle, csr_array(equalities.T)], format="csr")
        self.width = rows.shape[1]
        self.blocks = []
        for head in np.unique(heads):
            members = np.flatnonzero(heads == head)
            columns = np.unique(rows[members].indices)
            below = np.triu_indices(len(columns))[::-1]  # column by column, as in memory
            places = columns[below[0]] + columns[below[1]] * self.width
            self.blocks.append((members, rows[members][:, columns].toarray(), below, places))

    def matrix(self, weights: Array, metric: Array) -> Array:
        """The lower triangle of Σ weight·row rowᵀ, plus the form Z ↦ tr(metric Z metric Z)."""
        matrix = np.zeros((self.width, self.width), order="F")
        # Unlike an index, `take` leaves each row contiguous.
        first, second = metric.take(self.k, axis=1), metric.take(self.l, axis=1) / 2
        for k in range(len(metric)):
            start = k * (k + 1) // 2
            a, b = first[: k + 1, start:], second[: k + 1, start:]
            strip = matrix.T[start : start + k + 1, start : len(self.k)]
            np.multiply(a, b[k], out=strip)
            strip += b * a[k]
        flat = matrix.ravel(order="F")
        for members, rows, below, places in self.blocks:
            flat[places] += ((rows.T * weights[members]) @ rows)[below]
        return matrix


class GramSystem:
    def __init__(
        self,
        layout: GramLayout,
        local: Linearisation,
        cone: Scaling,
        bounds: Orthant,
        rows: Array,
        last_shift: float,
    ) -> None:
        self.local, self.bounds, self.rows = local, bounds, rows
        self.inverse = np.linalg.inv(cone.factor)
        matrix = layout.matrix(bounds.factor**-2, self.inverse.T @ self.inverse)
        self.factor, self.shift = shifted_cholesky(matrix, last_shift, np.diag(matrix).copy())
        self.negligible = NEGLIGIBLE * cone.spectrum.min()

    def _solve(self, miss: Array, defect: Array) -> tuple[Array, Array]:
        right = np.concatenate([pack(self.inverse.T @ miss @ self.inverse), defect])
        half = blas.dtrsv(self.factor, right, lower=1)
        step = blas.dtrsv(self.factor, half, lower=1, trans=1)
        triangle, prices = np.split(step, [len(step) - len(defect)])
        return symmetric(self.inverse @ symmetric(unpack(triangle)) @ self.inverse.T), prices

    def direction(
        self, residual: Array, defect: Array, aims: tuple[Array, Array], excess: Array | float = 0.0
    ) -> Direction:
        """By conjugate gradients, since the factor is inexact near the end of the path."""
        factor = self.bounds.factor
        dual, prices = np.zeros_like(aims[0]), np.zeros_like(defect)
        step = (aims[1] - residual / factor) / factor
        more, dearer, last = dual, prices, np.inf
        for count in range(MOST_SOLVES + 1):
            miss = aims[0] + excess - dual - self.local.apply(step)
            if count == MOST_SOLVES or (count and np.linalg.norm(miss) < self.negligible):
                break
            leak = defect - self.rows @ step
            solved, priced = self._solve(miss, leak)
            if not (size := float(np.sum(solved * miss) + priced @ leak)) > 0:
                break
            more, dearer, last = solved + size / last * more, priced + size / last * dearer, size
            pulled = (self.local.adjoint(more) + dearer @ self.rows) / factor
            length = size / (np.sum(more * more) + pulled @ pulled)
            dual, prices = dual + length * more, prices + length * dearer
            step = step + length * pulled / factor
        y = factor * step
        return Direction(step, prices, aims[0] - dual - miss, dual, y, aims[1] - y)
