"""A run's whole formula as a Python file that stands alone."""

from hdopt.analysis.formula.whole import Conjecture
from hdopt.analysis.observations import symbol
from hdopt.methods.formulas.running import forms_of, layout_of
from hdopt.problem.setting import Setting
from hdopt.report.templating import render
from hdopt.standalone import joined

CONVEX_PROBLEMS = [("gradient_norm", c) for c in ("IDC", "IFC", "IFC'")] + [
    ("function_value", "IDC")
]


def _valid(setting: Setting, formula: Conjecture) -> str:
    """The values of the parameter that the formula is for, as a condition in Python.

    A custom class has no stated range, so there it is the values that were fitted and tested.
    """
    own = setting.entry.parameter
    if own is None:
        return "True"
    if setting.inequalities:
        seen = [
            *own.samples,
            setting.parameter,
            *(test.numbers.get(own.key) for test in formula.tests),
        ]
        values = [value for value in seen if value is not None]
        return f"{min(values)} <= {own.key} <= {max(values)}"
    if own.key == "contraction":
        return "0 < contraction <= 1"
    # At mu = 0 the class is smooth_convex, on which some measures cannot fall.
    falls = (setting.measure, setting.initial_condition) in CONVEX_PROBLEMS
    return f"0 {'<=' if falls else '<'} mu < 1"


def formula_file(name: str, setting: Setting, formula: Conjecture, credit: str) -> str:
    imports, machine = joined("hdopt.methods.formulas.elimination")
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
        numbers=list(setting.numbers),
        defaults=", ".join(f"{key}={value}" for key, value in defaults.items()),
        layout=layout_of(setting),
        forms=forms_of(setting),
        imports=imports,
        machine=machine,
    )
