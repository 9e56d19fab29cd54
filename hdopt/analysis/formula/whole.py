"""A run's whole formula, tested where it was not fitted."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from hdopt.analysis import observations
from hdopt.analysis.formula import finding, printing
from hdopt.analysis.formula.finding import Missing
from hdopt.errors import HdoptError
from hdopt.methods import recipes
from hdopt.methods.recipe import Recipe
from hdopt.problem.pairs import FAMILIES
from hdopt.problem.pep import Pep
from hdopt.problem.setting import Setting
from hdopt.proof.certificate import certify_solution
from hdopt.results import Result
from hdopt.solve.search.evaluation import worst_case
from hdopt.solve.solution import Solution, Task

FEWEST_RUNS = 6
ENOUGH_RUNS = 13  # an end value gives one equation for each N, and some need this many
LARGEST_TEST = {False: 150, True: 60}  # without a prox and with one; evaluation is the cost
TESTED_DECADES = {False: 9, True: 4}  # an evaluation resolves a bound that falls this far
AGREES = 1e-6  # what counts as a converged evaluation


@dataclass(frozen=True)
class Formula:
    recipe: Recipe
    lines: list[printing.Line]
    sequence: str
    tests: list[dict[str, Any]]

    def as_data(self) -> dict[str, Any]:
        text, latex = map(list, zip(*self.lines, strict=True))
        return {
            "status": "conjecture",
            "sequence": self.sequence,
            "text": text,
            "latex": latex,
            "tests": self.tests,
        }


def _solution(recipe: Recipe, setting: Setting, n: int) -> Solution:
    """The formula's own method and multipliers."""
    _, weights, steps = recipes.run(recipe, setting, n, mpmath.mpf, mpmath.workdps)
    table = np.zeros((len(setting.rules), n + 2, n + 2))
    for key, weight in weights.items():
        if key[0] >= 0:
            table[key] = weight
    pep = Pep(setting, table > 0)
    return Solution(
        pep, steps, np.append(table[pep.index], weights[-1, 0, 0]), "converged", "", 0.0
    )


def _test(recipe: Recipe, like: Result, setting: Setting, n: int) -> dict[str, Any]:
    """The formula's bound, beside the evaluated and the certified worst case of its own h."""
    try:
        own = _solution(recipe, setting, n)
        proved = float(certify_solution(own).bound)
    except (HdoptError, ArithmeticError, ValueError, TypeError):
        raise Missing(f"a formula whose own method can be certified at N = {n}") from None
    problem = like.problem
    # With a prox the worst case is far from unique, and trying it on every pair takes minutes.
    pairs = (
        tuple(FAMILIES) if setting.composite and not problem.names_its_pairs else problem.relaxation
    )
    evaluated = worst_case(Task(setting, n, pairs, exclude=problem.exclude), own.h).bound
    if not max(abs(evaluated / own.bound - 1), proved / own.bound - 1) <= AGREES:
        raise Missing(f"a formula that still holds at N = {n}")
    numbers = {key: float(value) for key, value in setting.numbers.items()}
    return {"n": n, **numbers, "bound": own.bound, "evaluated": evaluated, "proved_bound": proved}


def _where_to_test(setting: Setting, n: int) -> list[tuple[Setting, int]]:
    """At three times the largest N, and at a value of the parameter that the fit never saw."""
    far = min(3 * n, LARGEST_TEST[setting.composite])
    if not (setting.entry.parameter and observations.symbol(setting)):
        return [(setting, far)]
    others = [setting.with_parameter(value) for value in setting.entry.parameter.trials]
    others = [other for other in others if other != setting]

    def resolved(candidates: list[Setting], size: int) -> Setting:
        return next(
            (s for s in candidates if size * s.decades_per_step <= TESTED_DECADES[s.composite]),
            others[-1],
        )

    near = min(n, far // 3)
    return [(resolved([setting, *others], far), far), (resolved(others, near), near)]


def whole_formula(results: list[Result], solutions: list[Solution]) -> Formula:
    """Raises Missing, with the part that was not found."""
    like, setting = results[-1], results[-1].problem.setting
    exact = [s for s in solutions if s.accuracy <= observations.EXACT and s.pep.n > 1]
    if like.problem.structure not in ("full", "momentum") or not (setting.linear and exact):
        raise Missing(
            "multipliers to twelve digits, which need structure: full and a problem on which "
            "Newton's method finishes to rounding error"
        )
    runs, more = finding.as_runs(exact), observations.more_sizes(results)
    if len(runs) < FEWEST_RUNS:
        raise Missing(f"{FEWEST_RUNS} or more values of N whose proofs use the same families{more}")
    failed = None
    try:
        for base, recipe in finding.recipes(runs):
            try:
                tests = [_test(recipe, like, *at) for at in _where_to_test(setting, like.n)]
            except Missing as part:
                failed = part
                continue
            name = observations.symbol(setting) or "p"
            lines = printing.block(
                base,
                recipe,
                finding.momentum(runs, base),
                name,
                (like.bound**-0.5, setting.parameter),
            )
            family = f"{base.summed}({base.key[1]})" if base.summed else base.key[1]
            factors = [str(base.scale)] if base.scale != 1 else []
            factors += [f"r^{base.power}".removesuffix("^1")] if base.power else []
            return Formula(recipe, lines, " * ".join([*factors, family]), tests)
    except Missing as part:
        failed = failed or part
    hint = f"; more values of N may find it{more}" if more and len(runs) < ENOUGH_RUNS else ""
    raise Missing(f"{failed or 'a recurrence'}{hint}")
