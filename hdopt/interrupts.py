"""Making Ctrl-C stop a run and its workers, even where a library discards the KeyboardInterrupt.

NumPy does so while it probes an object's length, as for each block of `scipy.sparse.vstack`.
Python does so in finalizers and in callbacks from C.
"""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType


@contextmanager
def remembering_ctrl_c() -> Iterator[Callable[[], None]]:
    """Yields a check that raises KeyboardInterrupt after any Ctrl-C. Leaving checks too."""
    pressed = False

    def remember(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def stop_if_pressed() -> None:
        if pressed:
            raise KeyboardInterrupt

    # Only the main thread may set a handler, and a program's own handler is left in place.
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, remember)
    try:
        yield stop_if_pressed
    except Exception:  # a library may also turn the interrupt into an error of its own
        stop_if_pressed()
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    stop_if_pressed()


def follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # loky collects garbage every second, and the libraries' objects are not garbage
    atexit.register(gc.freeze)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """os.getppid() cannot tell: on Windows it keeps its value after the parent has died."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
