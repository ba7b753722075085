"""The papers' cross-section of default barriers, as fractions of principal, over the firm-years of a panel.

The panel file's [model] kind and its barrier are replaced by each paper's. Without a file, a panel is simulated.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from casework import options, run, show

import sdpcredit as sc

FORTE = {"model.kind": "forte", "model.payout": "balance-sheet", "estimate.survival": "window"}
DOWN_AND_OUT = {"model.kind": "brockman-turtle"}
ESTIMATE = {"model.barrier": "estimate"}
# The settings, and the published mean and median, with their source. The proxy's published figure is a share of
# assets, not of principal, so it has no place here.
METHODS = {
    "forte, ML": (FORTE | ESTIMATE, 1.093, 0.909, "Forte-Lovreta 2009"),
    "forte, pseudo-ML": (FORTE | {"estimate.method": "pseudo-ml"}, 0.801, 0.804, "Forte-Lovreta 2009"),
    "forte, MM": (FORTE | {"estimate.method": "mm"}, 0.811, 0.816, "Forte-Lovreta 2012, in Ventura"),
    "forte, endogenous": (FORTE | {"model.barrier": "endogenous"}, 0.752, 0.762, "Forte-Lovreta 2009"),
    "down-and-out, ML": (DOWN_AND_OUT | ESTIMATE, np.nan, 0.738, "Wong-Choi"),
    "down-and-out, proxy": (
        DOWN_AND_OUT | {"estimate.method": "implied-barrier"},
        np.nan,
        np.nan,
        "above 1, by Wong-Choi",
    ),
}
SIMULATED = '[panel]\nprices = "prices.csv"\nbalance_sheets = "sheets.csv"\n\n[model]\nrate = 0.04\n'


def simulate_panel(folder: Path, firms: int, years: int) -> Path:
    """Forte firms whose true barrier is 0.85."""
    rng, prices, sheets = np.random.default_rng(0), [], []
    dates = pd.bdate_range("2020-01-01", f"{2019 + years}-12-31")
    for firm in range(firms):
        leverage, sheet = rng.uniform(0.3, 0.8), {"short_term": 40.0, "long_term": 60.0, "interest": 3.0}
        model = sc.Forte(sc.BalanceSheet(**sheet), 0.04, payout=0.03 * leverage, barrier=0.85)
        path = sc.simulate(model.solve(0.35 * (1 - leverage), mu=0.06), 100 / leverage, dates=dates, seed=firm)
        prices.append(path[["equity"]].assign(firm=f"F{firm}"))
        sheets.append({"firm": f"F{firm}", "date": "2019-06-30", **sheet})
    pd.concat(prices).to_csv(folder / "prices.csv")
    pd.DataFrame(sheets).to_csv(folder / "sheets.csv", index=False)
    (folder / "panel.toml").write_text(SIMULATED)
    return folder / "panel.toml"


def main() -> None:
    args = options(__doc__, panel="a panel file; without one, a simulated panel")
    firms, years = (2, 1) if args.quick else (40, 3)
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        path = args.panel or simulate_panel(Path(scratch), firms, years)
        for name, (settings, mean, median, source) in METHODS.items():
            shared = {"panel.every": "year", "estimate.method": "ml"} | ({"panel.window": 60} if args.quick else {})
            table = sc.panel_file(path, overrides=shared | settings, jobs=args.jobs)
            fits = table[table["converged"]]
            barrier = fits["barrier"]
            rows[name] = {
                "firm-years": len(fits),
                "failed": len(table) - len(fits),
                "mean": barrier.mean(),
                "paper mean": mean,
                "median": barrier.median(),
                "paper median": median,
                "min": barrier.min(),
                "max": barrier.max(),
                "above 1": (barrier > 1).mean(),
                "not identified": fits["warnings"].str.contains("barrier-not-identified").mean(),
                "paper": source,
            }
    data = args.panel.name if args.panel else f"simulated: {firms} firms with a barrier of 0.85"
    show(args, "barriers", "Barriers over principal", pd.DataFrame.from_dict(rows, "index").rename_axis("method"), data)


if __name__ == "__main__":
    run(main)
