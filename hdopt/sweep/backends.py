"""Where the N of a sweep run: in this process, in local workers, or on a Dask cluster."""

import os
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError

from hdopt.arrays import Array
from hdopt.errors import HdoptError, InputError, log
from hdopt.inputs.keys import Problem
from hdopt.sweep.worker import Columns, failure, follow_parent, solve_one

CONNECT_SECONDS = 10
WORKER_SECONDS = 600  # a batch system may take minutes to start the first worker
LOSSES = 2  # deaths of workers with no N finished, after which the N are tried one at a time


@contextmanager
def local_workers(jobs: int) -> Iterator[tuple[type[Exception], ...]]:
    """Run joblib on this machine. Yields the errors that mean a worker died."""
    with parallel_config(
        "loky",
        n_jobs=jobs,
        inner_max_num_threads=1,
        initializer=follow_parent,
        initargs=(os.getpid(),),
    ):
        yield (TerminatedWorkerError,)


@contextmanager
def cluster(address: str) -> Iterator[tuple[type[Exception], ...]]:
    """Run joblib on a Dask cluster, which itself moves the work of a lost worker to another."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, the extra hdopt[cluster]: run pip install ".[cluster]" '
            "in the hdopt checkout"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with "
            "`dask scheduler`, and give its address as tcp://HOST:PORT"
        ) from None
    try:
        with client, parallel_config("dask", n_jobs=-1, wait_for_workers_timeout=WORKER_SECONDS):
            yield (KilledWorker,)
    except (FutureCancelledError, TimeoutError) as error:
        raise HdoptError(
            f"the cluster at {address} is gone or has no workers ({type(error).__name__}); "
            "finished N are kept, and the same command resumes"
        ) from None


def solve_all(
    problem: Problem, sizes: list[int], start: Array | None, deaths: tuple[type[Exception], ...]
) -> Generator[tuple[int, Columns], None, None]:
    """Each N as it finishes. An N that keeps killing its worker is a failure."""
    # Largest first keeps every worker busy to the end. But a memoryless search builds on all
    # smaller N, so in that order it would store nothing until nearly all its work was done.
    pending, losses = sorted(sizes, reverse=problem.structure != "memoryless"), 0
    while pending:
        batch = pending[:1] if losses >= LOSSES else pending.copy()
        run = Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None)
        finished = run(delayed(solve_one)(problem, n, start) for n in batch)
        try:
            for n, columns in finished:
                pending.remove(n)
                losses = 0
                yield n, columns
        except deaths:
            losses += 1
            log.warning("a worker died; starting its work again")
            if losses > LOSSES:
                yield pending.pop(0), failure("its worker was killed each time, perhaps for memory")
                losses = LOSSES
        finally:
            with warnings.catch_warnings():  # joblib warns of the work that an interruption drops
                warnings.simplefilter("ignore")
                finished.close()
