"""A formula as values, read from and printed as the text that `hdopt explain` shows.

The bound is 1/r^2. A recurrence gives each term of a sequence b from its neighbour, and r is what
lets b meet both of its end values. Some multipliers are functions of b. The others follow from
flow conservation, which says that the function values cancel; and the steps follow from them all.
"""

import re
from dataclasses import dataclass
from typing import Self

from hdopt.methods.formulas.notation import Expression, Index, Span

BOUND = "bound = 1/r^2, where r is what lets b meet both of its end values"
STEPS = "h follows from these multipliers by backward elimination"
BY_FLOW = "follows from flow conservation"
RECURRENCE = re.compile(r"(.*) = 0 gives b\[(k\+1|k)\], and b (rises|falls), for k = (\S+)")
END_VALUE = re.compile(r"b\[(\S+)\] = (.*)")
FAMILY = re.compile(rf"lambda(\d*)\((\S+), (\S+)\) (?:= (.*?)|{BY_FLOW})(?:, for k = (\S+))?")
COEFFICIENT = re.compile(r"(beta\[k\].*?) = (.*), for k = (\S+)")
STAR = Index.read("star")
ONCE = Span(Index(), Index())


@dataclass(frozen=True)
class Sequence:
    """`relation` is 0 on b[k] and b[k+1], for k in `span`, and is at most quadratic in each.

    It gives the later term if `forwards`, and otherwise the earlier. Of two roots it is the one at
    which the relation increases.
    """

    relation: Expression
    span: Span
    forwards: bool
    rises: bool
    first: Expression
    last: Expression

    @property
    def lines(self) -> list[str]:
        gives, trend = "k+1" if self.forwards else "k", "rises" if self.rises else "falls"
        return [
            f"{self.relation} = 0 gives b[{gives}], and b {trend}, for k = {self.span}",
            f"b[{self.span.first}] = {self.first}",
            f"b[{self.span.last.shifted(1)}] = {self.last}",
        ]

    @classmethod
    def read(cls, lines: list[str]) -> Self:
        relation, gives, trend, span = _parts(RECURRENCE, lines[0])
        first, last = (Expression(_parts(END_VALUE, line)[1]) for line in lines[1:])
        return cls(
            Expression(relation), Span.read(span), gives != "k", trend == "rises", first, last
        )


@dataclass(frozen=True)
class Family:
    """The multipliers of one inequality at the pairs (i, j). With no `value`, the flow gives it."""

    inequality: int
    i: Index
    j: Index
    span: Span
    value: Expression | None

    def __str__(self) -> str:
        i, j = ("star" if index == STAR else index for index in (self.i, self.j))
        value = BY_FLOW if self.value is None else f"= {self.value}"
        span = "" if self.span == ONCE else f", for k = {self.span}"
        return f"lambda{self.inequality or ''}({i}, {j}) {value}{span}"

    @classmethod
    def read(cls, line: str) -> Self:
        inequality, i, j, value, span = _parts(FAMILY, line)
        pair = Index.read(i), Index.read(j)
        places = Span.read(span) if span else ONCE
        return cls(int(inequality or 0), *pair, places, Expression(value) if value else None)


@dataclass(frozen=True)
class Coefficient:
    """A coefficient of the momentum form. It is shown, and not needed for the steps."""

    name: str
    span: Span
    value: Expression

    def __str__(self) -> str:
        return f"{self.name} = {self.value}, for k = {self.span}"

    @classmethod
    def read(cls, line: str) -> Self:
        name, value, span = _parts(COEFFICIENT, line)
        return cls(name, Span.read(span), Expression(value))


@dataclass(frozen=True)
class Formula:
    """`nu` is the multiplier of the initial condition; with none, the flow gives it."""

    sequence: Sequence
    nu: Expression | None
    families: tuple[Family, ...]
    momentum: tuple[Coefficient, ...] = ()

    @property
    def lines(self) -> list[str]:
        nu = f"nu {BY_FLOW}" if self.nu is None else f"nu = {self.nu}"
        families, momentum = map(str, self.families), map(str, self.momentum)
        return [BOUND, *self.sequence.lines, nu, *families, STEPS, *momentum]

    def __str__(self) -> str:
        return "\n".join(self.lines)

    @classmethod
    def read(cls, text: str) -> Self:
        lines = [line.strip() for line in text.strip().splitlines()]
        nu, steps = lines[4].partition("nu = ")[2], lines.index(STEPS)
        formula = cls(
            Sequence.read(lines[1:4]),
            Expression(nu) if nu else None,
            tuple(map(Family.read, lines[5:steps])),
            tuple(map(Coefficient.read, lines[steps + 1 :])),
        )
        for given, understood in zip(lines, formula.lines, strict=True):
            if given != understood:
                raise ValueError(f"the line {given!r} should read {understood!r}")
        return formula


def _parts(pattern: re.Pattern[str], line: str) -> tuple[str, ...]:
    if not (found := pattern.fullmatch(line)):
        raise ValueError(f"the line {line!r} cannot be read")
    return found.groups("")
