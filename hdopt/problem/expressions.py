"""Reading inequalities and measures. The text is parsed against a whitelist, and never run."""

import ast
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

from hdopt.errors import InputError
from hdopt.problem.quadratic import POINTS, VALUES, Quadratic

LONGEST, DEEPEST, MOST_INEQUALITIES = 500, 40, 8
MOST_DIGITS, LARGEST_POWER = 30, 8  # of a number and its exponent; to which a number is raised
MOST_BITS = 1000  # of a coefficient's numerator or denominator
WIDEST = 10**24  # of a coefficient or its inverse, which keeps their products in range

IN_A_CLASS = ("xi", "gi", "fi", "xj", "gj", "fj", "xs", "fs")
AT_THE_ENDS = ("x0", "g0", "f0", "xN", "gN", "fN", "xs", "fs")
SIGNS = {"^": "**", "²": "**2", "≤": "<=", "≥": ">=", "−": "-", "–": "-", "·": "*", "×": "*"}
SIGNS |= {"μ": "mu", "µ": "mu"}
WORD = re.compile(r"(?<![\w.])[A-Za-z]\w*|.", re.ASCII | re.DOTALL)
NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE](?P<exponent>[+-]?\d{1,4}))?", re.ASCII)
ALLOWED = "use numbers, names, + - * / ** and round brackets; a*b is an inner product"


@dataclass(frozen=True)
class Expression:
    """`text` is in the one spelling that certificates use. An inequality's `form` is at most 0."""

    text: str
    form: Quadratic


@dataclass(frozen=True)
class _Value:
    form: Quadratic
    is_vector: bool = False

    @property
    def number(self) -> Fraction | None:
        return None if self.is_vector or self.form.names else self.form.constant


def _constant(number: Fraction | int) -> _Value:
    return _Value(Quadratic.of([((), Fraction(number))]))


