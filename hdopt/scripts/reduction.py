"""Taking out of G the directions along which a worst case can grow for free.

A linear function that passes from one term of a sum to another moves no point and has no square
in any row. Nor has a subgradient that no step uses, or a shift of every point. Along such a
direction v, vᵀSv is 0 for all multipliers, so S ⪰ 0 needs Sv = 0. In the worst case, the inner
products of v with the other vectors are then free, like function values, and that is what they
become. Left in, v leaves no interior, and a solver with four or five digits.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, eye_array, kron

from hdopt.arrays import Array, Indices, symmetric
from hdopt.scripts.program import DEPENDENT, Answer, Program

ILL_CONDITIONED = 1e6
ROUNDING = 1e-12  # a sum this small beside its terms is 0
# Of the worst case, so that a finite v can have the inner products that it needs. A smaller one
# needs a longer v, whose square is rounded more.
THICKENINGS = 10.0 ** np.arange(-10, -2)


@dataclass(frozen=True, eq=False)
class Reduction:
    """`directions` has a column for each v. Its rows for the `dropped` vectors are the identity."""

    original: Program
    program: Program
    directions: Array
    dropped: Indices

    def restored(self, answer: Answer, lengths: Array) -> Answer:
        """In the script's own vectors, given the usual `lengths` of those that were kept.

        The worst case is often a limit, as v grows. This one is near it.
        """
        if not len(self.dropped):
            return answer
        choices = [self._thickened(answer, lengths, thickening) for thickening in THICKENINGS]
        return min(choices, key=self.original.shortfall)

    def _thickened(self, answer: Answer, lengths: Array, thickening: float) -> Answer:
        (size, count), side = self.directions.shape, len(answer.gram)
        values, across = np.split(answer.values, [len(answer.values) - side * count])
        spectrum, vectors = np.linalg.eigh(answer.gram / lengths / lengths[:, None])
        roots = np.sqrt(np.maximum(spectrum, thickening if across.any() else 0))
        free = (across.reshape(side, count).T / lengths) @ vectors
        points = self.directions @ np.divide(free, roots, out=0 * free, where=roots > 0)
        points[np.setdiff1d(np.arange(size), self.dropped)] += lengths[:, None] * vectors * roots
        return replace(answer, gram=symmetric(points @ points.T), values=values)


def _product(left: csr_array, right: csr_array) -> csr_array:
    """Without the entries that are rounding error."""
    product = left @ right
    return csr_array(product.multiply(abs(product) > ROUNDING * (abs(left) @ abs(right))))


def _null_space(matrix: csr_array) -> Array:
    products = (matrix.T @ matrix).toarray()
    lengths = np.sqrt(np.diag(products))
    lengths[lengths == 0] = 1
    spectrum, vectors = np.linalg.eigh(products / lengths / lengths[:, None])
    null = vectors[:, spectrum <= DEPENDENT * spectrum.max(initial=0)]
    return np.asarray(null / lengths[:, None])


def _pivots(basis: Array) -> Indices:
    return np.sort(qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])


def _are_pivots(basis: Array, rows: Indices) -> bool:
    return len(rows) == basis.shape[1] and bool(np.linalg.cond(basis[rows]) < ILL_CONDITIONED)


def _echelon(basis: Array, pivots: Indices) -> Array:
    """The same span, with the identity in these rows. In that form it is sparse."""
    found = np.linalg.solve(basis[pivots].T, basis.T).T
    return np.where(np.abs(found) > ROUNDING * np.abs(found).max(axis=0), found, 0)


def _without_squares(program: Program, moves: Array) -> Array:
    """Of the directions that these rows do not see, those that no row of the program squares."""
    if not (directions := _null_space(csr_array(moves))).size:
        return directions
    still = csr_array(_echelon(directions, _pivots(directions)))
    squares = _product(program.gram, kron(still, still, format="csr"))
    return np.asarray(still @ _null_space(csr_array(squares.reshape((-1, still.shape[1])))))


def reduced(program: Program, moves: list[Array], dropped: Indices | None = None) -> Reduction:
    """Directions are looked for among those that one of the matrices of `moves` does not see.

    To drop the same vectors as for nearby data, give those; they are used if they still serve.
    """
    size = program.size
    directions = max((_without_squares(program, rows) for rows in moves), key=np.size)
    if not 0 < directions.shape[1] < size:
        return Reduction(program, program, np.zeros((size, 0)), np.zeros(0, dtype=int))
    if dropped is None or not _are_pivots(directions, dropped):
        dropped = _pivots(directions)
    directions, kept = _echelon(directions, dropped), np.setdiff1d(np.arange(size), dropped)
    across = kron(eye_array(size, format="csc")[:, kept], 2 * directions, format="csr")
    wider = program.with_values(_product(program.gram, across), np.zeros(across.shape[1]))
    return Reduction(program, wider.on(kept), directions, dropped)
