"""Random accelerated life tests: each law, two stresses, counts, inspections and late entry."""

import contextlib
import warnings

import numpy as np
import pandas as pd

import survbridge as sb

RESPONSES = [
    "Surv(time, status)",
    "Surv(time, status)",
    "Surv(left, right, type = 'interval2')",
    "Surv(entry, time, status)",
]
STRESSES = [
    "arrhenius(temp)",
    "eyring(temp)",
    "arrhenius(temp) + inverse_power(volts)",
    "log(volts) + eyring(temp)",
    "arrhenius(temp) + maker",
    "arrhenius(temp) + strata(maker)",
    "inverse_power(volts) * arrhenius(temp)",
]


def sample(rng):
    n = int(rng.integers(50, 110))
    temp, volts = rng.choice([60, 85, 105, 125], n), rng.choice([10, 16.5], n)
    log_life = 0.5 * (11604.518 / (temp + 273.15) - 30) - np.log(volts / 10) + 5
    life = np.exp(log_life - rng.choice([0.3, 0.7]) * rng.gumbel(size=n)).round(1) + 0.1
    time = np.minimum(life, np.quantile(life, rng.uniform(0.65, 1)))
    inspected = (life == time) & (rng.random(n) < 0.6)
    return pd.DataFrame(
        {
            "time": time,
            "status": life == time,
            "left": np.where(inspected, time * rng.choice([0, 0.5, 0.8], n), time),
            "right": np.where(life == time, time, np.nan),
            "entry": time * rng.choice([0, 0, 0.3], n),
            "temp": np.where(rng.random(n) < 0.03, np.nan, temp),
            "volts": volts,
            "maker": rng.choice(["a", "B"], n),
            "count": rng.integers(1, 4, n),
        }
    )


def accelerated(rng):
    data, formula = sample(rng), f"{rng.choice(RESPONSES)} ~ {rng.choice(STRESSES)}"
    dist = str(rng.choice(["weibull", "weibull", "lognormal", "loglogistic"]))
    use = {"temp": [40, 55], "volts": 8, "maker": "a"}
    limits = {
        "level": float(rng.choice([0.8, 0.95])),
        "method": str(rng.choice(["likelihood", "wald"])),
    }
    side = str(rng.choice(["two-sided", "lower", "upper"]))
    with sb.record() as log, warnings.catch_warnings(action="ignore"):
        fit = sb.survreg(formula, data, dist=dist, weights="count" if rng.random() < 0.3 else None)
        for call in (
            lambda: fit.activation_energy(side=side, **limits),
            lambda: fit.acceleration_factor(use, use | {"temp": 105}, side=side, **limits),
            lambda: fit.acceleration_factor(use | {"temp": 60}, method="wald"),
            fit.equal_shapes_test,
        ):
            with contextlib.suppress(sb.InputError):  # as for an interaction's activation energy
                result = call()
                repr(result), result.to_frame()
        fit.life_stress_plot(use, band=bool(rng.random() < 0.5), method="wald")
    return log


CASES = {"accelerated": accelerated}
