"""A model at given parameters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdpcredit import checks
from sdpcredit.arrays import Floats
from sdpcredit.errors import InputError
from sdpcredit.firm.time import axis
from sdpcredit.frozen import FrozenDict
from sdpcredit.models.model import Model
from sdpcredit.models.valuation import Dates, Valuation


@dataclass(frozen=True, eq=False)
class Solution:
    """Values a firm at any assets and date. The work is done when a value is first asked for."""

    model: Model
    params: dict[str, float]  # the process's
    mu: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(params=FrozenDict(self.params))

    @classmethod
    def checked(cls, model: Model, params: dict[str, float], mu: float | None) -> "Solution":
        settings: dict[str, Any] = {name: params.pop(name) for name in ("barrier", "bankruptcy_cost") if name in params}
        if settings:
            model = replace(model, **settings)
        if model.barrier == "estimate":
            raise InputError('barrier is "estimate", which needs a fit: give it as a number to value the firm.')
        missing = [name for name in model.law.parameters if name not in params]
        params = check_parameters(model, params)
        if missing:
            raise InputError(
                f"The process {model.law.name} needs {', '.join(missing)}: "
                f"give each a value (--param {missing[0]}=...)."
            )
        return cls(model, params, None if mu is None else check_parameters(model, {"mu": mu})["mu"])

    def value(self, assets: Any, at: Any = None) -> Valuation:
        """The firm at these assets and dates, which broadcast. `at` defaults to 0 where time is in years."""
        return Valuation(self, *self._dates("assets", assets, at))

    def implied_assets(self, equity: Any, at: Any = None) -> Any:
        """The assets at which equity has these values."""
        return Valuation(self, *self._dates("equity", equity, at), True).assets

    def _dates(self, name: str, values: Any, at: Any) -> tuple[Dates, Floats]:
        if at is None and (self.model.debt.dated or not isinstance(self.model.rate, float)):
            raise InputError("The firm has dates, so a value needs one too: give at (--at), such as 2024-12-31.")
        values = checks.positives(name, values)
        times, dated = axis("at", 0.0 if at is None else at)
        try:
            values, times = np.broadcast_arrays(values, times)
        except ValueError:
            raise InputError(
                f"{name} has shape {values.shape} and at {times.shape}: give shapes that broadcast."
            ) from None
        order = times.ravel().argsort(kind="stable")
        return Dates(times.ravel()[order], dated, order, times.shape), values.ravel()[order]


def check_parameters(model: Model, params: dict[str, float]) -> dict[str, float]:
    """The process's parameters, or mu, each within its bounds."""
    checked = {}
    for name, value in params.items():
        checks.choice(f"A parameter of the {model.law.name} process", name, ["mu", *model.law.parameters])
        if name == "mu":
            checked[name] = checks.decimal(name, value, -5, 5)
        else:
            lower, upper, _ = model.law.parameters[name]
            check = checks.decimal if name in ("sigma", "up_probability") else checks.number
            checked[name] = check(name, value, lower, upper)
    return checked
