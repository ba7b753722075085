"""The probability that assets touch the debt when rates are random, from its PDE.

With x = log(A/K), and K reverting as in Collin-Dufresne and Goldstein (λ = 0 gives Longstaff and Schwartz),

    dx = (r − q − σ²/2 − λ·(x − ν − φ·(r − θ))) dt + σ dW,    dr = κ·(θ − r) dt + η dZ,    dW·dZ = ρ dt.

V(x, r, T) = E[exp(−∫r); touch by T] solves ∂V/∂T = (generator − r)·V, from 0 at T = 0, with V = D(r, T), the riskless
discount, at x = 0. Nothing in it depends on the date, so one march in T gives every maturity, and V/D is the default
probability under the T-forward measure.

x takes central differences on a grid that is finest at the barrier, r Chebyshev collocation, and T steps of TR-BDF2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.bonds.curves import Vasicek
from sdpcredit.errors import SolverError

TOLERANCE = 2e-4  # in probability, between one grid and the next; extrapolation then removes most of it
_GAMMA = 2 - math.sqrt(2)  # the split of a step at which both stages share one matrix


class Leverage(NamedTuple):
    room: float  # x today
    sigma: float
    payout: float
    correlation: float
    reversion: float
    target: float
    sensitivity: float


def forward_default(firm: Leverage, rates: Vasicek, terms: Floats) -> Floats:
    """The probability of a touch by each term, under that term's forward measure."""
    if firm.room <= 0:
        return np.ones(len(terms))
    coarse = _solve(firm, rates, terms, 1)
    for level in (2, 4, 8):
        fine = _solve(firm, rates, terms, level)
        if np.abs(fine - coarse).max() < 3 * TOLERANCE:
            return np.clip(fine + (fine - coarse) / 3, 0, 1)
        coarse = fine
    raise SolverError(
        f"The bond's PDE does not settle at sigma = {firm.sigma:g}, which is too small beside the drift or the rate's "
        "volatility: check those."
    )


def _solve(firm: Leverage, rates: Vasicek, terms: Floats, level: int) -> Floats:
    from scipy import sparse
    from scipy.interpolate import BarycentricInterpolator, CubicSpline
    from scipy.sparse.linalg import splu

    maturity = float(terms[-1])
    short, along_r = _rate_grid(rates, maturity, 11 + 2 * level)
    room = _room_grid(firm, rates, maturity, 70 * level)
    operator = _operator(firm, rates, room, short, along_r)
    inside, barrier = operator[:, len(short) : -len(short)], operator[:, : len(short)]
    at_today = CubicSpline(room, np.eye(len(room)))(firm.room)
    at_rate = BarycentricInterpolator(short, np.eye(len(short)))(rates.rate) if len(short) > 1 else np.ones(1)

    def discount(term: float) -> Floats:
        return np.exp(-term * rates.zero(np.array(term), short)) if term else np.ones(len(short))

    values, now, times, found = np.zeros(inside.shape[0]), 0.0, [0.0], [0.0]
    for end in maturity / 4.0 ** np.arange(4, -1, -1):  # short steps first, where the solution has a corner
        step = (end - now) / (6 * level)
        half = _GAMMA * step / 2
        solve = splu((sparse.identity(len(values)) - half * inside).tocsc(), permc_spec="NATURAL").solve
        for _ in range(6 * level):
            stage = solve(values + half * (inside @ values + barrier @ (discount(now) + discount(now + 2 * half))))
            now += step
            edge = discount(now)
            values = solve((stage - (1 - _GAMMA) ** 2 * values) / (_GAMMA * (2 - _GAMMA)) + half * (barrier @ edge))
            times.append(now)
            found.append(at_today[0] + at_today[1:-1] @ (values.reshape(-1, len(short)) / edge) @ at_rate)
    return np.asarray(CubicSpline(times, found)(terms))


def _rate_grid(rates: Vasicek, maturity: float, count: int) -> tuple[Floats, Floats]:
    """Chebyshev points over where the rate can go, and the matrix that differentiates on them."""
    speed = rates.rate_reversion
    spread = 4.5 * rates.rate_vol * math.sqrt(-math.expm1(-2 * speed * maturity) / (2 * speed))
    low, high = min(rates.rate, rates.rate_mean) - spread, max(rates.rate, rates.rate_mean) + spread
    if high - low < 1e-9:
        return np.array([rates.rate]), np.zeros((1, 1))
    points = (low + high) / 2 - (high - low) / 2 * np.cos(np.linspace(0, math.pi, count))
    weights = (-1.0) ** np.arange(count) * np.r_[0.5, np.ones(count - 2), 0.5]
    matrix = weights / weights[:, None] / (points[:, None] - points + np.eye(count)) - np.eye(count)
    return points, matrix - np.diag(matrix.sum(axis=1))


def _room_grid(firm: Leverage, rates: Vasicek, maturity: float, cells: int) -> Floats:
    """Up to where no path both gets and returns from in time."""
    wander = rates.rate_vol * (1 + firm.reversion * abs(firm.sensitivity)) * min(maturity, 1 / rates.rate_reversion)
    spread = (firm.sigma + wander) * math.sqrt(maturity)
    top = max(firm.room, firm.target if firm.reversion else 0.0) + 4 * spread
    scale = max(min(firm.room, spread), spread / 20) / 2
    return np.asarray(scale * np.sinh(np.linspace(0, math.asinh(top / scale), cells + 1)))


def _operator(firm: Leverage, rates: Vasicek, room: Floats, short: Floats, along_r: Floats) -> Any:
    """The generator less r, from all nodes to the inner ones. At the ends of r the drift points inward, and is all."""
    from scipy import sparse

    left, right = np.diff(room)[:-1], np.diff(room)[1:]
    shape, both = (len(room) - 2, len(room)), left + right
    same = sparse.diags([np.ones(shape[0])], [1], shape)
    first = sparse.diags(
        [-right / (left * both), (right - left) / (left * right), left / (right * both)], [0, 1, 2], shape
    )
    second = sparse.diags([2 / (left * both), -2 / (left * right), 2 / (right * both)], [0, 1, 2], shape)
    inner, identity = np.ones((len(short), 1)), sparse.identity(len(short))
    inner[[0, -1]] = 0.0
    pull = firm.reversion * (room[1:-1, None] - firm.target - firm.sensitivity * (short - rates.rate_mean))
    drift = short - firm.payout - firm.sigma**2 / 2 - pull
    in_rate = rates.rate_reversion * (rates.rate_mean - short)[:, None] * along_r - np.diag(short)
    in_rate += rates.rate_vol**2 / 2 * inner * (along_r @ along_r)
    return (
        sparse.diags(drift.ravel()) @ sparse.kron(first, identity)
        + firm.sigma**2 / 2 * sparse.kron(second, identity)
        + firm.correlation * firm.sigma * rates.rate_vol * sparse.kron(first, inner * along_r)
        + sparse.kron(same, in_rate)
    ).tocsr()
