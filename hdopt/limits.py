"""Limits on what is accepted, and the memory that a solve will need."""

import sys
from contextlib import suppress
from pathlib import Path

from hdopt.arrays import LARGEST_DENSE_N
from hdopt.errors import InputError

LARGEST_N = LARGEST_DENSE_N  # of a method that is a matrix
LARGEST_STAGED_N = 20_000
MOST_N_IN_A_SWEEP = 1000
MOST_SUMMARY_ENTRIES = 200_000_000  # of h, over a whole sweep: 1.6 GB
LARGEST_N_TO_RUN = 1_000_000  # for `minimize` with a method in momentum form
CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 8
CONFIG_KEYS = 100
CONFIG_VALUES = 100_000  # after aliases are expanded
MATRIX_BYTES = 128_000_000

# Per algorithm: the largest N, what it is called, and what to do instead.
ALGORITHMS = {
    "staged": (LARGEST_STAGED_N, "a design", ""),
    "staged proximal": (LARGEST_N, "a composite design", ""),
    "reduced": (LARGEST_N, "a design with this start, list of pairs or limit on the search", ""),
    "barrier": (200, "a design with this class or measure", ""),
    "proximal": (40, "a composite design with this measure, structure or strategy", ""),
    "joint": (100, "a design with this class, measure or structure", ""),
    "memoryless": (50, "the search over memoryless schedules", ""),
    "alternation": (100, "strategy: alternate", ", or strategy: auto"),
    "evaluation": (1000, "an evaluation", ""),
    "design on a face": (50, "a design for a class that needs facial reduction", ""),
    "evaluation on a face": (100, "an evaluation for a class that needs facial reduction", ""),
    "cvxpy": (100, "an evaluation through CVXPY", ", or solver: auto"),
}
# Versions 2 and 1: the folder, the files of the limit and the usage, and the cache that can go.
CONTROL_GROUPS = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
LIBRARIES = 250e6  # bytes that Python and the libraries take before any work


def memory_needed(algorithm: str, n: int, pairs: int) -> float:
    """Peak bytes: some copies of the algorithm's largest square matrix."""
    triangle = (n + 2) * (n + 3) / 2
    side, copies = {
        "staged": (n**0.5, 4000),
        "staged proximal": (n, 50),
        "reduced": (max(pairs, 2 * n), 14),
        "barrier": (pairs, 14),
        "joint": (pairs + triangle, 6),
        "proximal": (pairs + 4 * triangle, 8),
        "memoryless": (pairs + n, 6),
        "alternation": (triangle, 12),
        "evaluation": (max(pairs, 5 * n), 4),
        "design on a face": (pairs + triangle, 8),
        "evaluation on a face": (pairs, 5),
        "cvxpy": (triangle + pairs / 2, 8),
    }[algorithm]
    return float(LIBRARIES + 8 * copies * side**2)


def container_room(root: Path = Path("/")) -> float:
    """The bytes left under the memory limits of this process's control groups, on Linux."""
    room, mounted = float("inf"), root / "sys/fs/cgroup"
    try:
        listed = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        listed = []
    # A container sees its own group at the top, whatever name the listing gives it.
    groups = {Path(line.split(":", 2)[-1].lstrip("/")) for line in listed}
    groups |= {above for group in groups for above in group.parents}
    for group in {Path(), *groups}:
        for folder, limit, usage, cache in CONTROL_GROUPS:
            with suppress(OSError, ValueError):  # no such group, or "max"
                place = mounted / folder / group
                free = int((place / limit).read_text())
                with suppress(OSError, ValueError):
                    free -= int((place / usage).read_text())
                    free += _cached((place / "memory.stat").read_text(), cache)
                room = min(room, max(free, 0))
    return room


def _cached(statistics: str, inactive: str) -> int:
    """The file cache, active or not. The kernel gives up both before it kills a process."""
    counts = dict(line.split() for line in statistics.splitlines())
    return sum(
        int(counts.get(key, 0)) for key in (inactive, inactive.replace("inactive", "active"))
    )


def memory_available(loaded: float = 0.0) -> float:
    """`loaded` is the part of the need that this process has mapped already."""
    import psutil

    available = min(float(psutil.virtual_memory().available), container_room())
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, max(cap - psutil.Process().memory_info().vms, 0) + loaded)
    return available


def check_size(algorithm: str, n: int, pairs: int, local: bool = True) -> float:
    """Refuse a solve that is too large, or else return the bytes that it needs.

    `local` is False when it will run on other machines, whose memory is not known here.
    """
    largest, what, instead = ALGORITHMS[algorithm]
    needed = memory_needed(algorithm, n, pairs)
    available = memory_available(LIBRARIES) if local else float("inf")
    if n <= largest and needed <= available:
        return needed
    fits = min(n, largest)
    while fits > 1 and memory_needed(algorithm, fits, pairs * fits // n) > available:
        fits -= 1
    cause = f"is limited to N = {largest}" if n > largest else "does not fit in memory"
    raise InputError(
        f"{what} {cause}: N = {n} would need about {needed / 1e9:,.1f} GB, and "
        f"{available / 1e9:,.1f} GB are available; use N <= {fits}{instead}"
    )
