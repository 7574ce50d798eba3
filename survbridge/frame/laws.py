"""The laws of accelerated life tests as terms of a formula, and the checks of their stresses."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.terms import Terms, variable_label
from survbridge.frame.values import Vector, as_numbers
from survbridge.rsyntax.nodes import Call, Number, call, is_call, walk

ZERO_CELSIUS = 273.15
KELVIN_PER_EV = 11604.518  # 1 over Boltzmann's constant
THERMAL = ("arrhenius", "eyring")


def arrhenius(celsius: Vector) -> Floats:
    """Return 1 / kT, whose coefficient is the activation energy in eV."""
    return _inverse_temperature("arrhenius", celsius)


def eyring(celsius: Vector) -> Floats:
    """Return 1 / kT. The law's further factor of 1 / T is an offset, from ``with_offsets``."""
    return _inverse_temperature("eyring", celsius)


def inverse_power(stress: Vector) -> Floats:
    """Return -log(stress), whose coefficient is the n of life = A / stress^n."""
    return -np.log(_above("inverse_power", stress, 0, "stresses above 0"))


LAWS = {"arrhenius": arrhenius, "eyring": eyring, "inverse_power": inverse_power}


def _inverse_temperature(law: str, celsius: Vector) -> Floats:
    rule = f"temperatures in Celsius, above absolute zero (-{ZERO_CELSIUS})"
    return KELVIN_PER_EV / (_above(law, celsius, -ZERO_CELSIUS, rule) + ZERO_CELSIUS)


def _above(law: str, stress: Vector, least: float, rule: str) -> Floats:
    values = as_numbers(stress, f"The argument of {law}()")
    if (wrong := (values <= least) | np.isinf(values)).any():
        row = int(np.argmax(wrong))
        raise InputError(f"{law}() needs finite {rule}, but row {row + 1} has {values[row]:g}.")
    return values


def _eyring_offset(term: Call) -> Call:
    """Write the factor 1 / T of an ``eyring()`` term, on the scale of log time."""
    kelvin = call("+", term.values[0], Number(ZERO_CELSIUS))
    return call("offset", call("-", call("log", kelvin)))


def with_offsets(formula: Call, terms: Terms, allowed: bool) -> Call:
    """Add the offset of each ``eyring()`` term that does not have it yet."""
    for label in dict.fromkeys(label for term in terms.terms for label in term):
        variable = terms.variables[label]
        for node in walk(variable):
            if not is_call(node, "eyring") or len(node.values) != 1:
                continue
            if not allowed or node is not variable:
                raise UnsupportedError(
                    "eyring() multiplies the life by 1 / T, so it can only be a whole term of "
                    "survreg(), with a distribution of log time such as the Weibull or the "
                    "lognormal. Elsewhere, write arrhenius()."
                )
            if variable_label(offset := _eyring_offset(node)) not in terms.variables:
                *left, right = formula.values
                formula = call("~", *left, call("+", right, offset))
    return formula
