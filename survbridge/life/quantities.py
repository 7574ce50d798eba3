"""What an engineer asks of a model, each as a function of its parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from survbridge.errors import InputError
from survbridge.life.limits import Quantity
from survbridge.life.model import Condition, LifeModel


def b_life(model: LifeModel, condition: Condition, percent: float) -> Quantity:
    """The age by which ``percent`` have failed."""
    life = condition.life
    return Quantity(
        lambda point: life(point).stretched_quantile(percent / 100),
        life(model.estimate).unstretch,
        condition.along,
    )


def reliability(model: LifeModel, condition: Condition, time: float) -> Quantity:
    """The share that outlives ``time``."""
    life, (least, greatest) = condition.life, model.support
    return Quantity(
        lambda point: life(point).deviate(time),
        life(model.estimate).reliability_at,
        condition.along,
        certain=not least < time < greatest,
    )


def hazard(model: LifeModel, condition: Condition, time: float) -> Quantity:
    """The failure rate at ``time``."""
    life = condition.life
    return Quantity(lambda point: life(point).log_hazard(time), np.exp, condition.along, bends=True)


def mean_life(model: LifeModel, condition: Condition) -> Quantity:
    """The mean, which must be finite at the estimate."""
    life = condition.life
    fitted = life(model.estimate)
    if not math.isfinite(fitted.stretched_mean()) and np.isfinite(fitted.stretched_quantile(0.5)):
        raise InputError(
            f"The fitted {model.name} distribution has so long a tail that it has no finite mean. "
            "Use the median life, b_life(50)."
        )
    return Quantity(
        lambda point: life(point).stretched_mean(), fitted.unstretch, condition.along, bends=True
    )


def weibull_parameters(model: LifeModel, condition: Condition) -> list[Any]:
    """The shape and the characteristic life."""
    life: Any = condition.life
    return [
        Quantity(lambda point: -np.log(life(point).scale), np.exp, condition.along),
        Quantity(lambda point: life(point).location, np.exp, condition.along),
    ]
