"""`hdopt.evaluate` for a PEP."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from hdopt.digits import significant
from hdopt.scripts.pepit import Script, read
from hdopt.scripts.program import Answer, Program
from hdopt.scripts.reduction import reduced
from hdopt.scripts.solving import TOLERANCE, Solved, solve

if TYPE_CHECKING:
    import pandas as pd

NOTICEABLE = 1e-4  # a worst case that is off by this share of the bound is worth a word


@dataclass(frozen=True, eq=False, repr=False)
class ScriptEvaluation:
    """A script's worst case, in floating point. `bound` is infinite when the status is `unbounded`,
    and NaN when it is `failed`. `gap` is its relative error, residuals included.
    """

    bound: float
    status: str
    message: str
    gap: float
    solver: str
    seconds: float
    _weights: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def multipliers(self) -> "pd.DataFrame":
        """A row per constraint, and per entry of a matrix: its name in PEPit, and its value."""
        import pandas as pd

        return pd.DataFrame(self._weights, columns=["name", "value"])

    def __repr__(self) -> str:
        bound = significant(self.bound, self.gap)
        return f"ScriptEvaluation(bound={bound}, status={self.status}, solver={self.solver})"


def _checked(solved: Solved, program: Program, answer: Answer) -> Solved:
    """Once more, on the script's own constraints, with no reduction and no change of units."""
    if solved.status != "converged":
        return solved
    if (leak := program.leak(answer.y)) > TOLERANCE:
        message = f"the multipliers miss the script's own constraints by {leak:.1e}, relatively"
        return replace(solved, status="stalled", message=message, gap=max(solved.gap, leak))
    if answer.bound and (shortfall := program.shortfall(answer) / abs(answer.bound)) > NOTICEABLE:
        message = f"the worst case has very long vectors, so .eval() is off by {shortfall:.0e}"
        return replace(solved, message=message)
    return solved


def evaluate_pep(pep: Any) -> ScriptEvaluation:
    clock = time.perf_counter()
    return evaluate_script(read(pep), clock)


def evaluate_script(script: Script, clock: float) -> ScriptEvaluation:
    with threadpool_limits(1):
        reduction = reduced(script.program, script.moves)
        solved, weights = solve(reduction.program), {}
        if solved.answer and solved.units:
            answer = reduction.restored(solved.answer, solved.units.lengths)
            script.fill_in(answer)
            solved = _checked(solved, script.program, answer)
            weights = {"name": script.names, "value": script.duals(answer.y)}
    facts = solved.bound, solved.status, solved.message, solved.gap, solved.solver
    return ScriptEvaluation(*facts, time.perf_counter() - clock, weights)
