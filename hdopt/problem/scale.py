"""Units for x, g and f. A change of them turns one statement of a problem into another."""

from dataclasses import dataclass
from fractions import Fraction

from hdopt.problem.quadratic import POINTS, VALUES, Monomial, Quadratic


@dataclass(frozen=True)
class Scale:
    """The units of ‖x‖², of g over x, and of f. Steps are in units of 1/slope.

    No form has a lone vector, so the unit of x itself, which is irrational, is never needed.
    """

    area: Fraction = Fraction(1)
    slope: Fraction = Fraction(1)
    value: Fraction = Fraction(1)

    def unit_of(self, monomial: Monomial) -> Fraction:
        if not monomial:
            return Fraction(1)
        if monomial[0][0] in VALUES:
            return self.value
        return self.area * self.slope ** sum(name[0] not in POINTS for name in monomial)

    def applied(self, form: Quadratic) -> Quadratic:
        """The same quantity, with each name standing for a multiple of its unit."""
        return Quadratic(tuple((m, c * self.unit_of(m)) for m, c in form.terms))
