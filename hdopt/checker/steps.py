"""One step of the proof:

    V_k + (the weighted inequalities) = V_{k+1} + (weighted squares).

Each inequality's left side is at most 0, so V_{k+1} <= V_k. V_0 is 0, and V_{N+1} is the measure
less the bound.
"""

import ast
from dataclasses import dataclass
from fractions import Fraction

from hdopt.checker.forms import (
    Form,
    Numbers,
    evaluate,
    kind,
    negated,
    plus,
    scalar,
    times,
    tree_of,
)
from hdopt.checker.indices import ZERO, Index, N, Range
from hdopt.checker.statement import Piece, Step, Theorem, Weighed
from hdopt.verifier.classes import CONDITIONS, CONVEXITY_OF_R, MEASURES, OF_THE_SUM, Quantity
from hdopt.verifier.expressions import places
from hdopt.verifier.faults import Refuted, check, expect

LETTERS = {"r": "psi"}  # in a theorem, r is the number that gives the bound


def points_of(theorem: Theorem) -> list[str]:
    return ["y", "x"] if theorem.problem.composite else ["x"]


def memory_of(theorem: Theorem) -> list[str]:
    return [name for name in theorem.method if name not in points_of(theorem)]


def vectors_in(formula: str) -> set[tuple[str, str]]:
    """The letter and the index of each vector or value that it names."""
    named = [node for node in ast.walk(tree_of(formula)) if isinstance(node, ast.Subscript)]
    pairs = {(ast.unparse(node.value), ast.unparse(node.slice).replace(" ", "")) for node in named}
    return {pair for pair in pairs if pair[0] != "b"}


def method_uses_only_the_past(theorem: Theorem) -> None:
    """The memory follows from the step before, and the points from the memory."""
    memory, points = memory_of(theorem), points_of(theorem)
    check(set(points) <= set(theorem.method), "the method lacks a point")
    before = {(name, "k-1") for name in (*memory, *points, "g")}
    now = {(name, "k") for name in memory}
    prox = {("s", "k"), ("s", "k-1")} if theorem.problem.composite else set()
    for name, pieces in theorem.method.items():
        allowed = now if name in points else before | prox
        for piece in pieces:
            check(vectors_in(piece.formula) <= allowed, f"{name}[k] uses what is not yet known")
            if piece.where.first.at(piece.where.least_n) <= 1:
                absent = {(letter, "k-1") for letter in (*memory, "s")}
                check(not vectors_in(piece.formula) & absent, f"{name}[1] uses what does not exist")


