"""The probability plot. Its points are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import survbridge as sb

PLAIN = "Surv(time, status) ~ 1"


def drawn(fit, *arguments, **options):
    return fit.probability_plot(*arguments, ax=Figure().subplots(), **options)


def points(fit):
    return drawn(fit, band=False).lines[1].get_xydata().T


def test_median_ranks_are_adjusted_for_suspensions_and_count_each_tied_unit():
    # The increment is 1 at first, (7 - 1) / (4 + 1) after the suspension at 2, and the suspension
    # at 3 comes after the failures then, so the last is (7 - 3.4) / (1 + 1).
    ranks = np.array([1, 2.2, 3.4, 5.2])
    rows = pd.DataFrame({"time": [3, 3, 2, 1, 5], "status": [0, 1, 0, 1, 1], "n": [1, 2, 1, 1, 1]})
    repeated = rows.loc[rows.index.repeat(rows.n)]
    fits = [
        sb.survreg(PLAIN, rows, weights="n"),
        sb.survreg(PLAIN, repeated),
        sb.fitdistcens(sb.Surv(rows.time, rows.status), "weibull", weights=rows.n),
    ]
    for fit in fits:
        assert points(fit) == pytest.approx(np.array([[1, 3, 3, 5], 100 * (ranks - 0.3) / 6.4]))


def test_very_many_failures_at_one_age_share_its_last_rank():
    fit = sb.fitdist([1, 2, 3], "weibull", weights=[10**6, 2 * 10**6, 10**6])
    assert points(fit)[1] == pytest.approx(100 * (np.array([1e6, 3e6, 4e6]) - 0.3) / (4e6 + 0.4))


def test_inspections_are_at_the_share_found_failed():
    rows = {"left": [np.nan, 10, 20, 30], "right": [10, 20, 30, np.nan]}
    fit = sb.fitdistcens(rows, "weibull", weights=[1, 3, 4, 12])
    assert points(fit) == pytest.approx(np.array([[10, 20, 30], [5, 20, 40]]))


def test_late_entries_are_at_the_middle_of_the_product_limit_steps():
    rows = {"entry": [1, 1, 1, 2, 2.5], "time": [2, 3, 6, 4, 6], "status": [1, 1, 0, 1, 0]}
    fit = sb.survreg("Surv(entry, time, status) ~ 1", rows)
    # 3, 4 and 3 are at risk, so the estimate falls to 2/3, 1/2 and 1/3 of those that reached 1.
    reached = np.exp(-np.exp(-fit.coefficients.iloc[0] / fit.scale))
    assert points(fit)[1] == pytest.approx(100 - 100 * reached * np.array([10, 7, 5]) / 12)


def test_an_early_end_of_the_product_limit_estimate_does_not_hide_the_later_failures():
    rows = {"entry": [0, 2, 2, 2, 2], "time": [1, 3, 4, 5, 5], "status": [1, 1, 1, 0, 0]}
    fit = sb.survreg("Surv(entry, time, status) ~ 1", rows)
    with pytest.warns(sb.SurvbridgeWarning, match="only the failures from 3 to 4"):
        ages, percents = points(fit)
    reached = fit.reliability(2, method="none").estimate
    assert ages.tolist() == [3, 4]
    assert percents == pytest.approx(100 - 100 * reached * np.array([7, 5]) / 8)


def test_late_entries_that_share_their_inspections_are_at_the_life_table():
    rows = {"entry": [0, 0, 0, 2, 2], "left": [0, 2, 4, np.nan, 4], "n": [1, 2, 7, 3, 3]}
    rows["right"] = [2, 4, np.nan, 4, np.nan]
    # 1 of 10 fails by the age of 2, and then 5 of 15.
    fit = sb.fitdistcens(rows, "weibull", entry="entry", weights="n")
    assert points(fit) == pytest.approx(np.array([[2, 4], [10, 40]]))
    apart = sb.fitdistcens(rows, "weibull", entry=[0, 0, 0, 1, 1], weights="n")
    with pytest.warns(sb.SurvbridgeWarning, match="not inspected at the same ages"):
        assert len(drawn(apart, band=False).lines) == 1


def test_the_title_names_a_fit_that_is_not_the_papers_own(remission):
    ax = drawn(sb.fitdist(remission.time, "gamma"), band=False)
    assert ax.get_title() == "Weibull probability plot (gamma fit)"


@pytest.mark.parametrize(
    ("distr", "title"),
    [
        *{"weibull": "Weibull", "lnorm": "Lognormal", "exp": "Exponential"}.items(),
        *{"llogis": "Log-logistic", "norm": "Normal"}.items(),
    ],
)
def test_a_fit_is_straight_on_its_own_paper(remission, distr, title):
    ax = drawn(sb.fitdist(remission.time, distr), band=False)
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-12)
    assert ax.get_title() == f"{title} probability plot"
    assert "50%" in [label.get_text() for label in ax.get_yticklabels()]


def test_the_band_holds_the_limits_of_the_b_lives():
    fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
    outline = drawn(fit, ylim=(10, 90)).collections[0].get_paths()[0].vertices
    b10 = fit.b_life(10)
    assert np.unique(outline[outline[:, 1] == 10, 0]) == pytest.approx([*b10.lower, *b10.upper])


def test_each_stress_has_a_line_and_newdata_adds_a_dashed_one():
    fit = sb.survreg("Surv(time, status) ~ log(temp)", sb.datasets.imotor())
    ax = drawn(fit, newdata={"temp": [130, 150]}, method="wald")
    lines = {line.get_label(): line.get_linestyle() for line in ax.get_legend().get_lines()}
    assert list(lines) == [f"temp={temp}" for temp in (150, 170, 190, 220, 130)]
    assert list(lines.values()) == ["-"] * 4 + ["--"]
    # Nothing failed at 150 degrees.
    assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() != "None"] == [7, 5, 5]


def test_a_plot_says_what_it_leaves_out(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="No band is drawn"):
        assert not drawn(sb.fitdist(remission.time, "weibull", "mge")).collections
    by_age = sb.survreg("Surv(time, status) ~ age", sb.datasets.lung())
    with pytest.warns(sb.SurvbridgeWarning, match="lines but no points"):
        assert len(drawn(by_age, newdata={"age": [50, 70]}, band=False).lines) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paper": "gamma"}, "paper must be one of"),
        ({"paper": "weibull"}, "no place for a failure at or below 0"),
        ({"ylim": (0, 100)}, "two rising percentages"),
        ({"xlim": (5, 1), "band": False}, "two rising times"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_made(options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.fitdist([-1, 2, 3, 7], "norm").probability_plot(**options)
    assert not pyplot.get_fignums()
