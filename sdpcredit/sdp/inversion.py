"""From equity to log assets: Halley's method on log equity, inside a bracket.

The bracket matters: with a payout, plain Newton cycles just before a payment.
"""

import math
from collections.abc import Callable

import numpy as np

from sdpcredit.arrays import Bools, Floats
from sdpcredit.compiled import inline, kernel

SWEEPS = 150

# Equity and its first two derivatives in log assets (rows), at least at the active dates. The second may be NaN.
Curve = Callable[[Floats, Bools], Floats]


@inline
def bracket(equity: float, log_floor: float, owed: float) -> tuple[float, float]:
    """Assets are above equity and any continuous barrier, and below equity plus all that creditors could get."""
    return max(math.log(equity) - 0.01, log_floor), math.log(equity + owed) + 0.01


@inline
def improve(
    z: float, low: float, high: float, value: float, slope: float, curvature: float, target: float, sweep: int
) -> tuple[float, float, float, bool]:
    """The next guess and bracket, and whether that guess is final."""
    low, high = (low, z) if value > target else (z, high)
    if not (value > 0 and slope > 0):
        return (low + high) / 2, low, high, False
    miss = 2 * (value - target) / (value + target)
    if abs(miss) > 0.01:
        miss = math.log(value / target)
    step, tolerance = -miss * value / slope, 1e-9
    if curvature == curvature:
        bend = curvature * value / (slope * slope) - 1
        step, tolerance = step / min(max(1 - miss * bend / 2, 0.5), 2.0), 1e-5 / (1 + abs(bend))
    if abs(miss) < tolerance or (abs(miss) < 1e-4 and min(abs(step), high - low) < 1e-14 * (1 + abs(z))):
        return z + step, low, high, True
    if low < z + step < high and (sweep < 10 or sweep % 2 == 0):
        return z + step, low, high, False
    return (low + high) / 2, low, high, False


@kernel
def _open(equity: Floats, floor: Floats, owed: Floats, z: Floats, state: Floats) -> None:
    for i in range(len(z)):
        low, high = bracket(equity[i], math.log(floor[i]) if floor[i] else -math.inf, owed[i] + floor[i])
        state[0, i], state[1, i] = low, high
        if not low < z[i] < high:
            z[i] = math.log(equity[i] + max(0.7 * owed[i], floor[i]))


@kernel
def _advance(curve: Floats, equity: Floats, z: Floats, state: Floats, active: Bools, sweep: int) -> int:
    left = 0
    for i in range(len(z)):
        if active[i]:
            value, slope, curvature = curve[0, i], curve[1, i], curve[2, i]
            new, state[0, i], state[1, i], done = improve(
                z[i], state[0, i], state[1, i], value, slope, curvature, equity[i], sweep
            )
            state[2, i] = slope + (new - z[i]) * curvature if curvature == curvature else slope
            z[i], active[i] = new, not done
            left += not done
    return left


def invert(
    curve: Curve, equity: Floats, floor: Floats, owed: Floats, start: Floats | None
) -> tuple[Floats, Floats, int]:
    """Log assets, the slope of equity in them, and the first row that failed (−1 if none did)."""
    z = np.full(len(equity), np.nan) if start is None else start.copy()
    state, active = np.empty((3, len(z))), np.empty(len(z), dtype=np.bool_)  # the bracket, and the slope
    active.fill(True)
    _open(equity, floor, owed, z, state)
    for sweep in range(SWEEPS):
        if not _advance(curve(z, active), equity, z, state, active, sweep):
            return z, state[2], -1
    return z, state[2], int(active.argmax())