@dataclass(frozen=True)
class StepForms:
    """The forms of the steps in a range, in free vectors and values.

    The points at k and the memory at k + 1 are written out. So is the part of the memory at k that
    depends on no earlier memory; or, if `whole`, all of it.
    """

    theorem: Theorem
    where: Range
    numbers: Numbers
    whole: bool = False

    def _piece(self, pieces: list[Piece], index: Index, what: str) -> str:
        for piece in pieces:
            if self.where.inside(index, piece.where):
                return piece.formula
        raise Refuted(f"no one formula gives {what}[{index}] for k = {self.where}")

    def _free(self, letter: str, index: object) -> Form:
        return {(f"{letter}[{index}]",): self.numbers.number(Fraction(1))}

    def _at_star(self, letter: str) -> Form:
        problem = self.theorem.problem
        check(problem.has_star, f"there is no minimiser under {problem.initial.name}")
        if problem.composite and letter in ("y", "s"):
            return self._free("x", "star") if letter == "y" else negated(self._free("g", "star"))
        expect(letter in ("x", "g", "f", "psi"), f"{letter}[star] is not known")
        return {} if letter == "g" and not problem.composite else self._free(letter, "star")

    def _is_written_out(self, letter: str, index: Index) -> bool:
        k, memory = self.where.k, memory_of(self.theorem)
        if letter not in memory:
            return letter in self.theorem.method and index == k != ZERO
        named = {n for piece in self.theorem.method[letter] for n, _ in vectors_in(piece.formula)}
        return index == k.plus(1) or (index == k and (self.whole or not named & set(memory)))

    def lookup(self, letter: str, index: Index | None) -> Form:
        if index is None:
            return self._at_star(letter)
        theorem = self.theorem
        expect(letter in (*theorem.method, "g", "f", "s", "psi"), f"{letter} is not known")
        first = Index("", int(letter in (*memory_of(theorem), "s")))
        exists = self.where.inside(index, Range(first, N, theorem.least_n))
        check(exists, f"{letter}[{index}] does not exist for k = {self.where}")
        if self._is_written_out(letter, index):
            formula = self._piece(theorem.method[letter], index, letter)
            return self.vector(formula, index)
        is_x = letter in points_of(theorem) and index in (ZERO, N)  # y_0 = x_0 and y_N = x_N
        return self._free("x" if is_x else letter, index)

    def vector(self, formula: str, k: Index) -> Form:
        found = {} if formula == "0" else evaluate(formula, self.numbers, k, self.lookup)
        expect(all(kind(names) == "v" for names in found), f"{formula!r:.60} is not a vector")
        return found

    def potential(self, index: Index) -> Form:
        if index == ZERO:
            return {}
        if index == N.plus(1):
            bound = scalar(self.theorem.bound, self.numbers, N)
            return plus(self._stated(self.theorem.problem.goal.name, MEASURES), {(): -bound})
        formula = self._piece(self.theorem.potential, index, "V")
        return evaluate(formula, self.numbers, index, self.lookup)

    def _of_the_class(self, text: str, at: dict[str, Index | None], summed: bool = False) -> Form:
        """An expression in the language of certificates, with its places at these indices."""
        named: dict[str, Form] = {"gs": {}}
        for node in ast.walk(tree_of(text)):
            if isinstance(node, ast.Name) and len(node.id) == 2 and node.id not in ("mu", "gs"):
                named[node.id] = {}
                is_sum = summed and self.theorem.problem.composite
                for name in OF_THE_SUM.get(node.id, [node.id]) if is_sum else [node.id]:
                    part = self.lookup(LETTERS.get(name[0], name[0]), at[name[1]])
                    named[node.id] = plus(named[node.id], part)
        return evaluate(text, self.numbers, N, named=named)

    def _stated(self, name: str, table: dict[str, Quantity]) -> Form:
        text = table[name].expression if name in table else name
        return self._of_the_class(text, {"0": ZERO, "N": N, "s": None}, summed=True)

    def inequality(self, term: Weighed) -> Form:
        problem, which = self.theorem.problem, term.inequality
        texts = [*self.theorem.inequalities, *[CONVEXITY_OF_R] * problem.composite]
        expect(type(which) is int and 0 <= which < len(texts), "there is no such inequality")
        i, j = (place and place.given(self.where.k) for place in (term.i, term.j))
        if "j" in places(problem.rules[which]):
            ordered = (
                i and j and (self.where.always(i.plus(1), j) or self.where.always(j.plus(1), i))
            )
            check(ordered or (i is None) != (j is None), "a pair needs two different points")
        return self._of_the_class(texts[which], {"i": i, "j": j, "s": None})

    def remainder(self, step: Step) -> Form:
        """The identity's left side less its right."""
        k = self.where.k
        weighed = [(term.weight, self.inequality(term)) for term in step.weights]
        if k == ZERO:
            weighed.append(
                (self.theorem.nu, self._stated(self.theorem.problem.initial.name, CONDITIONS))
            )
        for weight, formula in step.squares:
            weighed.append((weight, negated(times(vector := self.vector(formula, k), vector))))
        total = plus(self.potential(k), negated(self.potential(k.plus(1))))
        for weight, form in weighed:
            total = plus(total, times({(): scalar(weight, self.numbers, k)}, form))
        return total
