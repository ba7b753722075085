"""State prices: what 1 is worth today, if it is paid at a node of a payment date that the firm has survived.

This is the backward recursion transposed, so a claim's value is its values at the nodes times their prices. The step
needs the price of the assets, and of 1, that arrive above each node x. From assets with forward F, put-call symmetry
turns both into expectations of piecewise-linear functions of the dual assets A*, whose forward is x:

    E[A; A > x] = F·P(A* < F),    P(A > x) = E[A*; A* < F] / x.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdpcredit.arrays import Floats, sums_onward
from sdpcredit.processes import Process
from sdpcredit.sdp.grids import Grids
from sdpcredit.sdp.interpolant import node_weights
from sdpcredit.sdp.motion import Motion

_IMAGE_DEPTH = 10.0  # standard deviations from the covenant, within which a node has an image


class Step(NamedTuple):
    """The way to payment n, for the states within reach of a default."""

    n: int
    term: float
    log_assets: Floats  # the states that it starts from: the lowest nodes of the payment before
    leaving: Floats  # their prices
    arriving: Floats  # the prices that they give to the lowest nodes of payment n
    leaping: float  # the price of the other states, which are sure to pay


def applies(motion: Motion) -> bool:
    """Whether the images of a covenant keep their digits. Their weights grow as assets drift down on it faster."""
    return not motion.has_covenant(0) or -motion.drift * math.sqrt(motion.gaps.max()) < motion.process.sigma


def state_prices(grids: Grids, rate: float, first: int, term: float, log_assets: float) -> Iterator[Step]:
    """From assets a term before payment `first`, to each payment in turn."""
    motion, nodes, prices = grids.motion, np.array([log_assets]), np.ones(1)
    far_nodes, far_prices, lag = nodes[:0], prices[:0], 0.0
    for n in range(first, grids.last + 1):
        if n == first or n - 1 in grids.ends:
            under = nodes.searchsorted(grids.edges[n], side="right")
            nodes, prices, far_nodes, far_prices, lag = nodes[:under], prices[:under], nodes[under:], prices[under:], 0
        term = term if n == first else motion.gaps[n]
        lag += term
        grid = grids.near(n)
        arriving = math.exp(-rate * term) * node_weights(grid, *_survivors(motion, n, nodes, prices, term, grid))
        yield Step(n, term, nodes, prices, arriving, math.exp(-rate * lag) * far_prices.sum())
        nodes, prices = grid, arriving
        if n in grids.ends:
            nodes = grids.solvent(n)
            landed = _above(motion.process, far_nodes + motion.growth * lag, far_prices, lag, nodes)
            prices = math.exp(-rate * lag) * node_weights(nodes, *landed)
            prices[: len(arriving)] += arriving


def _survivors(motion: Motion, n: int, nodes: Floats, prices: Floats, term: float, grid: Floats) -> Floats:
    """`_above`, over the paths that do not touch the covenant before payment n."""
    process, moved = motion.process, motion.growth * term
    if not motion.has_covenant(n):
        return _above(process, nodes + moved, prices, term, grid)
    room = nodes - motion.log_floors[n]
    alive = room > 0
    close = np.flatnonzero(alive & (room < _IMAGE_DEPTH * process.sigma * math.sqrt(term) + abs(motion.drift) * term))
    mirrored, weights = motion.log_floors[n] - room[close], np.exp(-2 * motion.drift * room[close] / process.sigma**2)
    images = _above(process, (mirrored + moved)[::-1], (weights * prices[close])[::-1], term, grid)
    return _above(process, nodes[alive] + moved, prices[alive], term, grid) - images


def _above(process: Process, log_forwards: Floats, weights: Floats, term: float, grid: Floats) -> Floats:
    """The weight, and the weighted assets, that rising forwards bring above each node of a grid."""
    if not len(weights):
        return np.zeros((2, len(grid)))
    intercept, slope = np.zeros((2, 2, len(weights) + 1))
    slope[0, :-1], intercept[1, :-1] = sums_onward(weights), sums_onward(weights * np.exp(log_forwards))
    means = process.expect_dual(log_forwards, intercept, slope, grid, np.full(len(grid), term))
    means[0] *= np.exp(-grid)
    return means
