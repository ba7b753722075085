"""Default probabilities, backward from each horizon with a digital at every barrier.

Discounting the same digital gives the value of 1 paid at default, which is the protection leg of a CDS.
"""

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.firm.time import SAME_TIME
from sdpcredit.processes import Lognormal, passage
from sdpcredit.sdp.equity import Equity
from sdpcredit.sdp.interpolant import Interpolant, Piece, log_grid
from sdpcredit.sdp.motion import THIN, Motion

DEPTH = 8.5


def default_values(equity: Equity, growth: float, log_assets: Floats, horizons: Floats, rates: Floats) -> Floats:
    """The value of 1 paid at a default within a horizon, by discount rate, date and horizon."""
    problem, motion = equity.problem, Motion(equity, growth)
    ends = np.minimum(problem.times[:, None] + horizons, motion.times[-1])
    last_paid = problem.flows.upcoming(ends) - 1
    on_payment = np.where(last_paid < 0, -np.inf, motion.times[last_paid])
    if equity.log_floors is None:
        ends = on_payment  # nothing happens between payments
    else:
        ends = np.where(ends - on_payment < SAME_TIME, on_payment, ends)
        stub = (ends - on_payment)[ends > on_payment].min(initial=np.inf)
        motion.spacing = max(min(motion.spacing, equity.process.sigma * stub**0.5 / 3), motion.spacing / 4)
    distinct, column = np.unique(ends, return_inverse=True)
    column = column.reshape(ends.shape)
    column_ends, column_rates = np.tile(distinct, len(rates))[:, None], np.repeat(rates, len(distinct))[:, None]

    def before(n: int, values: Interpolant | None, z: Floats, terms: Floats) -> Floats:
        total = np.zeros((len(column_ends), len(z)))
        if values is not None:
            total += np.exp(-column_rates * terms) * motion.expect(n, values, z, terms)
        if n < len(motion.times) and motion.has_covenant(n):
            total += motion.touch(n, z, terms - np.maximum(motion.times[n] - column_ends, 0.0), column_rates)
        return total

    result, values, last = np.zeros((len(rates), *ends.shape)), None, int(last_paid.max())
    for n in range(min(last + 1, len(motion.times) - 1), problem.upcoming[0] - 1, -1):
        if n <= last:
            counts = (column_ends >= motion.times[n]).astype(float)
            solvent = motion.solvent_grid(n, last, distinct[-1], DEPTH)
            gap = problem.gaps[min(n + 1, len(motion.times) - 1)]
            pieces = [Piece(solvent, before(n + 1, values, solvent, np.full(len(solvent), gap)))]
            if motion.has_covenant(n) and solvent[0] > motion.log_floors[n] + THIN:
                pieces.insert(0, Piece(log_grid(motion.log_floors[n], solvent[0], np.inf), counts.repeat(4, axis=1)))
            values = Interpolant.through(pieces, 0.0 if motion.has_covenant(n) else counts[:, 0], 0.0)
        if (dates := np.flatnonzero(problem.upcoming == n)).size:
            found = before(n, values, log_assets[dates], problem.terms[dates]).reshape(len(rates), len(distinct), -1)
            result[:, dates] = found[:, column[dates], np.arange(len(dates))[:, None]]
    return result


def log_probabilities(equity: Equity, growth: float, log_assets: Floats, horizons: Floats, on_grid: Floats) -> Floats:
    """The grid's probabilities in logs; where those are too small to trust, the sum of each date's own tail."""
    result = np.log(np.clip(on_grid, 1e-300, 1.0))
    trusted = 1e-13 if isinstance(equity.process, Lognormal) else 1e-9
    for date in np.flatnonzero((on_grid < trusted).any(axis=1)):
        far = on_grid[date] < trusted
        result[date, far] = _summed_tails(equity, growth, int(date), log_assets[date], horizons[far])
    return result


def _summed_tails(equity: Equity, growth: float, date: int, log_assets: float, horizons: Floats) -> Floats:
    problem, process = equity.problem, equity.process
    ahead = slice(problem.upcoming[date], None)
    terms = problem.flows.times[ahead] - problem.times[date]
    tails = process.log_below(equity.log_barriers[ahead] - log_assets - growth * terms, terms)
    total = np.append(-np.inf, np.logaddexp.accumulate(tails))[terms.searchsorted(horizons + SAME_TIME)]
    if equity.log_floors is not None:
        floors = equity.log_floors[ahead]
        for floor in np.unique(floors[floors > -np.inf]):
            begins = terms[floors > floor].max(initial=0.0)
            watched = np.minimum(horizons, terms[floors == floor].max())
            room = np.array(max(log_assets - floor, 0.0))
            touched = passage.log_default(room, 0.0, growth - process.compensator, process.sigma, watched)
            total = np.where(horizons > begins, np.logaddexp(total, touched), total)
    return np.asarray(total)
