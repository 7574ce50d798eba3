from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from tests.analyses import trial
from tests.cases.cox import CASES
from tests.support import assert_follows_conventions

LATE_TIES = ["count: tied.y", "printout", "to_frame: tied_y"]
ZERO_WEIGHTS = ["concordance", "count", "count: tied.y", "var", "cvar", "printout"] + [
    f"to_frame: {name}"
    for name in (
        "concordance",
        "std_error",
        "concordant",
        "discordant",
        "tied_x",
        "tied_y",
        "tied_xy",
    )
]


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("lung", "Surv(time, status) ~ ph.ecog + strata(sex)", {"reverse": True, "ranks": True}),
        ("lung", "age ~ wt.loss", {"ymin": 50, "timewt": "I"}),
        ("lung", "factor(sex) ~ meal.cal", {"subset": "age > 50"}),
        ("ovarian", "Surv(futime, fustat) ~ age", {"ymin": 200, "timewt": "S"}),
        ("lung", "Surv(time, status) ~ age + strata(inst)", {"subset": "inst < 7"}),
        ("aml", "Surv(time, status) ~ x", {"timewt": "I"}),
        ("colon", "Surv(time, status) ~ nodes + cluster(id)", {"timewt": "n/G2", "ymax": 1800}),
        ("heart", "Surv(start, stop, event) ~ age", {"cluster": "id", "ranks": True}),
        ("rats", "Surv(time, status) ~ rx + strata(litter)", {}),
        ("mgus2", "Surv(futime, death) ~ hgb", {"timewt": "S/G", "weights": "age / 70"}),
        ("kidney", "Surv(time, status) ~ frail + strata(disease)", {"keepstrata": 3}),
    ],
)
def test_a_formula_agrees_with_r(r, name, formula, options):
    r.check(sb.concordance(formula, r.dataset(name), influence=3, **options))


@pytest.mark.parametrize("fitter", [sb.coxph, sb.survreg])
def test_fits_agree_with_r(r, fitter):
    kidney = r.dataset("kidney")
    small, large = (
        fitter(f"Surv(time, status) ~ {terms} + strata(sex)", kidney, cluster="id")
        for terms in ("age", "age + disease")
    )
    r.check(sb.concordance(large))
    r.check(sb.concordance(large, cluster=kidney["disease"], timewt="S"))
    r.check(sb.concordance(large, newdata=kidney[20:]))
    both = sb.concordance(small, large, influence=3)
    r.check(both)
    assert_follows_conventions(both)


def test_ties_that_poly_breaks_in_r_raise_no_false_alarm(r):
    fit = sb.survreg("Surv(time, status) ~ poly(site, 4) * arm + sex", trial())
    r.check(sb.concordance(fit), explained=True)


def test_new_data_may_have_other_strata(r):
    lung = r.dataset("lung")
    fit = sb.coxph("Surv(time, status) ~ age + strata(sex)", lung)
    renamed = sb.concordance(fit, newdata=lung.assign(sex=lung.sex + 2))
    assert renamed.concordance == sb.concordance(fit).concordance


@pytest.mark.parametrize("seed", range(30))
def test_random_small_data_agree_with_r(r, seed):
    found = CASES["concordance"](np.random.default_rng(seed))
    arguments = found.call.arguments
    if (
        "start" in repr(found.call)
        and "timewt" in arguments
        and r.has("concordance_timewt_crashes")
    ):
        assert "crashes" in sb.validate(found).sections[0].notes[0]
    else:
        merged = "family%%12" in repr(found.call)
        late = "start" in repr(found.call) and "ymax" in arguments
        faulty = LATE_TIES * (late and r.has("concordance_ties_beyond_ymax"))
        r.check(found, explained=merged or faulty + ZERO_WEIGHTS * ("weights" in arguments))


@pytest.mark.parametrize("strata", ["", " + strata(sex)", " + strata(inst)"])
@pytest.mark.parametrize("options", [{}, {"keepstrata": False, "influence": 3, "reverse": True}])
def test_several_predictors_agree_with_r(r, strata, options):
    formula = "Surv(time, status) ~ age + factor(ph.ecog > 0) + wt.loss" + strata
    found = sb.concordance(formula, r.dataset("lung"), **options)
    assert found.concordance.index.tolist() == ["age", "factor(ph.ecog > 0)TRUE", "wt.loss"]
    r.check(found)
    assert_follows_conventions(found)


@pytest.mark.parametrize(
    ("timewt", "counts", "var"),
    [("S", [13.1627, 6.54933], 0.0229708), ("I", [73 / 30, 17 / 15], 0.0231612)],
)
def test_time_weights_with_delayed_entry_are_those_of_survival_3_8(timewt, counts, var):
    data = {"start": [0, 0, 0, 1.5, 2.5, 0, 3.5, 0], "stop": range(1, 9)}
    data |= {"status": [1, 0, 1, 1, 0, 1, 1, 0], "x": [3, 1, 5, 2, 4, 6, 0, 7]}
    found = sb.concordance("Surv(start, stop, status) ~ x", data, timewt=timewt)
    assert [*found.count.iloc[:2], found.var] == pytest.approx([*counts, var], rel=1e-5)


def test_an_event_of_weight_0_does_not_crash_r(r):
    data = r.dataset("heart").assign(weight=1.0)
    data.loc[data.stop == 1387, "weight"] = 0
    assert data.event[data.weight == 0].tolist() == [1]
    found = sb.concordance("Surv(start, stop, event) ~ age", data, weights="weight", timewt="S")
    rows = sb.validate(found, source="live").to_frame()
    assert "disagrees" not in set(rows.verdict)
    without = sb.concordance("Surv(start, stop, event) ~ age", data[data.weight > 0], timewt="S")
    assert found.concordance == pytest.approx(without.concordance)


