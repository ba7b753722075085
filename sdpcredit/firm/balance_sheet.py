"""Debt known only from balance sheets: a ladder that rolls, the same at every date until the next report."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pandas as pd

from sdpcredit import checks
from sdpcredit.arrays import Floats
from sdpcredit.errors import InputError
from sdpcredit.firm.debt import Sheet, Spell
from sdpcredit.firm.time import SAME_TIME, axis, label


@dataclass(frozen=True)
class BalanceSheet:
    """One balance sheet for all dates. Interest and dividends are a year's."""

    short_term: float = 0.0
    long_term: float = 0.0
    interest: float = 0.0
    dividends: float = 0.0
    classes: ClassVar[tuple[int, ...]] = (1,)

    def __post_init__(self) -> None:
        vars(self).update({name: checks.number(name, getattr(self, name), 0) for name in Sheet._fields})

    @property
    def dated(self) -> None:
        return None

    def spells(self, times: Floats) -> list[Spell]:
        return [_spell(times, 0, len(times), self.sheet(0.0))]

    def events(self, first: float, last: float) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty(0)

    def sheet(self, time: float) -> Sheet:
        return Sheet(self.short_term, self.long_term, self.interest, self.dividends)


@dataclass(frozen=True)
class Reports:
    """Balance sheets through time. Each applies from its date on."""

    times: tuple[float, ...]
    sheets: tuple[Sheet, ...]
    dated: bool
    classes: ClassVar[tuple[int, ...]] = (1,)

    @classmethod
    def from_frame(cls, reports: pd.DataFrame) -> "Reports":
        """From one row a report, indexed by date, with any of short_term, long_term, interest and dividends."""
        for column in reports.columns:
            checks.choice("A column of the reports", column, Sheet._fields)
        times, dated = axis("The index of the reports", reports.index)
        return cls.from_arrays(times, reports.reindex(columns=Sheet._fields).to_numpy(dtype=float), dated)

    @classmethod
    def from_arrays(cls, times: Floats, figures: Floats, dated: bool) -> "Reports":
        """A row with no figure for the debt is no report. Any other blank is 0."""
        reported = ~np.isnan(figures[:, :2] if np.isfinite(figures[:, :2]).any() else figures).all(axis=1)
        times, figures = times[reported], np.where(np.isnan(figures), 0.0, figures)[reported]
        for row, column in np.argwhere((figures < 0) | np.isinf(figures))[:1]:
            checks.number(f"{Sheet._fields[column]} on {label(times[row], dated)}", figures[row, column], 0)
        by_time: dict[float, Sheet] = {}
        for time, sheet in sorted(zip(times.tolist(), map(Sheet._make, figures.tolist()), strict=True)):
            if by_time.setdefault(time, sheet) != sheet:
                raise InputError(f"There are two different balance sheets for {label(time, dated)}: keep one.")
        if not by_time:
            raise InputError("There is no balance sheet: give at least one report.")
        return cls(tuple(by_time), tuple(by_time.values()), dated)

    def spells(self, times: Floats) -> list[Spell]:
        inside = self.times[
            bisect_right(self.times, times[0] + SAME_TIME) : bisect_right(self.times, times[-1] + SAME_TIME)
        ]
        cuts = sorted({0, *(int(times.searchsorted(time - SAME_TIME)) for time in inside), len(times)})
        return [_spell(times, first, stop, self.sheet(times[first])) for first, stop in pairwise(cuts)]

    def events(self, first: float, last: float) -> tuple[Floats, Floats]:
        return np.array(self.times), np.empty(0)

    def sheet(self, time: float) -> Sheet:
        latest = bisect_right(self.times, time + SAME_TIME) - 1
        if latest < 0:
            raise InputError(
                f"The first balance sheet is of {label(self.times[0], self.dated)}, after {label(time, self.dated)}: "
                "start there, or add an earlier report."
            )
        return self.sheets[latest]


def _spell(times: Floats, first: int, stop: int, sheet: Sheet) -> Spell:
    return Spell(slice(first, stop), times[first:stop], sheet if sheet.principal or sheet.interest else None)
