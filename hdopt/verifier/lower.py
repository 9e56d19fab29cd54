"""The lower bound: on one member of the class, no method in the span of its gradients is better."""

from fractions import Fraction
from itertools import accumulate, pairwise
from operator import mul

from hdopt.verifier.classes import CONDITIONS, MEASURES
from hdopt.verifier.faults import check, expect
from hdopt.verifier.problem import Problem
from hdopt.verifier.reading import MOST_DENOMINATOR_BITS, Json, common_denominator, rationals
from hdopt.verifier.smooth_instance import Instance, smooth

NOT_OF_THE_PROBLEM = "this instance is not one of the problem"


def lower_bound(data: Json, problem: Problem, bound: Fraction) -> str:
    check(
        bound <= best_reachable(data, problem), "the bound is higher than what the instance gives"
    )
    return lower_bound_in_words(problem, bound)


def best_reachable(data: Json, problem: Problem) -> Fraction:
    """What no method gets below, on the file's instance."""
    is_named = problem.goal.name in MEASURES and problem.initial.name in CONDITIONS
    check(is_named and problem.name in INSTANCES, "no hard instance is known for this problem")
    n = problem.n
    s, t, c = (rationals(data[key], n + 2 if key == "c" else n + 1, key) for key in "stc")
    common_denominator(s + t + c)
    return INSTANCES[problem.name](problem, Instance(s, t, c), data)


def lower_bound_in_words(problem: Problem, bound: Fraction) -> str:
    easier = ""
    if problem.composite:  # r = 0 is convex, and its prox moves nothing
        easier = ", with r = 0"
    if problem.error:  # an error of 0 is within any limit
        easier = ", with no error"
    return (
        f"there is a {problem.members} in dimension {problem.n + 1}{easier}, and an x_0, on which "
        "every method whose iterates stay in x_0 plus the span of its gradients has, after "
        f"N = {problem.n} of them, {problem.initial.words} and {problem.goal.words} >= {bound}"
    )


def kinked(problem: Problem, instance: Instance, data: Json) -> Fraction:
    """f(y) = max(c_0 + t_0 y_0, ..., c_N + t_N y_N, c_{N+1}), after Drori and Teboulle (2016).

    As the c_j fall, no piece beyond j is active on the first j coordinates, and f(x_N) >= c_N.
    """
    s, t, c = instance
    x = rationals(data.get("minimiser"), problem.n + 1, "minimiser")
    common_denominator(x)
    check(
        (problem.goal.name, problem.initial.name) == ("function_value", "IDC"), NOT_OF_THE_PROBLEM
    )
    check(not any(s) and max(map(abs, t)) <= 1, NOT_OF_THE_PROBLEM)
    check(all(a > b for a, b in pairwise(c)), "the chain condition is broken")
    check(all(c[j] + t[j] * x[j] <= c[-1] for j in range(len(x))), "the minimiser is wrong")
    check(sum(map(mul, x, x)) <= 1, "the minimiser is wrong: it is too far from x_0")
    return c[-2] - c[-1]


def turning(problem: Problem, instance: Instance, data: Json) -> Fraction:
    """T(y) = (c_0 - t_0 y_N, t_1 y_0, ..., t_N y_{N-1}), after Park and Ryu (2022).

    y - T(y) takes the first j coordinates to the first j + 1. With p_j = t_1...t_j, where y_N = 0
    its inner product with 1/p is -c_0, and its zero is c_0 p / (1 + t_0 p_N). Half of it is
    cocoercive, and so monotone.
    """
    s, t, c = instance
    lipschitz = problem.numbers.get("contraction", 1)
    check("gradient" in problem.goal.name and problem.initial.name == "IDC", NOT_OF_THE_PROBLEM)
    check(c[0] and not any(s + c[1:]), NOT_OF_THE_PROBLEM)
    check(all(0 < a <= lipschitz for a in t), NOT_OF_THE_PROBLEM)
    expect(
        sum(a.denominator.bit_length() for a in t) <= 20 * MOST_DENOMINATOR_BITS, "t is too long"
    )
    p = list(accumulate(t[1:], mul, initial=Fraction(1)))
    ratio = (1 + t[0] * p[-1]) ** 2 / sum(a * a for a in p) / sum(a**-2 for a in p)
    return Fraction(ratio if problem.name == "nonexpansive" else ratio / 4)


INSTANCES = {
    "smooth_convex": smooth,
    "smooth_strongly_convex": smooth,
    "lipschitz_convex": kinked,
    "nonexpansive": turning,
    "cocoercive": turning,
    "monotone_lipschitz": turning,
}
