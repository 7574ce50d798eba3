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
        ranks = Probability_plotting.plotting_positions(**split(data))[1]
        yield "reliability", "median ranks", points / 100, np.sort(ranks)


def with_surpyval(fit: Any, **rows: Any) -> Iterator[Row]:
    import surpyval

    names = {"weibull": "Weibull", "lognormal": "LogNormal", "loglogistic": "LogLogistic"}
    peer = getattr(surpyval, names[fit.dist]).fit(**rows)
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
            yield "surpyval", f"{name}, {title} limits", limits(found), np.sort(expected)


def comparisons() -> Iterator[tuple[str, Row]]:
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
