"""The one likelihood of every model: equations (6) and (8) of the QML paper.

Solve the model, invert each equity value eₜ to assets aₜ, and sum over the returns kept

    log f(log aₜ | log aₜ₋₁) − log(aₜ·E′ₜ(aₜ)) − log P(survival).

Under a continuous barrier H, f is the density of the paths that did not touch it: the free one, times
1 − exp(−2·log(aₜ₋₁/H)·log(aₜ/H) / σ²Δt).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpcredit.arrays import Floats
from sdpcredit.errors import SolverError
from sdpcredit.estimation.sample import Sample
from sdpcredit.estimation.settings import Settings
from sdpcredit.estimation.survival import SURVIVALS, Survival
from sdpcredit.models import Model
from sdpcredit.models.pricing import COARSE, Pricing
from sdpcredit.processes.elementary import LOG_ROOT_2PI

PAPER_NODES = 10  # the paper's scheme samples equity this many times in each step of the grid


@dataclass(frozen=True, eq=False)
class Path:
    """Log assets at every observation, under one solution of the model, and all the likelihood but the drift."""

    likelihood: "Likelihood"
    params: Mapping[str, float]
    pricing: Pricing
    log_assets: Floats
    slopes: Floats  # of equity in log assets: aₜ·E′ₜ(aₜ)

    @cached_property
    def adjustment(self) -> Floats:
        """What each return adds to the free density: the change of variable, and not touching the barrier."""
        sample = self.likelihood.sample
        adjustment = -np.log(self.slopes[1:][sample.kept])
        if self.likelihood.model.barrier_rule and (floor := self.pricing.floor).any():
            room = self.log_assets - np.log(np.maximum(floor, 1e-300))
            exponent = -2 * (room[1:] * room[:-1])[sample.kept] / (self.pricing.process.sigma**2 * sample.dt)
            adjustment += np.log(-np.expm1(np.minimum(exponent, -1e-300)))
        return adjustment

    @cached_property
    def survival(self) -> Survival | None:
        likelihood = self.likelihood
        build = SURVIVALS.get(likelihood.settings.conditioning)
        return build(likelihood.model, likelihood.sample, self.params, self.pricing, self.log_assets) if build else None

    @cached_property
    def returns(self) -> Floats:
        return self.likelihood.sample.returns(self.log_assets)

    def terms(self, mu: float) -> Floats:
        """Each kept return's part of the log-likelihood."""
        dt, growth = self.likelihood.sample.dt, mu - self.likelihood.model.payout_rate
        terms = self.pricing.process.log_density(self.returns - growth * dt, dt) + self.adjustment
        return terms - self.survival(mu) if self.survival else terms

    def profile(self) -> tuple[float, float]:
        """The best μ, and the log-likelihood there, for lognormal assets. Neither needs a new solve."""
        likelihood, sigma = self.likelihood, self.pricing.process.sigma
        count, span = len(likelihood.sample.dt), likelihood.sample.span
        drift, volatility = likelihood.sample.moments(self.log_assets)
        mu = drift + sigma**2 / 2 + likelihood.model.payout_rate
        free = (
            likelihood.constant
            - count * (math.log(sigma) + (volatility / sigma) ** 2 / 2)
            + float(self.adjustment.sum())
        )
        survival = self.survival
        if survival is None or not survival(mu).any():
            return mu, free
        from scipy.optimize import minimize_scalar

        error = sigma / math.sqrt(span)
        best = minimize_scalar(lambda x: x * x / 2 + survival(mu + x * error).sum(), bracket=(0.0, -0.1), tol=1e-7)
        return mu + float(best.x) * error, free - float(best.fun)


class Likelihood:
    """Remembers its last path, which starts the next inversion and serves again if only μ has moved."""

    def __init__(self, model: Model, sample: Sample, settings: Settings, start: Floats | None = None) -> None:
        self.model, self.sample, self.settings = model, sample, settings
        self.window = model.window(sample.times, sample.dated)
        self.constant = -len(sample.dt) * LOG_ROOT_2PI - float(np.log(sample.dt).sum()) / 2
        self.evaluations, self._start = 0, start
        self._last: tuple[tuple[object, ...], Path] | None = None

    def path(self, params: Mapping[str, float], rough: bool = False) -> Path:
        """A rough path comes from a coarser grid, for the first steps of a search."""
        self.evaluations += 1
        key = (rough, *(item for item in params.items() if item[0] != "mu"))
        if self._last and self._last[0] == key:
            return self._last[1]
        pricing = self.window.price(params, COARSE if rough else 1.0)
        log_assets, slopes = pricing.invert(self.sample.equity, self._start)
        self._start = log_assets
        if self.settings.scheme == "paper":
            log_assets, slopes = _on_chords(pricing, self.sample.equity, log_assets)
        self._last = key, Path(self, dict(params), pricing, log_assets, slopes)
        return self._last[1]

    def held(self, params: Mapping[str, float], log_assets: Floats) -> Path:
        """The path with assets held where they are, so that only the slope of equity moves."""
        pricing = self.window.price(params)
        slopes = pricing.equity(log_assets)[1]
        if slopes.min() <= 0:
            raise SolverError("Equity does not rise with assets at this barrier.")
        return Path(self, params, pricing, log_assets, slopes)

    def at(self, params: Mapping[str, float], rough: bool = False) -> tuple[float, float]:
        """μ and the log-likelihood. Without a μ among the parameters, the best one."""
        path = self.path(params, rough)
        return (params["mu"], float(path.terms(params["mu"]).sum())) if "mu" in params else path.profile()

    def value(self, params: Mapping[str, float], rough: bool = False) -> float:
        """The log-likelihood for a search: −∞ where the model has no answer."""
        try:
            value = self.at(params, rough)[1]
        except SolverError:
            return -math.inf
        return value if math.isfinite(value) else -math.inf


def _on_chords(pricing: Pricing, equity: Floats, log_assets: Floats) -> tuple[Floats, Floats]:
    """The paper's scheme: the inverse and the slope βᵢ of a plain interpolant, of which only the cell needed is built."""
    low, step = np.empty((2, len(equity)))
    for spell, pricer in pricing.parts:
        origin = np.log(pricer.barriers()[1][0]) if pricer.spacing else 0.0
        step[spell.rows] = pricer.spacing / PAPER_NODES or 1.0
        low[spell.rows] = origin + np.floor((log_assets[spell.rows] - origin) / step[spell.rows]) * step[spell.rows]
    left, right = pricing.equity(low)[0], pricing.equity(low + step)[0]
    beta = (right - left) / (np.exp(low) * np.expm1(step))
    assets = np.exp(low) + (equity - left) / beta
    return np.log(assets), assets * beta
