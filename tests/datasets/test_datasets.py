import pytest

import survbridge as sb


@pytest.mark.parametrize("name", sb.datasets.__all__)
def test_each_call_gives_a_new_complete_table(name):
    load = getattr(sb.datasets, name)
    first = load()
    assert not first.isna().any(axis=None)
    assert all(f"``{column}``" in load.__doc__ for column in first)
    first.iloc[0, -1] = first.iloc[-1, -1]
    assert not load().equals(first)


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
