"""The worst case of a fixed method: problem (D), on a working set of pairs."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdopt.arrays import Array, Mask
from hdopt.problem.flow import usable
from hdopt.problem.pairs import select
from hdopt.problem.pep import Pep
from hdopt.problem.setting import Setting, why_unbounded
from hdopt.solve.barrier import Iterate, Outcome, diverged, follow_path
from hdopt.solve.gram_system import GramLayout, GramSystem
from hdopt.solve.joint import Joint
from hdopt.solve.solution import Solution, verdict
from hdopt.solve.working_set import MOST_PAIRS, enlarged, every_family, violated

TOLERANCE = 1e-7  # what counts as converged by default
AIM = 1e-10  # the iteration goes on to this, where double precision allows
MAX_ITERATIONS = 150
FEW_PAIRS = 250  # so few that one solve with all of them beats a working set
CVXPY_LARGEST_N = 60  # beyond this the fallback would take minutes and gigabytes


def _cold_start(model: Joint) -> Iterate:
    y = np.ones(model.pep.size)
    slack = model.slack(y)
    size, unit = max(1.0, float(np.linalg.norm(slack, 2))), np.eye(len(slack))
    return Iterate(y, unit, size * y, np.zeros(len(model.equalities[1])), size, size * unit - slack)


def interior_multipliers(pep: Pep, h: Array, gap: float) -> Array | None:
    """Multipliers with S ≻ 0 for this h, within about `gap` of its best bound, if there are any."""
    model = Joint(pep, h)

    def inside(point: Iterate) -> bool:
        return point.excess is None and point.error <= gap

    best = follow_path(model, _cold_start(model), AIM, MAX_ITERATIONS, inside).best
    return best.z if best.excess is None else None


def solve_dual(pep: Pep, h: Array, tolerance: float, max_iterations: int | None = None) -> Solution:
    """Problem (D) on exactly these pairs."""
    model, steps = Joint(pep, h), max_iterations or MAX_ITERATIONS

    def run(by_gram: bool) -> Outcome:
        system = partial(GramSystem, GramLayout(pep, h)) if by_gram else None
        return follow_path(model, _cold_start(model), min(AIM, tolerance), steps, linear_system=system)

    by_gram = pep.setting.mu == 0 and pep.nu > max(FEW_PAIRS, _gram_size(pep.n))
    outcome = run(by_gram)
    if by_gram and outcome.best.error > tolerance and pep.nu <= MOST_PAIRS:
        outcome = run(False) if not diverged(outcome.best) else outcome
    point = outcome.best
    finite = np.isfinite(point.dual).all()
    instance = model.instance(point.z, point.dual, point.prices) if finite else None
    if point.excess is not None and not point.error <= tolerance:
        status = "unbounded" if diverged(point) else "failed"
        return Solution(pep, h, None, status, "no multipliers were found", np.inf, instance=instance)
    status, message = verdict(point.error, tolerance, outcome.status)
    return Solution(pep, h, point.z, status, message, point.error, instance=instance)


def _gram_size(n: int) -> int:
    return (n + 2) * (n + 5) // 2


def _on_working_set(whole: Pep, h: Array, tolerance: float, steps: int | None) -> Solution:
    seed = every_family(whole.setting, whole.n)
    few = whole.nu <= FEW_PAIRS or (seed & ~whole.mask).any()
    pep = whole if few else Pep(whole.setting, seed)
    gram_fits = whole.setting.mu == 0 and _gram_size(whole.n) <= MOST_PAIRS
    while True:
        solution = solve_dual(pep, h, tolerance, steps)
        violations = violated(solution, whole.mask)
        if not violations.any():
            return solution
        pep = enlarged(pep, violations)
        # When violations are everywhere, so are the pairs that matter.
        dense = max(np.count_nonzero(violations), pep.nu) > whole.nu / 5
        if dense and (gram_fits or whole.nu <= MOST_PAIRS):
            pep = whole
        elif pep.nu > MOST_PAIRS:
            message = (
                f"the worst case needs more than {MOST_PAIRS} pairs, so the bound is valid "
                "but may be too large; try a smaller N"
            )
            status = "failed" if solution.y is None else "stalled"
            return replace(solution, status=status, message=message, accuracy=np.inf)


def worst_case(
    setting: Setting,
    h: Array,
    named: Mask,
    solver: str = "auto",
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> Solution:
    """The bound of h on the `named` pairs. The status `unbounded` means that it is infinite."""
    whole = Pep(setting, usable(named, setting))
    tolerance = tolerance or TOLERANCE
    if reason := why_unbounded(setting):
        return Solution(whole, h, None, "unbounded", reason, 0.0)
    solution = None
    if solver == "auto":
        solution = _on_working_set(whole, h, tolerance, max_iterations)
    troubled = solution is None or solution.status in ("stalled", "failed")
    if solution is None or (troubled and whole.n <= CVXPY_LARGEST_N):
        from hdopt.solve import sdp  # CVXPY takes a second to import

        second = sdp.solve_dual(whole, h, solver, tolerance)
        decided = second.status == "unbounded" and (solution is None or solution.y is None)
        if solution is None or decided or (second.y is not None and second.accuracy < solution.accuracy):
            solution = second
    if solution.y is not None:
        return solution
    if setting.has_star and (whole.mask == usable(select("full", whole.n), setting)).all():
        # Smoothness alone makes the exact worst case finite.
        message = "the worst case is finite, but beyond what double precision can resolve"
        return replace(solution, status="failed", message=message, instance=None)
    if solution.status == "unbounded":
        message = "these pairs put no bound on this method: its worst case grows without limit"
        return replace(solution, message=message, instance=None)
    return replace(solution, instance=None)
