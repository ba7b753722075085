"""Bonds and single payments."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from sdpcredit import checks, limits
from sdpcredit.arrays import Floats
from sdpcredit.errors import InputError
from sdpcredit.firm.time import SAME_TIME, When, is_date, moment, one_kind, to_date, years


@dataclass(frozen=True, kw_only=True)
class Bond:
    """A bond that pays `coupon` a year on `principal`, in `frequency` equal parts. Seniority 1 is paid first."""

    principal: float
    maturity: When
    coupon: float = 0.0
    frequency: int = 2
    seniority: int = 1
    issued: When | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        checked = {
            "principal": checks.positive("principal", self.principal),
            "maturity": moment("maturity", self.maturity),
            "coupon": checks.decimal("coupon", self.coupon, 0, 0.5),
            "frequency": checks.whole("frequency", self.frequency, 1, 365),
            "seniority": checks.whole("seniority", self.seniority, 1),
            "issued": None if self.issued is None else moment("issued", self.issued),
        }
        vars(self).update(checked)
        if is_date(self.maturity) and 12 % self.frequency:
            raise InputError(f"frequency is {self.frequency}: a dated bond pays 1, 2, 3, 4, 6 or 12 times a year.")
        if self.issued is not None:
            one_kind("issued and maturity", [self.issued, self.maturity])
            if years(self.issued) >= years(self.maturity):
                raise InputError(f"issued is {self.issued}: give a date before the maturity, {self.maturity}.")

    @property
    def start(self) -> float:
        return -math.inf if self.issued is None else years(self.issued)

    def payment_times(self, after: float) -> Floats:
        """The times of the payments after a time, in order."""
        after = max(after, self.start)
        left = years(self.maturity) - after
        count = max(math.ceil(left * self.frequency), 0) if self.coupon else 0
        if count > limits.PAYMENT_DATES * 1.01:
            raise InputError(
                f"The bond with maturity {self.maturity} has about {count:,} payments to come, and the limit is "
                f"{limits.PAYMENT_DATES:,} payment dates: check its maturity and frequency."
            )
        times = self._coupon_times(count + 2 if self.coupon else 1)
        return times[times > after + SAME_TIME]

    def accrued(self, time: float) -> float:
        """Interest accrued since the last coupon date; 30/360 (US bond basis) on dates."""
        left = years(self.maturity) - time
        if not self.coupon or left <= SAME_TIME:
            return 0.0
        dates = self._coupon_times(math.ceil(left * self.frequency) + 2)
        last = max(float(dates[dates <= time + SAME_TIME][-1]), self.start)
        elapsed = _days_360(to_date(last), to_date(time)) / 360 if is_date(self.maturity) else time - last
        return self.principal * self.coupon * max(elapsed, 0.0)

    def _coupon_times(self, count: int) -> Floats:
        """The last `count` coupon dates, each counted back from the maturity itself."""
        back = np.arange(count - 1, -1, -1)
        if not isinstance(self.maturity, datetime.date):
            return years(self.maturity) - back / self.frequency
        months = np.datetime64(self.maturity, "M") - (back * (12 // self.frequency)).astype("timedelta64[M]")
        first = months.astype("datetime64[D]").astype(np.int64)
        following = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64)
        return np.asarray((np.minimum(first + self.maturity.day, following) - 1) / 365)


def _days_360(start: datetime.date, end: datetime.date) -> int:
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 else end.day
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


@dataclass(frozen=True, kw_only=True)
class Payment:
    """Interest and principal due on one date, for loans and amortisation."""

    date: When
    interest: float = 0.0
    principal: float = 0.0
    seniority: int = 1

    def __post_init__(self) -> None:
        vars(self).update(
            date=moment("date", self.date),
            interest=checks.number("interest", self.interest, 0),
            principal=checks.number("principal", self.principal, 0),
            seniority=checks.whole("seniority", self.seniority, 1),
        )
        if not self.interest + self.principal:
            raise InputError(f"The payment on {self.date} is empty: give it an interest or a principal.")
