"""The upper bound: a method's worst case is at most the certificate's bound."""

from fractions import Fraction

from hdopt.verifier.problem import Problem
from hdopt.verifier.reading import Json
from hdopt.verifier.stages import every_stage_is_semidefinite, is_a_proximal_method, read_stages
from hdopt.verifier.steps import read_steps, what_remains_is_semidefinite
from hdopt.verifier.weighted_sum import (
    bound_covers_the_constant,
    function_values_cancel,
    multipliers_are_nonnegative,
    pairs_exist,
    read_multipliers,
    weighted_sum,
)


def upper_bound(data: Json, problem: Problem, bound: Fraction) -> str:
    terms = read_multipliers(data, problem)
    total = weighted_sum(terms, problem.n)

    multipliers_are_nonnegative(terms)
    pairs_exist(terms, problem)
    function_values_cancel(total)
    if "stages" in data:
        method, stages = "of the listed stages", read_stages(data, problem)
        if problem.composite:
            is_a_proximal_method(stages)
        every_stage_is_semidefinite(terms, stages, problem)
    else:
        method = "h"
        what_remains_is_semidefinite(total, read_steps(data, problem), problem.n)
    bound_covers_the_constant(total, bound)

    if "L" in problem.numbers:
        method += ", in units of 1/L,"
    return (
        f"for every {assumed(problem)}, and x_0 with {problem.initial.words}, "
        f"the N = {problem.n} steps {method} give {problem.goal.words} <= {bound}"
    )


def assumed(problem: Problem) -> str:
    words = problem.members
    if problem.has_star and not problem.names_star:
        words += ", with a minimiser"
    if problem.composite:
        words += " and every closed convex r, with F = f + r"
    if problem.error:
        words += f", its gradients off by a share of {problem.error} at most"
    return words
