"""One N of a sweep. It touches no file, so that it can run on any machine."""

import pickle
import platform
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

from hdopt import __version__
from hdopt.analysis.compare import compare
from hdopt.api.solving import design_from, start_for
from hdopt.arrays import Array, pack
from hdopt.inputs.keys import Problem
from hdopt.results import history_columns, multiplier_columns, stage_columns, start_columns
from hdopt.solve import progress

Columns = dict[str, dict[str, Any]]  # by table
PACKAGES = ("numpy", "scipy", "cvxpy", "clarabel", "pyarrow")
KILLED = "its worker was killed each time, perhaps for memory"


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "hdopt": __version__}
    return found | {name: version(name) for name in PACKAGES}


def failure(message: str) -> Columns:
    row = {"status": "failed", "message": message, "exact": False, "iterations": 0}
    return {"results": {key: [value] for key, value in row.items()}}


@dataclass(frozen=True)
class Job:
    """`start` is given when it comes from a file, which only the sweep's own machine can read."""

    problem: Problem
    start: Array | None = None
    talkative: bool = False


def solve_one(job: Job, n: int, say: Callable[[str], None] = progress.to_stderr) -> Columns:
    problem, start = job.problem, job.start
    try:
        with progress.watching(n, say) if job.talkative else nullcontext():
            result = design_from(problem, n, start_for(problem, n) if start is None else start)
        solution = result.solution
        if solution.y is None:
            return failure(result.message)
        keys = "bound", "status", "message", "accuracy", "exact", "seconds", "solver"
        row = {key: getattr(result, key) for key in keys} | compare(result)
        blocks = result.blocks if solution.h.size else {}
        row |= {
            **{name: pack(block) for name, block in blocks.items()},
            "iterations": len(solution.history),
            "initial_multiplier": result.initial_multiplier,
            "measure_weights": solution.y[solution.pep.nu + 1 :]
            if problem.setting.goal.is_least
            else None,
        }
        return {
            "iterates": history_columns(result),
            "multipliers": multiplier_columns(result),
            "starts": start_columns(result),
            "stages": {} if blocks else stage_columns(result),
            "results": {key: [value] for key, value in row.items()},
        }
    except Exception as error:  # one N must not take the others down
        return failure(f"{type(error).__name__}: {error}")


def solve_remotely(request: bytes) -> bytes:
    import distributed

    # Dask prints this where the sweep was started.
    say = partial(distributed.get_worker().log_event, "print")
    job, n = pickle.loads(request)
    columns = solve_one(job, n, lambda line: say({"args": (line,), "file": 2, "flush": True}))
    return pickle.dumps((versions(), columns))
