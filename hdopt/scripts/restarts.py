"""More descents, from random starts, on other cores."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pickle import PicklingError

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from hdopt.arrays import Array
from hdopt.errors import InputError
from hdopt.interrupts import follow_parent
from hdopt.scripts.descent import Descent
from hdopt.scripts.family import Family
from hdopt.scripts.points import evaluated

SPREAD = 2.0  # the factor by which a random start typically differs from the user's
STEPS_BACK = 5  # halfway to the user's start each, from a random one with no finite bound


def _random_start(family: Family, start: Array, rng: np.random.Generator) -> Array:
    """Uniform between two finite limits. Else it keeps its sign, which most parameters need."""
    low, high, noise = family.low, family.high, rng.standard_normal(len(start))
    x = np.where(start != 0, start * SPREAD**noise, family.sizes * noise / SPREAD)
    x = np.where(x < low, (start + low) / 2, np.where(x > high, (start + high) / 2, x))
    is_boxed = np.isfinite(high - low)
    x[is_boxed] = rng.uniform(low[is_boxed], high[is_boxed])
    return x


def _descent_from(family: Family, start: Array, x: Array, number: int) -> Descent:
    descent = Descent(number)
    with threadpool_limits(1):
        try:
            known = family.at(start)
            for _ in range(STEPS_BACK + 1):
                family.check_alike(known, built := family.at(x))
                if (point := evaluated(built)).ceiling < np.inf:
                    descent.run(family, point)
                    break
                x = (x + start) / 2
            else:
                descent.status = "failed"
        except InputError as error:  # its rounds go back with it, so that none is lost
            descent.fault = str(error)
    return descent


@contextmanager
def restarting(
    family: Family, start: Array, count: int, seed: int, jobs: int
) -> Iterator[Iterable[Descent]]:
    """They begin at once, come as they end, and are stopped on leaving."""
    rng = np.random.default_rng(seed)
    starts = [_random_start(family, start, rng) for _ in range(count)]
    if not starts:
        yield []
        return
    pool = Parallel(
        jobs, return_as="generator_unordered", initializer=follow_parent, initargs=(os.getpid(),)
    )
    ended = pool(delayed(_descent_from)(family, start, x, k) for k, x in enumerate(starts, 1))
    try:
        yield ended
    except PicklingError:
        raise InputError("build cannot be sent to another process; pass jobs=1") from None
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib would say that tasks were cancelled
            ended.close()
