"""Published formulas, written out again so that the tests do not lean on the catalogue."""

from math import sqrt

import numpy as np


def theta(n):
    t = [1.0]
    for i in range(n):
        t.append((1 + sqrt(1 + (8 if i == n - 1 else 4) * t[-1] ** 2)) / 2)
    return np.array(t[::-1])


def ogm_g(n):
    """The recursion for h in Kim and Fessler (2021), section 6.2."""
    t, h = theta(n), np.zeros((n, n))
    for i in range(n):
        h[i, i] = 1 + (2 * t[i + 1] - 1) / t[i]
        for k in reversed(range(i)):
            h[i, k] = (t[k + 1] - 1) / t[k] * (h[i, k + 1] - (k == i - 1))
    return h


def ogm(n):
    t, h = theta(n)[::-1], np.zeros((n, n))
    for i in range(n):
        h[i, i] = 1 + (2 * t[i] - 1) / t[i + 1]
        for k in range(i):
            h[i, k] = (t[i] - 1) / t[i + 1] * (h[i - 1, k] - (k == i - 1))
    return h


def item_bound(n, mu):
    a = 0.0
    for _ in range(n):
        a = ((1 + mu) * a + 2 * (1 + sqrt((1 + a) * (1 + mu * a)))) / (1 - mu) ** 2
    return 1 / (1 + mu * a)


def best_composed_schedules(n):
    """The bounds of the best composed schedules of Grimmer, Shu and Wang (arXiv:2410.16249)."""
    s, f = [1.0], [1.0]
    for _ in range(n):
        ends = zip(s, f[::-1], strict=True)
        f.append(min(2 * a * b / (a + 4 * b + sqrt(a * a + 8 * a * b)) for a, b in ends))
        halves = zip(s, s[::-1], strict=True)
        s.append(min(2 * a * b / (a + b + sqrt(a * a + 6 * a * b + b * b)) for a, b in halves))
    return [rate / 2 for rate in f]
