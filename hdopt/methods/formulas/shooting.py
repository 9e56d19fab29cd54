"""Solving for r and the sequence b: run the recurrence from one end, and aim at the other."""

from collections.abc import Mapping
from decimal import Context, Decimal, getcontext, localcontext
from typing import NamedTuple

from hdopt.methods.formulas.formula import Sequence

MOST_SHOTS = 2000
KEPT_DIGITS = 25  # to which the end value is met, beside the last step's length

Numbers = Mapping[str, Decimal]  # the class's parameter by name, and then r too


class Solved(NamedTuple):
    """r, the terms by place, and the digits that they need."""

    r: Decimal
    b: dict[int, Decimal]
    digits: int


def neighbour(sequence: Sequence, term: Decimal, numbers: Numbers) -> Decimal:
    """The next term in the direction that the recurrence runs."""
    size, known, unknown = (
        abs(term) or Decimal(1),
        int(not sequence.forwards),
        int(sequence.forwards),
    )
    below, c, above = (
        sequence.relation.at({**numbers, "k": 0, "b": {known: term, unknown: w}})
        for w in (-size, 0 * size, size)
    )
    a, b = (above + below) / 2 - c, (above - below) / 2
    if abs(a) <= max(abs(b), abs(c)).scaleb(10 - getcontext().prec):  # it is linear
        return -size * c / b
    root = (b * b - 4 * a * c).sqrt()
    return size * (-2 * c / (b + root) if b > 0 else (root - b) / (2 * a))


class Shot(NamedTuple):
    """The terms, how far the last falls short of the end value, and whether that is near enough."""

    b: dict[int, Decimal]
    short: Decimal
    hits: bool


def shot(sequence: Sequence, n: int, numbers: Numbers) -> Shot | None:
    """None if the terms pass the end value before the last. Then r is too small."""
    direction = 1 if sequence.forwards else -1
    first, *later = range(sequence.span.first.at(n), sequence.span.last.at(n) + 2)[::direction]
    trend = direction if sequence.rises else -direction
    try:
        term, target = (end.at(numbers) for end in (sequence.first, sequence.last)[::direction])
        terms, before = {first: term}, Decimal(0)
        for k in later:
            if (term - target) * trend > 0:
                return None
            before, term = term, neighbour(sequence, term, numbers)
            terms[k] = term
    except ArithmeticError:
        return None
    hits = abs(term - target).scaleb(KEPT_DIGITS) <= abs(term - before)
    return Shot(terms, (target - term) * trend, hits)


def solve_sequence(sequence: Sequence, n: int, numbers: Numbers) -> Solved:
    """Bisection in the logarithm of r, with every second step a secant step where it can be."""
    # The start is no round number, since a round r can be a false root at which a square root is 0.
    low, high, r = None, None, Decimal(41) * (n + 1) ** 2 / 10
    misses: list[tuple[Decimal, Decimal]] = []
    for count in range(MOST_SHOTS):
        if not 1e-12 < r < 1e170:
            break
        digits = 60 + 4 * len(str(int(r)))
        with localcontext(Context(prec=digits)):
            found = shot(sequence, n, {**numbers, "r": r})
            if found and found.hits:
                return Solved(r, found.b, digits)
            low, high = (low, r) if found and found.short > 0 else (r, high)
            misses = (
                sorted([*misses, (found.short, r)], key=lambda m: abs(m[0]))[:2]
                if found
                else misses
            )
            if high is None or low is None:
                r = r * min(r, Decimal(10**16)) if high is None else high / 2
                continue
            r = (low * high).sqrt()
            if count % 2 and len(misses) == 2 and misses[0][0] != misses[1][0]:
                (near, at), (far, other) = misses
                secant = at - near * (other - at) / (far - near)
                r = secant if low < secant < high else r
    raise ValueError("the formula has no solution in double precision for these arguments")