class _Reader:
    def __init__(
        self,
        source: str,
        names: tuple[str, ...],
        numbers: Mapping[str, Fraction],
        limited: bool = True,
    ) -> None:
        self.limited = limited
        if len(source) > LONGEST:
            raise InputError(f"an expression is limited to {LONGEST} characters; simplify it")
        self.source, self.names, self.numbers = " ".join(source.split()), names, numbers
        # L and l are two constants, but the other names may be in either case.
        spellings = {name.casefold(): name for name in (*names, "gs", "mu")}
        self.text = ""
        self.origins: list[tuple[int, int]] = []  # of each character of `text`, in the source
        for word in WORD.finditer(self.source):
            plain = word[0].casefold().replace("_", "").replace("star", "s")
            spelled = word[0] if word[0] in numbers else spellings.get(plain, word[0])
            spelled = SIGNS.get(spelled, spelled)
            self.text += spelled
            self.origins += [word.span()] * len(spelled)
            if not spelled.isascii() or not spelled.isprintable() or spelled in "#\\":
                self.refuse((len(self.text) - 1, len(self.text)), f"unknown sign; {ALLOWED}")

    def refuse(self, place: ast.expr | tuple[int, int], reason: str) -> NoReturn:
        raise self.refusal(place, reason)

    def refusal(self, place: ast.expr | tuple[int, int], reason: str) -> InputError:
        if isinstance(place, ast.expr):
            place = place.col_offset, place.end_col_offset or 0
        covered = self.origins[place[0] : place[1]] or self.origins[-1:] or [(0, 1)]
        marks = " " * covered[0][0] + "^" * (covered[-1][1] - covered[0][0])
        return InputError(f"{reason}\n    {self.source}\n    {marks}")

    def tree(self) -> ast.expr:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            column = error.offset or len(self.text)
            if "nested" in error.msg:
                self.refuse((0, column), f"this nests deeper than {DEEPEST} levels; simplify it")
            self.refuse((column - 1, column), f"this cannot be read; {ALLOWED}")
        except (ValueError, RecursionError, MemoryError):
            self.refuse((0, len(self.text)), f"this cannot be read; {ALLOWED}")

    def value(self, node: ast.expr, depth: int = 0) -> _Value:
        if depth > DEEPEST:
            self.refuse(node, f"this nests deeper than {DEEPEST} levels; simplify it")
        match node:
            case ast.Constant():
                return self.literal(node)
            case ast.Name():
                return self.name(node)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                factor = _constant(-1 if isinstance(sign, ast.USub) else 1)
                return self.times(node, factor, self.value(operand, depth + 1))
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                # A long sum leans left, and is not nested.
                first, second = self.value(left, depth), self.value(right, depth + 1)
                return self.plus(node, first, second, -1 if isinstance(sign, ast.Sub) else 1)
            case ast.BinOp(left, ast.Mult(), right):
                return self.times(node, self.value(left, depth + 1), self.value(right, depth + 1))
            case ast.BinOp(left, ast.Div(), right):
                if not (divisor := self.value(right, depth + 1).number):
                    self.refuse(right, "a divisor must be a number other than 0")
                return self.times(node, self.value(left, depth + 1), _constant(1 / divisor))
            case ast.BinOp(left, ast.Pow(), right):
                return self.power(node, self.value(left, depth + 1), self.value(right, depth + 1))
        raise self.refusal(node, f"this is not allowed; {ALLOWED}")

    def literal(self, node: ast.Constant) -> _Value:
        written = self.text[node.col_offset : node.end_col_offset]
        if not (found := NUMBER.fullmatch(written)):
            self.refuse(node, "this is not a decimal number")
        if max(len(found[1]), abs(int(found["exponent"] or 0))) > MOST_DIGITS:
            self.refuse(node, f"a number is limited to {MOST_DIGITS} digits; round it")
        return _constant(Fraction(written))

    def name(self, node: ast.Name) -> _Value:
        if node.id in self.numbers:
            return _constant(self.numbers[node.id])
        if node.id == "gs":  # the gradient at a minimiser
            return _Value(Quadratic(()), is_vector=True)
        if node.id not in self.names:
            advice = {"mu": "set the key mu", "L": "give it, as in parameters: {L: 1}"}
            known = f"here the names are {', '.join([*self.names, *self.numbers])}"
            self.refuse(node, f"unknown name; {advice.get(node.id, known)}")
        return _Value(Quadratic.of([((node.id,), Fraction(1))]), node.id[0] not in VALUES)

    def plus(self, node: ast.expr, left: _Value, right: _Value, sign: int) -> _Value:
        if left.is_vector != right.is_vector:
            self.refuse(node, "this mixes a vector with a scalar; square the vector, as in gN**2")
        terms = [*left.form.terms, *((m, sign * c) for m, c in right.form.terms)]
        return self.small(node, _Value(Quadratic.of(terms), left.is_vector))

    def times(self, node: ast.expr, left: _Value, right: _Value) -> _Value:
        if left.number is None and right.number is None and not left.is_vector & right.is_vector:
            self.refuse(node, "this is not quadratic: multiply two vectors, or by a number")
        terms = [(m + n, p * q) for m, p in left.form.terms for n, q in right.form.terms]
        return self.small(node, _Value(Quadratic.of(terms), left.is_vector != right.is_vector))

    def power(self, node: ast.expr, base: _Value, exponent: _Value) -> _Value:
        whole = exponent.number
        if base.number is None:
            if not base.is_vector or whole != 2:
                self.refuse(node, "this is not quadratic: the only power of a name is vector**2")
            return self.times(node, base, base)
        if whole is None or whole % 1 or abs(whole) > LARGEST_POWER or (whole < 0 == base.number):
            self.refuse(node, f"a number takes only whole powers, up to {LARGEST_POWER}")
        return self.small(node, _constant(base.number ** int(whole)))

    def small(self, node: ast.expr, value: _Value) -> _Value:
        sizes = (abs(part) for _, c in value.form.terms for part in c.as_integer_ratio())
        if self.limited and max(sizes, default=0).bit_length() > MOST_BITS:
            self.refuse(node, "this makes a number of too many digits; round it")
        return value

    def scalar(self, node: ast.expr) -> _Value:
        if (value := self.value(node)).is_vector:
            self.refuse(node, "this is a vector, where a scalar is needed; square it with **2")
        return value

    def finished(self, whole: ast.expr, form: Quadratic) -> Expression:
        if not form.names:
            self.refuse(whole, "this says nothing about points, gradients or values")
        if self.limited and not all(Fraction(1, WIDEST) <= abs(c) <= WIDEST for _, c in form.terms):
            self.refuse(whole, "a coefficient lies outside 1e-24..1e24; rescale it")
        for letters, what, example in (
            (POINTS, "x", "differences of points, such as xi - xj or x0 - xs"),
            (VALUES, "f", "differences of values, such as fi - fj or f0 - fs"),
        ):
            shifted = {name: [name, "?"] for name in form.names if name[0] in letters}
            if form.replaced(shifted) != form:
                named = [n for n in ast.walk(whole) if isinstance(n, ast.Name) and n.id in shifted]
                first = min(named, key=lambda name: name.col_offset)
                self.refuse(first, f"this changes when {what} is shifted; use only {example}")
        return Expression(self.text, form)


def expression(text: str, names: tuple[str, ...], numbers: Mapping[str, Fraction]) -> Expression:
    reader = _Reader(text, names, numbers)
    tree = reader.tree()
    if isinstance(tree, ast.Compare):
        reader.refuse(tree, "a measure is an expression, with no <= or >=")
    form = reader.scalar(tree).form
    if form.names and form.constant:
        reader.refuse(tree, "a constant in a measure only shifts the bound; remove it")
    return reader.finished(tree, form)


def inequality(
    text: str, names: tuple[str, ...], numbers: Mapping[str, Fraction], limited: bool = True
) -> Expression:
    """A user's text is `limited` in the size of its coefficients; a named class's is not."""
    reader = _Reader(text, names, numbers, limited)
    tree = reader.tree()
    if not isinstance(tree, ast.Compare) or len(tree.ops) > 1:
        reader.refuse(tree, "an inequality has one <= or one >=")
    if not isinstance(tree.ops[0], ast.LtE | ast.GtE):
        reader.refuse(tree, "compare with <= or >=; write an equation as two inequalities")
    sides = [reader.scalar(tree.left), reader.scalar(tree.comparators[0])]
    if isinstance(tree.ops[0], ast.GtE):
        sides.reverse()
    form = reader.plus(tree, sides[0], sides[1], -1).form
    if form.names and form.constant > 0:
        reader.refuse(tree, "this fails at the minimiser itself; is it the wrong way round?")
    return reader.finished(tree, form)
