"""The pieces of work that are timed. Usage: python -m benchmarks.cases NAME JSON_ARGUMENTS.

Each runs in a process of its own, so that its peak memory is its own, and prints one JSON line.
Times leave out imports, for PEPit as for hdopt.
"""

import json
import sys
import time

import numpy as np

import hdopt


def method(name, n):
    if name != "perturbed ogm-g":
        return hdopt.known_method(name, n).h
    noise = np.random.default_rng(0).standard_normal((n, n))
    return hdopt.known_method("ogm-g", n).h * (1 + 0.01 * noise)


def pepit(name, n):
    from tests.pepit_oracle import pepit_bound

    h, clock = method(name, n), time.perf_counter()
    bound = pepit_bound(h, hdopt.Problem().setting)
    return {"seconds": time.perf_counter() - clock, "bound": bound}


def evaluate(name, n):
    found = hdopt.evaluate(method(name, n))
    return {
        "seconds": found.seconds,
        "bound": found.bound,
        "gap": found.gap,
        "status": found.status,
    }


def design(n, **keys):
    from hdopt.analysis.compare import compare

    if keys.get("strategy") == "alternate":
        import cvxpy  # noqa: F401

    result = hdopt.design(hdopt.Problem(**keys), n)
    errors = {key: compare(result).get(key) for key in ("bound_error", "h_error")}
    return {"seconds": result.seconds, "status": result.status, "bound": result.bound, **errors}


def prove(n):
    result = hdopt.design(n=n)
    certify, verify, clock = hdopt.certify, hdopt.verify, time.perf_counter()
    certificate = certify(result)
    verify(certificate)
    loss = float(certificate.bound) / result.bound - 1
    return {"seconds": time.perf_counter() - clock, "loss": loss}


if __name__ == "__main__":
    case = {"pepit": pepit, "evaluate": evaluate, "design": design, "prove": prove}[sys.argv[1]]
    print(json.dumps(case(**json.loads(sys.argv[2]))))
