import itertools
import pickle

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import sdpcredit as sc
from tests import oracles
from tests.firms import COUPON, SHEET, ZERO


def quantlib_down_and_out(assets, barrier, rebate, rate, sigma):
    today, days = ql.Date(1, 1, 2020), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(assets)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), sigma, days)),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(today + 5 * 365)
    option = ql.BarrierOption(ql.Barrier.DownOut, barrier, rebate, payoff, exercise)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option.NPV()


@pytest.mark.parametrize(
    ("barrier", "rebate", "rate", "sigma"), list(itertools.product((80, 115), (0, 5), (0.05, -0.01), (0.2, 0.7)))
)
def test_the_barrier_formula_matches_quantlib(barrier, rebate, rate, sigma):
    v = sc.BrockmanTurtle(ZERO, rate, barrier=barrier / 100, rebate=rebate).solve(sigma).value(120)
    down, middle, up = (quantlib_down_and_out(a, barrier, rebate, rate, sigma) for a in (119.999, 120, 120.001))
    assert v.equity == pytest.approx(middle, abs=1e-10)
    assert v.equity_delta == pytest.approx((up - down) / 0.002, abs=1e-7)
    assert v.equity + v.debt == pytest.approx(120)


def test_the_published_down_and_out_call():
    assert sc.BrockmanTurtle(ZERO, 0.05, barrier=0.8, rebate=5).solve(0.2).value(120).equity == pytest.approx(
        45.346022006538, abs=1e-10
    )


def test_lelands_example():
    v = sc.Leland(sc.BalanceSheet(interest=5), 0.06, tax_rate=0.35, bankruptcy_cost=0.5).solve(0.2).value(100)
    assert v.barriers.iloc[0] == pytest.approx(40.625)
    assert [v.debt, v.equity, v.tax_benefits, v.bankruptcy_costs] == pytest.approx(
        [79.11, 46.74, 27.21, 1.36], abs=0.005
    )
    assert v.yield_ == pytest.approx(5 / v.debt)


def test_merton_equals_the_solver_on_one_payment():
    debt = sc.Schedule(payments=[sc.Payment(date=2, principal=100, interest=10)])
    terms = {"tax_rate": 0.3, "bankruptcy_cost": 0.4, "payout": 0.03}
    merton, geske = (kind(debt, 0.05, **terms).solve(0.3, 0.1).value(115, 0.5) for kind in (sc.Merton, sc.Geske))
    for name in ("equity", "equity_delta", "debt", "tax_benefits", "bankruptcy_costs", "spread"):
        assert getattr(merton, name) == pytest.approx(getattr(geske, name), abs=1e-7)
    assert merton.default_probabilities().to_numpy() == pytest.approx(
        geske.default_probabilities().to_numpy(), abs=1e-8
    )


@pytest.mark.parametrize(("point", "face"), [("kmv", 65), ("total", 100)])
def test_merton_on_a_balance_sheet(point, face):
    v = sc.Merton(SHEET, 0.05, default_point=point).solve(0.3, 0.1).value(115, 7.0)
    assert v.equity == pytest.approx(oracles.call(115, face, 0.05, 0.3, 1))
    distance = (np.log(115 / face) + (0.1 - 0.045) * 3) / (0.3 * 3**0.5)
    assert v.default_probabilities([3]).iloc[0][["physical", "distance_to_default"]].tolist() == pytest.approx(
        [norm.cdf(-distance), distance]
    )


@pytest.mark.parametrize("rate", [0.04, 0.0, 3e-6, -0.01])
def test_fortes_debt_matches_the_integral_over_the_default_time(rate):
    drift, room = rate - 0.02 - 0.25**2 / 2, np.log(130 / 80)

    def density(t):
        return room / t * norm.pdf(-room, drift * t, 0.25 * t**0.5)

    def bond(principal, term):
        def coupons(t):
            return 0.04 * principal * quad(lambda s: np.exp(-rate * s), 0, t)[0]

        early = quad(lambda t: density(t) * (coupons(t) + 0.7 * 0.8 * principal * np.exp(-rate * t)), 0, term)[0]
        return early + (1 - quad(density, 0, term)[0]) * (coupons(term) + principal * np.exp(-rate * term))

    v = sc.Forte(SHEET, rate, payout=0.02, barrier=0.8, bankruptcy_cost=0.3).solve(0.25).value(130)
    assert v.debt == pytest.approx(bond(30, 1) + sum(bond(70 / 9, term) for term in range(2, 11)), rel=1e-8)
    protection = quad(lambda t: density(t) * np.exp(-rate * t), 0, 5)[0]
    annuity = quad(lambda t: np.exp(-rate * t) * (1 - quad(density, 0, t)[0]), 0, 5)[0]
    assert v.default_probabilities([5])["cds_spread"].iloc[0] == pytest.approx(0.6 * protection / annuity, rel=1e-5)


