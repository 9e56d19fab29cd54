"""The smooth function on which no method is fast: Drori (2017), Drori and Taylor (2022).

With u_j = (s_0..s_{j-1}, t_j, 0..) and u_{N+1} = s,

    V(y) = mu/2 |y|^2 + max of  sum a_j (c_j + <u_j, y>) - |sum a_j u_j|^2 / (2 (1 - mu))

over weights a in the simplex has curvature in [mu, 1]. Under the chain condition its gradient
on the first j coordinates lies in the first j + 1, so from x_0 = 0 the last one of x_N is 0.
"""

from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from hdopt.verifier.faults import check
from hdopt.verifier.problem import Problem
from hdopt.verifier.reading import Json, Numbers, common_denominator, rationals


class Instance(NamedTuple):
    """s_0..s_N, t_0..t_N and c_0..c_{N+1}."""

    s: Numbers
    t: Numbers
    c: Numbers


def smooth(problem: Problem, instance: Instance, data: Json) -> Fraction:
    """The least measure that a method can reach, once V is scaled to the initial condition."""
    n, mu, measure = problem.n, problem.numbers.get("mu", Fraction(0)), problem.goal.name
    x = rationals(data.get("minimiser"), n + 1, "minimiser")
    weights = rationals(data.get("weights"), n + 2, "weights")
    common_denominator(x + weights)
    links = n + 1 if "gradient" in measure and not mu else n
    chain_condition_holds(instance, mu, links)
    check(mu or (not any(instance.s) and measure != "distance"), "this instance needs mu > 0")
    least = value_at_the_minimiser(instance, mu, x, weights)
    given = initial_quantity(problem.initial.name, instance, mu, x, least)
    check(given > 0, "x_0 is a minimiser")
    return least_measure(measure, instance, mu, x, least) / given


def chain_condition_holds(instance: Instance, mu: Fraction, links: int) -> None:
    s, t, c = instance
    highest_from = list(accumulate(reversed(c), max))[::-1]
    for j in range(links):
        holds = (1 - mu) * (c[j] - highest_from[j + 1]) >= max(Fraction(0), t[j] * (t[j] - s[j]))
        check(holds, f"the chain condition is broken at j = {j}")


def value_at_the_minimiser(instance: Instance, mu: Fraction, x: Numbers, a: Numbers) -> Fraction:
    """V(x), once x is shown to be a minimiser.

    The gradient at x is mu x + sum a_j u_j, if the weights a sit on the highest pieces.
    """
    s, t, c = instance
    before = [Fraction(0), *accumulate(map(mul, s, x))]
    own = [*map(mul, t, x), Fraction(0)]
    pieces = [(1 - mu) * c[j] + before[j] + own[j] for j in range(len(c))]
    mass_from = list(accumulate(reversed(a)))[::-1]
    gradient = [mu * x[j] + a[j] * t[j] + mass_from[j + 1] * s[j] for j in range(len(x))]
    check(min(a) >= 0 and mass_from[0] == 1, "the minimiser is wrong: its weights are no average")
    check(sum(map(mul, a, pieces)) == max(pieces), "the minimiser is wrong: a low piece has weight")
    check(not any(gradient), "the minimiser is wrong: the gradient there is not 0")
    return (mu * sum(map(mul, x, x)) / 2 + max(pieces)) / (1 - mu)


def least_measure(
    measure: str, instance: Instance, mu: Fraction, x: Numbers, least: Fraction
) -> Fraction:
    """A lower bound on the measure at any point whose last coordinate is 0."""
    s, t, c = instance
    if measure == "distance":
        return x[-1] ** 2
    if "gradient" in measure and not mu:
        # The gradient is (a_0 t_0, ..., a_N t_N), and those a sum to 1.
        return 1 / Fraction(sum(b**-2 for b in t)) if all(t) else Fraction(0)
    # All the weight on piece N bounds V from below there.
    value = c[-2] - (t[-1] ** 2 + sum(b * b / mu for b in s[:-1] if b)) / (2 * (1 - mu))
    if "gradient" in measure:  # |g|^2 >= 2 mu (V - min V)
        return 2 * mu * (value - least)
    return value - least


def initial_quantity(
    condition: str, instance: Instance, mu: Fraction, x: Numbers, least: Fraction
) -> Fraction:
    """Scaling V makes this 1, which meets the initial condition."""
    if condition == "IDC":
        return Fraction(sum(map(mul, x, x)))
    if condition == "IGC":
        return instance.t[0] ** 2
    first = instance.c[0] - instance.t[0] ** 2 / (2 * (1 - mu))  # V(0)
    return 2 * (first - least)  # IFC implies IFC'
