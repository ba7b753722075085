import numpy as np
import pytest

import sdpcredit as sc
from tests import oracles
from tests.firms import TIERS, ZERO, schedule


@pytest.mark.parametrize("barrier", [0.6, 1.2])
@pytest.mark.parametrize(("rate", "payout", "sigma"), [(0.05, 0, 0.2), (-0.02, 0.06, 0.02), (0, 0.03, 0.8)])
@pytest.mark.parametrize("assets", [50, 125, 300])
def test_one_payment_is_brockman_turtle(barrier, rate, payout, sigma, assets):
    terms = {"barrier": barrier, "payout": payout, "bankruptcy_cost": 0.3}
    solved, closed = (
        kind(ZERO, rate, **terms).solve(sigma, 0.1).value(assets) for kind in (sc.Geske, sc.BrockmanTurtle)
    )
    for name in ("equity", "equity_delta", "debt", "bankruptcy_costs"):
        assert getattr(solved, name) == pytest.approx(getattr(closed, name), abs=1e-7)
    risks = (
        v.default_probabilities([1, 5, 7]).drop(columns="distance_to_default").to_numpy() for v in (solved, closed)
    )
    assert next(risks) == pytest.approx(next(risks), rel=1e-6, abs=1e-7)


def test_every_claim_matches_simulation():
    """Paths take 25 steps between payments, with a Brownian bridge inside each."""
    rate, sigma, kept, dt, count = 0.04, 0.3, 0.6, 0.02, 100_000
    v = sc.Geske(TIERS, rate, barrier=0.9, bankruptcy_cost=0.4, tax_rate=0.3, claim="face").solve(sigma).value(125)
    rng, z, alive = np.random.default_rng(0), np.full(count, np.log(125)), np.ones(count, bool)
    senior, junior, shields = np.zeros((3, count))
    for step in range(1, 201):
        time, first = step * dt, step <= 150
        floor, before = np.log(0.9 * (100 if first else 40)), z
        z = z + (rate - sigma**2 / 2) * dt + sigma * dt**0.5 * rng.standard_normal(count)
        touched = alive & (rng.exponential(size=count) > 2 * (before - floor) * (z - floor) / (sigma**2 * dt))
        left = kept * np.exp(floor - rate * (time - dt / 2)) * touched
        senior, junior, alive = senior + left * first, junior + left * (not first), alive & ~touched
        if step % 25 == 0:
            fails, discount = alive & (np.exp(z) < v.barriers[round(time, 1)]), np.exp(-rate * time)
            left, alive = kept * np.exp(z) * fails, alive & ~fails
            taken = np.minimum(left, 61.8) * first
            senior += discount * (taken + alive * first * (1.8 + 60 * (step == 150)))
            junior += discount * (left - taken + alive * (1.8 + 40 * (step == 200)))
            shields += discount * alive * 0.3 * 1.8 * (1 + first)
        if step in (60, 175):
            assert oracles.within_sampling_error(~alive, v.default_probabilities([time])["risk_neutral"].iloc[0])
    assert oracles.within_sampling_error(senior, v.debt_by_seniority[1])
    assert oracles.within_sampling_error(junior, v.debt_by_seniority[2])
    assert oracles.within_sampling_error(shields, v.tax_benefits)


def test_geske_tends_to_leland():
    terms = {"tax_rate": 0.35, "bankruptcy_cost": 0.5}
    leland = sc.Leland(sc.BalanceSheet(interest=5), 0.06, **terms).solve(0.2).value(100)
    gaps = []
    for frequency, maturity in ((1, 20), (4, 60), (24, 150)):
        bond = sc.Bond(principal=5 / 0.06, coupon=0.06, frequency=frequency, maturity=maturity)
        v = sc.Geske(sc.Schedule([bond]), 0.06, accuracy=0.5, **terms).solve(0.2).value(100)
        gaps.append([abs(v.equity / leland.equity - 1), abs(v.debt / leland.debt - 1)])
    assert (np.diff(gaps, axis=0) < 0).all()
    assert max(gaps[-1]) < 3e-3


def test_a_covenant_that_never_binds_changes_nothing():
    debt = schedule((100, 0.05, 3))
    free, bound = (sc.Geske(debt, 0.04, payout=0.02, barrier=barrier).solve(0.2).value(130) for barrier in (None, 0.01))
    assert (bound.equity, bound.debt) == pytest.approx((free.equity, free.debt), abs=1e-5)
