"""Random tables for a manuscript: awkward levels, empty ones, few events and short follow-up."""

import numpy as np
import pandas as pd

import survbridge as sb
from tests.analyses.tables import shown

ENDINGS = ["html", "tex", "docx"]
LEVELS = ["<b>1", "a & b_2", "≥65 $x$", "*N*", "5% {HR}"]
TERMS = [
    "x", "arm", "flag", "factor(grade)", "ordered(grade)", "relevel(factor(grade), ref = '2')",
    "arm:x", "flag * x", "arm * flag", "ns(z, 2)", "poly(z, 2)", "log(z)", "I(2 * x)", "`the site`",
]  # fmt: skip


def _data(rng):
    n = int(rng.integers(60, 140))
    time = np.ceil(rng.exponential(20, n))
    status = (rng.random(n) < 0.7).astype(int)
    return pd.DataFrame(
        {
            "start": np.floor(time * rng.random(n) / 2),
            "time": time,
            "status": status,
            "cause": pd.Categorical.from_codes(status * rng.integers(1, 3, n), ["no", "a", "b"]),
            "arm": pd.Categorical.from_codes(rng.integers(3, size=n), rng.permutation(LEVELS)[:3]),
            "grade": rng.integers(1, 4, n),
            "flag": rng.random(n) < 0.5,
            "x": np.where(rng.random(n) < 0.05, np.nan, rng.normal(0, rng.choice([1, 500]), n)),
            "z": rng.uniform(1, 9, n),
            "the site": rng.choice(["north", "south"], n),
            "id": np.arange(n) // 2,
            "w": rng.uniform(0.5, 2, n),
        }
    )


def _regression(data, rng):
    right = " + ".join(rng.choice(TERMS, rng.integers(1, 4), replace=False))
    options = [{}, {}, {"weights": "w"}, {"subset": "grade > 1"}][rng.integers(4)]
    kind = rng.choice(["cox", "strata", "counting", "survreg", "clogit", "penalised", "crr"])
    if kind == "crr":
        return sb.crr(data.time, data.cause.cat.codes, data[["x", "z"]], failcode=2)
    if kind == "survreg":
        dist = rng.choice(["weibull", "lognormal", "exponential"])
        return sb.survreg(f"Surv(time, status) ~ {right}", data, dist=dist, **options)
    if kind == "clogit":
        return sb.clogit(f"status ~ {right} + strata(id %% 9)", data)
    if kind == "counting":
        options |= {"id": "id"} if rng.random() < 0.7 else {"cluster": "id"}
        return sb.coxph(f"Surv(start, time, status) ~ {right}", data, **options)
    if kind == "penalised":
        term = rng.choice(
            ["pspline(z, df = 3)", "ridge(x, z, theta = 1)", "frailty(id, theta = 1)"]
        )
        return sb.coxph(f"Surv(time, status) ~ arm + {term}", data)
    right += " + strata(id %% 2)" * (kind == "strata")
    return sb.coxph(f"Surv(time, status) ~ {right}", data, **options)


def tbl_regression(rng):
    fit = _regression(_data(rng), rng)
    options = {"exponentiate": rng.random() < 0.7, "conf_level": rng.choice([0.8, 0.95, 0.975])}
    with sb.record() as log:
        shown(sb.tbl_regression(fit, title=rng.choice(LEVELS), **options), rng.choice(ENDINGS))
        fit.to_frame(**options)
    return log


def tbl_survfit(rng):
    data = _data(rng)
    kind = rng.choice(["right", "right", "counting", "competing", "predicted"])
    left = {"counting": "start, time, status", "competing": "time, cause"}.get(kind, "time, status")
    options = {"conf_type": rng.choice(["log", "log-log", "plain", "none"]), "conf_int": 0.9}
    if kind == "predicted":
        model = sb.coxph(f"Surv({left}) ~ z" + rng.choice(["", " + strata(flag)"]), data)
        fits = [sb.survfit(model, {"z": [2, 7]}, **options)]
    else:
        options |= {"weights": "w"} if rng.random() < 0.2 else {}
        sides = ["1", "arm", "factor(grade)", "flag + `the site`", "z >= 5", "strata(grade)"]
        chosen = rng.choice(sides, rng.integers(1, 3), replace=False)
        fits = [sb.survfit(f"Surv({left}) ~ {right}", data, **options) for right in chosen]
    asked = {"times": rng.choice([0, 1, 5, 12.5, 30, 60, 400], 3, replace=False).tolist()}
    if kind != "competing":
        asked = [asked, asked | {"type": "risk"}, {"probs": [0.5, 0.25, 0.9]}][rng.integers(3)]
    with sb.record() as log:
        shown(sb.tbl_survfit(fits, scale=rng.choice([1, 12]), **asked), rng.choice(ENDINGS))
    return log


CASES = {"tbl_regression": tbl_regression, "tbl_survfit": tbl_survfit}
