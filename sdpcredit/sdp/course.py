"""Functions of assets on their way back through the payment dates, leaping over stretches as `stretch` explains."""

import math
from collections.abc import Sequence

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.sdp.grids import Grids
from sdpcredit.sdp.interpolant import Interpolant, Piece
from sdpcredit.sdp.stretch import rise


class Course:
    """One function for each discount rate, worth nothing after the grids' last payment.

    `n` is the payment last stepped to. What a touch of the covenant pays is left to the caller.
    """

    def __init__(self, grids: Grids, rates: Floats) -> None:
        self.n, self._grids, self._motion, self._rates = grids.last + 1, grids, grids.motion, rates[:, None]
        self._near: Interpolant | None = None
        self._far: Interpolant | None = None  # at the end of the stretch, `_lag` years after payment n
        self._lag, self._received = 0.0, np.zeros_like(self._rates)

    @property
    def gap(self) -> float:
        """The time to payment n from the one before."""
        return float(self._motion.gaps[min(self.n, len(self._motion.gaps) - 1)])

    def before(self, log_assets: Floats, terms: Floats) -> Floats:
        """The functions a term before payment n."""
        above = log_assets > self._grids.edges[self.n]
        if self._far is None or not above.any():
            return self._step(log_assets, terms)
        values = np.empty((len(self._rates), len(log_assets)))
        values[:, ~above] = self._step(log_assets[~above], terms[~above])
        motion, leaps = self._motion, terms[above] + self._lag
        mean = motion.process.expect(*self._far, log_assets[above] + motion.growth * leaps, leaps)
        values[:, above] = np.exp(-self._rates * leaps) * mean + np.exp(-self._rates * terms[above]) * self._received
        return values

    def straight_under(self) -> float:
        """The log assets under which the functions are straight lines, just after payment n − 1."""
        if self._near is None:
            return math.inf
        return float(self._near.log_nodes[0]) - rise(self._motion.process, self._motion.growth, self.gap)

    def solvent(self) -> Piece:
        """The functions just after payment n − 1, on its nodes."""
        grid = self._grids.solvent(self.n - 1)
        expect = self.before if self.n - 1 in self._grids.ends else self._step
        return Piece(grid, expect(grid, np.full(len(grid), self.gap)))

    def step(self, pieces: Sequence[Piece], intercept: Floats | float, slope: Floats | float, paid: Floats) -> None:
        """Go back one payment, to these values. The last piece is the solvent one, before it receives `paid`."""
        self._lag += self.gap
        self._received = np.exp(-self._rates * self.gap) * self._received + paid[:, None]
        self.n -= 1
        *defaulted, (grid, values) = pieces
        values = values + paid[:, None]
        if self.n in self._grids.ends:
            self._far = Interpolant.through([*defaulted, Piece(grid, values)], intercept, slope)
            self._lag, self._received = 0.0, np.zeros_like(self._rates)
            grid = self._grids.near(self.n)
        self._near = Interpolant.through([*defaulted, Piece(grid, values[:, : len(grid)])], intercept, slope)

    def _step(self, log_assets: Floats, terms: Floats) -> Floats:
        if self._near is None or not len(terms):
            return np.zeros((len(self._rates), len(log_assets)))
        return np.asarray(np.exp(-self._rates * terms) * self._motion.expect(self.n, self._near, log_assets, terms))
