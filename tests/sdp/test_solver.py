from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import sdpcredit as sc
from tests import oracles
from tests.firms import COUPON, TIERS, ZERO, schedule
from tests.sdp.random_firms import COVER, FIRM, SIGMA


def two_payments(first, second):
    return sc.Schedule(payments=[sc.Payment(date=1, principal=first), sc.Payment(date=2, principal=second)])


def test_one_payment_is_mertons_formula():
    assets = np.array([20, 60, 100, 150, 1000])
    v = sc.Geske(ZERO, 0.05).solve(0.2).value(assets, 1.0)
    assert v.equity == pytest.approx(oracles.call(assets, 100, 0.05, 0.2, 4), rel=1e-7)
    assert v.debt == pytest.approx(assets - v.equity, abs=1e-7)


@pytest.mark.parametrize("assets", [60, 100, 200])
def test_two_payments_are_geskes_formula(assets):
    equity, barrier = oracles.geske(assets, 30, 70, 0.05, 0.3)
    v = sc.Geske(two_payments(30, 70), 0.05).solve(0.3).value(assets)
    assert v.equity == pytest.approx(equity, abs=2e-5)
    assert v.barriers.tolist() == pytest.approx([barrier, 70], rel=1e-8)


def test_chens_example():
    v = sc.Geske(two_payments(100, 100), 0.05).solve(0.2).value(200)
    assert (round(v.barriers.iloc[0], 2), round(v.equity, 4)) == (195.12, 23.6091)


def worst_error(accuracy):
    """A valuation over a range of assets, and its largest error in equity."""
    assets = np.linspace(60, 160, 11)
    v = sc.Geske(two_payments(30, 70), 0.05, accuracy=accuracy).solve(0.3).value(assets)
    return v, np.abs(v.equity - [oracles.geske(a, 30, 70, 0.05, 0.3)[0] for a in assets]).max()


def test_the_error_is_of_fourth_order():
    errors = [worst_error(accuracy)[1] for accuracy in (0.25, 0.5, 1, 2)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([16] * 3, rel=0.25)


def test_a_solution_estimates_its_own_error():
    v, error = worst_error(0.25)
    assert v.errors()["equity"] == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("claim", ["market", "face"])
def test_every_claim_matches_brute_force(claim):
    bonds = [(30, 0, 2, 1), (25, 0.06, 3, 2), (20, 0.1, 1.5, 2), (25, 0.09, 2.5, 3)]
    model = sc.Geske(schedule(*bonds), 0.04, tax_rate=0.35, bankruptcy_cost=0.45, payout=0.02, claim=claim)
    v = model.solve(0.35).value(105)
    *values, probability = oracles.lattice(bonds, 105, 0.04, 0.35, 0.35, 0.45, 0.02, claim)
    assert [v.equity, *v.bonds["value"], v.tax_benefits, v.bankruptcy_costs] == pytest.approx(values, abs=1e-3)
    assert v.default_probabilities([3])["risk_neutral"].iloc[0] == pytest.approx(probability, abs=3e-5)
    assert v.bonds.groupby("seniority")["value"].sum().to_dict() == pytest.approx(v.debt_by_seniority)


@given(FIRM, SIGMA)
def test_the_balance_sheet_identity(model, sigma):
    face = model.debt.sheet(0).principal
    v = model.solve(sigma).value(face * COVER, 0.1)
    assert v.assets + v.tax_benefits - v.bankruptcy_costs == pytest.approx(v.equity + v.debt, abs=1e-5 * face)


@given(FIRM, SIGMA, st.sampled_from([0.0, 0.496, 0.5]))
def test_equity_rises_with_assets_and_inverts(model, sigma, at):
    solution, assets = model.solve(sigma), model.debt.sheet(0).principal * np.geomspace(0.3, 30, 60)
    equity = solution.value(assets, at).equity
    alive = equity > 1e-12
    assert (np.diff(equity[alive]) > 0).all()
    assert solution.implied_assets(equity[alive], at) == pytest.approx(assets[alive], rel=1e-9)


@given(FIRM, SIGMA, st.sampled_from([1e-6, 1e9]))
def test_the_unit_of_money_does_not_matter(model, sigma, unit):
    scaled = replace(
        model, debt=sc.Schedule([replace(bond, principal=bond.principal * unit) for bond in model.debt.bonds])
    )
    assets = 1.5 * model.debt.sheet(0).principal
    v, w = model.solve(sigma).value(assets), scaled.solve(sigma).value(assets * unit)
    assert (w.equity / unit, w.debt / unit) == pytest.approx((v.equity, v.debt), rel=1e-7, abs=1e-7 * assets)


def test_delta_is_the_slope_of_equity():
    solution = sc.Geske(TIERS, 0.04, payout=0.03, barrier=0.6).solve(0.3)
    low, high = solution.value([109.999, 110.001]).equity
    assert solution.value(110).equity_delta == pytest.approx((high - low) / 0.002, rel=1e-6)


def test_the_cds_spread_is_its_definition():
    v, times = sc.Geske(TIERS, 0.04).solve(0.3).value(120), np.arange(0, 7) / 2
    failed = np.append(0, v.default_probabilities(times[1:])["risk_neutral"])
    annuity = (1 - failed) @ -np.diff(np.exp(-0.04 * np.append(times, 3.2))) / 0.04
    expected = 0.6 * np.diff(failed) @ np.exp(-0.04 * times[1:]) / annuity
    assert v.default_probabilities([3.2])["cds_spread"].iloc[0] == pytest.approx(expected, rel=1e-6)


def test_the_distance_to_default_stays_finite_far_from_default():
    v = sc.Geske(COUPON, 0.05).solve(0.05, 0.08).value(5000)
    distance = (np.log(5000 / v.barriers.iloc[1]) + 0.08 - 0.05**2 / 2) / 0.05
    assert norm.cdf(-distance) == 0
    assert v.default_probabilities([1])["distance_to_default"].iloc[0] == pytest.approx(distance, rel=1e-6)


def test_arrays_broadcast_in_any_order():
    solution = sc.Geske(TIERS, 0.04).solve(0.3)
    table = solution.value(np.array([[90.0], [130.0]]), [3.5, 0.2]).debt
    assert table == pytest.approx(
        np.array([[solution.value(a, t).debt for t in (3.5, 0.2)] for a in (90, 130)]), abs=1e-5
    )


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(sc.SolverError, match="50,000"):
        _ = (
            sc.Geske(schedule((50, 0, 1), (50, 0, 1.00001), (50, 0, 30)), 0.05, accuracy=100)
            .solve(0.3)
            .value(200)
            .equity
        )
