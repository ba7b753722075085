"""A panel of 13,317 simulated firm-years, and Monte Carlo on one and two workers: python benchmarks/bulk.py"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import psutil
from scipy.special import ndtr
from timing import TWENTY_PAYMENTS, baseline, medians, prices, seconds, show

import sdpcredit as sc

FIRM_YEARS = 13_317
PANEL = """\
[panel]
prices = "prices.csv"
balance_sheets = "sheets.csv"
every = "year"

[model]
kind = "merton"
rate = 0.03
"""


def write_panel(folder: Path, firm_years: int) -> None:
    """Merton firms of up to ten years each, with a new report every year."""
    rng, prices, sheets = np.random.default_rng(0), [], []
    days = pd.bdate_range("1993-01-01", "2002-12-31")
    days = days[days.day_of_year % 25 > 0]  # holidays
    for firm, first in enumerate(range(0, firm_years, 10)):
        dates = days[days.year < 1993 + min(firm_years - first, 10)]
        reports = pd.DatetimeIndex([f"{year}-12-31" for year in range(1991, dates[-1].year)])
        sigma = rng.uniform(0.1, 0.5)
        assets = 100 * np.exp(np.cumsum(rng.normal(0, sigma / 252**0.5, len(dates))))
        debts = assets[dates.searchsorted(reports)] * rng.uniform(0.1, 0.6)
        strike = debts[(reports + pd.Timedelta(days=90)).searchsorted(dates, side="right") - 1] * np.exp(-0.03)
        d1 = np.log(assets / strike) / sigma + sigma / 2
        equity = assets * ndtr(d1) - strike * ndtr(d1 - sigma)
        prices.append(pd.DataFrame({"firm": f"F{firm}", "date": dates, "close": equity}))
        sheets.append(pd.DataFrame({"firm": f"F{firm}", "date": reports, "shares": 1, "short_term": debts}))
    folder.mkdir()
    pd.concat(prices).to_csv(folder / "prices.csv", index=False, float_format="%.6g")
    pd.concat(sheets).to_csv(folder / "sheets.csv", index=False)
    (folder / "panel.toml").write_text(PANEL)


def run_panel(folder: Path, firm_years: int) -> tuple[float, float]:
    """The seconds of the whole command, and the peak megabytes of all its processes together."""
    command = [
        sys.executable,
        "-m",
        "sdpcredit",
        "panel",
        folder / "panel.toml",
        "--out",
        folder / "out.csv",
        "--jobs",
        "2",
    ]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            process.wait(0.2)
        except (psutil.NoSuchProcess, psutil.TimeoutExpired):
            continue
    taken = time.perf_counter() - start
    if pd.read_csv(folder / "out.csv")["converged"].sum() != firm_years:
        raise SystemExit("Some windows of the panel failed.")
    return taken, peak / 1e6


def main() -> None:
    base, geske = baseline(), sc.Geske(TWENTY_PAYMENTS, 0.05)
    with tempfile.TemporaryDirectory() as scratch:
        sizes = {Path(scratch, str(size)): size for size in (FIRM_YEARS // 10, FIRM_YEARS)}
        for folder, size in sizes.items():
            write_panel(folder, size)
        run_panel(*next(iter(sizes.items())))
        turns = [(seconds(base, 200), *(run_panel(*size) for size in sizes.items())) for _ in range(3)]
    unit, tenth, whole = median(t[0] for t in turns), median(t[1][0] for t in turns), median(t[2][0] for t in turns)
    fit = sc.estimate(geske, prices(geske))
    workers = medians({str(jobs): partial(sc.montecarlo, fit, 2000, jobs=jobs) for jobs in (1, 2)}, rounds=1)
    show(
        [
            ("baseline", unit, "baseline", 1, ""),
            (
                f"Panel of {FIRM_YEARS:,} firm-years, a fit",
                whole / FIRM_YEARS,
                "baseline",
                whole / FIRM_YEARS / unit,
                "0.3",
            ),
            ("The whole panel", whole, "a tenth of it", whole / tenth, "11"),
            ("2,000 replications, 1 worker", workers["1"], "2 workers", workers["1"] / workers["2"], "1.6 or more"),
        ]
    )
    print(f"\nThe panel's peak memory, over all processes: {max(t[2][1] for t in turns):.0f} MB")


if __name__ == "__main__":
    main()
