"""The far tail of a Lévy process, from its cumulant function κ(θ) = log E exp(θ·Y₁).

Chernoff's bound, P(Y_τ > y) ≤ exp(τ·κ(θ) − θ·y), sizes the grids. The same exponent at its best θ, over
√(2πτ·κ″), is the saddlepoint density, which takes over where a Fourier sum has no digits left.
"""

import math
from collections.abc import Callable

import numpy as np

from sdpcredit.arrays import Complexes, Floats

_TILTS = np.geomspace(0.02, 2e4, 400)


class Tail:
    """The upper tail (`side` 1) or the lower one (−1), with κ tabulated as far as it exists."""

    def __init__(self, exponent: Callable[[Complexes], Complexes], side: int) -> None:
        self.side = side
        with np.errstate(all="ignore"):
            cumulant = exponent(np.asarray(-1j * side * _TILTS, dtype=np.complex128))
            slope = np.diff(cumulant.real) / np.diff(_TILTS)
            curvature = 2 * np.diff(slope) / (_TILTS[2:] - _TILTS[:-2])
            # Past a pole or a branch point the formula goes on, but is no longer real and convex.
            valid = (np.abs(cumulant.imag[2:]) < 1e-9) & (curvature > 0) & (cumulant.real[2:] < 1e12)
        count = max(int(np.append(valid, False).argmin()), 1)
        self.tilts, self.cumulant = _TILTS[1 : count + 1], cumulant.real[1 : count + 1]
        self.slope, self.curvature = slope[:count], curvature[:count]

    def reach(self, terms: Floats, depth: float) -> Floats:
        return np.asarray(((terms[:, None] * self.cumulant + depth * depth / 2) / self.tilts).min(axis=1))

    def log_density(self, y: Floats, terms: Floats) -> Floats:
        return self._saddlepoint(y, terms)[0]

    def log_probability(self, y: Floats, terms: Floats) -> Floats:
        log_density, tilt = self._saddlepoint(y, terms)
        return np.asarray(log_density - np.log(tilt))

    def _saddlepoint(self, y: Floats, terms: Floats) -> tuple[Floats, Floats]:
        distance = self.side * y
        best = np.maximum(self.slope.searchsorted(distance / terms) - 1, 0)
        exponent = terms * self.cumulant[best] - self.tilts[best] * distance
        return exponent - np.log(2 * math.pi * terms * self.curvature[best]) / 2, self.tilts[best]
