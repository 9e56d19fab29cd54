"""Formulas: scalars, vectors, and forms that are linear in values and quadratic in vectors.

The text is parsed, and never run. A product of two vectors is their inner product.
"""

import ast
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from types import MappingProxyType
from typing import Any, Protocol

from hdopt.checker.indices import Index, read_index
from hdopt.verifier.faults import Malformed, expect
from hdopt.verifier.reading import Json, rational

LONGEST, LARGEST_POWER = 10_000, 16
VALUES = ("f[", "psi[")

Scalar = Any
Form = dict[tuple[str, ...], Scalar]  # by (), a value, a vector, or two vectors
Lookup = Callable[[str, Index | None], Form]  # a letter at an index, or at star
NO_NAMES: Mapping[str, Form] = MappingProxyType({})


class Numbers(Protocol):
    """An arithmetic in which formulas are evaluated."""

    def number(self, value: Fraction) -> Scalar: ...
    def named(self, name: str) -> Scalar: ...
    def term(self, index: Index) -> Scalar: ...
    def sqrt(self, value: Scalar) -> Scalar: ...
    def reciprocal(self, value: Scalar) -> Scalar: ...


def plus(a: Form, b: Form) -> Form:
    return a | {names: a[names] + c if names in a else c for names, c in b.items()}


def negated(a: Form) -> Form:
    return {names: -c for names, c in a.items()}


def times(a: Form, b: Form) -> Form:
    total: Form = {}
    for m, p in a.items():
        expect(all(kind(m + n) in ("", "f", "v", "vv") for n in b), "a formula is not quadratic")
        total = plus(total, {tuple(sorted(m + n)): p * q for n, q in b.items()})
    return total


def kind(names: tuple[str, ...]) -> str:
    """An f for each function value, and a v for each vector."""
    return "".join("f" if name.startswith(VALUES) else "v" for name in names)


def as_scalar(a: Form) -> Scalar:
    expect(set(a) == {()}, "a number is needed where a formula has a vector or a value")
    return a[()]


@lru_cache(maxsize=4096)
def _tree(text: str) -> ast.expr:
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Malformed(f"{text!r:.60} cannot be read") from None


def tree_of(text: Json) -> ast.expr:
    is_plain = isinstance(text, str) and re.fullmatch(r"[\w .+*/()\[\]<=>-]+", text, re.ASCII)
    expect(is_plain and len(text) <= LONGEST, f"{text!r:.60} is not a formula")
    return _tree(text)


def no_vectors(letter: str, index: Index | None) -> Form:
    raise Malformed(f"{letter} is not known here")


def evaluate(
    text: Json,
    numbers: Numbers,
    k: Index,
    lookup: Lookup = no_vectors,
    named: Mapping[str, Form] = NO_NAMES,
) -> Form:
    """The formula with `k` in the place of k. An inequality gives its side that is at most 0."""

    def value(node: ast.expr) -> Form:
        match node:
            case ast.Constant(int() | float()):  # read from the text, since Python would round it
                written = re.sub(r"\.(?!\d)", "", text[node.col_offset : node.end_col_offset])
                return {(): numbers.number(rational("0" + written))}
            case ast.Name(name):
                return named[name] if name in named else {(): numbers.named(name)}
            case ast.Subscript(ast.Name(letter), ast.Name("star")):
                return lookup(letter, None)
            case ast.Subscript(ast.Name(letter), place):
                index = read_index(ast.unparse(place)).given(k)
                return {(): numbers.term(index)} if letter == "b" else lookup(letter, index)
            case ast.Call(ast.Name("sqrt"), [argument], []):
                return {(): numbers.sqrt(as_scalar(value(argument)))}
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return value(operand) if isinstance(sign, ast.UAdd) else negated(value(operand))
            case ast.BinOp(left, ast.Pow(), exponent):
                return power(value(left), ast.unparse(exponent), numbers)
            case ast.BinOp(left, sign, right):
                return combined(value(left), sign, value(right), numbers)
        raise Malformed(f"{text!r:.60} is not made of known names, numbers, + - * / ** and sqrt")

    try:
        match tree_of(text):
            case ast.Compare(low, [ast.LtE()], [high]) | ast.Compare(high, [ast.GtE()], [low]):
                expect(named, f"{text!r:.60} must not be an inequality")
                return plus(value(low), negated(value(high)))
            case node:
                return value(node)
    except RecursionError:
        raise Malformed(f"{text!r:.60} nests too deeply") from None


def combined(a: Form, sign: ast.operator, b: Form, numbers: Numbers) -> Form:
    if isinstance(sign, ast.Add | ast.Sub):
        return plus(a, b if isinstance(sign, ast.Add) else negated(b))
    if isinstance(sign, ast.Div):
        return times(a, {(): numbers.reciprocal(as_scalar(b))})
    expect(isinstance(sign, ast.Mult), "a formula has an operation that is not allowed")
    return times(a, b)


def power(base: Form, exponent: str, numbers: Numbers) -> Form:
    is_whole = re.fullmatch(r"-?\d{1,2}", exponent) and abs(int(exponent)) <= LARGEST_POWER
    expect(is_whole, f"a power must be a whole number up to {LARGEST_POWER}")
    if int(exponent) < 0:
        base = {(): numbers.reciprocal(as_scalar(base))}
    found: Form = {(): numbers.number(Fraction(1))}
    for _ in range(abs(int(exponent))):
        found = times(found, base)
    return found


def scalar(text: Json, numbers: Numbers, k: Index) -> Scalar:
    return as_scalar(evaluate(text, numbers, k))
