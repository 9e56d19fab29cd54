"""Turning the solver's worst case into points, gradients and values, and checking them."""

import numpy as np

from hdopt.problem.instance import Instance
from hdopt.solve.solution import Solution

# The relative slack allowed in each inequality and in the bound. It matches what counts as a
# converged evaluation, since the worst case is known no better than that.
TIGHT = 1e-6


def checked_worst_case(solution: Solution) -> tuple[Instance | None, bool]:
    """The worst case with its minimiser at 0, and whether it shows the bound to be tight."""
    setting, instance = solution.pep.setting, solution.instance
    if instance is None or solution.y is None:
        return None, False
    x, g, f = instance.points.copy(), instance.gradients, instance.values.copy()
    if setting.mu > 0 and not setting.locates_star:
        x[-1], f[-1] = np.nan, np.nan
    elif not setting.locates_star:
        # The interpolating function has a minimiser one gradient step from this iterate.
        lowest = f[:-1] - np.vecdot(g, g)[:-1] / 2
        k = np.argmin(lowest)
        x[-1], f[-1] = x[k] - g[k], lowest[k]
        x, f = x - x[-1], f - f[-1]
    instance = Instance(x, g, f)
    known = len(f) - int(np.isnan(f[-1]))
    violations = instance.violations(setting)[:known, :known]
    if setting.mu < 0:
        violations[-1] = 0  # the class has no pairs (star, j)
    tight = (
        violations.max() <= TIGHT
        and instance.quantity(setting.initial) <= setting.initial.level * (1 + TIGHT)
        and abs(instance.quantity(setting.goal) / solution.bound - 1) <= TIGHT
    )
    return instance, bool(tight)
