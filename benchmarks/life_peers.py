"""Compares life data analysis with the packages `reliability` and `surpyval`, on the same data.

    pip install reliability surpyval
    python -m benchmarks.life_peers [--plots FILE]

It prints the largest relative difference of each quantity. The exit code is 1 if one exceeds 0.1%.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import survbridge as sb
from benchmarks import accelerated_peers
from survbridge.plotting.canvas import offscreen

# The peers' searches stop at about four digits.
ALLOWED = 1e-3
PERCENTS = np.array([1.0, 10, 50])
NAMES = {"weibull": "Weibull", "lognormal": "Lognormal", "loglogistic": "Loglogistic"}
IN_SURPYVAL = {"weibull": "Weibull", "lognormal": "LogNormal", "loglogistic": "LogLogistic"}
Row = tuple[str, str, Any, Any]  # the peer, the quantity, our values and theirs


def samples() -> dict[str, pd.DataFrame]:
    fans, leukaemia = sb.datasets.genfan(), sb.datasets.remission()
    life = np.sort(1000 * np.random.default_rng(1).weibull(1.5, 200))
    columns = {
        "genfan": (fans.hours, fans.status),
        "remission": (leukaemia.time, leukaemia.censor),
        "10 of 200": (np.minimum(life, life[9]), np.arange(200) < 10),
    }
    return {
        name: pd.DataFrame({"time": time, "failed": failed}, dtype=float)
        for name, (time, failed) in columns.items()
    }


def split(data: pd.DataFrame) -> dict[str, Any]:
    failed = data.failed == 1
    return {
        "failures": data.time[failed].to_numpy(),
        "right_censored": data.time[~failed].to_numpy(),
    }


def limits(found: Any) -> Any:
    return found.to_frame()[["lower", "upper"]].to_numpy()


def with_reliability(fit: Any, data: pd.DataFrame) -> Iterator[Row]:
    from reliability import Fitters, Probability_plotting

    quiet = {"show_probability_plot": False, "print_results": False}
    fitter = getattr(Fitters, f"Fit_{NAMES[fit.dist]}_2P")
    peer = fitter(**split(data), quantiles=PERCENTS / 100, **quiet)
    ours, theirs = fit.b_life(PERCENTS, method="wald"), peer.quantiles.to_numpy()
    yield "reliability", "B-lives", ours.estimate, theirs[:, 2]
    yield "reliability", "B-lives, Wald limits", limits(ours), theirs[:, [1, 3]]
    yield "reliability", "mean life", fit.mean_life(method="none").estimate, peer.distribution.mean
    if fit.dist == "weibull":
        table = fit.weibull_parameters(method="wald").to_frame()[["estimate", "lower", "upper"]]
        ends = ("", "_lower", "_upper")
        theirs = [[getattr(peer, name + end) for end in ends] for name in ("beta", "alpha")]
        yield "reliability", "Weibull parameters, Wald limits", table.to_numpy(), theirs
        with offscreen():
            points = fit.probability_plot(band=False).lines[1].get_ydata()
        # The usual rule ranks a suspension after a tied failure, and `reliability` may not.
        failures, suspensions = split(data).values()
        ranks = Probability_plotting.plotting_positions(failures, suspensions * (1 + 1e-9))[1]
        yield "reliability", "median ranks", points / 100, np.sort(ranks)


def with_surpyval(fit: Any, **rows: Any) -> Iterator[Row]:
    import surpyval

    peer = getattr(surpyval, IN_SURPYVAL[fit.dist]).fit(**rows)
    lives = fit.b_life(PERCENTS, method="none").estimate
    yield "surpyval", "B-lives", lives, peer.qf(PERCENTS / 100)
    for ours, theirs, title in (("wald", "wald", "Wald"), ("likelihood", "lr", "likelihood-ratio")):
        pairs = {
            "B-lives": (
                fit.b_life(PERCENTS, method=ours),
                peer.quantile_cb(PERCENTS / 100, method=theirs),
            ),
            "hazard": (fit.hazard(lives, method=ours), peer.cb(lives, "hf", method=theirs)),
            "reliability": (fit.reliability(lives, method=ours), peer.cb(lives, method=theirs)),
            "mean life": (fit.mean_life(method=ours), peer.mean_cb(method=theirs)),
        }
        for name, (found, expected) in pairs.items():
            # Where there is no limit, surpyval gives the largest double.
            ends = np.sort(np.where(expected > 1e308, np.inf, expected))
            yield "surpyval", f"{name}, {title} limits", limits(found), ends


def truncated() -> Iterator[tuple[str, Row]]:
    """``reliability`` takes no truncation."""
    import surpyval

    heart = sb.datasets.heart()
    rows = {"x": heart.stop, "c": 1 - heart.event.astype(int), "tl": heart.start}
    for dist, name in IN_SURPYVAL.items():
        fit = sb.survreg("Surv(start, stop, event) ~ 1", heart, dist=dist)
        peer = getattr(surpyval, name).fit(**{k: v.to_numpy() for k, v in rows.items()})
        found, place = fit.b_life(PERCENTS, method="wald"), f"heart, {dist}"
        yield place, ("surpyval", "truncated B-lives", found.estimate, peer.qf(PERCENTS / 100))
        theirs = np.sort(peer.quantile_cb(PERCENTS / 100, method="wald"))
        yield place, ("surpyval", "truncated B-lives, Wald limits", limits(found), theirs)


def choosing() -> Iterator[tuple[str, Row]]:
    """The ranking and the three-parameter Weibull, on lives that have a threshold."""
    import surpyval
    from reliability import Fitters, Reliability_testing

    life = 500 + 400 * np.random.default_rng(3).weibull(2.5, 100)
    data, place = pd.DataFrame({"time": life.clip(0, 1000), "failed": life < 1000}), "threshold"
    ranking = sb.reliability.rank_distributions("Surv(time, failed) ~ 1", data)
    names = {"exponential": "Exponential_1P", "weibull3": "Weibull_3P"}
    quiet = {"show_probability_plot": False, "print_results": False}
    peers = {
        name: getattr(Fitters, "Fit_" + names.get(name, f"{name.title()}_2P"))(
            **split(data), **quiet
        )
        for name in ranking.fits
    }
    ours = ranking.to_frame().loglik.to_numpy()
    yield place, ("reliability", "ranked log-likelihoods", ours, [p.loglik for p in peers.values()])
    ours, peer = ranking.fits["weibull3"].estimate.to_numpy(), peers["weibull3"]
    yield place, ("reliability", "three parameters", ours, [peer.beta, peer.alpha, peer.gamma])
    peer = surpyval.Weibull.fit(data.time.to_numpy(), 1 - data.failed.to_numpy(int), offset=True)
    yield place, ("surpyval", "three parameters", ours, [*peer.params[::-1], peer.gamma])
    # With a shape of 1 the bound is that of a test plan for a constant failure rate.
    fans = sb.datasets.genfan()
    bound = sb.reliability.weibayes("Surv(hours, status) ~ 1", fans, shape=1, level=0.9)
    plan = Reliability_testing.reliability_test_planner(
        test_duration=float(fans.hours.sum()), number_of_failures=12, CI=0.9, print_results=False
    )
    yield "genfan", ("reliability", "bound for a known shape", bound.lower, plan.MTBF)


def comparisons() -> Iterator[tuple[str, Row]]:
    yield from truncated()
    yield from choosing()
    for name, data in samples().items():
        for dist in NAMES:
            fit = sb.survreg("Surv(time, failed) ~ 1", data, dist=dist)
            rows = {"x": data.time.to_numpy(), "c": 1 - data.failed.to_numpy(int)}
            for row in (*with_reliability(fit, data), *with_surpyval(fit, **rows)):
                yield f"{name}, {dist}", row
    yield from accelerated_peers.comparisons()


def draw(path: str) -> None:
    """Put our plots beside those of ``reliability``."""
    from matplotlib import pyplot
    from reliability import Probability_plotting

    figure, grid = pyplot.subplots(3, 2)
    data = samples()
    pairs = [("genfan", "weibull"), ("remission", "lognormal"), ("10 of 200", "weibull")]
    for (ours, theirs), (name, dist) in zip(grid, pairs, strict=True):
        sb.survreg("Surv(time, failed) ~ 1", data[name], dist=dist).probability_plot(ax=ours)
        pyplot.sca(theirs)
        getattr(Probability_plotting, f"{NAMES[dist]}_probability_plot")(**split(data[name]))
    figure.set_size_inches(14, 14)
    figure.tight_layout()
    figure.savefig(path, dpi=80)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", metavar="FILE", help="only draw the plots side by side")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.plots:
        draw(options.plots)
        return 0
    worst: dict[tuple[str, str], tuple[float, str]] = {}
    for place, (peer, quantity, ours, theirs) in comparisons():
        gaps = np.where(ours == np.asarray(theirs), 0, np.abs(np.divide(theirs, ours) - 1))
        found = (float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max()), place)
        worst[peer, quantity] = max(found, worst.get((peer, quantity), found))
    print("| peer | quantity | largest relative difference | where |\n" + "| --- " * 4 + "|")
    for (peer, quantity), (gap, place) in sorted(worst.items()):
        print(f"| {peer} {version(peer)} | {quantity} | {gap:.1g} | {place} |")
    return int(any(gap > ALLOWED for gap, _ in worst.values()))


if __name__ == "__main__":
    sys.exit(main())
