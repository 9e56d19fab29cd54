"""Which of the simplest functions satisfy a class's inequalities: quadratics, and flat ones.

What the solver needs to know about a class follows from these, in one dimension with x_star = 0.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hdopt.arrays import Array
from hdopt.problem.quadratic import Quadratic

ROUNDING = 1e-12  # relative to the terms of an inequality, at a root found in floating point


def on_a_quadratic(curvature: float, **points: float) -> dict[str, float]:
    """x, g and f at each named place, for f = curvature·x²/2."""
    numbers: dict[str, float] = {}
    for place, x in points.items():
        numbers |= {f"x{place}": x, f"g{place}": curvature * x, f"f{place}": curvature * x * x / 2}
    return numbers


def _matrix(form: Quadratic, curvature: float) -> Array:
    """The inequality on that quadratic, as a form in (x_i, x_j)."""
    i, j, both = (
        form.at(on_a_quadratic(curvature, i=xi, j=xj)) for xi, xj in ((1, 0), (0, 1), (1, 1))
    )
    return np.array([[i, (both - i - j) / 2], [(both - i - j) / 2, j]])


def _rounding(form: Quadratic, curvature: float) -> float:
    sizes = Quadratic(tuple((monomial, abs(c)) for monomial, c in form.terms))
    return ROUNDING * sizes.at(on_a_quadratic(abs(curvature), i=1, j=1))


def _of_degree(form: Quadratic, degree: int) -> Quadratic:
    """The terms that have this power of the curvature on a quadratic."""
    terms = [term for term in form.terms if sum(n[0] != "x" for n in term[0]) == degree]
    return Quadratic(tuple(terms))


def _boundaries(form: Quadratic) -> Iterator[float]:
    """The curvatures at which the matrix, a polynomial of degree 2 in them, can change sign."""
    parts = [_of_degree(form, degree) for degree in (2, 1, 0)]
    powers = np.array([_matrix(part, 1.0) for part in parts])
    # Exact zeros must stay zeros, or they would bring roots of rounding error with them.
    for power, part in zip(powers, parts, strict=True):
        power[np.abs(power) < 1e-3 * _rounding(part, 1.0)] = 0
    a, b, d = powers[:, 0, 0], powers[:, 0, 1], powers[:, 1, 1]
    polynomials = [a, d]
    if not np.allclose(a, -b, rtol=1e-9, atol=0):
        polynomials.append(np.convolve(a, d) - np.convolve(b, b))
    for polynomial in polynomials:
        yield from (float(f"{root.real:.14g}") for root in np.roots(polynomial))


def curvatures(forms: Sequence[Quadratic]) -> tuple[float, float] | None:
    """The least and the greatest, which may be infinite."""
    roots = {0.0, *(c for form in forms for c in _boundaries(form))}
    beyond = 10 * max(map(abs, roots)) or 1.0
    held = [
        c * np.inf if abs(c) == beyond else c
        for c in (*roots, -beyond, beyond)
        if all(np.linalg.eigvalsh(_matrix(form, c))[-1] <= _rounding(form, c) for form in forms)
    ]
    return (min(held), max(held)) if held else None


def all_tight(forms: Sequence[Quadratic], curvature: float) -> bool:
    """Whether that quadratic makes every inequality an equation, apart from its constant."""
    return all(np.abs(_matrix(f, curvature)).max() <= _rounding(f, curvature) for f in forms)


def at_rest(form: Quadratic) -> Iterator[tuple[float, float]]:
    """The form where every gradient is 0, so that no method moves: its coefficients of
    ‖x_0 − x_star‖² and of f_0 − f_star, for each way to place i and j.
    """
    places = {name[1] for name in form.names}
    for away in ("i0N", "j0N", "ij0N") if {"i", "j"} <= places else ("ij0N",):
        yield form.at({f"x{p}": 1 for p in away}), form.at({f"f{p}": 1 for p in away})


def _resting(forms: Sequence[Quadratic]) -> tuple[float, float]:
    """The least and the greatest f_0 − f_star with which x_0 can rest at distance 1 from x_star."""
    low, high = -np.inf, np.inf
    for square, value in (pair for form in forms for pair in at_rest(form)):
        if value > 0:
            high = min(high, -square / value)
        elif value < 0:
            low = max(low, -square / value)
        elif square > 0:
            return np.inf, -np.inf
    return low, high


def can_rest_far_away(forms: Sequence[Quadratic], initial: Quadratic) -> bool:
    """Whether x_0 can rest at a distance from x_star that nothing limits."""
    low, high = _resting([*forms, initial])
    return low <= high


def worst_at_rest(forms: Sequence[Quadratic], initial: Quadratic, goal: Quadratic) -> float:
    """The largest ratio of the measure to the initial quantity where no method can move.

    Where x_star may be any distance away, a slope too slight to follow can fall by any amount.
    """
    (square, value), (given_square, given_value) = next(at_rest(goal)), next(at_rest(initial))
    low, high = _resting(forms)
    cases = [(1.0, gap) for gap in (low, 0.0, high) if low <= gap <= high and np.isfinite(gap)]
    if can_rest_far_away(forms, initial):
        slopes = [pair for form in forms for pair in at_rest(form) if not _has_slope(form)]
        cases += [(0.0, 1.0)] if all(v <= 0 for _, v in slopes) else []
    ratios = [
        (square * s + value * v) / given
        for s, v in cases
        if (given := given_square * s + given_value * v) > 0
    ]
    return max(ratios, default=0.0)


def worst_on_a_slope(forms: Sequence[Quadratic], initial: Quadratic, goal: Quadratic) -> float:
    """The same ratio where the gradient is constant, if both are about gradients alone."""
    if any(name[0] != "g" for name in initial.names | goal.names):
        return 0.0
    slope = dict.fromkeys(("g0", "gN", "gi", "gj"), 1.0)
    for form in forms:
        held = [form.at(slope | {"xi": x, "fi": x}) for x in (-1, 0, 1)]
        if form.constant or any(name[1] == "s" for name in form.names) or max(held) > 0:
            return 0.0
    return goal.at(slope) / initial.at(slope) if initial.at(slope) > 0 else 0.0


def _has_slope(form: Quadratic) -> bool:
    """Whether the form has the product of a gradient and a point."""
    return any({name[0] for name in names} == {"g", "x"} for names, _ in form.terms)
