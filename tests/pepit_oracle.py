"""An independent answer: a method's worst case according to PEPit."""

from PEPit import PEP, functions


def pepit_bound(h, setting):
    problem = PEP()
    if setting.mu > 0:
        f = problem.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=setting.mu)
    elif setting.mu < 0:
        f = problem.declare_function(functions.SmoothFunction, L=1)
    else:
        f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    first = x = problem.set_initial_point()
    gradients, values = [], []
    for i in range(len(h) + 1):
        gradient, value = f.oracle(x)
        gradients.append(gradient)
        values.append(value)
        for k in range(i + 1 if i < len(h) else 0):
            if h[i][k]:
                x = x - float(h[i][k]) * gradients[k]
    if setting.initial_condition == "IFC'":
        problem.set_initial_condition(values[0] - values[-1] <= 1 / 2)
    else:
        star = f.stationary_point()
        if setting.initial_condition == "IDC":
            problem.set_initial_condition((first - star) ** 2 <= 1)
        else:
            problem.set_initial_condition(values[0] - f(star) <= 1 / 2)
        if setting.mu < 0:  # a stationary point of a nonconvex function need not be a minimiser
            for gradient, value in zip(gradients, values, strict=True):
                problem.add_constraint(f(star) <= value - gradient**2 / 2)
    if setting.measure == "function_value":
        problem.set_performance_metric(values[-1] - f(star))
    elif setting.measure == "distance":
        problem.set_performance_metric((x - star) ** 2)
    else:
        for gradient in gradients if setting.measure == "min_gradient_norm" else gradients[-1:]:
            problem.set_performance_metric(gradient**2)
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)
