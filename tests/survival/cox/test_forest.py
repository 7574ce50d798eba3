"""The forest plots of a model and of subgroups. The expected numbers are R's."""

import itertools
import pickle

import numpy as np
import pytest
from matplotlib import pyplot

import survbridge as sb
from tests.survival.curves.test_risk_table import LONG, tick_labels

ECOG = "Surv(time, status) ~ age + factor(sex) + factor(ph.ecog)"
TREATED = {"subset": 'etype == 2 & rx != "Lev"'}


@pytest.fixture(scope="module")
def lung():
    return sb.datasets.lung()


def lines(ax):
    """Read the picture line by line, from the top and from the left."""
    ax.figure.canvas.draw()
    found = {}
    for text in (*ax.texts, *ax.get_yticklabels()):
        place = text.xy[1] if text in ax.texts else text.get_position()[1]
        found.setdefault(place, []).append((text.get_window_extent().x0, text.get_text()))
    return [[words for _, words in sorted(line)] for _, line in sorted(found.items())]


def test_a_ratio_that_rests_on_one_patient_shows_it(lung):
    fit = sb.coxph("Surv(time, status) ~ factor(ph.ecog)", lung)
    found = lines(fit.plot(labels={"ph.ecog": "ECOG", "ph.ecog=0": "Active"}))
    assert found[:3] == [
        ["Variable", "N", "Events", "HR (95% CI)", "p"],
        ["ECOG"],
        ["Active", "63", "37", "reference"],
    ]
    assert found[-1] == ["3", "1", "1", "9.10 (1.22–67.9)", "0.031"]


def test_each_coefficient_keeps_its_tick_and_can_keep_its_name(lung):
    fit = sb.coxph(ECOG, lung)
    ax = fit.plot(terms=["sex", 0])
    assert ax.get_yticks().tolist() == [0, 1, 2]
    ax.set_yticklabels(["Men", "Women", "Age"])
    assert [line[0] for line in lines(ax)] == ["Variable", "sex", "Men", "Women", "Age"]
    names = [line[0] for line in lines(fit.plot(terms=[1, 0], labels=False))]
    assert names == ["Variable", "factor(sex)1", "factor(sex)2", "age"]


def test_an_arrow_marks_each_limit_beyond_the_view(lung):
    ax = sb.coxph(ECOG, lung).plot()
    ax.set_xlim(0.5, 5)
    ax.figure.canvas.draw()
    arrows = {line.get_marker(): list(line.get_ydata()) for line in ax.lines[-2:]}
    assert arrows == {"<": [2], ">": [6]}


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_two_in_a_grid_are_neither_clipped_nor_overprinted(lung, layout):
    figure, grid = pyplot.subplots(1, 2, figsize=(13, 5), layout=layout)
    sb.coxph(ECOG, lung).plot(grid[0], labels={"age": LONG, "sex": LONG, "ph.ecog=1": LONG})
    sb.coxph("Surv(time, status) ~ factor(inst)", lung).plot(grid[1], main="Centres")
    figure = pickle.loads(pickle.dumps(figure))
    figure.canvas.draw()
    texts = [
        text
        for ax in figure.axes
        for text in (*ax.texts, *ax.get_yticklabels(), *tick_labels(ax.xaxis), ax.xaxis.label)
    ]
    boxes = [text.get_window_extent() for text in texts]
    assert min(text.get_fontsize() for text in texts) >= 6
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.fully_overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_subgroups_of_colon_are_those_of_coxph_and_anova():
    model = "Surv(time, status) ~ rx + age + strata(node4)"
    found = sb.subgroups(model, sb.datasets.colon(), ["sex", "differ"], **TREATED)
    table = found.to_frame()
    np.testing.assert_allclose(
        table.estimate[:3], [0.685890431, 0.868869168, 0.512035876], rtol=1e-6
    )
    np.testing.assert_allclose(found.interaction.p_value, [0.0340610763, 0.149857405], rtol=1e-6)
    assert found.interaction.n_missing.tolist() == [0, 13]
    assert table.n.tolist() == [619, 312, 307, 56, 444, 106]
    assert lines(found.plot(labels={"sex=1": "Men"}))[2:5:2] == [
        ["sex", "0.034"],
        ["Men", "48/141", "91/166", "0.512 (0.360–0.728)"],
    ]


def test_a_subgroup_without_an_estimate_says_why(lung):
    with pytest.warns(sb.SurvbridgeWarning, match="'ph.ecog=3': not estimable"):
        found = sb.subgroups("Surv(time, status) ~ sex", lung, "ph.ecog")
    assert np.isnan(found.table.estimate.iloc[-1])
    assert found.interaction.df.tolist() == [2]


def test_variables_need_not_be_known_in_the_same_rows(lung):
    old = lung.age > 62
    data = lung.assign(men=old.where(lung.sex == 1), women=old.where(lung.sex == 2))
    found = sb.subgroups("Surv(time, status) ~ ph.karno", data, ["men", "women"])
    assert found.interaction.n_missing.tolist() == [90, 137]


@pytest.mark.parametrize(
    ("model", "by", "message"),
    [
        ("factor(ph.ecog)", "sex", "Choose two with subset="),
        ("sex * age", "ph.ecog", "also in sex:age"),
        ("sex", "age", "too many for subgroups"),
        ("sex", "age > 0", "only one value"),
        ("sex", "agee", "agee"),
        ("sex + pspline(age)", "ph.ecog", "penalised terms"),
        ("1", "sex", "no effect to estimate"),
    ],
)
def test_subgroups_names_what_it_cannot_do(lung, model, by, message):
    with pytest.raises(sb.SurvbridgeError, match=message):
        sb.subgroups(f"Surv(time, status) ~ {model}", lung, by)
