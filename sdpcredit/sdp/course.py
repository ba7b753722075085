"""Functions of assets on their way back through the payment dates, leaping over stretches as `stretch` explains."""

import math
from collections.abc import Sequence

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.sdp.interpolant import Interpolant, Piece
from sdpcredit.sdp.motion import Motion
from sdpcredit.sdp.problem import refuse_large_grid
from sdpcredit.sdp.stretch import stretches


class Course:
    """One function for each discount rate, worth nothing after payment `last`. `n` is the payment last stepped to.

    The grids reach `depth` standard deviations of the time left until `end`. What a touch of the covenant pays is
    left to the caller.
    """

    def __init__(self, motion: Motion, rates: Floats, last: int, end: float, depth: float) -> None:
        self.n, self._motion, self._rates, self._depth = last + 1, motion, rates[:, None], depth
        self._tops = motion.tops(last, end, depth)
        self._stretches = {stretch.end: stretch for stretch in stretches(motion.gaps[: last + 1])}
        self._near: Interpolant | None = None
        self._far: Interpolant | None = None  # at the end of the stretch, `_lag` years after payment n
        self._edge = self._ceiling = math.inf
        self._lag, self._received = 0.0, np.zeros_like(self._rates)

    @property
    def gap(self) -> float:
        """The time to payment n from the one before."""
        return float(self._motion.gaps[min(self.n, len(self._motion.gaps) - 1)])

    def before(self, log_assets: Floats, terms: Floats) -> Floats:
        """The functions a term before payment n."""
        above = log_assets > self._edge
        if self._far is None or not above.any():
            return self._step(log_assets, terms)
        values = np.empty((len(self._rates), len(log_assets)))
        values[:, ~above] = self._step(log_assets[~above], terms[~above])
        motion, leaps = self._motion, terms[above] + self._lag
        mean = motion.process.expect(*self._far, log_assets[above] + motion.growth * leaps, leaps)
        values[:, above] = np.exp(-self._rates * leaps) * mean + np.exp(-self._rates * terms[above]) * self._received
        return values

    def solvent(self) -> Piece:
        """The functions just after payment n − 1, on the nodes from its barrier up."""
        n, spacing = self.n - 1, self._motion.spacing
        top = self._tops[n] if n in self._stretches else min(self._tops[n], self._ceiling)
        cells = math.ceil((top - self._motion.log_barriers[n]) / spacing) + 3
        refuse_large_grid(cells)
        grid = self._motion.log_barriers[n] + spacing * np.arange(cells + 1)
        return Piece(grid, (self.before if n in self._stretches else self._step)(grid, np.full(len(grid), self.gap)))

    def step(self, pieces: Sequence[Piece], intercept: Floats | float, slope: Floats | float, paid: Floats) -> None:
        """Go back one payment, to these values. The last piece is the solvent one, before it receives `paid`."""
        self._lag += self.gap
        self._received = np.exp(-self._rates * self.gap) * self._received + paid[:, None]
        self.n -= 1
        *defaulted, (grid, values) = pieces
        values = values + paid[:, None]
        if stretch := self._stretches.get(self.n):
            motion = self._motion
            self._far = Interpolant.through([*defaulted, Piece(grid, values)], intercept, slope)
            self._lag, self._received = 0.0, np.zeros_like(self._rates)
            highest = motion.log_barriers[max(stretch.start, 0) : self.n + 1].max()
            self._edge = highest + stretch.fall(motion.process, motion.growth, self._depth)
            self._ceiling = self._edge + stretch.rise(motion.process, motion.growth)
            count = grid.searchsorted(self._ceiling) + 4
            grid, values = grid[:count], values[:, :count]
        self._near = Interpolant.through([*defaulted, Piece(grid, values)], intercept, slope)

    def _step(self, log_assets: Floats, terms: Floats) -> Floats:
        if self._near is None or not len(terms):
            return np.zeros((len(self._rates), len(log_assets)))
        return np.asarray(np.exp(-self._rates * terms) * self._motion.expect(self.n, self._near, log_assets, terms))
