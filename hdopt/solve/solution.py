"""What a solve is asked, what it returns, and the log of how it got there."""

import time
from dataclasses import dataclass, field

from hdopt.arrays import Array, Mask
from hdopt.problem.flow import usable
from hdopt.problem.instance import Instance
from hdopt.problem.pairs import Relaxation, select
from hdopt.problem.pep import Pep
from hdopt.problem.setting import Setting

# Up to this N the log keeps h at every half-step; beyond it, only at the last.
LOG_EVERY_H = 50


@dataclass(frozen=True)
class Task:
    """A design problem. None stands for the default of whichever algorithm runs."""

    setting: Setting
    n: int
    relaxation: Relaxation = "auto"
    structure: str = "full"
    strategy: str = "auto"
    solver: str = "auto"
    seed: int = 0
    restarts: int | None = None
    tolerance: float | None = None
    max_iterations: int | None = None

    def pairs(self, relaxation: Relaxation | None = None) -> Mask:
        """The usable pairs of a relaxation, by default the task's own."""
        return usable(select(relaxation or self.relaxation, self.n), self.setting)


@dataclass(frozen=True, eq=False)
class HalfStep:
    """`feasible` is False for a Newton iterate that does not yet prove its bound."""

    phase: str
    pep: Pep
    y: Array
    h: Array | None
    seconds: float
    feasible: bool


class Log:
    def __init__(self) -> None:
        self.steps: list[HalfStep] = []
        self._clock = time.perf_counter()

    def add(self, phase: str, pep: Pep, y: Array, h: Array, feasible: bool = True) -> None:
        now = time.perf_counter()
        kept = h if pep.n <= LOG_EVERY_H else None
        self.steps.append(HalfStep(phase, pep, y, kept, now - self._clock, feasible))
        self._clock = now


@dataclass(frozen=True)
class Start:
    label: str
    bound: float
    status: str
    iterations: int


@dataclass(frozen=True, eq=False)
class Solution:
    """`y` is None when no multipliers were found. `accuracy` estimates the bound's relative error.

    `exact` says that the worst case satisfies every pair, those left out of `pep` too.
    """

    pep: Pep
    h: Array
    y: Array | None
    status: str
    message: str
    accuracy: float
    solver: str = "barrier"
    instance: Instance | None = None
    exact: bool = False
    history: list[HalfStep] = field(default_factory=list)
    starts: list[Start] = field(default_factory=list)

    @property
    def bound(self) -> float:
        if self.y is None:
            return float("inf" if self.status == "unbounded" else "nan")
        return float(self.pep.cost @ self.y)


def verdict(accuracy: float, tolerance: float, ended: str) -> tuple[str, str]:
    """The status and its sentence, for an iteration that ended as `ended` at this accuracy."""
    if accuracy <= tolerance:
        return "converged", ""
    short = f"the relative error is about {accuracy:.1e}, above the tolerance {tolerance:g}"
    if ended == "max_iterations":
        return ended, f"out of iterations: {short}; raise max_iterations"
    return "stalled", f"no further progress: {short}; try a looser tolerance or another start"
