"""Which algorithm a request will run, and whether it fits. Nothing slow is imported here."""

from hdopt import limits
from hdopt.inputs.keys import Problem
from hdopt.problem.pairs import select
from hdopt.problem.setting import reducible


def check_design_size(problem: Problem, n: int, local: bool = True) -> float:
    """Refuse a design that is too large, or else return the bytes that it needs."""
    setting = problem.setting
    if problem.strategy == "alternate":
        algorithm = "alternation"
    elif reducible(setting, problem.structure):
        algorithm = "reduced"
    else:
        algorithm = "memoryless" if problem.structure == "memoryless" else "joint"
    if problem.names_its_pairs:
        pairs = int(select(problem.relaxation, n).sum())
    elif algorithm == "reduced":
        pairs = n * (2 + (setting.locates_star and not setting.goal.values))
    else:
        pairs = 5 * n if problem.structure == "full" and setting.mu >= 0 else (n + 2) ** 2
    return limits.check_size(algorithm, n, pairs, local)


def check_evaluation_size(problem: Problem, n: int) -> None:
    pairs = int(select(problem.relaxation, n).sum())
    if problem.solver == "auto":
        limits.check_size("evaluation", n, pairs * problem.names_its_pairs)
    else:
        limits.check_size("cvxpy", n, pairs)
