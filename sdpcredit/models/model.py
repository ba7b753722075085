"""The settings that all models share, and the protocol that each one fills in."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from sdpcredit import checks
from sdpcredit.arrays import Floats
from sdpcredit.errors import InputError
from sdpcredit.firm.balance_sheet import BalanceSheet, Reports
from sdpcredit.firm.debt import Debt, Sheet, Spell
from sdpcredit.firm.rates import TreasuryYields, rates_at
from sdpcredit.firm.schedule import Schedule
from sdpcredit.firm.time import label
from sdpcredit.models.pricer import Pricer, Unlevered
from sdpcredit.models.pricing import PricerFactory, Window
from sdpcredit.processes import PROCESSES, Lognormal, Process

if TYPE_CHECKING:
    from sdpcredit.models.solution import Solution

BARRIER_RULES = ("estimate", "endogenous", "kmv", "face")
COMMON_SETTINGS = frozenset({"payout", "bankruptcy_cost", "accuracy"})


@dataclass(frozen=True)
class Model(ABC):
    """A firm's debt and the terms on which it is valued. The settings are those of a firm file's [model] table."""

    debt: Debt
    rate: float | TreasuryYields
    _: KW_ONLY
    tax_rate: float = 0.0
    bankruptcy_cost: float = 0.0
    payout: float | str = 0.0
    claim: str = "market"
    process: type[Process] | str = "lognormal"
    barrier: float | str | None = None
    rebate: float = 0.0
    horizon: float | None = None
    default_point: str = "kmv"
    accuracy: float = 1.0

    kind: ClassVar[str]
    honours: ClassVar[frozenset[str]]  # the settings, beyond those of every model, that may leave their defaults
    default_barrier: ClassVar[str | None] = None
    smooth_pasting: ClassVar[bool] = False  # whether some barrier above zero is best for shareholders
    has_grid: ClassVar[bool] = False

    def __post_init__(self) -> None:
        checks.instance("debt", self.debt, Schedule | BalanceSheet | Reports, "a Schedule, a BalanceSheet or Reports")
        vars(self).update(self._checked())
        for name, default in SETTINGS.items():
            if name not in COMMON_SETTINGS and name not in self.honours and getattr(self, name) != default:
                raise InputError(f"{self.kind} cannot honour {name}: leave it out, or choose a model that has it.")
        if self.barrier == "endogenous" and not self.smooth_pasting:
            raise InputError(
                f'barrier = "endogenous" has no meaning for {self.kind}, where equity only falls as the barrier '
                'rises: give a number, "kmv", "face" or "estimate".'
            )

    def _checked(self) -> dict[str, Any]:
        checked: dict[str, Any] = {
            "tax_rate": checks.decimal("tax_rate", self.tax_rate, 0, 0.99),
            "bankruptcy_cost": checks.decimal("bankruptcy_cost", self.bankruptcy_cost, 0, 1),
            "claim": checks.choice("claim", self.claim, ("market", "face")),
            "rebate": checks.number("rebate", self.rebate, 0),
            "default_point": checks.choice("default_point", self.default_point, ("kmv", "total")),
            "accuracy": checks.number("accuracy", self.accuracy, 0.1, 100),
        }
        if not isinstance(self.rate, TreasuryYields):
            checked["rate"] = checks.rate("rate", self.rate)
        if isinstance(self.payout, str):
            checks.choice("payout", self.payout, ("balance-sheet",))
        else:
            checked["payout"] = checks.decimal("payout", self.payout, 0, 0.5)
        if isinstance(self.barrier, str):
            checks.choice("barrier", self.barrier, BARRIER_RULES)
        elif self.barrier is not None:
            checked["barrier"] = checks.number("barrier", self.barrier, 0)
        if self.horizon is not None:
            checked["horizon"] = checks.number("horizon", self.horizon, 1 / 365, 1000)
        if not (isinstance(self.process, type) and issubclass(self.process, Process)):
            checks.choice("process", self.process, PROCESSES)
        elif "sigma" not in self.process.parameters:
            raise InputError(f"{self.process.__name__} has no parameter sigma: give its scale that name.")
        elif PROCESSES.get(self.process.name) is self.process:
            checked["process"] = self.process.name
        return checked

    def solve(self, sigma: float, mu: float | None = None, **params: float) -> "Solution":
        """The model at given parameters. `mu` is needed only for physical default probabilities."""
        from sdpcredit.models.solution import Solution

        return Solution.checked(self, {"sigma": sigma, **params}, mu)

    @property
    def law(self) -> type[Process]:
        return PROCESSES[self.process] if isinstance(self.process, str) else self.process

    @property
    def lognormal(self) -> bool:
        return self.law is Lognormal

    @property
    def barrier_rule(self) -> float | str | None:
        return self.default_barrier if self.barrier is None else self.barrier

    @property
    def payout_rate(self) -> float:
        if isinstance(self.payout, str):
            raise InputError('payout = "balance-sheet" needs equity prices to average over: give it as a number here.')
        return self.payout

    def over(self, times: Floats, dated: bool, equity: Floats | None = None) -> Self:
        """The model with all that depends on the window settled: the payout, and whatever `settled` adds."""
        if self.debt.dated not in (None, dated):
            kinds = ("years as plain numbers", "dates")
            raise InputError(
                f"The debt's maturity and dates are given in {kinds[not dated]}, but the prices or the time asked "
                f"for in {kinds[dated]} ({label(times[-1], dated)}): use dates throughout, or years throughout."
            )
        if isinstance(self.rate, TreasuryYields) and not dated:
            raise InputError("The rate comes from dated Treasury yields, but time is in years: give rate as a number.")
        changes = self.settled(times)
        if self.payout == "balance-sheet" and equity is not None:
            changes["payout"] = _mean_payout(self.debt, times, equity)
        return replace(self, **changes) if changes else self

    def window(self, times: Floats, dated: bool) -> Window:
        """A settled model on sorted dates."""
        spells = self.spells(times)
        factories = [
            self.factory(spell)
            if spell.terms
            else partial(_unlevered, rates_at(self.rate, spell.times, spell.times * 0 + 1))
            for spell in spells
        ]
        return Window(spells, factories, self.law, dated)

    def spells(self, times: Floats) -> list[Spell]:
        return self.debt.spells(times)

    def barrier_fraction(self, sheet: Sheet | None) -> float | None:
        """The barrier as a fraction of principal, where the rule does not depend on the parameters."""
        rule = self.barrier_rule
        if rule == "kmv":
            return sheet.default_point / sheet.principal if sheet and sheet.principal else 1.0
        return 1.0 if rule == "face" else None if isinstance(rule, str) else rule

    def notes(self, settled: Self) -> list[str]:
        """What a reader should know of how the model took the firm."""
        return []

    @abstractmethod
    def settled(self, times: Floats) -> dict[str, Any]:
        """The settings to replace, given the window."""

    @abstractmethod
    def factory(self, spell: Spell) -> PricerFactory:
        """What makes a pricer of this spell from parameters."""


SETTINGS = {field.name: field.default for field in fields(Model) if field.kw_only}


def _unlevered(rate: Floats, process: Process, barrier: float | None, refinement: float) -> Pricer:
    return Unlevered(process, rate)


def _mean_payout(debt: Debt, times: Floats, equity: Floats) -> float:
    if isinstance(debt, Schedule):
        raise InputError('payout = "balance-sheet" needs a balance sheet, and the debt is a schedule: give a number.')
    total = 0.0
    for spell in debt.spells(times):
        sheet = debt.sheet(spell.times[0])
        total += float(np.sum((sheet.interest + sheet.dividends) / (equity[spell.rows] + sheet.principal)))
    if total / len(times) > 0.5:
        raise InputError(
            f"The balance sheet gives a payout of {total / len(times):.0%} of assets a year: check that interest, "
            "dividends, debt and equity are in one unit."
        )
    return total / len(times)
