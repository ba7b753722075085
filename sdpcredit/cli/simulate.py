from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sdpcredit.cli import options, output

if TYPE_CHECKING:
    from sdpcredit import Firm


def run(
    firm_file: options.FirmFile,
    assets: options.Assets,
    mu: Annotated[float, Option(help="The assets' expected return.")],
    sigma: options.Sigma,
    out: Annotated[Path, Option(help="The equity file to write.")],
    days: Annotated[int, Option(help="Trading days after the first.")] = 500,
    seed: options.Seed = 0,
    start: Annotated[str | None, Option(help="The first date or time.  [default: from the firm file]")] = None,
    param: options.Params = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Write a simulated price file for the firm."""
    import sdpcredit as sc
    from sdpcredit import checks, limits
    from sdpcredit.io.export import write_table

    output.announce_compiling()
    firm = options.firm(firm_file, settings)
    output.require_outputs(firm, out)
    solution = firm.solve(sigma, mu, **options.params(param, ("sigma", "mu")))
    dates = _dates(firm, start or firm.prices.start, checks.whole("days", days, 1, limits.OBSERVATIONS - 1))
    path = sc.simulate(solution, assets, dates=dates, seed=seed, clock=firm.settings.clock)
    write_table(firm.as_prices(path["equity"]).reset_index(), out)
    first, last = (str(when)[:10] for when in path.index[[0, -1]])
    record = {
        "file": str(out),
        "simulated": True,
        "observations": len(path),
        "seed": seed,
        "last": path.iloc[-1].to_dict(),
    }
    output.show(record, as_json, f"Wrote {len(path):,} simulated prices, from {first} to {last}, to {out}")


def _dates(firm: "Firm", start: Any, days: int) -> Any:
    """With no start, a dated firm's path begins at its first report, or ends a year before its first repayment."""
    import numpy as np

    from sdpcredit.firm.schedule import Schedule
    from sdpcredit.firm.time import TRADING_DAYS, is_date, to_date, years

    debt = firm.model.debt
    if not (debt.dated if start is None else is_date(start)):
        return years(start or 0.0) + np.arange(days + 1) / TRADING_DAYS
    if start is None and isinstance(debt, Schedule):
        ends = [bond.maturity for bond in debt.bonds] or [payment.date for payment in debt.payments]
        return np.busday_offset([to_date(min(map(years, ends)) - 1)], np.arange(-days, 1), roll="backward")
    first = debt.events(0.0, 0.0)[0][0] if start is None else years(start)
    return np.busday_offset([to_date(first)], np.arange(days + 1), roll="forward")
