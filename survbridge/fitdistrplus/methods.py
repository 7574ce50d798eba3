"""The five methods of estimation, with their options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arguments import choice, number, positive, vector, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.fitdistrplus import criteria
from survbridge.fitdistrplus.estimation import Solution, solve
from survbridge.fitdistrplus.families import BUILT_IN
from survbridge.fitdistrplus.families.base import Family
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.sample import Sample, counted_quantiles, mean_and_variance
from survbridge.numerics.quantiles import QUANTILE_TYPES

TITLES = {
    "mle": "maximum likelihood",
    "mme": "matching moments",
    "qme": "matching quantiles",
    "mge": "maximum goodness-of-fit",
    "mse": "maximum spacing",
}
WITH_ERRORS = ("mle", "mme")
_OWNERS = {
    "order": "mme", "memp": "mme", "probs": "qme", "qtype": "qme", "gof": "mge",
    "phidiv": "mse", "power_phidiv": "mse",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Method:
    """A method with its checked options. ``levels`` holds the orders or probabilities to match."""

    name: str = "mle"
    weighted: bool = False
    levels: tuple[float, ...] = ()
    memp: Callable[..., float] | None = None
    qtype: int = 7
    kind: str = ""
    power: float | None = None

    @property
    def by_formula(self) -> bool:
        return self.name == "mme" and not self.levels

    @property
    def allows_edges(self) -> bool:
        """Whether values on the edge of the support, such as a time of zero, do no harm."""
        return self.name in ("mme", "qme", "mse") or self.kind in ("CvM", "KS")

    def criterion(self, family: Family, sample: Sample) -> criteria.Criterion:
        """Return what this method maximises."""
        if self.name == "mle":
            return criteria.Likelihood(family, sample)
        if self.name == "mge":
            return criteria.Distance(family, sample, self.kind)
        if self.name == "mse":
            return criteria.Spacings(family, sample, self.kind, self.power)
        levels, observed = np.array(self.levels), self.observed(sample)
        if self.name == "qme":
            return criteria.QuantileMismatch(family, sample, levels, observed)
        return criteria.Mismatch(
            family, sample, lambda v: np.array([family.moment(k, v) for k in levels]), observed
        )

    def observed(self, sample: Sample) -> Floats:
        """Return the quantiles or the moments of the sample that are to be matched."""
        x, weights = sample.points
        if self.name == "qme" and self.weighted:
            return counted_quantiles(x, weights, np.array(self.levels))
        if self.name == "qme":
            return np.quantile(x, self.levels, method=QUANTILE_TYPES[self.qtype - 1])
        if self.memp is None:
            return np.array([np.average(x**k, weights=weights) for k in self.levels])
        rest = [weights.copy()] if self.weighted else []
        try:
            moments = [self.memp(x.copy(), k, *rest) for k in self.levels]
        except TypeError as error:
            arguments = "x, order, weights" if self.weighted else "x, order"
            raise InputError(f"memp must be a function of ({arguments}): {error}.") from error
        return vector("The result of memp", moments)

    def estimate(self, model: Model, sample: Sample) -> Solution:
        """Fit the model. The caller silences NumPy's warnings."""
        if not self.by_formula:
            return solve(model, self.criterion(model.family, sample))
        mean, variance = mean_and_variance(*sample.points)
        if self.weighted:  # only with weights does R use the unbiased variance
            total = sample.exact.weights.sum()
            variance *= total / (total - 1)
        return Solution(np.array(model.family.from_moments(mean, variance)), 0.0, regular=True)


def build_method(name: str, model: Model, weighted: bool, options: dict[str, Any]) -> Method:
    """Check the options, which hold None where the user gave nothing."""
    for option, value in options.items():
        if value is not None and _OWNERS[option] != name:
            raise InputError(f"{option} applies only to method={_OWNERS[option]!r}, not {name!r}.")
    if name == "mme":
        return _moments(model, weighted, options["order"], options["memp"])
    if name == "qme":
        return _quantiles(model, weighted, options["probs"], options["qtype"])
    if name == "mge":
        if weighted:
            raise UnsupportedError("As in R, method='mge' takes no weights. Repeat the values.")
        if model.family.discrete:
            raise InputError(
                "The distances of method='mge' are for continuous distributions. Use method='mle'."
            )
        gof = "CvM" if options["gof"] is None else options["gof"]
        return Method(name, kind=choice("gof", gof, criteria.DISTANCES))
    if name == "mse":
        phidiv = "KL" if options["phidiv"] is None else options["phidiv"]
        kind = choice("phidiv", phidiv, criteria.DIVERGENCES)
        return Method(name, weighted, kind=kind, power=_power(kind, options["power_phidiv"]))
    return Method(name, weighted)


def has_formula(distr: Any) -> bool:
    """Whether R matches the mean and the variance of this distribution by a formula."""
    known = isinstance(distr, str) and distr in BUILT_IN
    return known and type(BUILT_IN[distr][0]).from_moments is not Family.from_moments


def _moments(model: Model, weighted: bool, order: Any, memp: Any) -> Method:
    if memp is not None and not callable(memp):
        raise InputError(f"memp must be a function of (x, order), not {memp!r}.")
    if not (model.family.built_in and has_formula(model.family.name)):
        orders = np.arange(1.0, len(model.free) + 1) if order is None else vector("order", order)
        if not orders.all():
            raise InputError("The moment of order 0 is always 1, so it cannot be matched.")
        return Method("mme", weighted, _one_each("order", orders, model), memp)
    if model.fixed or model.walls:
        raise UnsupportedError(
            f"The moments of the {model.family.name} distribution are matched by a formula, which "
            "cannot fix or bound a parameter. Use method='mle' or 'qme'."
        )
    if order is not None or memp is not None:
        warn(
            f"As in R, order and memp are not used for the {model.family.name} distribution: a "
            "formula matches its mean and variance."
        )
    return Method("mme", weighted)


def _quantiles(model: Model, weighted: bool, probs: Any, qtype: Any) -> Method:
    if probs is None:
        raise InputError(
            f"method='qme' needs probs, with one probability for each of {listing(model.names)}."
        )
    levels = vector("probs", probs)
    bounded = not model.family.smooth or not model.family.built_in
    for p in levels:
        if not (0 <= p <= 1 if bounded else 0 < p < 1):
            raise InputError(f"probs must lie between 0 and 1, but holds {p:g}.")
    kind = 7 if qtype is None else whole("qtype", qtype, 1, 9)
    if weighted and kind != 7:
        raise UnsupportedError("With weights the quantiles are of type 7. Leave out qtype.")
    return Method("qme", weighted, _one_each("probs", levels, model), qtype=kind)


def _one_each(what: str, levels: Floats, model: Model) -> tuple[float, ...]:
    if len(levels) != len(model.free) or len(set(levels)) != len(levels):
        raise InputError(
            f"{what} must hold one distinct value for each of {listing(model.names)}, "
            f"not {levels.tolist()}."
        )
    return tuple(levels.tolist())


def _power(kind: str, power: Any) -> float | None:
    if kind in ("KL", "J"):
        if power is not None:
            raise InputError(f"phidiv={kind!r} takes no power_phidiv.")
        return None
    if power is None:
        raise InputError(f"phidiv={kind!r} needs power_phidiv.")
    checked = positive("power_phidiv", power) if kind == "R" else number("power_phidiv", power, 1)
    if checked == 1:
        raise InputError("With power_phidiv=1 every fit is equally good. Choose another power.")
    return checked
