"""Problem (D) for one N and one set of pairs, as arrays.

The multipliers are y = (λ, ν, τ): one λ per pair, ν for the initial condition, and for a measure
that is a minimum, one weight τ per iterate. P stacks the rows x_0..x_N, x_star, g_0..g_N, g_star,
each written in the Gram basis, and S = Pᵀ K(y) P.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from hdopt.arrays import Array, Indices, Mask, symmetric
from hdopt.problem.flow import positive_flow
from hdopt.problem.setting import Quantity, Setting

Entry = TypeVar("Entry", bound=np.generic)


@dataclass(frozen=True)
class Terms:
    """Multiplier p weighs ⟨a_p, b_p⟩ + c_p‖w_p‖²; S subtracts ‖goal‖². Rows combine rows of P."""

    a: csr_array
    b: csr_array
    w: csr_array
    c: Array
    goal: csr_array


@dataclass(frozen=True, eq=False)
class Pep:
    setting: Setting
    mask: Mask

    @property
    def n(self) -> int:
        return len(self.mask) - 2

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        i, j = np.nonzero(self.mask)
        return i, j

    @property
    def nu(self) -> int:
        """The position of ν in y, which is also the number of pairs."""
        return len(self.pairs[0])

    @property
    def has_weights(self) -> bool:
        return self.setting.goal.square is not None and self.setting.goal.square[1] is None

    @property
    def size(self) -> int:
        return self.nu + 1 + self.has_weights * (self.n + 1)

    @cached_property
    def cost(self) -> Array:
        """The bound is cost·y."""
        cost = np.zeros(self.size)
        cost[self.nu] = self.setting.initial.level
        return cost

    @cached_property
    def flow(self) -> tuple[Array, Array]:
        """(A, b), of full row rank, with A y = b: function values cancel and the τ sum to 1.

        Row k belongs to f_k. With no minimiser the row of f_N is redundant, and is left out.
        """
        n, (i, j) = self.n, self.pairs
        matrix, target = np.zeros((n + 3, self.size)), np.zeros(n + 3)
        matrix[j, np.arange(self.nu)] = 1
        matrix[i, np.arange(self.nu)] = -1
        for k, weight in self.setting.initial.values:
            matrix[k % (n + 1), self.nu] = weight
        for k, weight in self.setting.goal.values:
            target[k % (n + 1)] = weight
        matrix[-1, self.nu + 1 :] = target[-1] = 1
        rows = [*range(n + self.setting.has_star), *[n + 2] * self.has_weights]
        return matrix[rows], target[rows]

    def values(self, prices: Array) -> Array:
        """f_0..f_N and f_star, from the multipliers of the flow's rows."""
        known = self.n + self.setting.has_star
        return np.concatenate([prices[:known], np.zeros(self.n + 2 - known)])

    def interior_flow(self) -> Array:
        """Positive multipliers that satisfy the flow."""
        lam, nu = positive_flow(self.mask, self.setting)
        return np.concatenate([lam, [nu], np.full(self.size - self.nu - 1, 1 / (self.n + 1))])

    def table(self, by_pair: NDArray[Entry]) -> NDArray[Entry]:
        """Entry (i, j) is the pair's own in a vector laid out like y; 0 or False off the mask."""
        table = np.zeros(self.mask.shape, dtype=by_pair.dtype)
        table[self.pairs] = by_pair[: self.nu]
        return table

    def carry(self, y: Array, source: "Pep") -> Array:
        """The multipliers y of `source`, laid out for this set of pairs; 0 where they are new."""
        return np.concatenate([source.table(y)[self.pairs], y[source.nu :]])

    @cached_property
    def terms(self) -> Terms:
        """The interpolation inequality of Taylor, Hendrickx and Glineur (2017), for curvature in
        [μ, 1]:  f_j − f_i + ⟨g_j + μΔx/2, Δx⟩ + ‖Δg − μΔx‖² / (2(1 − μ)) ≤ 0.
        """
        n, (i, j) = self.n, self.pairs
        rows = eye_array(2 * n + 4, format="csr")
        x, g = rows[: n + 2], rows[n + 2 :]
        # A nonconvex function meets its minimiser only in f_i − f_star ≥ ½‖g_i‖².
        mu = np.where((j > n) & (self.setting.mu < 0), 0.0, self.setting.mu)
        dx = x[i] - x[j]
        bent = diags_array(mu) @ dx

        def square(quantity: Quantity) -> csr_array:
            if quantity.square is None:
                return csr_array((1, 2 * n + 4))
            vector, k = quantity.square
            return (x if vector == "x" else g)[np.arange(n + 1) if k is None else [k % (n + 1)]]

        goal = square(self.setting.goal)
        weighed = [goal] * self.has_weights
        rest = csr_array((self.size - self.nu, 2 * n + 4))
        return Terms(
            a=vstack([g[j] + bent / 2, rest], format="csr"),
            b=vstack([dx, rest], format="csr"),
            w=vstack([g[i] - g[j] - bent, square(self.setting.initial), *weighed], format="csr"),
            c=np.concatenate([0.5 / (1 - mu), [1.0], -np.ones(self.size - self.nu - 1)]),
            goal=csr_array((1, 2 * n + 4)) if self.has_weights else goal,
        )

    @property
    def shift(self) -> float:
        """The basis is g_k − shift·(x_k − x_star), k = 0..N, then x_0 − x_star if that is bounded.

        With shift = μ each iterate's coordinates fall at the rate of the method itself, so S is
        well conditioned up to a diagonal scaling however small the bound is.
        """
        return self.setting.mu if self.setting.locates_star else 0.0

    def points(self, h: Array, shift: float | None = None) -> tuple[Array, Array]:
        """(P, R): the stacked rows, and the response R with dP = R dh G, G being g_0..g_{N−1}."""
        n = self.n
        shift = self.shift if shift is None else shift
        size = n + 1 + self.setting.locates_star
        x, response = np.zeros((n + 2, size)), np.zeros((n + 2, n))
        x[0, n + 1 :] = 1
        if shift:
            system = np.eye(n + 1) - np.eye(n + 1, k=-1)
            system[1:, :n] += shift * h
            inverse = solve_triangular(system, np.eye(n + 1), lower=True, check_finite=False)
        else:
            inverse = np.tri(n + 1)
        response[:-1] = -inverse[:, 1:]
        x[:-1] = inverse[:, :1] * x[0]
        x[:, :n] = response @ h
        g = shift * x
        g[: n + 1, : n + 1] += np.eye(n + 1)
        return np.vstack([x, g]), np.vstack([response, shift * response])

    def form(self, y: Array, left: Array, right: Array | None = None) -> Array:
        """leftᵀ K(y) right. With left = P and no `right`, this is S."""
        t = self.terms
        a, b, w, goal = t.a @ left, t.b @ left, t.w @ left, t.goal @ left
        if right is None:
            return symmetric((a.T * y) @ b + (w.T * (t.c * y)) @ w - goal.T @ goal)
        mixed = (a.T * y) @ (t.b @ right) + (b.T * y) @ (t.a @ right)
        return np.asarray(mixed / 2 + (w.T * (t.c * y)) @ (t.w @ right) - goal.T @ (t.goal @ right))

    def coefficients(self, h: Array) -> csr_array:
        """Row p is the matrix that y_p multiplies in S, flattened."""
        t, rows = self.terms, csr_array(self.points(h)[0])
        a, b, w = t.a @ rows, t.b @ rows, t.w @ rows
        return (_outer(a, b) + _outer(b, a)) / 2 + diags_array(t.c) @ _outer(w, w)

    def slack(self, h: Array, y: Array) -> Array:
        """S(h, y), which a proof needs to be positive semidefinite."""
        return self.form(y, self.points(h)[0])


def _outer(left: csr_array, right: csr_array) -> csr_array:
    """Row p is the flattened outer product of the two rows p."""
    first, (count, size) = left.tocoo(), left.shape
    second = right[first.row].tocoo()
    at = first.row[second.row], first.col[second.row] * size + second.col
    return csr_array((first.data[second.row] * second.data, at), shape=(count, size * size))
