"""Random left-truncated fits: every distribution, light and heavy truncation, and their methods."""

import warnings

import numpy as np
import pandas as pd

import survbridge as sb
from survbridge.survival.aft.residuals import NOT_TRUNCATED, TYPES
from tests.cases.aft import TERMS

AWKWARD = ["I(2 * x) + x", "offset(dose / 4)", "cluster(family)"]


def sample(rng, n):
    x, arm = rng.normal(size=n).round(1), rng.permutation(np.resize(["a", "B", "c"], n))
    scale, shape = np.exp(3 + 0.3 * x + 0.4 * (arm == "a")), rng.choice([1.2, 3])
    entry = rng.uniform(0, rng.choice([8, 30]), n).round() * (rng.random(n) < rng.choice([0.6, 1]))
    life = scale * ((entry / scale) ** shape + rng.exponential(size=n)) ** (1 / shape)
    end = entry + rng.uniform(5, 60, n)
    columns = {
        "entry": entry,
        "exit": np.ceil(np.minimum(life, end) * 10) / 10,
        "status": (life <= end) * 1,
        "x": np.where(rng.random(n) < 0.04, np.nan, x),
        "arm": arm,
        "dose": rng.uniform(0.5, 3, n),
        "site": rng.permutation(np.arange(n) % 2),
        "family": rng.integers(0, 12, n),
        "count": rng.integers(1, 4, n),
    }
    return pd.DataFrame(columns)


def survreg(rng):
    def sometimes(value, chance):
        return value if rng.random() < chance else None

    data, dist = sample(rng, int(rng.integers(40, 90))), rng.choice(list(sb.survreg_distributions))
    terms = [rng.choice(TERMS), *(term for term in AWKWARD if rng.random() < 0.15)]
    options = {
        "weights": sometimes("count / 2", 0.3),
        "subset": sometimes("dose > 0.8", 0.2),
        "na_action": rng.choice(["omit", "exclude"]).item(),
        "robust": sometimes(True, 0.1),
    }
    entry, draw = sb.survreg_distributions[dist], rng.random()
    if entry.scale is None and draw < 0.25:
        terms.append("strata(site)")
    elif entry.scale is None and draw < 0.4:
        options["scale"] = 0.7 if entry.dist else 12
    if terms == ["1", "cluster(family)"]:  # R takes this model only with the argument
        terms, options["cluster"] = ["1"], "family"
    with warnings.catch_warnings(action="ignore"), sb.record() as log:
        formula = f"Surv(entry, exit, status) ~ {' + '.join(terms)}"
        fit = sb.survreg(formula, data, dist=str(dist), **options)
        repr(fit), repr(fit.summary())
        if fit._frame.terms.intercept:
            repr(fit.anova())
        fit.predict(sample(rng, 40)[:3], type="quantile", p=[0.1, 0.5], se_fit=True)
        fit.residuals(rng.choice([kind for kind in TYPES if kind not in NOT_TRUNCATED]).item())
        if fit.converged and rng.random() < 0.3:
            fit.b_life(10, data.dropna()[:1])
    return log


def fitdistcens(rng):
    data = sample(rng, int(rng.integers(20, 70)))
    distr = rng.choice(["weibull", "lnorm", "exp", "gamma", "llogis", "norm", "logis"]).item()
    options = {"weights": data["count"] if rng.random() < 0.3 else None}
    if distr in ("weibull", "gamma") and rng.random() < 0.2:
        options["fix_arg"] = {"shape": 2}
    rows = sb.Surv(data.entry, data.exit, data.status)
    if rng.random() < 0.4:  # inspections, every 5 from entry
        left = data.entry + np.ceil((data.exit - data.entry) / 5 - 1) * 5
        right = (left + 5).where(data.status == 1)
        rows = pd.DataFrame(
            {"left": left.where((left > data.entry) | right.isna()), "right": right}
        )
        rows, options["entry"] = (
            rows[right.notna() | (left > 0)],
            data.entry[right.notna() | (left > 0)],
        )
        options["weights"] = None
    with warnings.catch_warnings(action="ignore"), sb.record() as log:
        fit = sb.fitdistcens(rows, distr, **options)
        repr(fit), repr(fit.summary()), fit.quantile([0.1, 0.5])
        if fit.converged:
            fit.confint(method=rng.choice(["wald", "profile"]).item())
            if rng.random() < 0.3:
                fit.b_life(10)
    return log


CASES = {"truncated survreg": survreg, "truncated fitdistcens": fitdistcens}
