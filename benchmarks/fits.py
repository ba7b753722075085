"""Single fits and whole processes, as ratios of medians in one run: python benchmarks/fits.py"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import ONE_PAYMENT, TWENTY_PAYMENTS, baseline, medians, prices, show

import sdpcredit as sc

TWENTY = "20 payments, Brent"
IMPORT = "import pandas, scipy.optimize, numba"


def main() -> None:
    geske, merton = sc.Geske(TWENTY_PAYMENTS, 0.05), sc.Merton(ONE_PAYMENT, 0.05)
    jumps = sc.Geske(TWENTY_PAYMENTS, 0.05, process="merton-jump")
    monthly = sc.Geske(
        sc.Schedule.from_bonds([sc.Bond(principal=100, coupon=0.07, maturity=200 / 12, frequency=12)]), 0.05
    )
    jumpy = prices(jumps, sigma=0.2, jump_rate=10, jump_mean=-0.02, jump_std=0.05)
    brent = partial(sc.estimate, optimizer="brent")
    fits = {
        "baseline": (baseline(), "baseline", ""),
        TWENTY: (partial(brent, geske, prices(geske)), "baseline", "1"),
        "20 payments, MADS": (partial(sc.estimate, geske, prices(geske)), "baseline", "12"),
        "Merton, Brent": (partial(brent, merton, prices(merton)), "baseline", "0.3"),
        "20 payments, 5,001 prices": (partial(brent, geske, prices(geske, 5001)), TWENTY, "10"),
        "200 monthly payments": (partial(brent, monthly, prices(monthly)), TWENTY, "15"),
        "20 payments with jumps, MADS": (partial(sc.estimate, jumps, jumpy), "baseline", "1,000"),
    }
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, check=True, capture_output=True)
        command = str(Path(sys.executable).with_name("sdpcredit"))
        run([command, "example", folder])
        processes = {
            IMPORT: (partial(run, [sys.executable, "-c", IMPORT]), IMPORT, ""),
            "sdpcredit fit": (partial(run, [command, "fit", f"{folder}/firm.toml"]), IMPORT, "2"),
            "sdpcredit --help": (partial(run, [command, "--help"]), IMPORT, "0.5"),
        }
        rows = []
        for group, rounds in ((fits, 21), (processes, 9)):
            taken = medians({name: work for name, (work, _, _) in group.items()}, rounds)
            rows += [
                (name, taken[name], by, taken[name] / taken[by], target) for name, (_, by, target) in group.items()
            ]
    show(rows)


if __name__ == "__main__":
    main()
