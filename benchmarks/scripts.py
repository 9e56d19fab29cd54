"""PEPit scripts with parameters, for the benchmarks and the tests."""

import numpy as np
from PEPit import PEP, functions, operators
from PEPit.primitive_steps import (
    bregman_gradient_step,
    exact_linesearch_step,
    linear_optimization_step,
    proximal_step,
)


def frank_wolfe(steps, first=1.0):
    """The value after 1 + len(steps) steps, at L = D = 1."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    domain = problem.declare_function(functions.ConvexIndicatorFunction, D=1)
    xs = (f + domain).stationary_point()
    fs = f(xs) + domain(xs)
    x = problem.set_initial_point()
    domain(x)  # it starts inside
    for step in [first, *steps]:
        y, _, _ = linear_optimization_step(f.gradient(x), domain)
        x = (1 - step) * x + step * y
    problem.set_performance_metric(f(x) - fs)
    return problem


def usual_steps(n):
    return [2 / (k + 2) for k in range(1, n)]


def douglas_rachford(parameters, mu=0.1):
    """One step's squared contraction factor."""
    size, relaxation = parameters
    problem = PEP()
    smooth = problem.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=mu)
    convex = problem.declare_function(functions.ConvexFunction)

    def step(w):
        x, _, _ = proximal_step(w, convex, size)
        y, _, _ = proximal_step(2 * x - w, smooth, size)
        return w + relaxation * (y - x)

    return contraction(problem, step)


def davis_yin(parameters):
    """The same for Ryu, Taylor, Bergeling and Giselsson's example (arXiv:1812.00146)."""
    size, relaxation = parameters
    problem = PEP()
    a = problem.declare_function(operators.StronglyMonotoneOperator, mu=1)
    b = problem.declare_function(operators.CocoerciveOperator, beta=0.01)
    c = problem.declare_function(operators.CocoerciveOperator, beta=9)
    seen = []

    def step(w):
        x, answer, _ = proximal_step(w, b, size)
        seen.append((x, answer))
        y, _, _ = proximal_step(2 * x - w - size * c.gradient(x), a, size)
        return w + relaxation * (y - x)

    contraction(problem, step)
    (x, u), (y, v) = seen
    problem.add_constraint((u - v) ** 2 <= 25 * (x - y) ** 2, name="B is Lipschitz")
    return problem


def contraction(problem, step):
    w, z = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((w - z) ** 2 <= 1)
    problem.set_performance_metric((step(w) - step(z)) ** 2)
    return problem


def schedule(steps, smoothness=1.0, mu=0.0, radius=1.0, measure="value"):
    """The value or the squared distance after these gradient steps, under IDC."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, L=smoothness, mu=mu)
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= radius**2)
    for step in steps:
        x = x - step * f.gradient(x)
    problem.set_performance_metric(f(x) - f(xs) if measure == "value" else (x - xs) ** 2)
    return problem


def any_h(triangle):
    """The value under IDC on a smooth convex function, with the rows of h one after another."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    entries, gradients = list(triangle), []
    while entries:
        gradients.append(f.gradient(x))
        for gradient in gradients:
            x = x - entries.pop(0) * gradient
    problem.set_performance_metric(f(x) - f(xs))
    return problem


def gradient_method(n):
    return np.eye(n)[np.tril_indices(n)].tolist()


def splitting(n):
    """The value after n steps of Douglas-Rachford, on a smooth convex plus a convex function."""
    problem = PEP()
    smooth = problem.declare_function(functions.SmoothConvexFunction, L=1)
    convex = problem.declare_function(functions.ConvexFunction)
    whole = smooth + convex
    xs, w = whole.stationary_point(), problem.set_initial_point()
    for k in range(n):
        x, _, _ = proximal_step(w, smooth, 1.0)
        if k == 0:
            problem.set_initial_condition((x - xs) ** 2 <= 1)
        y, _, value = proximal_step(2 * x - w, convex, 1.0)
        w = w + y - x
    problem.set_performance_metric(smooth(y) + value - whole(xs))
    return problem


def mirror_descent(n):
    """The value after n steps of NoLips, on a function that is 1-smooth relative to h."""
    problem = PEP()
    f = problem.declare_function(functions.ConvexFunction, reuse_gradient=True)
    rest = problem.declare_function(functions.ConvexFunction, reuse_gradient=True)
    h = f + rest
    xs, x = f.stationary_point(), problem.set_initial_point()
    mirror, value = h.oracle(x)
    problem.set_initial_condition(h(xs) - value - mirror * (xs - x) <= 1)
    for _ in range(n):
        x, mirror, _ = bregman_gradient_step(f.gradient(x), mirror, h, 1.0)
    problem.set_performance_metric(f(x) - f(xs))
    return problem


def line_search(n):
    """The value after n gradient steps with exact line search, at L = 1 and mu = 0.01."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=0.01)
    xs, x = f.stationary_point(), problem.set_initial_point()
    gradient, value = f.oracle(x)
    problem.set_initial_condition(value - f(xs) <= 1)
    for _ in range(n):
        x, gradient, value = exact_linesearch_step(x, f, [gradient])
    problem.set_performance_metric(value - f(xs))
    return problem
