"""A run's whole formula as a Python file that stands alone."""

import ast
import inspect
import pprint
import re

from hdopt.analysis.formula.whole import Formula
from hdopt.analysis.observations import symbol
from hdopt.methods import recipe, recipes
from hdopt.problem.setting import OF_THE_SUM, Setting
from hdopt.report.templating import render

CONVEX_PROBLEMS = [("gradient_norm", c) for c in ("IDC", "IFC", "IFC'")] + [
    ("function_value", "IDC")
]


def _left_side(text: str) -> str:
    """An inequality's side that is at most 0. The text has passed the parser's whitelist."""
    tree = ast.parse(text, mode="eval").body
    if not isinstance(tree, ast.Compare):
        return text
    sides = [tree.left, tree.comparators[0]]
    smaller, larger = sides if isinstance(tree.ops[0], ast.LtE) else sides[::-1]
    return ast.unparse(ast.BinOp(smaller, ast.Sub(), larger))


def _forms(setting: Setting) -> list[tuple[list[str], str]]:
    ends = [setting.goal.source, setting.initial.source]
    if setting.composite:
        ends = [
            re.sub(r"\w+", lambda m: f"({' + '.join(OF_THE_SUM.get(m[0], [m[0]]))})", t)
            for t in ends
        ]
    texts = [_left_side(text) for text in (*(rule.text for rule in setting.rules), *ends)]
    # A name whose terms cancel is in the text alone, and is given no number.
    return [
        ([f"{name}=0" for name in sorted(set(re.findall(r"\b[xgfysr][ij0Ns]\b", t)) - {"gs"})], t)
        for t in texts
    ]


def _valid(setting: Setting, formula: Formula) -> str:
    """The values of the parameter that the formula is for, as a condition in Python.

    A custom class has no stated range, so there it is the values that were fitted and tested.
    """
    own = setting.entry.parameter
    if own is None:
        return "True"
    if setting.inequalities:
        seen = [*own.samples, setting.parameter, *(test.get(own.key) for test in formula.tests)]
        values = [value for value in seen if value is not None]
        return f"{min(values)} <= {own.key} <= {max(values)}"
    if own.key == "contraction":
        return "0 < contraction <= 1"
    # At mu = 0 the class is smooth_convex, on which some measures cannot fall.
    falls = (setting.measure, setting.initial_condition) in CONVEX_PROBLEMS
    return f"0 {'<=' if falls else '<'} mu < 1"


def formula_file(name: str, setting: Setting, formula: Formula, credit: str) -> str:
    source = inspect.getsource(recipe)
    imports, _, machine = source.split('"""', 2)[2].strip().partition("\n\nRecipe =")
    defaults = {"mu": 0.0} | {k: float(v) for k, v in setting.numbers.items() if k != "mu"}
    return render(
        "formula.py",
        name=name,
        credit=credit,
        setting=setting,
        formula=formula,
        parameter=symbol(setting),
        valid=_valid(setting, formula),
        keys=", ".join(defaults),
        defaults=", ".join(f"{key}={value}" for key, value in defaults.items()),
        recipe=pprint.pformat(
            formula.recipe | recipes.layout(setting), width=100, sort_dicts=False
        ),
        forms=_forms(setting),
        imports=f"from __future__ import annotations\n\nfrom decimal import Decimal\n{imports}",
        explanation=recipe.__doc__,
        machine=f"Recipe ={machine}",
    )
