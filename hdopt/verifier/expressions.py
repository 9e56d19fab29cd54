"""Expressions that are linear in function values and quadratic in vectors.

A name is a letter and a place. The letters x, g and f are a point, its gradient and its value;
y, s and r are the same for the function that a prox gives; d is an inexact gradient. The places
are i, j, 0, N, and s for the minimiser. The text is parsed, and never run.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import product

from hdopt.verifier.faults import Malformed, expect
from hdopt.verifier.reading import MOST_DIGITS, Json, rational

VALUE_LETTERS, POINT_LETTERS = "fr", "xy"
LARGEST_POWER = 8

Monomial = tuple[str, ...]  # (), a value, a vector, or the inner product of two vectors
Poly = dict[Monomial, Fraction]


def collect(terms: Iterable[tuple[Monomial, Fraction]]) -> Poly:
    """The sum of the terms, which must be a vector, or else a scalar of the allowed kind."""
    total: Poly = defaultdict(Fraction)
    for names, coefficient in terms:
        total[tuple(sorted(names))] += coefficient
    expect(all(len(str(c)) <= 4 * MOST_DIGITS for c in total.values()), "a coefficient is too long")
    found = {names: c for names, c in total.items() if c}
    kinds = {kind_of(names) for names in found}
    expect(kinds <= {"v"} or kinds <= {"", "f", "vv"}, "an expression is not quadratic")
    return found


def kind_of(monomial: Monomial) -> str:
    """An f for each function value in it, and a v for each vector."""
    return "".join("f" if name[0] in VALUE_LETTERS else "v" for name in monomial)


def plus(a: Poly, b: Poly) -> Poly:
    return collect([*a.items(), *b.items()])


def negated(a: Poly) -> Poly:
    return {names: -c for names, c in a.items()}


def times(a: Poly, b: Poly) -> Poly:
    return collect((m + n, p * q) for m, p in a.items() for n, q in b.items())


def as_number(a: Poly) -> Fraction:
    expect(set(a) <= {()}, "an expression has an operation that is not allowed")
    return a.get((), Fraction(0))


def over(a: Poly, b: Poly) -> Poly:
    expect(as_number(b), "an expression divides by 0")
    return times(a, {(): 1 / as_number(b)})


def power(a: Poly, b: Poly) -> Poly:
    exponent = as_number(b)
    is_allowed = exponent.denominator == 1 and abs(exponent) <= LARGEST_POWER
    expect(is_allowed, "an expression has a power that is not allowed")
    found: Poly = {(): Fraction(1)}
    for _ in range(abs(int(exponent))):
        found = times(found, a) if exponent > 0 else over(found, a)
    return found


OPERATIONS: dict[type, Callable[[Poly, Poly], Poly]] = {
    ast.Add: plus,
    ast.Sub: lambda a, b: plus(a, negated(b)),
    ast.Mult: times,
    ast.Div: over,
    ast.Pow: power,
}


def replaced(poly: Poly, sums: dict[str, list[str]]) -> Poly:
    """With each name of `sums` replaced by the sum of those listed for it."""
    return collect(
        (new, c)
        for old, c in poly.items()
        for new in product(*(sums.get(name, [name]) for name in old))
    )


def places(poly: Poly) -> set[str]:
    return {name[1] for monomial in poly for name in monomial}


def value_of(node: ast.expr, text: str, known: dict[str, Poly]) -> Poly:
    match node:
        case ast.Constant():  # read from the text, since Python would round it
            written = text[node.col_offset : node.end_col_offset]
            return collect([((), rational("0" + re.sub(r"\.(?!\d)", "", written)))])
        case ast.Name(name) if name in known:
            return known[name]
        case ast.UnaryOp(ast.UAdd(), operand):
            return value_of(operand, text, known)
        case ast.UnaryOp(ast.USub(), operand):
            return negated(value_of(operand, text, known))
        case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
            return OPERATIONS[type(sign)](value_of(left, text, known), value_of(right, text, known))
    raise Malformed(f"{text!r:.60} is not made of known names, numbers, + - * / ** and <= >=")


def left_side(node: ast.expr, text: str) -> ast.expr:
    """What the inequality holds at or below 0, or the equation at 0."""
    match node:
        case ast.Compare(smaller, [ast.LtE() | ast.Eq()], [larger]):
            return ast.BinOp(smaller, ast.Sub(), larger)
        case ast.Compare(larger, [ast.GtE()], [smaller]):
            return ast.BinOp(smaller, ast.Sub(), larger)
    raise Malformed(f"{text!r:.60} is not an inequality with one <=, >= or ==")


def parse(text: Json, names: str, numbers: dict[str, Fraction], compares: bool = True) -> Poly:
    """An expression in these names and numbers, or the left side of an inequality."""
    is_plain = isinstance(text, str) and re.fullmatch(r"[\w .+*/()<=>-]{1,1000}", text, re.ASCII)
    expect(is_plain, f"{text!r:.60} is not an expression")
    known: dict[str, Poly] = {name: {(name,): Fraction(1)} for name in [*names.split(), "gs"]}
    constants = {name: collect([((), number)]) for name, number in numbers.items()}
    try:
        node = ast.parse(text, mode="eval").body
        poly = value_of(left_side(node, text) if compares else node, text, {**known, **constants})
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Malformed(f"{text!r:.60} cannot be read") from None
    poly = replaced(poly, {"gs": []})  # the gradient at a minimiser is 0
    expect("v" not in map(kind_of, poly), f"{text!r:.60} is a vector")
    # Only differences of points may occur, so that x_star can be taken as the origin.
    shifted = {name: [name, "?"] for name in names.split() if name[0] in POINT_LETTERS}
    expect(replaced(poly, shifted) == poly, f"{text!r:.60} changes when x is shifted")
    return poly
