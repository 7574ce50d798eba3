"""Random predictions of survival at given times, from Cox and parametric models."""

import warnings

import numpy as np

import survbridge as sb
from tests.cases import aft
from tests.cases.cox import draw_data, draw_model, pick
from tests.cases.judging import quietly_recorded


def ask(rng, fit, new, known_times, **options):
    """Predict a few times: at, between, before and after the data's times, and in any order."""
    for _ in range(3):
        rows = pick(rng, new, new, new, new[:1], None)
        count = len(fit._frame.table if rows is None else rows)
        times = [*rng.choice(known_times, 2), *rng.uniform(0, 1.2 * known_times.max(), 2), 0]
        each = rng.choice([*rng.choice(known_times, 3), 0, np.nan], count)
        given = pick(rng, None, None, rng.choice(known_times), np.median(known_times) / 3, each)
        asked = pick(rng, {}, {"se_fit": True}, {"conf_int": 0.8} | options)
        if given is not None:
            asked |= {"given": given, "origin": pick(rng, "zero", "given")}
        if given is each and rows is not None and rng.random() < 0.5:
            rows, asked["given"] = rows.assign(so_far=each), "so_far"
        times = rng.permutation(times)[: pick(rng, 1, 3, 5)]
        action = pick(rng, "pass", "pass", "omit", "exclude")
        found = fit.predict(rows, "survival", times=times, na_action=action, **asked)
        if hasattr(found, "lower") and len(found.fit):
            repr(found), found.to_frame()


def cox_survival(rng):
    data, new = draw_data(rng), draw_data(rng, 25).iloc[1 : rng.integers(2, 9)]
    if rng.random() < 0.3:
        term = pick(
            rng,
            "pspline(z, df = 3)",
            "ridge(x, z, theta = 2)",
            "ns(z, 2) + strata(site)",
            "x + strata(z > 50)",
            "x + strata(site, arm == 'a')",
        )
        with warnings.catch_warnings(action="ignore"):
            fit = sb.coxph(f"Surv(stop, status) ~ flag + {term}", data)
    else:
        fit = draw_model(rng, data, null=True)
    scale = pick(rng, "log", "log-log", "plain", "logit", "arcsin")
    with quietly_recorded() as log:
        new = new.set_axis(rng.integers(3, size=len(new)))
        ask(rng, fit, new, fit.y.time, conf_type=scale, extend=pick(rng, True, False))
    return log


def survreg_survival(rng):
    while not (fit := aft.survreg(rng)).converged:
        pass
    with quietly_recorded() as log:
        ask(rng, fit, aft.sample(rng, 40)[: pick(rng, 4, 40)], fit.y.time)
    return log


CASES = {"survival of coxph": cox_survival, "survival of survreg": survreg_survival}
