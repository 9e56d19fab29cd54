"""Ranges of N, such as 7, 1..30, 1,2,4,10 and 10..100:10."""

import re
from collections.abc import Iterable
from numbers import Integral

from hdopt.errors import InputError
from hdopt.inputs.text import shown
from hdopt.limits import LARGEST_STAGED_N, MOST_N_IN_A_SWEEP

PART = re.compile(r"(\d{1,30})(?:(\.\.\.?|…|-|–|:)(\d{1,30})(?::(\d{1,30}))?)?", re.ASCII)
FORMS = "write 7, 1..30, 1,2,4,10 or 10..100:10"


def parse_range(value: object) -> tuple[int, ...]:
    """The sorted N that a text, a number or a list of them stands for."""
    if isinstance(value, range) and value:
        ends = sorted((value[0], value[-1]))
        value = f"{ends[0]}..{ends[1]}:{abs(value.step)}"
    listed = isinstance(value, Iterable) and not isinstance(value, str | dict)
    sizes: set[int] = set()
    for item in value if listed else [value]:  # type: ignore[attr-defined]
        if isinstance(item, bool) or not isinstance(item, str | Integral):
            raise InputError(f"{shown(item)} is not a whole number of steps or a range; {FORMS}")
        text = re.sub(r"\s*(\.\.\.?|[…:–-])\s*", r"\1", str(item).strip().strip("[]"))
        for part in filter(None, re.split(r"[,;\s]+", text)):
            sizes.update(_part(part))
            if len(sizes) > MOST_N_IN_A_SWEEP:
                raise InputError(
                    f"a sweep takes at most {MOST_N_IN_A_SWEEP} values of N; "
                    "use a step, as in 10..2000:10"
                )
    if not sizes:
        raise InputError(f"no N is given; {FORMS}")
    return tuple(sorted(sizes))


def _part(part: str) -> range:
    found = PART.fullmatch(part)
    if not found:
        raise InputError(f"cannot read {shown(part)} as N; {FORMS}")
    if found[2] == ":" and found[4]:
        raise InputError(
            f"{part} is ambiguous: MATLAB and Julia put the step in the middle, Python last; "
            "write first..last:step, as in 10..100:10"
        )
    first, last, step = int(found[1]), int(found[3] or found[1]), int(found[4] or 1)
    if first < 1 or step < 1 or last < first:
        raise InputError(f"{part} holds no valid N: N and the step start at 1, and ranges rise")
    if last > LARGEST_STAGED_N:
        raise InputError(
            f"N = {last} is over the limit of {LARGEST_STAGED_N}; a range such as 1..30 or "
            "100..1000:100 would work"
        )
    return range(first, last + 1, step)


def format_range(sizes: Iterable[int]) -> str:
    """The text that `parse_range` reads back as these N."""
    runs: list[list[int]] = []
    for n in sorted(sizes):
        if runs and runs[-1][1] == n - 1:
            runs[-1][1] = n
        else:
            runs.append([n, n])
    return ",".join(str(first) if first == last else f"{first}..{last}" for first, last in runs)
