"""Exact expressions that are linear in function values and quadratic in points and gradients.

A name is a letter and a place. The letters x, g and f are a point, its gradient and its value;
y, s and r are the same for the function that a prox gives; d is an inexact gradient. The places
are i, j, 0, N, and s for star.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple, Self

VALUES, POINTS = "fr", "xy"
Monomial = tuple[str, ...]  # (), one value, or the inner product of two vectors
Combination = dict[str, Fraction]


class Piece(NamedTuple):
    """⟨a, b⟩ + c‖w‖²."""

    a: Combination
    b: Combination
    c: Fraction
    w: Combination


@dataclass(frozen=True)
class Quadratic:
    terms: tuple[tuple[Monomial, Fraction], ...]

    @classmethod
    def of(cls, terms: Iterable[tuple[Monomial, Fraction]]) -> Self:
        total: dict[Monomial, Fraction] = defaultdict(Fraction)
        for monomial, coefficient in terms:
            total[tuple(sorted(monomial))] += coefficient
        return cls(tuple(sorted((monomial, c) for monomial, c in total.items() if c)))

    @property
    def names(self) -> set[str]:
        return {name for monomial, _ in self.terms for name in monomial}

    @property
    def constant(self) -> Fraction:
        return dict(self.terms).get((), Fraction(0))

    @property
    def values(self) -> Combination:
        return {m[0]: c for m, c in self.terms if len(m) == 1}

    @property
    def homogeneous(self) -> "Quadratic":
        return Quadratic(tuple(term for term in self.terms if term[0]))

    @property
    def largest(self) -> Fraction:
        """The size of its largest coefficient, the constant aside."""
        return max(abs(c) for monomial, c in self.terms if monomial)

    def over(self, divisor: Fraction) -> "Quadratic":
        return Quadratic(tuple((monomial, c / divisor) for monomial, c in self.terms))

    def replaced(self, sums: Mapping[str, Iterable[str]]) -> "Quadratic":
        """With each name of `sums` replaced by the sum of those listed for it."""
        return Quadratic.of(
            (names, coefficient)
            for monomial, coefficient in self.terms
            for names in product(*(sums.get(name, [name]) for name in monomial))
        )

    def at(self, numbers: Mapping[str, float]) -> float:
        """The value in one dimension, without the constant. A name that is left out is 0."""
        return float(sum(c * prod(numbers.get(name, 0) for name in m) for m, c in self.terms if m))

    def pieces(self) -> list[Piece]:
        """The inner products as a sum of few pieces, at least one.

        Squares are completed on gradients only, and what is left is kept as products. A product
        written as a difference of squares would lose digits where its factors differ in size.
        """
        rest = Quadratic(tuple(term for term in self.terms if len(term[0]) == 2))
        squares, products = [], []
        while rest.terms:
            pivots = [m[0] for m, _ in rest.terms if m[0] == m[1] and m[0][0] not in POINTS]
            if pivots:
                half = rest._row(pivots[0], Fraction(1, 2))
                c = half[pivots[0]]
                w = {name: value / c for name, value in half.items()}
                squares.append((c, w))
                rest = rest._without(half, w)
            else:
                products.append(rest._product())
                rest = rest._without(*products[-1])
        count = max(len(squares), len(products), 1)
        squares += [(Fraction(0), {})] * (count - len(squares))
        products += [({}, {})] * (count - len(products))
        return [Piece(*ab, *cw) for ab, cw in zip(products, squares, strict=True)]

    def _row(self, name: str, share: Fraction) -> Combination:
        """The partners of `name`, with this share of each coefficient but that of its square."""
        return {
            m[1] if m[0] == name else m[0]: c if m[0] == m[1] else share * c
            for m, c in self.terms
            if name in m
        }

    def _product(self) -> tuple[Combination, Combination]:
        """A product that takes out one name: with a difference of points, if there is one."""
        points = sorted(name for name in self.names if name[0] in POINTS)
        first, last = points[0] if points else min(self.names), points[-1] if points else ""
        a = self._row(first, Fraction(1))
        if len(points) < 2:
            return a, {first: Fraction(1)}
        a[last] = a.get(last, Fraction(0)) + a.get(first, Fraction(0))
        return a, {first: Fraction(1), last: Fraction(-1)}

    def _without(self, a: Combination, b: Combination) -> "Quadratic":
        taken = [((m, n), -p * q) for m, p in a.items() for n, q in b.items()]
        return Quadratic.of([*self.terms, *taken])
