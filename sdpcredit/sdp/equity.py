"""Equity, solved for one set of parameters."""

import numpy as np

from sdpcredit import limits
from sdpcredit.arrays import Bools, Floats, Ints
from sdpcredit.errors import SolverError
from sdpcredit.processes import Lognormal, Process
from sdpcredit.processes.gaussian import LANES
from sdpcredit.sdp import recursion
from sdpcredit.sdp.problem import Problem, refuse_large_grid

DEPTH = 6.0  # a grid reaches this many standard deviations above the barriers
_BLUR = 0.65  # a standard deviation of so many nodes hides the corners: at most a day's, on the default grid


class Equity:
    """`floors` is the covenant in force up to each payment, in money, or None."""

    def __init__(self, problem: Problem, process: Process, floors: Floats | None, accuracy: float) -> None:
        self.problem, self.process, self.accuracy = problem, process, accuracy
        self.spacing = problem.spacing(process, floors is not None, accuracy)
        self._smooth_term = (_BLUR * self.spacing * min(accuracy, 1.0) / process.sigma) ** 2
        self.log_floors = None
        if floors is not None:
            self.log_floors = np.log(floors, out=np.full(len(floors), -np.inf), where=floors > 0)
        self.log_barriers = np.empty(len(problem.gaps))
        self._law = recursion.Law(process.sigma, problem.rate, problem.payout, self.spacing)
        reach = process.reach(problem.remaining, DEPTH)
        nodes = min(int((min(reach[0], recursion.WIDEST) + 1) / self.spacing) + 4, self._most_nodes)
        while needed := self._solve(nodes, reach):
            if needed < 0:
                raise SolverError(
                    f"No default barrier was found at sigma = {process.sigma:g}: check for payments that are "
                    "minute beside the others, and leave them out."
                )
            refuse_large_grid(needed, int(problem.upcoming[-1]) + 3)
            nodes = min(needed * 3 // 2, self._most_nodes)

    def curve(self, log_assets: Floats, active: Bools) -> Floats:
        """Equity and its two derivatives in log assets, at the active dates."""
        problem = self.problem
        curve = self._evaluate(problem.upcoming, problem.terms, log_assets, active)
        if problem.nearest_term < self._smooth_term:
            curved = problem.upcoming < len(problem.gaps) - 1  # at the last payment, the interpolant is exact
            self._smooth(curve, log_assets, np.flatnonzero(active & curved & (problem.terms < self._smooth_term)))
        return curve

    def _smooth(self, curve: Floats, log_assets: Floats, dates: Ints) -> None:
        """Hours before a payment the interpolant's corners show, and would pass into the likelihood's slope and bend.

        Equity there is extrapolated from two longer terms. Next to the barrier, a true corner, that fades out.
        """
        rows, z, everywhere = self.problem.upcoming[dates], log_assets[dates], np.ones(len(dates), np.bool_)
        term = np.full(len(dates), self._smooth_term)
        near, far = (self._evaluate(rows, t, z, everywhere) for t in (term, 2 * term - self.problem.terms[dates]))
        change, width = 2 * near - far - curve[:, dates], 2 * self.spacing
        lowest_forward = z + 2 * term * min(self.problem.rate - self.problem.payout, 0.0)
        ramp = np.clip((lowest_forward - self.log_barriers[rows]) / width - 1.25, 0.0, 1.0)
        curve[:, dates] += ramp**2 * (3 - 2 * ramp) * change
        curve[1, dates] += 6 * ramp * (1 - ramp) / width * change[0]

    def _evaluate(self, rows: Ints, terms: Floats, log_assets: Floats, active: Bools) -> Floats:
        return recursion.evaluate(
            self._stages, self._law, self._waves, self.log_floors, rows, terms, log_assets, active
        )

    @property
    def _most_nodes(self) -> int:
        return min(limits.GRID_NODES, limits.STORED_NODES // (int(self.problem.upcoming[-1]) + 3))

    def _solve(self, nodes: int, reach: Floats) -> int:
        problem, rows = self.problem, int(self.problem.upcoming[-1]) + 3
        self._waves, shortest = None, problem.gaps
        if not isinstance(self.process, Lognormal):
            shortest = problem.shortest_terms
            self._waves = self.process.waves(nodes * self.spacing, shortest.min(), problem.gaps.max(), cutoff=18.0)
        self._stages = recursion.Stages(
            np.empty((rows, 4, nodes + LANES + 1)),
            np.empty(rows, dtype=np.int64),
            np.empty(rows),
            np.empty(rows),
            np.empty((rows, 2, len(self._waves.decay) if self._waves else 0)),
        )
        return recursion.solve(
            self._stages,
            self._law,
            self._waves,
            problem.flows.times,
            problem.net_due,
            self.log_floors,
            reach,
            shortest,
            self.log_barriers,
        )
