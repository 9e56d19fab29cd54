"""Checking files, and saying what each proves."""

import sys
from collections.abc import Callable

from hdopt.verifier.faults import Malformed, Refuted
from hdopt.verifier.lower import lower_bound
from hdopt.verifier.problem import is_lower_bound, read_problem
from hdopt.verifier.reading import Json, load, rational
from hdopt.verifier.upper import upper_bound


def verify(data: Json) -> str:
    """The theorem that the certificate proves. Raises Malformed or Refuted."""
    problem = read_problem(data)
    proof = lower_bound if is_lower_bound(data) else upper_bound
    return proof(data, problem, rational(data["bound"]))


def main(paths: list[str], theorem_of: Callable[[Json], str] = verify) -> int:
    if not paths:
        print("Usage: python verifier.py CERTIFICATE...", file=sys.stderr)
        return 2
    status = 0
    for path in paths:
        try:
            print(f"{path}: PROVED: {theorem_of(load(path))}")
        except Refuted as error:
            print(f"{path}: FALSE: {error}")
            status = max(status, 1)
        except Malformed as error:
            print(f"{path}: MALFORMED: {error}", file=sys.stderr)
            status = 2
    return status
