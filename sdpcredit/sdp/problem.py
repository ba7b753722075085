"""One valuation problem: cash flows, the dates to value them at, and the terms of the firm."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpcredit import limits
from sdpcredit.arrays import Floats, Ints, sums_onward
from sdpcredit.errors import SolverError
from sdpcredit.firm.flows import CashFlows
from sdpcredit.processes import Process
from sdpcredit.sdp.stretch import Stretch, stretches


@dataclass(frozen=True, eq=False)
class Problem:
    flows: CashFlows
    times: Floats  # sorted
    rate: float
    payout: float
    tax_rate: float
    bankruptcy_cost: float
    claim: str

    @cached_property
    def upcoming(self) -> Ints:
        return self.flows.upcoming(self.times)

    @cached_property
    def terms(self) -> Floats:
        """Each date's time to its next payment."""
        return self.flows.times[self.upcoming] - self.times

    @cached_property
    def nearest_term(self) -> float:
        return float(self.terms.min())

    @cached_property
    def tax_benefits(self) -> Floats:
        return self.tax_rate * self.flows.total_interest

    @cached_property
    def net_due(self) -> Floats:
        return self.flows.due - self.tax_benefits

    @cached_property
    def net_owed(self) -> Floats:
        """A bound on the value, at each payment, of the later ones."""
        later = np.append(sums_onward(self.net_due[1:]), 0.0)
        return np.asarray(later * np.exp(max(-self.rate, 0.0) * self.remaining))

    @cached_property
    def remaining(self) -> Floats:
        """The years from each payment to the last."""
        return np.asarray(self.flows.times[-1] - self.flows.times)

    @cached_property
    def gaps(self) -> Floats:
        """The time before each payment, since the one before; for the first, since the first date."""
        return self.flows.times - np.append(self.times[0], self.flows.times[:-1])

    @cached_property
    def shortest_gap(self) -> float:
        return float(self.gaps[1:].min(initial=math.inf))

    @cached_property
    def shortest_terms(self) -> Floats:
        """The least term over which each payment date's values are ever discounted."""
        shortest = self.gaps.copy()
        np.minimum.at(shortest, self.upcoming, self.terms)
        return shortest

    @cached_property
    def stretches(self) -> list[Stretch]:
        return stretches(self.gaps)

    @cached_property
    def stored_dates(self) -> int:
        """The number of payments up to the one that follows the last date."""
        return int(self.upcoming[-1]) + 1

    def until(self, first: int, last: int) -> tuple[Floats, Floats]:
        """At each of these payments: the years to the last, and the riskless value of what falls due before it, net."""
        lags = self.flows.times[last] - self.flows.times[first : last + 1]
        discounts = np.exp(self.rate * (lags - lags[0]))
        due = np.append(self.net_due[first:last], 0.0) * discounts
        return lags, sums_onward(due) / discounts

    def dates_before(self, n: int) -> slice:
        """The dates whose next payment is n."""
        return slice(*self.upcoming.searchsorted([n, n + 1]).tolist())

    def spacing(self, process: Process, covenant: bool, accuracy: float) -> float:
        """The step h in log assets. It resolves the diffusion between any two payments."""
        sigma = process.sigma
        step = min(0.08 * sigma, 0.04, sigma * math.sqrt(self.shortest_gap) / 2)
        finer = step
        if covenant:  # next to a covenant, values change over a layer σ²/2|ν| thick
            finer = 0.15 * sigma**2 / (abs(self.rate - self.payout) + 1e-12)
        if self.times[0] == self.times[-1]:  # a value within days of a payment would show the interpolant's corners
            finer = min(finer, 0.3 * sigma * math.sqrt(self.terms[0]))
        step = max(step / 4, min(step, finer))
        return step / accuracy


def refuse_large_grid(nodes: int, dates: int = 1) -> None:
    if nodes > limits.GRID_NODES or nodes * dates > limits.STORED_NODES:
        raise SolverError(
            f"The grid would need {nodes:,} nodes at a payment date, and the limit is "
            f"{min(limits.GRID_NODES, limits.STORED_NODES // dates):,}: lower the accuracy, merge payments that are "
            "very close together, or check that sigma is not tiny."
        )
