"""Default probabilities, backward from each horizon with a digital at every barrier.

Discounting the same digital gives the value of 1 paid at default, which is the protection leg of a CDS.
"""

import numpy as np

from sdpcredit.arrays import Floats, Ints
from sdpcredit.firm.time import SAME_TIME
from sdpcredit.processes import Lognormal, passage
from sdpcredit.sdp.course import Course
from sdpcredit.sdp.equity import Equity
from sdpcredit.sdp.grids import Grids
from sdpcredit.sdp.interpolant import Piece, log_grid
from sdpcredit.sdp.motion import THIN, Motion
from sdpcredit.sdp.problem import Problem

DEPTH = 8.5
_BATCH = 64  # horizons that end at different times go back together, but only as far as the dates that ask for them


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
    result = np.zeros((len(rates), *ends.shape))
    for first in range(0, len(distinct), _BATCH):
        wanted = np.where((column >= first) & (column < first + _BATCH), column - first, -1)
        result += _backward(problem, motion, log_assets, distinct[first : first + _BATCH], wanted, rates)
    return result


def _backward(
    problem: Problem, motion: Motion, log_assets: Floats, ends: Floats, wanted: Ints, rates: Floats
) -> Floats:
    """The same values, where `wanted` gives each date and horizon its end; and 0 where it is −1."""
    row_ends, row_rates = np.tile(ends, len(rates))[:, None], np.repeat(rates, len(ends))
    first, last = problem.upcoming[(wanted >= 0).any(axis=1)][0], int(problem.flows.upcoming(ends)[-1]) - 1
    course, result = (
        Course(Grids(motion, first, last, ends[-1], DEPTH), row_rates),
        np.zeros((len(rates), *wanted.shape)),
    )

    def on_touch(z: Floats, terms: Floats) -> Floats | float:
        if not motion.has_covenant(n := course.n):
            return 0.0
        return motion.touch(n, z, terms - np.maximum(motion.times[n] - row_ends, 0.0), row_rates[:, None])

    for n in range(last + 1, first - 1, -1):
        if n <= last:
            counts = (row_ends >= motion.times[n]).astype(float)
            solvent, values = course.solvent()
            pieces = [Piece(solvent, values + on_touch(solvent, np.full(len(solvent), course.gap)))]
            if motion.has_covenant(n) and solvent[0] > motion.log_floors[n] + THIN:
                pieces.insert(0, Piece(log_grid(motion.log_floors[n], solvent[0], np.inf), counts.repeat(4, axis=1)))
            course.step(pieces, 0.0 if motion.has_covenant(n) else counts[:, 0], 0.0, np.zeros(len(counts)))
        if (wanted[dates := problem.dates_before(n)] >= 0).any():
            z, terms = log_assets[dates], problem.terms[dates]
            found = (course.before(z, terms) + on_touch(z, terms)).reshape(len(rates), len(ends), -1)
            result[:, dates] = np.where(wanted[dates] >= 0, found[:, wanted[dates], np.arange(len(z))[:, None]], 0.0)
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
