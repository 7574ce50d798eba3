"""Archimedean copulas: Kendall's tau, and the mean of V = S(T1, T2) given a censored pair."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.numerics.roots import false_position

FAMILIES = ("clayton", "gumbel", "frank")
_FRANK_SERIES = (1 / 131_725_440, -1 / 2_721_600, 1 / 52_920, -1 / 900, 1 / 9)
# The trapezoid rule in ln w, for an integral over w > 0 against e^(-2w).
_STEP = 0.3
_NODES = np.exp(np.arange(-33, 3.3, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-2 * _NODES)


def frank_tau(alpha: Any) -> Floats:
    """Return 1 - 4 (1 - D(α)) / α, where D is Debye's first function."""
    x = np.maximum(np.abs(alpha), 0.2)
    rest = -np.expm1(-x)
    debye = (np.pi**2 / 6 + x * np.log(rest) - special.spence(rest)) / x
    series = alpha * np.polyval(_FRANK_SERIES, np.square(alpha))
    return np.where(np.abs(alpha) < 0.2, series, np.sign(alpha) * (1 - 4 * (1 - debye) / x))


def parameter_of(family: str, tau: float) -> float:
    """Return the α at which a family has Kendall's ``tau``."""
    if tau == 1 or (tau == -1 and family == "frank"):
        return tau * math.inf
    if family == "frank":
        size = abs(tau)
        root = false_position(lambda alpha: frank_tau(alpha) - size, 4 * size, 4 / (1 - size))
        return math.copysign(root, tau)
    return 2 * tau / (1 - tau) if family == "clayton" else 1 / (1 - tau)


def gumbel_means(alpha: float, one: Floats, both: Floats) -> tuple[Floats, Floats]:
    """Return the means of V where ``one`` time or ``both`` are censored, given S there.

    With L = -ln S and J = ∫ e^(-2w) (1 + w/L)^(1-α) dw, they are S (1 - J) and
    S (1/2 - (L/2 + 1/4 - L J) / α).
    """
    depth = -np.log(np.concatenate([one, both])).clip(max=-1e-300)
    j = np.exp((1 - alpha) * np.log1p(_NODES / depth[:, None])) @ _WEIGHTS
    shares = 0.5 - (depth / 2 + 0.25 - depth * j) / alpha
    return one * (1 - j[: len(one)]), both * shares[len(one) :]


def frank_means(alpha: float, one: Floats, both: Floats) -> tuple[Floats, Floats]:
    """Return the means of V where ``one`` time or ``both`` are censored, given S there.

    With x = α S, they are S (1 / (1 - e^-x) - 1/x) and S (1 + τ(x)) / 4.
    """
    x = np.where(np.abs(alpha * one) < 0.01, 1, alpha * one)
    share = 0.5 + 0.5 / np.tanh(x / 2) - 1 / x
    small = 0.5 + alpha * one / 12 - (alpha * one) ** 3 / 720
    return one * np.where(x == alpha * one, share, small), both * (1 + frank_tau(alpha * both)) / 4
