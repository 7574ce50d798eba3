import numpy as np
import pandas as pd
from scipy import stats

import survbridge as sb
from survbridge.plotting.canvas import offscreen
from tests.analyses import trial


@offscreen()
def curves():
    data = trial()
    arms, whole = (sb.survfit(f"Surv(time, status) ~ {by}", data) for by in ("arm", 1))
    ax = arms.plot(conf_int=True, mark_time=True, risk_table=True, xscale=30, yscale=100)
    whole.lines(ax, legend="All", risk_table=[0, 45], conf_times=[100, 300])
    arms.plot(fun="cloglog", col="black", lty=[1, 2, 3], conf_int=0.9, conf_type="log-log")
    arms[1].plot(fun="cumhaz", xmax=400, mark_time=[50, 500])
    arms.plot(fun=lambda s: 100 * (1 - s), conf_int="only", legend=["P", "L", "H"])
    whole.plot(log=True, pch=1, mark_col="red", main="Study 301")
    risks = sb.survfit("Surv(time, cause) ~ sex", data)
    risks.plot(conf_int=True, risk_table=[0, 200, 400])
    risks.plot(cumprob=["death", "relapse"])
    risks.plot(cumhaz=True)
    late = sb.survfit("Surv(time / 3, time, status) ~ sex", data, weights="weight")
    late.plot(fun="event", risk_table=[0, 21, 102, 303])


@offscreen()
def figures_for_a_paper():
    data = trial()
    arms = sb.survfit("Surv(time, status) ~ arm", data, subset="age > 45")
    ax = arms.plot(
        pval=True,
        pval_method=True,
        surv_median_line="hv",
        break_time_by=200,
        legend_labs=["P", "L", "H"],
        risk_table="abs_pct",
        cumevents=True,
    )
    sb.survfit("Surv(time, status) ~ 1", data).lines(ax, legend_labs="All", cumcensor=True)
    test = sb.survdiff("Surv(time, status) ~ arm + strata(sex)", data)
    arms.plot(pval=test, fun="event", xscale="d_m", surv_scale="percent", legend="top")
    sb.survfit("Surv(time, cause) ~ 1", data).plot(cumevents=True)
    fit = sb.coxph("Surv(time, status) ~ arm + age", data)
    fit.plot(labels={"age": "Age"}), fit.plot(labels=False, terms="arm")
    found = sb.subgroups("Surv(time, status) ~ sex + age + strata(arm)", data, ["arm", "age > 60"])
    repr(found), found.to_frame(), found.to_dict(), found.plot(labels={"arm": "Arm"})


@offscreen()
def quantile_plots():
    ages = trial().age
    sb.qqline(ages, ax=sb.qqnorm(ages))
    sb.qqnorm(ages, datax=True, main="Age 1")
    sb.qqline(ages, datax=True, distribution=stats.t(5).ppf, probs=[0.1, 0.8], qtype=6)
    sb.qqnorm(ages, plot_it=False)


@offscreen()
def fitted_distributions():
    times = trial().time
    fits = [sb.fitdist(times, distr, "mme") for distr in ("gamma", "lnorm")]
    fits[0].plot(demp=True, breaks=5)
    sb.plotdist(times, "exp", {"rate": 0.004}, histo=False, demp=True)
    for ax in (
        sb.cdfcomp(fits, xlogscale=True, lines01=True, name_points=times.index, a_ppoints=0.3),
        sb.denscomp(fits, probability=False, demp=True, legendtext=["G", "L"]),
        sb.qqcomp(fits, ylogscale=True),
        sb.ppcomp(fits, use_ppoints=False, fitcol="black", fitpch=[1, 3]),
    ):
        repr(ax.drawn), ax.drawn.to_frame(), ax.drawn.to_dict()
    counts = sb.fitdist(trial().site // 4, "pois", "mme")
    counts.plot(), sb.denscomp(counts, fittype="o"), sb.cdfcomp(counts, verticals=True)
    sb.bootdist(counts, "nonparam", niter=12, seed=1).plot(trueval=[4])
    boot = sb.bootdist(fits[1], niter=12, seed=2)
    boot.plot(trueval=[5, 1]), boot.plot(enhance=True, nbgrid=12)
    sb.descdist(times, boot=12, seed=3)
    sb.descdist(times, discrete=True, graph=False).plot()


@offscreen()
def censored_distributions():
    data = trial(40)
    left = np.floor(data.time / 70) * 70 + data.site
    right = (left + 30 * (data.site % 4)).where(data.status == 1)
    rows = pd.DataFrame({"left": left.where((left > 40) | right.isna()), "right": right})
    fits = [sb.fitdistcens(rows, distr) for distr in ("weibull", "lnorm")]
    fits[0].plot()
    sb.plotdistcens(rows, "exp", {"rate": 0.003}, NPMLE=False, rightNA=2000)
    sb.plotdistcens(rows, Turnbull_confint=True)
    sb.cdfcompcens(fits, xlogscale=True, lines01=True)
    sb.qqcompcens(fits), sb.ppcompcens(fits, ynoise=False, fillrect=None)
    sb.bootdistcens(fits[0], niter=10, seed=4).plot()


ANALYSES = {
    "plots of curves": curves,
    "figures for a paper": figures_for_a_paper,
    "Q-Q plots": quantile_plots,
    "plots of fitted distributions": fitted_distributions,
    "plots of censored distributions": censored_distributions,
}