@pytest.mark.parametrize(
    "model", [sc.Forte(SHEET, 0.04, payout=0.02), sc.Forte(SHEET, 0.04, horizon=3), sc.Leland(SHEET, 0.04, payout=0.02)]
)
def test_the_endogenous_barrier_pastes_smoothly(model):
    solution = model.solve(0.2)
    just_above = solution.value(solution.value(200).barriers.iloc[0] * (1 + 1e-6))
    assert 0 <= just_above.equity_delta < 1e-4


def test_a_value_inside_fortes_dip_is_an_error_and_inversion_avoids_it():
    solution = sc.Forte(SHEET, 0.04, barrier=0.4).solve(0.2)
    with pytest.raises(sc.InputError, match="negative equity"):
        _ = solution.value(45).equity
    assert solution.value(solution.implied_assets(0.01)).equity_delta > 0.1


@pytest.mark.parametrize("kind", [sc.Merton, sc.BrockmanTurtle, sc.Forte, sc.Leland])
@pytest.mark.parametrize(("sigma", "rate"), list(itertools.product((0.001, 2.0), (-0.02, 0.0, 0.05))))
def test_the_edges_are_finite_and_balanced(kind, sigma, rate):
    solution = kind(SHEET, rate, bankruptcy_cost=0.3).solve(sigma, 0.05)
    if (kind is sc.Leland and rate <= 0) or (kind is sc.Forte and rate < 0 and sigma < 0.01):
        with pytest.raises(sc.SdpcreditError, match="rate"):
            _ = solution.value(100).equity
        return
    barrier = solution.value(500).barriers.iloc[0]
    for assets in (0.01, barrier / 2, barrier, barrier * 1.0001, 150, 1e6):
        v = solution.value(assets)
        assert v.assets - v.bankruptcy_costs == pytest.approx(v.equity + v.debt, rel=1e-7)
        probabilities = v.default_probabilities()[["physical", "risk_neutral"]].to_numpy()
        assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert solution.value(solution.implied_assets(0.01)).equity == pytest.approx(0.01, rel=1e-6)


def test_a_schedule_becomes_a_balance_sheet():
    on_schedule = sc.BrockmanTurtle(COUPON, 0.05).solve(0.2).value(130, 2.0)
    assert (
        on_schedule.equity
        == sc.BrockmanTurtle(sc.BalanceSheet(0, 100, 7), 0.05, barrier=0.5).solve(0.2).value(130).equity
    )


@pytest.mark.parametrize("kind", [sc.Geske, sc.Merton, sc.BrockmanTurtle, sc.Forte, sc.Leland])
def test_a_firm_without_debt(kind):
    v = pickle.loads(pickle.dumps(kind(sc.BalanceSheet(), 0.03))).solve(0.3, 0.1).value(42)
    assert (v.equity, v.debt, v.default_probabilities()["physical"].max()) == pytest.approx((42, 0, 0))


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (sc.Merton, {"barrier": 0.8}),
        (sc.Geske, {"rebate": 1}),
        (sc.Geske, {"barrier": "endogenous"}),
        (sc.BrockmanTurtle, {"barrier": "endogenous"}),
        (sc.Forte, {"tax_rate": 0.3}),
        (sc.Leland, {"horizon": 3}),
        (sc.Geske, {"tax_rate": 35}),
        (sc.Geske, {"claim": "fase"}),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_named(kind, setting):
    with pytest.raises(sc.InputError, match=next(iter(setting))):
        kind(SHEET, 0.05, **setting)
