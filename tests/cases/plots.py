"""Logs of plots with random arguments, for the fits of the other cases."""

import numpy as np

import survbridge as sb
from survbridge.plotting.canvas import offscreen
from tests.cases import cox, curves, fitdist


def _some(rng, **choices):
    """Choose about a third of the arguments, and a value for each."""
    chosen = [name for name in choices if rng.random() < 0.3]
    return {name: choices[name][rng.integers(len(choices[name]))] for name in chosen}


def _logged(plots):
    """Record the plots that are not refused."""
    with offscreen(), sb.record() as log:
        for plot in plots:
            try:
                plot()
            except sb.InputError:
                continue
    if not len(log):
        raise sb.InputError("Every plot was refused.")
    return log


def of_curves(rng):
    fit = (cox.cox_survfit if rng.random() < 0.25 else curves.any_curve)(rng)
    if rng.random() < 0.15:
        fit = fit[0]
    times = np.quantile(np.append(fit.time, 0), [0.2, 0.5, 0.9], method="lower")

    def shared():
        return _some(
            rng,
            conf_int=[True, True, False, 0.9, "only"],
            conf_type=["plain", "log-log", "none"],
            conf_times=[times + 0.013],
            mark_time=[True, True, times],
            fun=["event", "cumhaz", "cloglog", "log", "pct", "logpct", np.sqrt],
            xmax=[times[2], times[2] + 0.01],
            risk_table=[True, times, "abs_pct", "percentage", "nrisk_cumevents", "nrisk_cumcensor"],
            cumevents=[True],
            cumcensor=[True],
            surv_median_line=["hv", "h", "v"],
            legend_labs=[[f"Group {k}" for k in range(len(fit.n))]],
            legend=[False, "right"],
            col=["black", [1, 2]],
            lty=[[1, 2, 5]],
            mark_col=[[2, 1]],
            noplot=[None, "x"],
            **({"cumprob": [True, [2, 1]]} if hasattr(fit, "pstate") else {}),
        )

    def plot():
        frame = _some(rng, log=[True, "x", "xy"], xscale=[7], yscale=[100])
        tested = len(fit.n) > 1 and fit.type == "right"
        frame |= _some(rng, pval=[tested], legend_title=["Arm"], break_time_by=[np.ptp(times) + 1])
        return fit.plot(**shared(), **frame)

    return _logged([plot, plot, lambda: fit.lines(**shared())])


def of_tests(rng):
    groups = rng.choice(["arm", "dose", "g", "arm + g", "arm + strata(site)"])
    options = _some(rng, subset=["family > 5"], timefix=[False], type=["fh2"])
    fit = sb.survfit(f"Surv(time, status) ~ {groups}", _trial(rng), **options)
    weights = _some(rng, log_rank_weights=["n", "S1"], test_for_trend=[True], pval_method=[True])
    return _logged([lambda: fit.plot(pval=True, surv_median_line="hv", **weights)])


def forest(rng):
    fit = cox.coxph(rng)
    return _logged([lambda: fit.plot(**_some(rng, labels=[False], conf_int=[0.8], terms=[0]))])


def _trial(rng):
    size = int(rng.integers(60, 300))
    data = {
        "arm": rng.choice(["a", "b"], size),
        "dose": rng.choice([0, 5, 10], size),
        "x": np.where(rng.random(size) < 0.05, np.nan, rng.normal(size=size)),
        "g": rng.choice(np.array(["u", "v", "w", None]), size, p=[0.5, 0.3, 0.15, 0.05]),
        "site": rng.integers(1, 4, size),
        "family": rng.integers(0, size // 2, size),
        "w": rng.integers(1, 4, size) / rng.choice([1, 3]),
        "status": rng.random(size) < 0.7,
    }
    data["time"] = np.ceil(rng.exponential(100, size) * (1 + (data["arm"] == "b")))
    data["start"] = np.floor(data["time"] * rng.random(size) / 3)
    return data


def subgroups(rng):
    response = rng.choice(["Surv(time, status)", "Surv(start, time, status)"], p=[0.75, 0.25])
    others = [k for k in ("x", "g", "strata(site)", "offset(w / 5)") if rng.random() < 0.4]
    formula = f"{response} ~ {' + '.join([rng.choice(['arm', 'dose', 'I(dose > 0)']), *others])}"
    options = _some(
        rng,
        weights=["w"],
        subset=["family > 5"],
        cluster=["family"],
        ties=["breslow", "exact"],
        conf_level=[0.9],
    )
    with offscreen(), sb.record() as log:
        found = sb.subgroups(formula, _trial(rng), ["g", "site", "x > 0"], **options)
        repr(found), found.plot()
    return log


def of_distributions(rng):
    censored = rng.random() < 0.5
    fit = (fitdist.fitdistcens if censored else fitdist.fitdist)(rng)
    fits = [fit, fit][: rng.integers(1, 3)]
    ends = fit._distribution.quantile([0.1, 0.8])

    def plot(function, **choices):
        shared = {"fitcol": ["black"], "addlegend": [False], "xlim": [ends]}
        return lambda: function(fits, **_some(rng, **shared, **choices))

    logs = {"xlogscale": [True], "ylogscale": [True]}
    against = {**logs, "ynoise": [False], "line01": [False]}
    if censored:
        style = {"NPMLE_method": ["Turnbull.middlepoints", "Turnbull.intervals"]}
        return _logged(
            [
                lambda: fit.plot(**_some(rng, NPMLE=[False], Turnbull_confint=[True], **style)),
                plot(sb.cdfcompcens, lines01=[True], **logs, **style),
                plot(sb.qqcompcens, **against),
                plot(sb.ppcompcens, **against),
            ]
        )
    positions = {"use_ppoints": [False], "a_ppoints": [0, 0.375]}
    cells = {"breaks": [3, 12], "demp": [True]}
    return _logged(
        [
            lambda: fit.plot(**_some(rng, histo=[False], **cells)),
            plot(sb.cdfcomp, verticals=[True], fitnbpts=[20], **logs, **positions),
            plot(sb.denscomp, probability=[False], fittype=["p", "o"], **cells),
            plot(sb.qqcomp, **against, **positions),
            plot(sb.ppcomp, **against, **positions),
        ]
    )


CASES = {
    "plots of curves": of_curves,
    "p-values on curves": of_tests,
    "forest plots": forest,
    "subgroups": subgroups,
    "plots of distributions": of_distributions,
}
