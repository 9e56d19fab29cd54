"""Function classes, measures and initial conditions, and which of them make sense together."""

from dataclasses import dataclass
from typing import Literal

from hdopt.errors import InputError

FIRST, LAST = 0, -1


@dataclass(frozen=True)
class Quantity:
    """Σ coefficient·(f_k − f_star) over `values`, plus a squared norm if `square` names one.

    `square` is the vector (x_k − x_star or g_k) and its iterate k; None for k means the smallest
    over all iterates. An initial condition holds its quantity at or below `level`.
    """

    text: str
    latex: str
    values: tuple[tuple[int, float], ...] = ()
    square: tuple[Literal["x", "g"], int | None] | None = None
    level: float = 1.0

    @property
    def uses_point(self) -> bool:
        return self.square is not None and self.square[0] == "x"

    @property
    def uses_star(self) -> bool:
        return self.uses_point or sum(weight for _, weight in self.values) != 0


INITIAL_CONDITIONS = {
    "IFC": Quantity("f(x_0) - f_star", r"f(x_0) - f_\star", values=((FIRST, 1),), level=0.5),
    "IFC'": Quantity(
        "f(x_0) - f(x_N)", "f(x_0) - f(x_N)", values=((FIRST, 1), (LAST, -1)), level=0.5
    ),
    "IDC": Quantity("|x_0 - x_star|^2", r"\|x_0 - x_\star\|^2", square=("x", FIRST)),
}

MEASURES = {
    "gradient_norm": Quantity("|g_N|^2", r"\|g_N\|^2", square=("g", LAST)),
    "function_value": Quantity("f(x_N) - f_star", r"f(x_N) - f_\star", values=((LAST, 1),)),
    "distance": Quantity("|x_N - x_star|^2", r"\|x_N - x_\star\|^2", square=("x", LAST)),
    "min_gradient_norm": Quantity("min_i |g_i|^2", r"\min_i \|g_i\|^2", square=("g", None)),
}

FUNCTION_CLASSES = ("smooth_convex", "smooth_strongly_convex", "smooth_nonconvex")


@dataclass(frozen=True)
class Setting:
    """What a bound is about. `mu` is the least curvature: 0 if convex, −1 if nonconvex."""

    measure: str = "gradient_norm"
    initial_condition: str = "IFC"
    mu: float = 0.0

    @property
    def function_class(self) -> str:
        return FUNCTION_CLASSES[0 if self.mu == 0 else 1 if self.mu > 0 else 2]

    @property
    def goal(self) -> Quantity:
        return MEASURES[self.measure]

    @property
    def initial(self) -> Quantity:
        return INITIAL_CONDITIONS[self.initial_condition]

    @property
    def has_star(self) -> bool:
        """Whether the problem assumes a minimiser at all."""
        return self.initial.uses_star

    @property
    def locates_star(self) -> bool:
        """Whether x_0 − x_star is bounded, and so belongs in the Gram basis."""
        return self.initial.uses_point or (self.mu > 0 and self.has_star)

    def __str__(self) -> str:
        curvature = f" (mu = {self.mu:g})" if self.mu > 0 else ""
        return f"{self.measure} under {self.initial_condition}, {self.function_class}{curvature}"


def reducible(setting: Setting, structure: str) -> bool:
    """Whether h can be eliminated in closed form, which is what large N needs."""
    convex = setting.mu == 0 and structure == "full"
    return convex and setting.measure in ("gradient_norm", "function_value")


def check_supported(setting: Setting) -> None:
    if setting.mu < 0 and (setting.initial.uses_point or setting.goal.uses_point):
        raise InputError(
            "a distance to x_star says nothing about progress on smooth_nonconvex functions; "
            "use initial_condition: IFC with measure: min_gradient_norm"
        )


def why_unbounded(setting: Setting) -> str | None:
    """The reason why every method's worst case is infinite, if it is."""
    if setting.goal.uses_star and not setting.has_star:
        return (
            f"{setting.initial_condition} says nothing about a minimiser, so {setting.measure} is "
            "unbounded; use measure: gradient_norm, or initial_condition: IDC"
        )
    if setting.goal.uses_point and not setting.locates_star:
        return (
            f"under {setting.initial_condition} a convex function's minimiser can be arbitrarily "
            "far away; use function_class: smooth_strongly_convex, or measure: gradient_norm"
        )
    return None


def check_designable(setting: Setting) -> None:
    """Refuse a problem on which no method can make progress."""
    check_supported(setting)
    if setting.mu < 0 and setting.measure != "min_gradient_norm":
        reason: str | None = (
            "a nonconvex function can be steep again at the last iterate; "
            "use measure: min_gradient_norm"
        )
    elif setting.mu == 0 and (setting.measure, setting.initial_condition) == ("distance", "IDC"):
        reason = (
            "a nearly flat convex function keeps every iterate near x_0; "
            "use function_class: smooth_strongly_convex with mu, or measure: function_value"
        )
    elif setting.mu == 0 and setting.goal.values and setting.initial_condition == "IFC":
        reason = (
            "a convex function can fall as slowly as it likes; use initial_condition: IDC, "
            "or function_class: smooth_strongly_convex with mu"
        )
    else:
        reason = why_unbounded(setting)
    if reason:
        raise InputError(f"no method can make progress on {setting}: {reason}")
