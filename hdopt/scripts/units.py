"""Units in which a program's worst case has entries near 1. They are powers of two, so exact."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, kron
from scipy.sparse.linalg import lsqr

from hdopt.arrays import Array
from hdopt.scripts.program import Answer, Program

FAR_BEYOND = 30
MOST_SHRINKING = 1e-4  # of a vector's unit at one time: its length may be 0, or rounding error


def _rounded(sizes: Array) -> Array:
    return np.asarray(2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1))))


@dataclass(frozen=True, eq=False)
class Units:
    """Each vector's length, each value's size, and what divides each row and the bound."""

    lengths: Array
    sizes: Array
    rows: Array
    bound: float

    @classmethod
    def of(cls, program: Program, lengths: Array, sizes: Array) -> Self:
        columns = cls(_rounded(lengths), _rounded(sizes), np.ones(len(program.kinds)), 1.0)
        scaled = columns.applied(program)
        rows = _rounded(scaled.row_sizes)
        return replace(columns, rows=rows, bound=float(_rounded(np.abs(scaled.objective).max())))

    @classmethod
    def guessed(cls, program: Program) -> Self:
        """From the size of the constants, and for the objective from the rows that bound it."""
        fixed = (program.constants != 0) & (program.row_sizes > 0)
        ratios = np.abs(program.constants[fixed]) / program.row_sizes[fixed]
        area = float(np.median(ratios)) if len(ratios) else 1.0
        is_goal = program.objective != 0
        metrics = np.flatnonzero(abs(program.values) @ is_goal)
        rest = replace(program, values=program.values @ diags_array(1.0 - is_goal))
        goal = max(area * rest.row_sizes[metrics].max(), np.abs(program.constants[metrics]).max())
        return cls.of(program, np.full(program.size, area**0.5), np.where(is_goal, goal, area))

    @classmethod
    def balanced(cls, program: Program) -> Self:
        """Those that bring each row's coefficients nearest to one size, in their logarithms."""
        size, entries = program.size, program.data.tocoo()
        vectors, ones = eye_array(size), np.ones((size, 1))
        # How each column's unit is made of the vectors' and the values'. The constant has none.
        areas = kron(vectors, ones) + kron(ones, vectors)
        powers = block_diag([areas, eye_array(len(program.objective)), csr_array((1, 0))], "csr")
        there = entries.data != 0
        divisors = eye_array(len(program.kinds), format="csr")[entries.row[there]]
        terms = hstack([powers[entries.col[there]], -divisors])
        units = np.exp(lsqr(terms, -np.log(np.abs(entries.data[there])))[0][: powers.shape[1]])
        return cls.of(program, units[:size], units[size:])

    def fitted(self, program: Program, answer: Answer) -> Self:
        """To a worst case, in the program's own units."""
        lengths = np.maximum(np.sqrt(np.abs(np.diag(answer.gram))), MOST_SHRINKING * self.lengths)
        sizes = np.maximum(np.abs(answer.values), MOST_SHRINKING**2 * self.sizes)
        return self.of(program, lengths, sizes)

    def widened(self, program: Program, answer: Answer) -> Self:
        """Fitted only where a worst case is far beyond them. A small entry may be 0 by chance."""
        lengths, sizes = np.sqrt(np.abs(np.diag(answer.gram))), np.abs(answer.values)
        if np.all(lengths <= FAR_BEYOND * self.lengths):
            return self
        return self.of(program, np.maximum(lengths, self.lengths), np.maximum(sizes, self.sizes))

    def largest(self, data: csr_array) -> float:
        """The largest of these coefficients, which are laid out as a program's, in these units."""
        columns = np.concatenate([np.outer(self.lengths, self.lengths).ravel(), self.sizes, [1]])
        return float(abs(diags_array(1 / self.rows) @ data @ diags_array(columns)).max())

    def applied(self, program: Program) -> Program:
        divided, areas = diags_array(1 / self.rows), np.outer(self.lengths, self.lengths)
        return replace(
            program,
            gram=divided @ program.gram @ diags_array(areas.ravel()),
            values=divided @ program.values @ diags_array(self.sizes),
            constants=program.constants / self.rows,
            objective=program.objective * self.sizes / self.bound,
        )

    def undone(self, answer: Answer) -> Answer:
        return replace(
            answer,
            y=answer.y * self.bound / self.rows,
            gram=answer.gram * np.outer(self.lengths, self.lengths),
            values=answer.values * self.sizes,
            bound=answer.bound * self.bound,
            error=answer.error * self.bound,
        )
