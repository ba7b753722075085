"""Stretches of payment dates, which keep the cost of a date the same however long the schedule is.

A grid must span the moves of assets over all the years left, but within one stretch they move far less. Above an
*edge*, no default is in reach before the stretch ends, at t*, so any claim X there is known in one leap:

    X(a, t) = exp(−r·(t* − t))·E[X(A, t*)] + the present value of what it receives until then.

Only the last date of a stretch therefore needs the whole grid. The others stop at a *ceiling*, so far over the edge
that no path from under the edge finds out.
"""

from typing import NamedTuple

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.processes import Process

LENGTH = 64  # payment dates
_WHOLE = 4 * LENGTH  # with so few dates left, the whole grid ends under the ceiling
_RISE_DEPTH = 6.0  # standard deviations from the edge to the ceiling


class Stretch(NamedTuple):
    """The time from just after payment `start` to payment `end`. A start of −1 is the first date valued."""

    start: int
    end: int
    years: float


def fall(process: Process, growth: float, years: float, depth: float) -> float:
    """How far log assets can fall within a time: from the highest barrier of a stretch to its edge."""
    return float(process.reach(np.array([years]), depth)[0]) + max(-growth, 0.0) * years


def rise(process: Process, growth: float, years: float) -> float:
    """How far they can rise: from the edge to the ceiling."""
    upper = float(process.tails[1].reach(np.array([years]), _RISE_DEPTH)[0])
    return max(upper + process.compensator * years, 0.0) + max(growth, 0.0) * years


def stretches(gaps: Floats) -> list[Stretch]:
    """The stretches to leap, latest first, given the time before each payment. A short schedule has none."""
    ends = range(len(gaps) - 1 - _WHOLE, 0, -LENGTH)
    starts = [*ends[1:], -1]
    return [
        Stretch(start, end, float(gaps[start + 1 : end + 1].sum())) for start, end in zip(starts, ends, strict=False)
    ]
