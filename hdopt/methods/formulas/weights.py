"""A formula's multipliers at one N."""

from collections import defaultdict
from decimal import Context, Decimal, getcontext, localcontext
from itertools import combinations_with_replacement
from typing import NamedTuple

from hdopt.methods.formulas.formula import Formula
from hdopt.methods.formulas.notation import Expression
from hdopt.methods.formulas.shooting import Numbers, Solved

MEASURE, INITIAL = -2, -1  # where those two stand among a problem's forms, after its inequalities
VALUE_LETTERS = "fr"

Coefficients = dict[tuple[str, ...], Decimal]  # of a function value, or of an inner product


class Use(NamedTuple):
    """One of the forms, at the places i and j. N + 1 is star."""

    form: int
    i: int = 0
    j: int = 0

    def place(self, name: str, n: int) -> int:
        return {"i": self.i, "j": self.j, "0": 0, "N": n, "s": n + 1}[name[1]]


def coefficients_of(text: str, numbers: Numbers) -> Coefficients:
    """Those of a quadratic form, from its values at unit vectors in one dimension."""
    form = Expression(text)
    names = [name for name in form.names if name not in numbers and name != "gs"]
    zero = {**numbers, **dict.fromkeys([*names, "gs"], Decimal(0))}

    def at(**given: int) -> Decimal:
        return form.at(zero | {name: Decimal(x) for name, x in given.items()}) - form.at(zero)

    with localcontext(Context(prec=max(80, getcontext().prec))):
        found: Coefficients = {(a,): at(**{a: 1}) for a in names if a[0] in VALUE_LETTERS}
        vectors = [name for name in names if name[0] not in VALUE_LETTERS]
        for a, b in combinations_with_replacement(vectors, 2):
            found[a, b] = at(**{a: 1}) if a == b else (at(**{a: 1, b: 1}) - at(**{a: 1, b: -1})) / 2
    return {names: c for names, c in found.items() if abs(c) > 1e-60}


def multipliers(
    formula: Formula, solved: Solved, forms: list[Coefficients], n: int, numbers: Numbers
) -> dict[Use, Decimal]:
    """The weight of each form in the proof. The measure has the weight -1."""
    known: dict[Use, Decimal] = {Use(MEASURE): Decimal(-1)}
    unknown: set[Use] = set()
    listed = [(Use(INITIAL), formula.nu, 0)] + [
        (Use(family.inequality, family.i.at(n, k), family.j.at(n, k)), family.value, k)
        for family in formula.families
        for k in family.span.at(n)
    ]
    with localcontext(Context(prec=solved.digits)):
        for use, value, k in listed:
            if value is None:
                unknown.add(use)
            else:
                known[use] = value.at({**numbers, "r": solved.r, "b": solved.b, "k": k, "N": n})
        return known | _by_flow(known, unknown - set(known), forms, n)


def _by_flow(
    known: dict[Use, Decimal], unknown: set[Use], forms: list[Coefficients], n: int
) -> dict[Use, Decimal]:
    """Where a function value has just one unknown multiplier, that one must cancel it."""
    values: dict[tuple[str, int], dict[Use, Decimal]] = defaultdict(dict)
    for use in [*known, *sorted(unknown)]:
        for (name, *others), c in forms[use.form].items():
            if not others:
                values[name[0], use.place(name, n)][use] = c
    found, in_order = dict(known), [values[key] for key in sorted(values)]
    while missing := len(unknown - set(found)):
        for shares in [*in_order, *reversed(in_order)]:
            if len(open_uses := [use for use in shares if use not in found]) == 1:
                rest = sum(c * found[use] for use, c in shares.items() if use in found)
                found[open_uses[0]] = -rest / shares[open_uses[0]]
        if missing == len(unknown - set(found)):
            raise ValueError("the formula does not fix every multiplier at this n")
    return found
