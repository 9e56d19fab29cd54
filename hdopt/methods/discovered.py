"""Methods whose formulas `explain` found. Each is a conjecture for all N; see docs/discoveries.md.

In each equation, u and w are consecutive terms of the base sequence, or w is a multiplier and u
and v are the terms beside it; r is bound^(−1/2).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from hdopt.errors import InputError
from hdopt.methods import proximal, recipes, smooth, strongly_convex
from hdopt.methods.method import Guarantee, Method, ProxSteps
from hdopt.methods.recipe import Recipe
from hdopt.problem.forms import transpose
from hdopt.problem.setting import Setting

CITATION = "found by hdopt; we know of no publication"
OUR_FORMULA = "here by a formula that hdopt found"
ITEM_W = "Drori's ITEM-w, arXiv:2609.33360"
# Indices as (a, b, c), for a·k + b·N + c.
K, NEXT, ZERO, ONE = (1, 0, 0), (1, 0, 1), (0, 0, 0), (0, 0, 1)
LAST, BEFORE_LAST, TWO_BEFORE, STAR = (0, 1, 0), (0, 1, -1), (0, 1, -2), (0, 1, 1)


@cache
def _recipes() -> dict[str, Recipe]:
    import sympy  # slow to import

    w, u, v, r, mu = symbols = sympy.symbols("w u v r mu")

    def root(expression: Any, rising: bool = True) -> Any:
        terms = sympy.Poly(expression, *symbols).terms()
        return {powers: int(c) for powers, c in terms}, int(rising)

    def family(i: Any, j: Any, places: Any, formula: Any = None, offset: int = 0) -> Recipe:
        return {
            "form": 0,
            "i": i,
            "j": j,
            "places": places,
            "formula": formula and root(formula),
            "offset": offset,
        }

    def nu(times_bound: int) -> Recipe:
        return family(ZERO, ZERO, (ZERO, ZERO), r**2 * w - times_bound) | {"form": -1}

    def sequence(
        last: Any, trend: int, start: Any, step: Any, end: Any, *families: Recipe
    ) -> Recipe:
        ends = {"start": start, "recurrence": step, "end": end, "families": families}
        return {"places": (ZERO, last), "stride": 1, "trend": trend} | ends

    by_value = family(K, NEXT, (ZERO, BEFORE_LAST), w - u), family(STAR, K, (ZERO, LAST))
    shared = r**2 * ((u - w) ** 2 - 2 * mu * w * (u + w - u * w) + mu**2 * w**2) - 2 * mu**2 * w**2
    return {
        "value under IFC": sequence(
            BEFORE_LAST,
            1,
            root((r**2 - mu * (r**2 - 2)) * w**2 * r**2 - 4 * r**2 * w + 4),
            root(shared + 4 * mu * w),
            root(r**2 * (1 - w) ** 2 - mu * (r**2 - 2), rising=False),
            nu(2),
            *by_value,
        ),
        "value under IDC": sequence(
            BEFORE_LAST,
            1,
            root((r**2 - mu * (r**2 - 2)) * w - 4),
            root(shared + 2 * mu * w**2 - 4 * (1 - mu) * w),
            root(r**2 * (1 - w) ** 2 - mu * (r**2 - 2) - 2, rising=False),
            nu(1),
            *by_value,
        ),
        "gradient under IDC": sequence(
            STAR,
            -1,
            root(w - 1),
            root(
                r * ((u - w) ** 2 - mu * u * (1 - w) ** 2) - (1 - mu) * u * (1 - w**2), rising=False
            ),
            root(w),
            nu(1),
            family(STAR, K, (ZERO, LAST), r * w - 2 * (u - v)),
            family(
                K,
                NEXT,
                (ZERO, BEFORE_LAST),
                (1 - mu) * (r * u * w - 1 + u**2) - mu * r * (1 - u) ** 2,
                1,
            ),
            family(LAST, K, (ZERO, BEFORE_LAST)),
            family(LAST, STAR, (ZERO, ZERO)),
        ),
        "distance under IFC": sequence(
            BEFORE_LAST,
            1,
            root((1 - mu) * w**2 - 4 * mu * w - 4 * mu),
            root((u - w) ** 2 - 2 * mu * (w + 2) * (u + w + 2) + mu**2 * (w + 2) ** 2),
            root(mu * w + mu - (1 - mu) * r**2),
            nu(2),
            family(STAR, ZERO, (ZERO, ZERO), r**2 * w - u),
            family(STAR, K, (ONE, BEFORE_LAST), r**2 * w - v + u, -1),
            family(K, NEXT, (ZERO, TWO_BEFORE)),
            family(BEFORE_LAST, STAR, (ZERO, ZERO)),
        ),
    }


def _from_recipe(
    name: str, measure: str, condition: str, citation: str = CITATION
) -> Callable[[int, Setting], Method]:
    def build(n: int, setting: Setting) -> Method:
        own = Setting(measure, condition, setting.mu)
        try:
            bound, _, h = recipes.run(_recipes()[name], own, n)
        except (ValueError, np.linalg.LinAlgError):
            raise InputError(
                f"at N = {n} this method's multipliers leave double precision; use a smaller N"
            ) from None
        return Method(h, "", (Guarantee(own, bound, conjectured=True),), citation)

    return build


ogm_sc = _from_recipe("value under IDC", "function_value", "IDC", f"{ITEM_W}; {OUR_FORMULA}")
lemniscate_sc = _from_recipe(
    "gradient under IDC",
    "gradient_norm",
    "IDC",
    f"numerically, BnB-PEP, arXiv:2203.07305; {OUR_FORMULA}",
)
item_ifc = _from_recipe("distance under IFC", "distance", "IFC")
item_f = _from_recipe(
    "value under IFC",
    "function_value",
    "IFC",
    f"Kim, Ryu and Das Gupta, arXiv:2608.07407, proved optimal in arXiv:2609.33360; {OUR_FORMULA}",
)


def _transposed(method: Method, bounds: dict[tuple[str, str], float]) -> Method:
    like = method.guarantees[0].setting
    known = [
        Guarantee(
            replace(like, measure=measure, initial_condition=condition), bound, conjectured=True
        )
        for (measure, condition), bound in bounds.items()
    ]
    return Method(transpose(method.h), "", tuple(known), CITATION)


def ogm_g_sc(n: int, setting: Setting) -> Method:
    mirror = ogm_sc(n, setting)
    bound = 2 * mirror.guarantees[0].bound
    return _transposed(
        mirror, {("gradient_norm", "IFC"): bound, ("gradient_norm", "IFC'"): bound / (1 - bound)}
    )


def item_g(n: int, setting: Setting) -> Method:
    mirror = strongly_convex.item(n, setting)
    return _transposed(mirror, {("gradient_norm", "IGC"): mirror.guarantees[0].bound})


def item_igc(n: int, setting: Setting) -> Method:
    mirror = item_ifc(n, setting)
    method = _transposed(mirror, {("function_value", "IGC"): mirror.guarantees[0].bound / 2})
    method.citation = f"very probably {ITEM_W}; {OUR_FORMULA}"
    return method


def optista_g(n: int, setting: Setting) -> Method:
    """OptISTA's transposition: OGM-G's step along the gradients, then a prox of the same length."""
    plain = smooth.ogm_g(n, setting)
    form, sizes, extra = plain.momentum(), np.ones(n), 0.0
    for k in range(n):  # the row sums of h
        extra = form.beta[k] * (extra + 1) + form.gamma[k]
        sizes[k] += extra
    known = [
        Guarantee(
            replace(proximal.GRADIENT, initial_condition=condition),
            plain.guarantees[1].bound,
            conjectured=True,
        )
        for condition in ("IFC'", "IFC")
    ]
    return Method(form, "", tuple(known), CITATION, prox=ProxSteps(None, sizes))
