"""Numbers as text, to the digits that are known."""

import math


def significant(value: float, accuracy: float) -> str:
    """The value to the digits that its relative accuracy supports, from three to twelve."""
    known = -math.log10(max(accuracy, 1e-12)) if accuracy < 1 else 0
    return f"{value:.{max(int(known), 3)}g}"