def test_limits_do_not_depend_on_whether_many_strata_are_kept(r):
    formula, lung = "Surv(time, status) ~ age + strata(inst)", r.dataset("lung")
    kept, dropped = (sb.concordance(formula, lung, ymax=300, keepstrata=k) for k in (True, False))
    assert kept.concordance == dropped.concordance
    r.check(kept)
    r.check(dropped, explained=True)
    assert not sb.validate(replace(dropped, concordance=dropped.concordance + 1e-4)).ok


def test_tied_times_beyond_ymax_are_explained_only_where_r_has_them_wrong(r):
    found = sb.concordance("Surv(start, stop, event) ~ age", r.dataset("heart"), ymax=10)
    assert found.count["tied.y"] == 8  # as in survival 3.8-11
    report = r.check(found, explained=LATE_TIES)
    assert report.counts["explained"] == len(LATE_TIES) * r.has("concordance_ties_beyond_ymax")


def test_ranks_at_nearly_equal_times_in_different_strata_agree_with_r(r):
    data = {"time": np.tile([1, 2, 3], 2) + np.repeat([1e-12, 0], 3), "g": np.repeat([1, 2], 3)}
    data |= {"status": 1, "x": [3, 1, 2, 1, 2, 3]}
    r.check(sb.concordance("Surv(time, status) ~ x + strata(g)", data, ranks=True))


def test_limits_can_be_durations(remission):
    data = remission.assign(time=pd.to_timedelta(remission.time, unit="D"))
    formula, limits = "Surv(time, censor) ~ group", {"ymin": 3, "ymax": 12}
    durations = {name: pd.Timedelta(hours=24 * days) for name, days in limits.items()}
    expected = sb.concordance(formula, remission, **limits).count.tolist()
    assert sb.concordance(formula, data, **durations).count.tolist() == expected
    fit = sb.survreg(formula, data)
    assert sb.concordance(fit, **durations).count.tolist() == expected


def test_a_moved_estimate_disagrees_even_where_r_has_a_known_fault(r, remission):
    found = sb.concordance("Surv(time, censor) ~ group", remission, weights="time %% 3", timewt="S")
    r.check(found, explained=ZERO_WEIGHTS)
    assert not sb.validate(replace(found, concordance=found.concordance + 1e-4)).ok


def test_ranks_belong_to_their_rows_and_add_up_to_the_counts():
    data = {"time": [1, 1, 2, 3], "status": [1, 1, 0, 1], "x": [1, 4, 2, 3]}
    found = sb.concordance("Surv(time, status) ~ x", data, ranks=True)
    assert found.ranks["rank"].to_dict() == {0: 3 / 4, 1: -3 / 4, 3: 0}
    assert found.count.tolist() == [2, 2, 0, 1, 0]
    assert_follows_conventions(found)


def test_no_comparable_pair_gives_a_warning(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="concordance is NaN"):
        assert np.isnan(sb.concordance("Surv(time, 0 * censor) ~ group", remission).concordance)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time, censor) ~ 1", {}, "needs a response and a predictor"),
        ("Surv(time, censor) ~ group + offset(time)", {}, "offset"),
        ("Surv(time, censor, type = 'left') ~ group", {}, "type 'left'"),
        ("Surv(time - 1, time, censor) ~ group", {"timewt": "S/G"}, r"\(start, stop\] data"),
        ("Surv(time, censor) ~ group", {"ymin": 10}, "below ymin = 10 may be censored"),
        ("factor(time) ~ group", {}, "ordered factor"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.concordance(formula, remission, **options)


def test_fits_must_share_their_rows_and_take_no_formula_options(remission):
    fit, other = (sb.coxph("Surv(time, censor) ~ group", d) for d in (remission, remission[1:]))
    with pytest.raises(sb.InputError, match="same rows"):
        sb.concordance(fit, other)
    with pytest.raises(sb.UnsupportedError, match="reverse with a formula"):
        sb.concordance(fit, reverse=True)


@pytest.mark.parametrize("options", [{}, {"influence": 3, "ranks": True}])
def test_fits_of_two_kinds_are_checked_though_r_refuses_them_together(r, options):
    veteran = r.dataset("veteran")
    cox = sb.coxph("Surv(time, status) ~ karno", veteran)
    weibull = sb.survreg("Surv(time, status) ~ karno + age", veteran)
    r.check(sb.concordance(cox, weibull, **options))


def test_the_printout_counts_the_dropped_rows():
    found = sb.concordance("Surv(t) ~ x", {"t": [1, 2, 3, 4], "x": [1, None, 3, 2]})
    assert "n= 3 (1 observation deleted due to missingness)" in repr(found)


def test_groups_with_one_history_are_tied(r):
    # Four groups share the times 1, 3, 5, and three share 2, 6, 7. Between two groups of a kind,
    # 6 of the 9 pairs have different times; within a group, all 3 do.
    times = [[1, 3, 5], [2, 6, 7]] * 3 + [[1, 3, 5]]
    data = pd.DataFrame({"time": np.ravel(times), "group": np.repeat(list("abcdefg"), 3)})
    fit = sb.coxph("Surv(time) ~ group", data)
    assert fit.concordance["tied.x"] == 6 * (6 + 3) + 3 * 7
    assert fit.concordance["tied.xy"] == 3 * (6 + 3)
    assert sb.validate(fit).ok
