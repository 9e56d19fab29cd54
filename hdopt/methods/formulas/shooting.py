"""Solving for r and the sequence b: run the recurrence from one end, and aim at the other."""

from collections.abc import Mapping
from decimal import Context, Decimal, getcontext, localcontext
from typing import NamedTuple

from hdopt.methods.formulas.formula import Sequence

MOST_HALVINGS = 2000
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


def _shot(sequence: Sequence, n: int, numbers: Numbers) -> tuple[dict[int, Decimal], bool] | None:
    """The terms, and whether they meet the end value. None if they pass it: then r is too small."""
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
    if (term - target) * trend > 0:
        return None
    return terms, abs(term - target).scaleb(KEPT_DIGITS) <= abs(term - before)


def solve_sequence(sequence: Sequence, n: int, numbers: Numbers) -> Solved:
    # The start is no round number, since a round r can be a false root at which a square root is 0.
    low, high, r = None, None, Decimal(41) * (n + 1) ** 2 / 10
    for _ in range(MOST_HALVINGS):
        if not 1e-12 < r < 1e170:
            break
        digits = 60 + 4 * len(str(int(r)))
        with localcontext(Context(prec=digits)):
            shot = _shot(sequence, n, {**numbers, "r": r})
            if shot is None:
                low = r
            elif shot[1]:
                return Solved(r, shot[0], digits)
            else:
                high = r
            if high is None:
                r *= min(r, Decimal(10**16))
            else:
                r = high / 2 if low is None else (low * high).sqrt()
    raise ValueError("the formula has no solution in double precision for these arguments")
