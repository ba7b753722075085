"""The sums of `fourier` in n·log n time, where thousands of nodes or forwards are evenly spaced.

Bluestein's identity j·k = (j² + k² − (k − j)²)/2 turns Σⱼ aⱼ·exp(iθjk) into a convolution, which the FFT does.
scipy.signal.czt does the same, but raises a rounded exp(iθ) to the power k²/2, which costs six digits here.
"""

import numpy as np
from scipy import fft

from sdpcredit.arrays import Complexes, Floats

_WORTHWHILE = 250_000  # points times frequencies: the plain sum is quicker below
_SAME_PLACE = 1e-13  # in log assets: the rounding of a grid


def even_from(points: Floats, frequencies: int) -> int:
    """Where the last run of evenly spaced points starts; or their number, if that run is too short to pay."""
    if len(points) * frequencies < _WORTHWHILE or len(points) < 3:
        return len(points)
    uneven = np.flatnonzero(np.abs(np.diff(points) - (points[-1] - points[-2])) > _SAME_PLACE)
    first = int(uneven[-1]) + 1 if uneven.size else 0
    return first if (len(points) - first) * frequencies >= _WORTHWHILE else len(points)


def to_frequencies(amounts: Floats, points: Floats, step: float, count: int) -> Complexes:
    """Σⱼ amountsⱼ·exp(−i·k·step·pointⱼ), at the first `count` values of k, along the last axis."""
    shift = np.exp(-1j * step * points[0] * np.arange(count))
    return np.asarray(shift * _transform(amounts, -step * _spacing(points), count))


def to_points(amplitudes: Complexes, points: Floats, step: float) -> Floats:
    """Re Σₖ amplitudesₖ·exp(i·k·step·point) at each point, along the last axis."""
    shift = np.exp(1j * step * points[0] * np.arange(amplitudes.shape[-1]))
    return _transform(amplitudes * shift, step * _spacing(points), len(points)).real


def _spacing(points: Floats) -> float:
    return float(points[-1] - points[0]) / (len(points) - 1)


def _transform(terms: Floats | Complexes, angle: float, count: int) -> Complexes:
    given = terms.shape[-1]
    chirp, size = np.exp(0.5j * angle * np.arange(max(given, count)) ** 2), fft.next_fast_len(given + count - 1)
    lags = np.concatenate([chirp[given - 1 : 0 : -1], chirp[:count]]).conj()
    convolved = fft.ifft(fft.fft(terms * chirp[:given], size) * fft.fft(lags, size))
    return np.asarray(chirp[:count] * convolved[..., given - 1 : given - 1 + count])
