"""The oracles that a method calls. The rest of the code loops over a setting's list of them."""

from typing import NamedTuple


class Oracle(NamedTuple):
    """The letters of its point, its answer there, its function's value, and what the method sees.

    The method uses its N answers from the place `first` on. `inequality` is what holds of it
    besides the class's own, and `blocks` names its point's steps along each oracle's answers.
    """

    point: str
    answer: str
    value: str
    seen: str
    first: int
    blocks: tuple[str, ...]
    inequality: str = ""


GRADIENT = Oracle("x", "g", "f", seen="g", first=0, blocks=("h", "x_s"))
INEXACT = GRADIENT._replace(seen="d", inequality="((di - gi)/eps)**2 <= gi**2")
PROX = Oracle(
    "y", "s", "r", "s", first=1, blocks=("y_g", "y_s"), inequality="ri >= rj + sj*(yi - yj)"
)

# Several oracles are those of the terms of a sum, and three things tie them. Their points start
# together and end together. A measure is about the sum. And a linear function can pass from one
# term to another, so each step must weigh every oracle's answers by the same total.
WITH_PROX = GRADIENT, PROX


def block_names(oracles: tuple[Oracle, ...]) -> list[list[str]]:
    """The blocks of the steps, row by row."""
    return [list(oracle.blocks[: len(oracles)]) for oracle in oracles]


def of_the_sum(oracles: tuple[Oracle, ...]) -> dict[str, list[str]]:
    """The terms that each name in a measure or an initial condition stands for."""
    sums = {f"f{place}": [oracle.value + place for oracle in oracles] for place in "0Ns"}
    return sums | {"gN": [oracle.answer + "N" for oracle in oracles]}
