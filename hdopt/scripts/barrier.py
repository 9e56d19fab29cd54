"""Solving a program with the barrier core, on a working set of its rows."""

from functools import partial

import numpy as np

from hdopt.arrays import Array, Indices, Mask
from hdopt.scripts.model import FLOOR, Linear, needed_vectors
from hdopt.scripts.program import ZERO, Answer, Program
from hdopt.solve.core.barrier import Iterate, Outcome, cold_start, follow_path
from hdopt.solve.core.gram_system import GramSystem

MAX_ITERATIONS = 80
ACCURATE = 1e-6  # a short cut that ends with a larger error is not taken
RUN_OFF = 1e10  # a multiplier of this size is on its way to infinity
FEW_ROWS = 400  # so few that one solve with all of them beats a working set
MOST_ROWS = 6500  # beyond this the Newton matrix and its copies take more than a gigabyte
VIOLATION = 1e-8  # of the size of a row's terms
TELLING = 1e-2  # from this error on, a row that is violated by more than the error stays so
EARLY = 0.3  # from an iterate with this error, new rows can still change the path's course
CROWDED = 0.3  # of the Gram matrix's unknowns: a working set this large is not worth its rounds
LARGE, LARGE_AIM = 1500, 5e-7  # with more unknowns than this, each further digit takes seconds
WEIGHTY = 1e-4  # a row whose multiplier is this share of its slack may carry weight


def _distinct(program: Program) -> Mask:
    """One of each set of equal rows. PEPit states some conditions for (i, j) and for (j, i)."""
    rng = np.random.default_rng(0)
    prints = program.rows_at(rng.random(program.size**2), rng.random(len(program.objective)))
    keys = np.column_stack([prints.round(12), program.constants, program.kinds])
    return np.isin(np.arange(len(keys)), np.unique(keys, axis=0, return_index=True)[1])


def _unknowns(program: Program, vectors: Indices) -> float:
    return len(vectors) ** 2 / 2 + len(program.objective)


def _on_all_rows(
    program: Program, rows: Mask, vectors: Indices, aim: float
) -> tuple[Answer, Indices]:
    """Solved for the Gram matrix, which is less accurate; and the rows that may carry weight.

    There are none of those if the answer is as good as it will get.
    """
    model = Linear(program, rows, vectors, split=True)
    system = partial(GramSystem, model.gram_layout())
    aim = max(aim, LARGE_AIM) if _unknowns(program, vectors) > LARGE else aim
    runs_off = partial(_is_in_vain, model, np.zeros_like(rows))
    start = cold_start(model)
    outcome = follow_path(model, start, aim, MAX_ITERATIONS, runs_off, system, in_step=True)
    answer = program.judged(model.answer(best := _most_accurate(outcome)))
    is_accurate = answer.error <= max(ACCURATE, 2 * aim) * max(abs(answer.bound), FLOOR)
    if is_accurate or not best.error < TELLING:
        return answer, model.rows[:0]
    return answer, model.rows[best.z > WEIGHTY * best.room]


def _most_accurate(outcome: Outcome) -> Iterate:
    return min(outcome.path or [outcome.best], key=lambda point: point.error)


def _excesses(model: Linear, omitted: Mask, point: Iterate) -> Array:
    """Each omitted inequality's value over the size of its terms; −∞ for any other row."""
    program, answer = model.program, model.answer(point)
    values = program.rows_at(answer.gram, answer.values) / program.term_sizes(answer)
    return np.where(omitted, values, -np.inf)


def _is_in_vain(model: Linear, omitted: Mask, point: Iterate) -> bool:
    """Whether the multipliers have run off, or an omitted row is sure to be needed."""
    if np.abs(point.z).max() > RUN_OFF:
        return True
    return (
        point.error < TELLING and _excesses(model, omitted, point).max() > point.error + VIOLATION
    )


def by_barrier(program: Program, aim: float) -> Answer:
    """It begins with the rows that most proofs are made of, and adds those that are violated.

    A worst case that is far from unique keeps violating new rows. Then all are solved at once.
    """
    vectors, rows = needed_vectors(program), _distinct(program)
    usual = program.near | (program.constants != 0) | (program.kinds == ZERO)
    working, unknowns = rows & (usual | (rows.sum() <= FEW_ROWS)), _unknowns(program, vectors)
    may_take_all = rows.sum() > FEW_ROWS and unknowns <= min(1.5 * rows.sum(), MOST_ROWS)
    is_crowded, before = working.sum() > CROWDED * unknowns, np.inf
    early: tuple[Linear, Iterate] | None = None
    while True:
        if may_take_all and is_crowded:
            whole, weighty = _on_all_rows(program, rows, vectors, aim)
            if not len(weighty):
                return whole
            working[weighty], may_take_all = True, False
        model, omitted = Linear(program, working, vectors), rows & ~working
        start = model.continued(*early) if early else cold_start(model)
        watch = partial(_is_in_vain, model, omitted)
        outcome = follow_path(model, start, aim, MAX_ITERATIONS, watch, in_step=True)
        excesses = _excesses(model, omitted, best := _most_accurate(outcome))
        count = int(np.sum(excesses > max(VIOLATION, aim)))
        if not count and early and best.error > max(ACCURATE, aim):
            early = None
            continue
        if not count or len(model.rows) > MOST_ROWS:
            return program.judged(model.answer(best))
        if not early and best.error < TELLING:
            early = model, [start, *(point for point in outcome.path if point.error > EARLY)][-1]
        # As many again are added from the rows that are nearly violated.
        added = min(2 * count + 10, len(model.rows) // 2 + 1, int(omitted.sum()))
        working[np.argsort(-excesses)[:added]] = True
        is_crowded, before = count > before / 2 or working.sum() > 2 * CROWDED * unknowns, count
