import pandas as pd
import pytest

import survbridge as sb

NAMES = [name for name in sb.datasets.__all__ if name != "load"]
OF_R = "aml capacitor cgd colon genfan heart imotor kidney lung mgus2 ovarian pbc veteran".split()


@pytest.mark.parametrize("name", NAMES)
def test_each_call_gives_a_new_table(name):
    first = getattr(sb.datasets, name)()
    assert sb.datasets.load(name).equals(first)
    first.iloc[0, 0] = first.iloc[:, 0].drop_duplicates().iloc[1]
    assert not sb.datasets.load(name).equals(first)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in OF_R])
def test_the_workshop_tables_are_complete_and_described(name):
    load = getattr(sb.datasets, name)
    assert not load().isna().any(axis=None)
    assert all(f"``{column}``" in load.__doc__ for column in load())


@pytest.mark.parametrize("name", OF_R)
def test_a_table_has_the_values_and_levels_of_rs(r, name):
    ours = sb.datasets.load(name)
    same = """{
        theirs <- getExportedValue("survival", name)
        levels_of <- function(x) lapply(x, levels)
        values <- function(x) lapply(x, function(v) as.numeric(if (is.factor(v)) v else unclass(v)))
        c(identical(levels_of(ours), levels_of(theirs)), identical(values(ours), values(theirs)))
    }"""
    if name == "cgd":  # R counts a date in days
        ours["random"] = (ours["random"] - pd.Timestamp("1970-01-01")).dt.days
    assert list(r(same, name=name, ours=ours)) == [True, True]


@pytest.mark.parametrize("get", [sb.datasets.load, lambda name: getattr(sb.datasets, name)])
def test_an_unknown_name_lists_the_known_ones(get):
    with pytest.raises(sb.InputError, match=r"Did you mean 'lung'.*aml, bcos.*veteran"):
        get("lungs")
    assert not hasattr(sb.datasets, "lungs")


def test_led_survivors_are_censored_at_the_last_failure():
    led = sb.datasets.led()
    assert list(led) == ["time", "status", "volts"]
    assert led.groupby("volts").status.agg(["size", "sum"]).to_numpy().tolist() == [
        [30, 27],
        [30, 25],
    ]
    assert led[led.status == 0].time.tolist() == [3510] * 3 + [735] * 5


@pytest.mark.parametrize("name", ["insulating_fluid", "system_failures"])
def test_the_progressive_tests_have_19_units(name):
    assert getattr(sb.datasets, name)().removed.tolist() == [0, 0, 3, 0, 3, 0, 0, 5]


def test_the_observed_system_failures_are_among_the_lifetimes():
    lifetimes = sb.datasets.system_lifetimes().time
    assert len(lifetimes) == 19
    assert sb.datasets.system_failures().time.isin(lifetimes).all()
