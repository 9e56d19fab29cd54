"""Rational functions of r, the class's parameter, square roots, and terms of the sequence."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from hdopt.verifier.faults import expect

MOST_TERMS, MOST_DEGREE, MOST_BITS = 50_000, 200, 4000  # of one polynomial

Polynomial = Any
# Terms near k, after the first and before the last, in the order in which they are eliminated.
NEAR_K, AFTER_FIRST, BEFORE_LAST = ("t0", "t1", "t2", "t3", "t4"), ("a1", "a2"), ("z1", "z2")
ROOTS = ("s1", "s2")
NAMES = (*NEAR_K, *AFTER_FIRST, *BEFORE_LAST, *ROOTS, "r", "p")
RING = fmpq_mpoly_ctx.get(NAMES, "lex")
SYMBOLS = dict(zip(NAMES, RING.gens(), strict=True))


def degree(polynomial: Polynomial, name: str) -> int:
    return int(polynomial.degrees()[NAMES.index(name)])


def coefficient(polynomial: Polynomial, name: str, power: int) -> Polynomial:
    at = NAMES.index(name)
    terms = polynomial.to_dict().items()
    return RING.from_dict({(*m[:at], 0, *m[at + 1 :]): c for m, c in terms if m[at] == power})


@dataclass(frozen=True, eq=False)
class Ratio:
    """`below` is never 0 under the hypotheses, since every divisor is checked."""

    above: Polynomial
    below: Polynomial

    @staticmethod
    def of(above: Polynomial, below: Polynomial = None) -> "Ratio":
        below = RING.constant(1) if below is None else below
        for part in (above, below):
            is_small = len(part) <= MOST_TERMS and part.total_degree() <= MOST_DEGREE
            leading = part.leading_coefficient()
            expect(is_small and leading.height_bits() <= MOST_BITS, "a formula grows too large")
        common = above.gcd(below) * below.leading_coefficient()
        return Ratio(above / common, below / common)

    @staticmethod
    def number(value: Fraction | int) -> "Ratio":
        return Ratio.of(RING.constant(fmpq(*value.as_integer_ratio())))

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.below.gcd(other.below)
        mine, theirs = self.below / common, other.below / common
        return Ratio.of(self.above * theirs + other.above * mine, mine * other.below)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.above, self.below)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        expect(len(self.above) * len(other.above) <= 100 * MOST_TERMS, "a formula grows too large")
        return Ratio.of(self.above * other.above, self.below * other.below)
