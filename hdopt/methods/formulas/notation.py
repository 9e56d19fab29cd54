"""The notation of a formula: indices such as N-1, and expressions such as 2*(b[k] - b[k+1])/r."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from types import CodeType
from typing import NamedTuple, Self

INDEX = re.compile(r"(?P<k>k)?(?:(?(k)\+)(?P<n>N))?(?P<constant>[+-]?\d+)?")
ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub)
OPERANDS = (ast.Expression, ast.Constant, ast.Name, ast.Subscript, ast.Call, ast.Load, ast.UAdd)


class Index(NamedTuple):
    """of_k*k + of_n*N + constant, where the first two are 0 or 1."""

    of_k: int = 0
    of_n: int = 0
    constant: int = 0

    @classmethod
    def read(cls, text: str) -> Self:
        found = INDEX.fullmatch("N+1" if text == "star" else text)
        if not (text and found):
            raise ValueError(f"{text!r} is not an index such as 0, k+1, N-1 or star")
        return cls(int(bool(found["k"])), int(bool(found["n"])), int(found["constant"] or 0))

    def __str__(self) -> str:
        letters = "+".join(["k"] * self.of_k + ["N"] * self.of_n)
        if not letters:
            return str(self.constant)
        return f"{letters}{self.constant:+}" if self.constant else letters

    def at(self, n: int, k: int = 0) -> int:
        return self.of_k * k + self.of_n * n + self.constant

    def shifted(self, by: int) -> "Index":
        return Index(self.of_k, self.of_n, self.constant + by)


class Span(NamedTuple):
    """The values of k from `first` to `last`, both included."""

    first: Index
    last: Index

    @classmethod
    def read(cls, text: str) -> Self:
        return cls(*map(Index.read, text.split("..")))

    def __str__(self) -> str:
        return f"{self.first}..{self.last}"

    def at(self, n: int) -> range:
        return range(self.first.at(n), self.last.at(n) + 1)


@dataclass(frozen=True)
class Expression:
    """Arithmetic on numbers, names, terms such as b[k+1], and sqrt. The power is ^ or **."""

    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def tree(self) -> ast.Expression:
        tree = ast.parse(self.text.replace("^", "**"), mode="eval")
        for node in ast.walk(tree):
            if not isinstance(node, ARITHMETIC + OPERANDS):
                raise ValueError(f"{self.text!r} holds more than arithmetic")
        return tree

    @property
    def names(self) -> list[str]:
        return sorted({node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)})

    @cached_property
    def _compiled(self) -> tuple[CodeType, dict[str, object]]:
        """The code, and the names that stand for its numbers, so that 1/3 is no double."""
        known: dict[str, object] = {"__builtins__": {}, "sqrt": Decimal.sqrt}

        class AsDecimals(ast.NodeTransformer):
            def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
                return node

            def visit_Constant(self, node: ast.Constant) -> ast.expr:
                known[name := f"_{len(known)}"] = Decimal(repr(node.value))
                return ast.Name(name, ast.Load())

        tree = ast.fix_missing_locations(AsDecimals().visit(self.tree))
        return compile(tree, "<formula>", "eval"), known

    def at(self, values: Mapping[str, object]) -> Decimal:
        """Its value for these Decimals. Raises ArithmeticError where it has no real one."""
        value: Decimal = eval(*self._compiled, values)
        return value
