"""An algorithm and a theorem in LaTeX, for the note and for the report.

A display is a list of pieces, between which a line may break.
"""

import ast
import re
from typing import NamedTuple

from hdopt.analysis.formula.typesetting import latex_of
from hdopt.analysis.theorem.draft import Data
from hdopt.methods.formulas.notation import Expression
from hdopt.methods.formulas.running import left_side

LETTERS_OF_VECTORS = "xyczwvugs"
Display = list[str]


class Step(NamedTuple):
    """The weights of the inequalities, the squares left over, and the reasons for signs."""

    where: str
    weights: list[Display]
    squares: Display
    signs: list[Display]


def _scalar(node: ast.expr) -> str:
    text = latex_of(Expression(ast.unparse(node)))
    return text.replace(r"\mathrm{star}", r"\star").replace(r"\mathrm{psi}", r"\psi")


def _is_vector(node: ast.expr) -> bool:
    named = [part.value for part in ast.walk(node) if isinstance(part, ast.Subscript)]
    return any(ast.unparse(letter) in LETTERS_OF_VECTORS for letter in named)


def _term(node: ast.expr) -> str:
    """A product of two vectors is their inner product."""
    match node:
        case ast.BinOp(base, ast.Pow(), _) if _is_vector(base):
            return rf"\left\|{_scalar(base)}\right\|^2"
        case ast.BinOp(ast.BinOp(size, ast.Mult(), a), ast.Mult(), b) if _is_vector(a):
            return _product(size, _term(ast.BinOp(a, ast.Mult(), b)))
        case ast.BinOp(a, ast.Mult(), b) if _is_vector(a):
            return rf"\left\langle {_scalar(a)}, {_scalar(b)} \right\rangle"
        case ast.BinOp(size, ast.Mult(), ast.BinOp(_, ast.Pow(), _) as square):
            return _product(size, _term(square))
    return _scalar(node)


def _product(size: ast.expr, rest: str) -> str:
    return _scalar(ast.BinOp(size, ast.Mult(), ast.Name("Z"))).removesuffix("Z") + rest


def pieces_of(formula: str) -> Display:
    """A sum's terms, each with its sign."""
    node, pieces = ast.parse(formula, mode="eval").body, list[str]()
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        term, is_sum = (
            _term(node.right),
            isinstance(getattr(node.right, "op", 0), ast.Add | ast.Sub),
        )
        term = rf"\left({term}\right)" if is_sum else term
        pieces.insert(0, f"{{}} {'+' if isinstance(node.op, ast.Add) else '-'} {term}")
        node = node.left
    return [_term(node), *pieces]


def places(where: str) -> str:
    first, _, last = where.partition("..")
    return rf"{first} \le k \le {last}" if last else f"k = {first}"


def _equation(left: str, right: str, where: str = "") -> Display:
    return [f"{left} = {{}}", *pieces_of(right), *[rf"\quad ({places(where)})"] * bool(where)]


def sequence(data: Data) -> list[Display]:
    b = data["sequence"]
    start, end = b["for"].split("..")
    before_end = re.sub(r"N([+-]\d)?", lambda m: f"N{int(m[1] or 0) - 1:+}", end).replace("+0", "")
    order = "<" if b["order"] == "rises" else ">"
    steps = rf"\quad ({places(f'{start}..{before_end}')})"
    return [
        [*pieces_of(b["recurrence"]), "{} = 0,", rf"\quad b_k {order} b_{{k+1}}", steps],
        [
            *_equation(f"b_{{{start}}}", b["first"]),
            r",\quad",
            *_equation(f"b_{{{end}}}", b["last"]),
        ],
        *(
            [*pieces_of(text), "{} > 0", rf"\quad ({places(step['for'])})"]
            for step in data["steps"]
            for text in step["assumed"]
        ),
    ]


def _defined(name: str, pieces: list[Data]) -> list[Display]:
    return [_equation(f"{name}_k", piece["is"], piece["for"]) for piece in pieces]


def algorithm(data: Data) -> list[Display]:
    return [line for name, pieces in data["method"].items() for line in _defined(name, pieces)]


def potential(data: Data) -> list[Display]:
    return _defined("V", data["potential"])


def _weight(entry: Data) -> Display:
    i, j = (r"\star" if entry[key] == "star" else entry[key] for key in "ij")
    return _equation(rf"\lambda^{{({entry['inequality']})}}_{{{i}, {j}}}", entry["weight"])


def _reason(fact: Data) -> Display:
    left = f"({fact['positive']})*({' + '.join(fact['times'])})".removesuffix("*(1)")
    return [*pieces_of(left), "{} = {}", *pieces_of(" + ".join(fact["equals"])), "{} > 0"]


def _squares(entries: list[Data]) -> Display:
    pieces: Display = []
    for entry in entries:
        weight = _product(ast.parse(entry["weight"], mode="eval").body, "")
        pieces += [
            rf"{{}} {'+' * bool(pieces)} {weight}\Bigl\|",
            *pieces_of(entry["vector"]),
            r"\Bigr\|^2",
        ]
    return ["S = {}", *(pieces or ["0"])]


def steps(data: Data) -> list[Step]:
    return [
        Step(
            places(step["for"]),
            list(map(_weight, step["weights"])),
            _squares(step["squares"]),
            list(map(_reason, step["signs"])),
        )
        for step in data["steps"]
    ]


def inequality(text: str) -> Display:
    """One of a class's, as its side that is at most 0."""
    indexed = re.sub(r"\b([fxg])([ijs])\b", r"\1[\2]", left_side(text)).replace("[s]", "[star]")
    return [_form(ast.parse(indexed, mode="eval").body)]


def _form(node: ast.expr) -> str:
    """Any quadratic form. It keeps its author's brackets and order."""
    if not _is_quadratic(node):
        return _scalar(node)
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return f"{_form(left)} + {_factor(right)}"
        case ast.BinOp(left, ast.Sub(), right):
            return f"{_form(left)} - {_factor(right)}"
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_form(left)}}}{{{_scalar(right)}}}"
        case ast.BinOp(left, ast.Mult(), right) if _is_quadratic(left) or _is_quadratic(right):
            return rf"{_factor(left)} \, {_factor(right)}"
        case ast.BinOp(left, ast.Mult(), right):
            return rf"\left\langle {_scalar(left)}, {_scalar(right)} \right\rangle"
        case ast.UnaryOp(sign, operand):
            return "-" * isinstance(sign, ast.USub) + _factor(operand)
    return _term(node)


def _factor(node: ast.expr) -> str:
    is_sum = isinstance(node, ast.UnaryOp) or isinstance(getattr(node, "op", 0), ast.Add | ast.Sub)
    return rf"\left({_form(node)}\right)" if is_sum else _form(node)


def _is_quadratic(node: ast.expr) -> bool:
    """Whether it holds a product of two vectors."""
    return any(
        _is_vector(part.left) and (isinstance(part.op, ast.Pow) or _is_vector(part.right))
        for part in ast.walk(node)
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Mult | ast.Pow)
    )
