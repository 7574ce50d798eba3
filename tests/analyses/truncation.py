import numpy as np
import pandas as pd

import survbridge as sb
from tests.analyses.parametric import show


def fleet(n=60, seed=4):
    """Units of two designs, of which some had run for a while when records began."""
    rng = np.random.default_rng(seed)
    design, entry = np.arange(n) % 2, rng.choice([0, 300, 600, 900], n)
    scale = 1000 * np.exp(0.4 * design)
    life = scale * np.sqrt((entry / scale) ** 2 + rng.exponential(size=n))
    end = entry + rng.uniform(300, 1500, n)
    table = {"entry": entry, "exit": np.ceil(np.minimum(life, end)), "failed": (life <= end) * 1}
    others = {"design": np.array(["old", "new"])[design], "load": rng.normal(size=n).round(1)}
    return pd.DataFrame(table | others | {"site": np.arange(n) % 31, "count": 1 + np.arange(n) % 3})


def inspected(data):
    """The same units, looked at every 300 hours."""
    left = np.where(data.failed, (data.exit - 1) // 300 * 300, data.exit)
    right = np.where(data.failed, left + 300, np.nan)
    return pd.DataFrame({"left": np.where(left == data.entry, np.nan, left), "right": right})


def regression():
    data = fleet()
    fit = sb.survreg("Surv(entry, exit, failed) ~ design + load", data)
    show(fit, fit.summary(), fit.anova())
    fit.predict(data[:2], type="quantile", p=0.1, se_fit=True)
    fit.residuals("dfbeta"), sb.concordance(fit)
    small = fit.update(". ~ . - load", dist="lognormal", weights="count", cluster="site", data=data)
    small.summary()
    late = sb.survreg("Surv(entry, exit, failed) ~ design", data, subset="entry > 0")
    late.reliability(1000), late.probability_plot(band=False), late.equal_shapes_test()


def distribution():
    data = fleet()
    fit = sb.fitdistcens(sb.Surv(data.entry, data.exit, data.failed), "weibull")
    show(fit, fit.summary(), sb.bootdistcens(fit, niter=10, seed=1).summary())
    sb.llplot(fit, lseq=5), fit.b_life(10), fit.probability_plot(method="wald")
    gamma = sb.fitdistcens(inspected(data), "gamma", entry=data.entry, weights=data["count"])
    gamma.confint(), gamma.probability_plot(band=False)


ANALYSES = {"truncated survreg": regression, "truncated fitdistcens": distribution}
