"""How many failures a progressive censoring scheme has observed by a given time.

That count is a pure-death chain. Its law has a closed form with alternating signs, which loses
every digit for large schemes, so each routine here only adds and multiplies positive numbers.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.reliability import inputs

MAX_UNITS = 100_000
_MAX_CELLS = 30_000_000
_VANISHED = 1e-290


def at_risk(removals: Floats) -> Floats:
    """Return γ, the units on test just before each failure."""
    return np.cumsum(removals[::-1] + 1)[::-1]


def read_scheme(removals: Any) -> Floats:
    """Check the removals of a scheme whose chain is to be worked out, and return γ."""
    rates = at_risk(inputs.counts("removals", removals))
    if rates[0] > MAX_UNITS:
        raise InputError(f"removals put {rates[0]:,.0f} units on test; the limit is {MAX_UNITS:,}.")
    return rates


def product_limit(removals: Floats, unobserved: float = 0) -> Floats:
    """Return the Kaplan–Meier estimate just after each observed failure."""
    rates = at_risk(removals)
    return rates[0] / (rates[0] + unobserved) * np.cumprod(1 - 1 / rates)


def count_by_uniformisation(rates: Floats, hazard: float) -> Floats:
    """Return the law of the count, 0 to m, when each unit has had the cumulative ``hazard``.

    The chain may move at the points of a Poisson process with the fastest rate, γ_1.
    """
    mean, law = rates[0] * hazard, np.zeros(len(rates) + 1)
    move, stay = rates / rates[0], (rates[0] - rates) / rates[0]
    state = np.r_[1.0, np.zeros(len(rates))]
    reach = max(mean, len(rates))
    for step in range(math.ceil(reach + 12 * math.sqrt(reach) + 40)):
        law += math.exp(special.xlogy(step, mean) - mean - math.lgamma(step + 1)) * state
        moved = state[:-1] * move
        state[:-1] *= stay
        state[1:] += moved
        if step % 64 == 0:
            state[state < _VANISHED] = 0  # subnormal numbers are slow
            if not state[:-1].any():
                law[-1] += special.pdtrc(step, mean)
                break
    return law / law.sum()


def check_table_size(rates: Floats, rows: float) -> None:
    """Refuse a scheme whose table of probabilities would not fit in memory."""
    if rows * len(rates) > _MAX_CELLS:
        raise InputError(
            f"{len(rates):,} failures among {rates[0]:,.0f} units need a table of more than "
            f"{_MAX_CELLS:,} probabilities."
        )


def open_ranks(rates: Floats) -> int:
    """Return how many units, removed ones too, can have failed when the last failure is seen."""
    return int(rates[0] - rates[-1]) + 1


def count_given_total(rates: Floats, rows: int) -> Floats:
    """Return P(i failures were observed | j units have failed), at [j, i], for i below m.

    Removed units go on failing unseen. Of the n - j units left, γ_(i+1) are still on test, and each
    is as likely as any other to fail next.
    """
    check_table_size(rates, rows)
    table = np.zeros((rows, len(rates)))
    table[0, 0] = 1
    for j in range(rows - 1):
        left, state, following = rates[0] - j, table[j], table[j + 1]
        np.multiply(state, (left - rates) / left, out=following)
        following[1:] += state[:-1] * rates[:-1] / left
        if j % 16 == 0:
            following[following < _VANISHED] = 0
    return np.abs(table, out=table)  # an impossible state has the probability -0.0


def binomial_law(n: float, hazards: Floats, rows: int) -> Floats:
    """Return P(j of ``n`` units have failed), j below ``rows``, at each cumulative hazard."""
    failed, hazards = np.arange(rows), hazards[:, None]
    ways = special.gammaln(n + 1) - special.gammaln(failed + 1) - special.gammaln(n - failed + 1)
    log_chance = np.log(np.maximum(-np.expm1(-hazards), _VANISHED))
    return np.exp(ways + failed * log_chance - (n - failed) * hazards)
