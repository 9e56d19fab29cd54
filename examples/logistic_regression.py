"""Unregularised logistic regression on separable data: a smooth convex loss with no minimiser.

No distance to a minimiser exists to bound, but the guarantee under IFC' needs only how far the
loss fell (Kim and Fessler 2021, section 6).
"""

import numpy as np
from scipy.special import expit

import hdopt

STEPS = 100

rng = np.random.default_rng(0)
features = rng.standard_normal((200, 20))
labels = np.sign(features @ rng.standard_normal(20))  # a hyperplane separates them
signed = features * labels[:, None]
lipschitz = np.linalg.norm(signed, 2) ** 2 / (4 * len(signed))


def loss(w):
    return np.logaddexp(0, -signed @ w).mean()


def gradient(w):
    return -signed.T @ expit(-signed @ w) / len(signed)


w0 = np.zeros(20)
no_minimiser = hdopt.Problem(initial_condition="IFC'").setting
for name in ("gm", "ogm-g"):
    method = hdopt.known_method(name, STEPS)
    result = hdopt.minimize(gradient, w0, lipschitz=lipschitz, method=method)
    promised = 2 * lipschitz * method.guarantee(no_minimiser).bound * (loss(w0) - loss(result.x))
    print(f"{name:>6}: |gradient|^2 = {result.jac @ result.jac:.3e}, guaranteed {promised:.3e}")
print(result.guarantee)
