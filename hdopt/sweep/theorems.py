"""RUN/theorem.json: finding it, and reading it back checked."""

import json
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from hdopt.analysis.explain import formula_of
from hdopt.analysis.formula.fitted import Missing
from hdopt.analysis.theorem.draft import Data, draft_of, problem_of
from hdopt.analysis.theorem.proving import proof_of
from hdopt.checker.theorem import check_theorem
from hdopt.errors import HdoptError, InputError
from hdopt.files import write_output
from hdopt.sweep.run import Run
from hdopt.verifier.faults import Malformed, Refuted
from hdopt.verifier.reading import load


class Proved(NamedTuple):
    """A theorem that the checker has accepted, and its words for it."""

    data: Data
    text: str

    @property
    def existence(self) -> str:
        """The sentence that says for which N the hypotheses can be met."""
        return self.text.splitlines()[-2].strip()


def theorem_file(run: Run) -> Path:
    return run.path / "theorem.json"


def stored_theorem(run: Run) -> Proved | None:
    """None unless it is there, true, and about this run's problem."""
    try:
        data = load(theorem_file(run))
        proved = Proved(data, check_theorem(data))
    except (Malformed, Refuted):
        return None
    return proved if data["problem"] == problem_of(run.problem.setting) else None


def check_l_is_one(run: Run, advice: str = "") -> None:
    if run.problem.setting.lipschitz != 1:
        raise InputError(
            "a method for every N is stated at L = 1, as for the named classes; sweep again with "
            f"--set parameters.L=1, and the other constants scaled to match{advice}"
        )


def find_theorem(run: Run, advice: str = "") -> Proved:
    check_l_is_one(run, advice)
    formula, missing = formula_of(run.results())
    try:
        if formula is None:
            raise Missing(f"a whole formula, for want of {missing}")
        with threadpool_limits(1):
            return Proved(*proof_of(draft_of(formula.formula, run.problem.setting), run.sizes))
    except Missing as part:
        raise HdoptError(
            f"no theorem was found for {run.path}; what is missing: {part}{advice}"
        ) from None


def write_theorem(run: Run) -> Proved:
    proved = find_theorem(run)
    write_output(theorem_file(run), (json.dumps(proved.data, indent=1) + "\n").encode())
    return proved
