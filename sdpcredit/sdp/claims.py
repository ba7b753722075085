"""Each holding of debt, tax benefits and bankruptcy costs, by backward recursion on the barriers that equity chose.

At a payment date, with X⁺ the value just after it:

    claim               the firm pays     the firm defaults
    holding j           Dⱼ⁺ + dⱼ          its share of what its class gets of (1 − w)·a
    tax benefits        TB⁺ + tb          0
    bankruptcy costs    BC⁺               w·a

No claim is derived from the others, so a + TB − BC = ΣD + E is a test of them all.
"""

import math
from itertools import pairwise

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.sdp.course import Course
from sdpcredit.sdp.equity import Equity
from sdpcredit.sdp.interpolant import Piece, log_grid
from sdpcredit.sdp.motion import THIN, Motion
from sdpcredit.sdp.runs import DEPTH
from sdpcredit.sdp.waterfall import Waterfall


def claim_values(equity: Equity, log_assets: Floats) -> Floats:
    """One row for each holding, then tax benefits and bankruptcy costs, at each of the problem's dates."""
    problem, recursion = equity.problem, _Recursion(equity)
    values = np.empty((len(problem.flows.holdings) + 2, len(log_assets)))
    for n in reversed(range(problem.upcoming[0], len(problem.gaps))):
        recursion.step_to(n)
        if len(log_assets[dates := problem.dates_before(n)]):
            values[:, dates] = recursion.before(log_assets[dates], problem.terms[dates])
    return values


class _Recursion:
    def __init__(self, equity: Equity) -> None:
        self.problem = equity.problem
        self.motion = Motion(equity, self.problem.rate - self.problem.payout)
        flows = self.problem.flows
        rates = np.full(len(flows.holdings) + 2, self.problem.rate)
        self.course = Course(self.motion, rates, len(flows.times) - 1, flows.times[-1], DEPTH)

    def before(self, log_assets: Floats, terms: Floats) -> Floats:
        """The claims a term before the payment last stepped to."""
        return self.course.before(log_assets, terms) + self._on_touch(log_assets, terms)

    def step_to(self, n: int) -> None:
        flows = self.problem.flows
        received = np.append(flows.interest[:, n] + flows.principal[:, n], [self.problem.tax_benefits[n], 0.0])
        solvent, values = self.course.solvent()
        values += self._on_touch(solvent, np.full(len(solvent), self.course.gap))

        waterfall = Waterfall(self.problem, n, on_payment=True)

        def market(log_assets: Floats) -> Floats | None:
            return (self._after(log_assets) + received[:, None])[:-2] if waterfall.needs_market else None

        edges = self._default_edges(n, waterfall)
        if len(edges) == 2:
            edges[1:1] = waterfall.kinks(log_grid(edges[0], edges[1], 4 * self.motion.spacing), market)
            if waterfall.first_claim > 0 and not self.motion.has_covenant(n):
                del edges[0]  # under the lowest kink, the first class takes all
        grids = [
            log_grid(low, high, self.motion.spacing if waterfall.needs_market else math.inf)
            for low, high in pairwise(edges)
            if high - low > THIN
        ]
        defaulted = [Piece(grid, waterfall.split(np.exp(grid), market(grid))) for grid in grids]
        slope: Floats | float = 0.0
        if not self.motion.has_covenant(n):
            lowest = np.array(edges[:1])
            slope = waterfall.split(np.exp(lowest), market(lowest))[:, 0] / np.exp(lowest)
        self.course.step([*defaulted, Piece(solvent, values)], 0.0, slope, received)

    def _after(self, log_assets: Floats) -> Floats:
        return self.before(log_assets, np.full(len(log_assets), self.course.gap))

    def _on_touch(self, log_assets: Floats, terms: Floats) -> Floats | float:
        """What the claims recover from a touch of the covenant, within a term before the payment last stepped to."""
        n = self.course.n
        if not self.motion.has_covenant(n):
            return 0.0
        waterfall = Waterfall(self.problem, n, on_payment=False)
        recovered = waterfall.split(np.exp(np.minimum(log_assets, self.motion.log_floors[n])), None)
        return recovered * self.motion.touch(n, log_assets, terms, self.problem.rate)

    def _default_edges(self, n: int, waterfall: Waterfall) -> list[float]:
        """The span of log assets that needs nodes in default. Under it, every claim is in proportion to assets."""
        barrier = low = float(self.motion.log_barriers[n])
        if self.motion.has_covenant(n):
            low = float(self.motion.log_floors[n])
        elif waterfall.contested and waterfall.first_claim > 0:
            low = math.log(waterfall.first_claim / waterfall.kept) - 0.01
        elif waterfall.contested:  # the first class is due nothing today: its claim fades with assets
            amount, wait = waterfall.smallest_senior_payment()
            reach = max(float(self.motion.process.reach(np.array([wait]), DEPTH)[0]), 0.0)
            low = max(math.log(amount) - reach - max(self.motion.growth, 0.0) * wait - 0.01, barrier - 16)
        return [low, barrier] if low < barrier - THIN else [barrier]
