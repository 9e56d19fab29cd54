"""Polynomial relations with small integer coefficients between consecutive terms of a sequence.

The consecutive terms (u, v) are pooled over several N. A relation is a null vector of their
monomials that rounds to small integers, and that then holds on larger N which the fit never saw.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from hdopt.arrays import Array

DEGREES = (1, 2, 3)
POWERS_OF_R = ((0,), (0, 1), (0, 2), (0, 1, 2))
LARGEST_COEFFICIENT = 32
SPARE_ROWS = 3  # distinct equations beyond the number of unknowns
FEWEST_RUNS = 3

Monomial = tuple[int, int, int]  # the powers of u, v and r


@dataclass(frozen=True)
class Sample:
    """The sequence at one N, and r = bound^(−1/2) there."""

    n: int
    r: float
    terms: Array


@dataclass(frozen=True)
class Relation:
    polynomial: str
    fitted_on: list[int]
    tested_on: list[int]
    test_error: float
    boundary: list[str]


def _values(sample: Sample, monomials: list[Monomial]) -> Array:
    u, v = sample.terms[:-1], sample.terms[1:]
    return np.stack([u**a * v**b * sample.r**c for a, b, c in monomials], axis=1)


def _misfit(values: Array, monomials: list[Monomial], coefficients: Array) -> Array:
    """The relative change in u and v that would make each equation hold, to first order.

    The residual alone would let (u − v)³ pass for any sequence that changes slowly.
    """
    slopes = np.abs((values * coefficients) @ np.array(monomials)[:, :2]).sum(axis=1)
    rounding = np.finfo(float).eps * (values @ np.abs(coefficients))
    with np.errstate(divide="ignore"):
        return np.asarray((np.abs(values @ coefficients) + rounding) / slopes)


def _integer_null_vector(values: Array) -> Array | None:
    values = values / np.abs(values).max(axis=1, keepdims=True)
    if len(np.unique(np.log(values).round(7), axis=0)) < values.shape[1] + SPARE_ROWS:
        return None
    scale = np.linalg.norm(values, axis=0)
    vector = np.linalg.svd(values / scale, full_matrices=False)[2][-1] / scale
    ratios = [
        Fraction(x).limit_denominator(LARGEST_COEFFICIENT)
        for x in vector / vector[np.argmax(np.abs(vector))]
    ]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    return None if common > LARGEST_COEFFICIENT else np.array([float(x * common) for x in ratios])


def _text(monomials: list[Monomial], coefficients: Array) -> str:
    terms = [(powers, int(c)) for powers, c in zip(monomials, coefficients, strict=True) if c]
    terms.sort(key=lambda term: (-term[0][2], -sum(term[0]), -term[0][0]))
    sign, text = np.sign(terms[0][1]), ""
    for (a, b, c), coefficient in terms:
        powers = zip("ruv", (c, a, b), strict=True)
        factors = [name if power == 1 else f"{name}**{power}" for name, power in powers if power]
        if abs(coefficient) != 1 or not factors:
            factors.insert(0, str(abs(coefficient)))
        text += f" {'+' if coefficient * sign > 0 else '-'} {'*'.join(factors)}"
    return text[3:]


def find_relation(samples: list[Sample], tolerance: float) -> Relation | None:
    """The simplest relation that the positive sequences satisfy away from their ends, if any."""
    samples = sorted((s for s in samples if len(s.terms) >= 4), key=lambda s: s.n)
    if len(samples) < FEWEST_RUNS:
        return None
    split = len(samples) - max(1, len(samples) // 3)
    fitted, tested = samples[:split], samples[split:]
    bases = [
        [
            (a, b, c)
            for a, b, c in product(range(degree + 1), range(degree + 1), powers)
            if a + b <= degree
        ]
        for degree, powers in product(DEGREES, POWERS_OF_R)
        if len(powers) < len(fitted)
    ]
    for monomials in sorted(bases, key=len):
        with np.errstate(all="ignore"):
            values = [_values(sample, monomials) for sample in samples]
        if not all(np.isfinite(block).all() and block.min() > 0 for block in values):
            continue
        coefficients = _integer_null_vector(np.vstack([block[1:-1] for block in values[:split]]))
        if coefficients is None:
            continue
        misfits = [_misfit(block, monomials, coefficients) for block in values]
        if max(misfit[1:-1].max() for misfit in misfits) > tolerance:
            continue
        ends = {"first": 0, "last": -1}
        return Relation(
            _text(monomials, coefficients),
            [sample.n for sample in fitted],
            [sample.n for sample in tested],
            float(max(misfit[1:-1].max() for misfit in misfits[split:])),
            [end for end, k in ends.items() if max(misfit[k] for misfit in misfits) > tolerance],
        )
    return None
