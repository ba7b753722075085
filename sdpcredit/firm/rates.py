"""Riskless rates from Treasury par yields.

Par yields y(T), compounded twice a year, are interpolated linearly in T and bootstrapped by half-years:

    D(Tₙ) = (1 − y(Tₙ)/2 · Σₖ₌₁ⁿ⁻¹ D(Tₖ)) / (1 + y(Tₙ)/2).

Zero rates −log D(T) / T are interpolated linearly, and held flat beyond the ends. A bill of under six months has no
coupon, so its yield is only converted to continuous compounding.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sdpcredit import checks
from sdpcredit.arrays import Floats
from sdpcredit.errors import InputError
from sdpcredit.firm.time import SAME_TIME, When, axis, label, years

STALE_DAYS = 35  # a monthly series still serves


@dataclass(frozen=True, eq=False, repr=False)
class TreasuryYields:
    """Par yields as decimals, by date (rows) and maturity in years (columns)."""

    times: Floats
    maturities: Floats
    yields: Floats

    def __repr__(self) -> str:
        return (
            f"<TreasuryYields {self.digest.hex()[:16]}, {label(self.times[0], True)} to {label(self.times[-1], True)}>"
        )

    @classmethod
    def from_frame(cls, percent: pd.DataFrame) -> "TreasuryYields":
        """From par yields in percent, indexed by date, with one column for each maturity in years."""
        percent = percent.dropna(how="all").sort_index().sort_index(axis=1)
        times, dated = axis("The index of the yields", percent.index)
        if not dated or not len(times):
            raise InputError("Treasury yields need dates: index them by date, or give the rate as a number.")
        maturities = checks.positives("A maturity of the yields", percent.columns)
        yields = percent.to_numpy(dtype=float) / 100
        for row, column in np.argwhere((yields < -0.2) | (yields > 0.5))[:1]:
            raise InputError(
                f"The yield on {label(times[row], True)} is {yields[row, column] * 100:g}: give yields in percent."
            )
        for row in np.flatnonzero(np.isnan(yields).any(axis=1)):
            known = ~np.isnan(yields[row])
            yields[row] = np.interp(maturities, maturities[known], yields[row, known])
        return cls(times, maturities, yields)

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.times.tobytes() + self.maturities.tobytes() + self.yields.tobytes()).digest()

    def zero_curve(self, at: When) -> pd.Series:
        """That day's continuously compounded zero rates, at the maturities of the table."""
        rates = self.zero(np.array([years(at)]), self.maturities[:, None])[:, 0]
        return pd.Series(rates, index=pd.Index(self.maturities, name="maturity"), name="zero_rate")

    def zero(self, times: Floats, terms: Floats) -> Floats:
        """Each date's zero rate at its term. The dates run along the last axis of `terms`."""
        par = self._on(times)
        halves = np.arange(1, max(2, math.ceil(2 * self.maturities[-1])) + 1) / 2
        weights = np.array([np.interp(halves, self.maturities, unit) for unit in np.eye(len(self.maturities))])
        coupons = weights.T @ par.T / 2
        discounts, annuity = np.empty_like(coupons), np.zeros(len(times))
        for n, coupon in enumerate(coupons):
            discounts[n] = (1 - coupon * annuity) / (1 + coupon)
            annuity += discounts[n]
        if (discounts <= 0).any():
            day = label(times[(discounts <= 0).any(axis=0)][0], True)
            raise InputError(f"The Treasury yields of {day} imply a negative bond price: check that row.")
        bills = self.maturities < 0.5
        knots = np.concatenate([self.maturities[bills], halves])
        zeros = np.vstack([2 * np.log1p(par.T[bills] / 2), -np.log(discounts) / halves[:, None]])
        position = np.interp(terms, knots, np.arange(len(knots)))
        left, days = np.minimum(position.astype(int), len(knots) - 2), np.arange(len(times))
        return np.asarray(zeros[left, days] + (position - left) * (zeros[left + 1, days] - zeros[left, days]))

    def _on(self, times: Floats) -> Floats:
        """The last yields on or before each date."""
        rows = self.times.searchsorted(times + SAME_TIME) - 1
        missing = (rows < 0) | (times - self.times[rows] > STALE_DAYS / 365)
        if missing.any():
            raise InputError(
                f"There is no Treasury yield for {label(times[missing][0], True)} or the {STALE_DAYS} days before it "
                f"(the table runs from {label(self.times[0], True)} to {label(self.times[-1], True)}): "
                "extend the table, or give the rate as a number."
            )
        return self.yields[rows]


def rates_at(rate: float | TreasuryYields, times: Floats, terms: Floats) -> Floats:
    """The riskless rate of each date for its term, in the shape of `terms`."""
    return rate.zero(times, terms) if isinstance(rate, TreasuryYields) else np.full(terms.shape, rate)
