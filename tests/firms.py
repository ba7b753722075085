"""Firms and simulated prices that many tests use."""

import numpy as np
import pandas as pd

import sdpcredit as sc


def schedule(*bonds):
    """Each bond is (principal, coupon, maturity), and perhaps its seniority."""
    names = ("principal", "coupon", "maturity", "seniority")
    return sc.Schedule.from_bonds(sc.Bond(**dict(zip(names, bond, strict=False))) for bond in bonds)


ZERO = schedule((100, 0, 5))
COUPON = schedule((100, 0.07, 10))
TIERS = schedule((60, 0.06, 3), (40, 0.09, 4, 2))
SHEET = sc.BalanceSheet(short_term=30, long_term=70, interest=4)
TIMES = np.arange(501) / 250
DATES = pd.bdate_range("2022-01-03", periods=400)


def prices(model, assets=140, dates=TIMES, seed=1, sigma=0.25, mu=0.08, **params):
    return sc.simulate(model.solve(sigma, mu, **params), assets, dates=dates, seed=seed)["equity"]


def codes(result):
    return {warning.code for warning in result.warnings}


def panel_tables(firms=3, end="2021-12-31"):
    """Long tables of simulated prices and of yearly balance sheets."""
    dates, rng = pd.bdate_range("2020-01-01", end), np.random.default_rng(0)
    walks = {f"F{n}": 20 * np.exp(rng.normal(0, 0.02, len(dates)).cumsum()) for n in range(firms)}
    long = pd.concat(
        pd.DataFrame({"firm": name, "date": dates, "price": walk.round(4)}) for name, walk in walks.items()
    )
    sheets = pd.DataFrame(
        {
            "firm": name,
            "date": pd.Timestamp(year, 12, 31),
            "shares": 5.0 + year % 2,
            "short_term": 30.0 + year % 7,
            "long_term": 70.0,
            "interest": 4.0,
        }
        for name in walks
        for year in (2019, 2020)
    )
    return long.reset_index(drop=True), sheets


def write_panel(folder, firms=3, extra=""):
    long, sheets = panel_tables(firms)
    long.to_csv(folder / "prices.csv", index=False)
    sheets.to_csv(folder / "sheets.csv", index=False)
    head = '[panel]\nprices = "prices.csv"\nbalance_sheets = "sheets.csv"\nstart = 2020-09-01\n'
    (folder / "panel.toml").write_text(f'{head}[model]\nkind = "merton"\nrate = 0.02\n{extra}')
    return folder / "panel.toml"
