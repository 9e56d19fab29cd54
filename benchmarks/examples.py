"""The first problem of each of PEPit's examples, as its `__main__` builds it."""

import contextlib
import io
import runpy
import warnings
from pathlib import Path
from unittest import mock

import PEPit

FOLDER = Path(PEPit.__file__).parent / "examples"
NAMES = sorted(
    path.relative_to(FOLDER).with_suffix("").as_posix()
    for path in FOLDER.glob("*/**/*.py")
    if path.stem != "__init__"
)


class Built(Exception):
    """Carries the problem out of the example, in place of its first solve."""


def unsolved(example, *arguments, **options):
    def stop(pep, *arguments, **options):
        raise Built(pep)

    with mock.patch.object(PEPit.PEP, "solve", stop), contextlib.redirect_stdout(io.StringIO()):
        try:
            example(*arguments, **options)
        except Built as stopped:
            return stopped.args[0]
    raise AssertionError(f"{example} solves nothing")


def built(name):
    return unsolved(runpy.run_path, str(FOLDER / f"{name}.py"), run_name="__main__")


def by_clarabel(pep):
    """PEPit's bound, and whether Clarabel calls it accurate."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        bound = pep.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)
    return bound, pep.wrapper.prob.status == "optimal"


def agree(ours, theirs, accurate):
    return abs(ours - theirs) <= max((1e-4 if accurate else 2e-3) * abs(theirs), 1e-6)
