"""Solving the N of a sweep on this machine's cores.

Even one job runs in a process of its own, so that running out of memory costs only that N.
"""

import os
import time
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from hdopt.errors import log
from hdopt.interrupts import follow_parent
from hdopt.sweep.worker import KILLED, Columns, Job, failure, solve_one

LOSSES = 2  # deaths of workers with no N finished, after which the N are tried one at a time
IDLE_SECONDS = 10  # for which workers wait for another sweep, which then starts at once
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# Pools that no sweep is using, by size. loky's shared one belongs to the caller's joblib.
_idle: dict[int, ProcessPoolExecutor] = {}


def _pool(jobs: int) -> ProcessPoolExecutor:
    return _idle.pop(jobs, None) or ProcessPoolExecutor(
        jobs,
        timeout=IDLE_SECONDS,
        initializer=follow_parent,
        initargs=(os.getpid(),),
        env=ONE_THREAD,
    )


def solve_all(jobs: int, job: Job, sizes: list[int]) -> Generator[tuple[int, Columns], None, None]:
    """Each N as it finishes, begun in the order given. One that keeps killing its worker fails."""
    pending, losses = sizes.copy(), 0
    while pending:
        pool, broken = _pool(jobs), False
        running: dict[Future[Columns], int] = {}
        try:
            waiting = pending[:1] if losses >= LOSSES else pending.copy()
            while waiting or running:
                # One more than the workers, so that none idles while a result is stored.
                while waiting and len(running) <= jobs:
                    n = waiting.pop(0)
                    running[pool.submit(solve_one, job, n)] = n
                done = wait(running, return_when=FIRST_COMPLETED).done
                future = next(future for future in running if future in done)
                columns, n, losses = future.result(), running.pop(future), 0
                pending.remove(n)
                yield n, columns
        except BrokenProcessPool:
            losses, broken = losses + 1, True
            log.warning("a worker died; starting its work again")
            if losses > LOSSES:
                yield pending.pop(0), failure(KILLED)
                losses = LOSSES
        finally:
            # loky crashes if it is shut down with work that it has not yet handed on.
            deadline = time.monotonic() + 1
            while time.monotonic() < deadline and not all(f.running() or f.done() for f in running):
                time.sleep(0.005)
            if running or broken:
                pool.shutdown(kill_workers=True)
            else:
                _idle[jobs] = pool
