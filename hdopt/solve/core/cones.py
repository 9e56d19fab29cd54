"""Nesterov–Todd scalings for the two cones: d ≥ 0 and S ⪰ 0.

A scaling maps the slack and its dual to one point, whose eigenvalues are `spectrum`. The driver
works in that scaled space, with the same code for a vector, a matrix and a stack of matrices.
"""

import numpy as np

from hdopt.arrays import Array, symmetric

SPREAD = 10  # products of slack and dual within this factor of the barrier weight are well centred


class Orthant:
    def __init__(self, slack: Array, dual: Array) -> None:
        self.spectrum = np.sqrt(slack * dual)
        self.factor = np.sqrt(dual / slack)

    def diagonal(self, values: Array) -> Array:
        return values

    def scale(self, slack_change: Array) -> Array:
        return self.factor * slack_change

    def unscale_dual(self, scaled: Array) -> Array:
        return self.factor * scaled

    def second_order(self, slack_step: Array, dual_step: Array) -> Array:
        """Mehrotra's correction to the complementarity equation."""
        return slack_step * dual_step / self.spectrum

    def centring(self, slack_step: Array, dual_step: Array, weight: float) -> Array:
        """Gondzio's correction, which draws the products after these steps towards the weight."""
        products = (self.spectrum + slack_step) * (self.spectrum + dual_step)
        return _outlying(products, weight) / self.spectrum

    def reach(self, step: Array) -> float:
        """The longest multiple of a scaled step that stays in the cone."""
        return _reach(float((step / self.spectrum).min()))


class Semidefinite:
    def __init__(self, slack: Array, dual: Array) -> None:
        left, right = np.linalg.cholesky(slack), np.linalg.cholesky(dual)
        _, self.spectrum, vt = np.linalg.svd(left.mT @ right)
        self.factor = right @ vt.mT / np.sqrt(self.spectrum)[..., None, :]

    def diagonal(self, values: Array) -> Array:
        return values[..., None] * np.eye(values.shape[-1])

    def scale(self, slack_change: Array) -> Array:
        return symmetric(self.factor.mT @ slack_change @ self.factor)

    def unscale_dual(self, scaled: Array) -> Array:
        return symmetric(self.factor @ scaled @ self.factor.mT)

    def second_order(self, slack_step: Array, dual_step: Array) -> Array:
        sums = self.spectrum[..., :, None] + self.spectrum[..., None, :]
        return np.asarray(2 * symmetric(slack_step @ dual_step) / sums)

    def centring(self, slack_step: Array, dual_step: Array, weight: float) -> Array:
        centre = self.diagonal(self.spectrum)
        products, vectors = np.linalg.eigh(symmetric((centre + slack_step) @ (centre + dual_step)))
        return self.second_order(vectors * _outlying(products, weight)[..., None, :], vectors.mT)

    def reach(self, step: Array) -> float:
        root = np.sqrt(self.spectrum)
        relative = step / root[..., :, None] / root[..., None, :]
        return _reach(float(np.linalg.eigvalsh(relative).min()))


Scaling = Orthant | Semidefinite


def _outlying(products: Array, weight: float) -> Array:
    """The change that brings each within a factor of the weight, but lowers none by much."""
    return np.maximum(
        np.clip(products, weight / SPREAD, weight * SPREAD) - products, -SPREAD * weight
    )


def _reach(steepest: float) -> float:
    return -1 / steepest if steepest < 0 else np.inf


def scaling(slack: Array, dual: Array) -> Scaling:
    return Orthant(slack, dual) if slack.ndim == 1 else Semidefinite(slack, dual)


def log_det(slack: Array) -> float:
    """The barrier's value; −∞ outside the cone."""
    if not np.isfinite(slack).all():
        return -np.inf
    if slack.ndim == 1:
        return float(np.log(slack).sum()) if slack.min() > 0 else -np.inf
    try:
        factor = np.linalg.cholesky(slack)
    except np.linalg.LinAlgError:
        return -np.inf
    return 2 * float(np.log(np.diagonal(factor, axis1=-2, axis2=-1)).sum())


def order(slack: Array) -> int:
    """The number of its eigenvalues."""
    return len(slack) if slack.ndim == 1 else slack.size // slack.shape[-1]


def inverse(slack: Array) -> Array:
    if slack.ndim == 1:
        return 1 / slack
    lengths = np.sqrt(np.diagonal(slack, axis1=-2, axis2=-1))[..., None]
    root = np.linalg.inv(np.linalg.cholesky(slack / lengths / lengths.mT)) / lengths.mT
    return np.asarray(root.mT @ root)
