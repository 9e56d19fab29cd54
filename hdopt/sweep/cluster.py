"""Solving the N of a sweep on a Dask cluster."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from hdopt import __version__
from hdopt.errors import HdoptError, InputError, log
from hdopt.sweep.worker import KILLED, Columns, Job, failure

CONNECT_SECONDS = 10
WORKER_SECONDS = 600  # a batch system may take minutes to start a worker
REMINDER_SECONDS = 30
POLL_SECONDS = 0.5
RESUMES = "finished N are kept, and the same command resumes"


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, the extra hdopt[cluster]: run pip install ".[cluster]" '
            "in the hdopt checkout"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with "
            "`dask scheduler`, and give its address as tcp://HOST:PORT"
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):  # the scheduler may be gone
            client.close()


def _remote() -> Callable[[str, bytes], Any]:
    """The task. A nested function travels by value, and its arguments and result are bytes, so
    the scheduler needs no hdopt, and a worker that lacks it can say so.
    """

    def solve(version: str, request: bytes) -> Any:
        from distributed import get_worker

        try:
            import hdopt

            if hdopt.__version__ != version:
                return f"the worker {get_worker().address} has hdopt {hdopt.__version__}"
            from hdopt.sweep.worker import solve_remotely

            return solve_remotely(request)
        except Exception as error:  # a solve's own errors are caught further in
            verb = "import" if isinstance(error, ImportError) else "run"
            return f"the worker {get_worker().address} cannot {verb} hdopt ({error!r})"

    return solve


def solve_all(
    client: Any,
    record: Callable[[dict[str, str]], None],
    job: Job,
    sizes: list[int],
) -> Generator[tuple[int, Columns], None, None]:
    """Each N as it finishes. `record` gets the package versions of the worker that solved it."""
    from distributed import KilledWorker

    pending, running, checked = sizes.copy(), dict[Future[Any], int](), set[str]()
    while pending or running:
        threads = _threads(client)
        if not checked >= threads.keys():
            checked |= _check_python(client)
        # One N per thread: none waits behind another when a worker joins, and Dask blames no
        # waiting N for the death of a worker.
        while pending and len(running) < sum(threads.values()):
            request = pickle.dumps((job, pending[0]))
            task = client.submit(_remote(), __version__, request, pure=False)
            running[_fetched(task)] = pending.pop(0)
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            n = running.pop(future)
            try:
                with _scheduler_needed():
                    answer = future.result()
            except KilledWorker:
                yield n, failure(KILLED)
                continue
            if isinstance(answer, str):
                raise InputError(
                    f"{answer}, and this is hdopt {__version__}; install that version on every "
                    f"worker; {RESUMES}"
                )
            versions, columns = pickle.loads(answer)
            record(versions)
            yield n, columns


def _fetched(task: Any) -> Future[Any]:
    """The task's result, asked for once, however long it takes to compute and to transfer."""
    fetched: Future[Any] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(task.result())
        except BaseException as error:
            fetched.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetched


def _check_python(client: Any) -> set[str]:
    """Refuse another minor version of Python, which would crash on the task's pickled code.

    Returns the workers that were checked.
    """
    with _scheduler_needed():
        found = client.get_versions()
    ours = "{}.{}".format(*sys.version_info)
    machines = {f"the worker {address}": listed for address, listed in found["workers"].items()}
    for machine, listed in (machines | {"the scheduler": found["scheduler"]}).items():
        theirs = ".".join(listed["packages"]["python"].split(".")[:2])
        if theirs != ours:
            raise InputError(
                f"{machine} runs Python {theirs}, and this is Python {ours}; use that version "
                f"on the whole cluster; {RESUMES}"
            )
    return set(found["workers"])


@contextmanager
def _scheduler_needed() -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise
    except (OSError, CancelledError) as error:
        raise HdoptError(
            f"the Dask scheduler is gone ({type(error).__name__}); {RESUMES}"
        ) from None


def _threads(client: Any) -> dict[str, int]:
    """Each worker's threads, once there are any."""
    began, reminders = time.monotonic(), 0
    while True:
        with suppress(TimeoutError), _scheduler_needed():
            if client.status != "running":
                raise ConnectionError
            if threads := client.nthreads():
                return dict(threads)
        waited = time.monotonic() - began
        if waited > WORKER_SECONDS:
            raise HdoptError(f"the cluster has had no workers for {waited:.0f} s; {RESUMES}")
        if waited >= reminders * REMINDER_SECONDS:
            log.warning("the cluster has no workers; waiting up to %.0f s", WORKER_SECONDS - waited)
            reminders += 1
        time.sleep(POLL_SECONDS)
