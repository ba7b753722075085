"""Several piecewise-linear functions of assets on shared nodes: equation (2) of the QML paper."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.sdp.problem import refuse_large_grid


class Piece(NamedTuple):
    """Values (one row a function) at nodes between which every function is smooth."""

    log_nodes: Floats
    values: Floats


class Interpolant(NamedTuple):
    """Function k is intercept[k, i] + slope[k, i]·a on cell i, which ends at node i."""

    log_nodes: Floats
    intercept: Floats
    slope: Floats

    @classmethod
    def through(cls, pieces: Sequence[Piece], intercept: Floats | float, slope: Floats | float) -> "Interpolant":
        """Join pieces that meet end to end. Below them is the given line, and above them the functions are flat.

        Each node is lowered by the mean height of a chord above the curve, (Δx)²·f″/12, for an error of fourth order.
        """
        log_nodes = np.concatenate([pieces[0].log_nodes[:1], *(piece.log_nodes[1:] for piece in pieces)])
        intercepts, slopes = np.empty((2, len(pieces[0].values), len(log_nodes) + 1))
        intercepts[:, 0], slopes[:, 0] = intercept, slope
        intercepts[:, -1], slopes[:, -1] = pieces[-1].values[:, -1], 0.0
        first = 1
        for logs, values in pieces:
            nodes, step = np.exp(logs), logs[1] - logs[0]
            up, down = math.expm1(step), -math.expm1(-step)
            rises, drop = values[:, 1:] - values[:, :-1], np.empty_like(values)
            drop[:, 1:-1] = (down * rises[:, 1:] - up * rises[:, :-1]) / (6 * (up + down))
            drop[:, 0], drop[:, -1] = 2 * drop[:, 1] - drop[:, 2], 2 * drop[:, -2] - drop[:, -3]
            lowered, cells = values - drop, slice(first, first + len(logs) - 1)
            slopes[:, cells] = (lowered[:, 1:] - lowered[:, :-1]) / (up * nodes[:-1])
            intercepts[:, cells] = lowered[:, :-1] - slopes[:, cells] * nodes[:-1]
            first = cells.stop
        return cls(log_nodes, intercepts, slopes)


def node_weights(log_nodes: Floats, mass: Floats, assets: Floats) -> Floats:
    """`through` transposed: weights on one piece's values that integrate its interpolant, from the first node up.

    The measure has so much mass, and mass times assets, above each node.
    """
    nodes, step = np.exp(log_nodes[:-1]), log_nodes[1] - log_nodes[0]
    up, down = math.expm1(step), -math.expm1(-step)
    in_cell = mass[:-1] - mass[1:]
    upper = ((assets[:-1] - assets[1:]) / nodes - in_cell) / up
    weights = np.append(in_cell - upper, 0.0)
    weights[1:] += upper
    on_drops = weights[1:-1].copy()
    on_drops[:2] += 2 * weights[0], -weights[0]
    on_drops[-2:] += -weights[-1], 2 * weights[-1]
    weights -= np.convolve(on_drops, [up, -up - down, down]) / (6 * (up + down))
    weights[-1] += mass[-1]
    return weights


def log_grid(low: float, high: float, spacing: float) -> Floats:
    """Evenly spaced log nodes from one end to the other: at least four, and no further apart than the spacing."""
    cells = max(math.ceil((high - low) / spacing), 3)
    refuse_large_grid(cells)
    return low + np.arange(cells + 1) * ((high - low) / cells)
