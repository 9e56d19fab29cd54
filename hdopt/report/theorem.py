"""A checked theorem as a LaTeX note, and as MathML for the report."""

from typing import Any

from latex2mathml.converter import convert
from markupsafe import Markup

from hdopt.analysis.observations import symbol
from hdopt.problem.setting import Setting
from hdopt.report import mathematics
from hdopt.report.latex import constant, formula, quantity
from hdopt.report.templating import render
from hdopt.sweep.theorems import Proved


def _of_the_sum(text: str) -> str:
    """A theorem's r gives its bound, so there the second function is ψ."""
    return text.replace("r_", r"\psi_")


def _statement(setting: Setting, proved: Proved) -> dict[str, Any]:
    data, parameter = proved.data, symbol(setting)
    fixed = {constant(key): value for key, value in setting.constants.items() if key != parameter}
    return {
        "setting": setting,
        "least_n": data["least_n"],
        "r_above": data["r_above"],
        "parameter": constant(parameter) if parameter else "",
        "numbers": fixed,
        "sequence": mathematics.sequence(data),
        "algorithm": mathematics.algorithm(data),
        "goal": _of_the_sum(quantity(setting.goal)),
        "initial": _of_the_sum(quantity(setting.initial)) + rf" \le {setting.initial.exact_level}",
        "existence": proved.existence,
        "has_lemma": isinstance(data["existence"], dict),
    }


def _inequalities(setting: Setting, proved: Proved) -> list[mathematics.Display]:
    """The class's own keep their parameter as a symbol."""
    own = [mathematics.inequality(text) for text in proved.data["problem"]["inequalities"]]
    return own + [[_of_the_sum(formula(rule.form))] for rule in setting.rules[len(own) :]]


def theorem_note(name: str, setting: Setting, proved: Proved, credit: str) -> str:
    return render(
        "theorem.tex",
        name=name,
        credit=credit,
        inequalities=_inequalities(setting, proved),
        nu=mathematics.pieces_of(proved.data["nu"]),
        potential=mathematics.potential(proved.data),
        steps=mathematics.steps(proved.data),
        **_statement(setting, proved),
    )


def mathml(latex: str) -> Markup:
    """The text is made from parsed formulas, so it holds none of a user's own."""
    return Markup(convert(rf"\displaystyle {latex}"))


def theorem_section(setting: Setting, proved: Proved) -> Markup:
    return Markup(render("theorem.html", mathml=mathml, **_statement(setting, proved)))
