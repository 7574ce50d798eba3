"""The port against results of R's interval, whose version each file gives as its source."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from tests.cases.interval import RESPONSE

REFERENCE, FURTHER = (
    json.loads(Path(__file__).with_name(name).read_text())
    for name in ("reference.json", "further_results.json")
)
NAMES = [name for name in REFERENCE if name != "source"]
RANDOM = [case for case in FURTHER["ictest"] if len(case["results"]) == 2]


def dataset(name):
    if name == "bcos":
        return sb.datasets.bcos().rename(columns={"treatment": "arm"})
    return pd.DataFrame(REFERENCE[name]["data"]).astype({"right": float})


def close(expected):
    return pytest.approx(np.ravel(np.array(expected, dtype=float)), rel=1e-6, abs=1e-9)


def run(case):
    density = (
        {"dqfunc": lambda u: u * (1 - u) ** 2} if "general" in case["options"].values() else {}
    )
    formula = f"{RESPONSE} ~ {case['rhs']}"
    return sb.ictest(formula, dataset(case["data"]), **case["options"], **density)


@pytest.mark.parametrize("name", NAMES)
def test_icfit(name):
    fit, expected = sb.icfit(f"{RESPONSE} ~ arm", dataset(name)), REFERENCE[name]["icfit_by_arm"]
    assert fit.strata.to_dict() == expected["strata"]
    assert fit.pf.to_numpy() == close(expected["pf"])
    assert fit.intmap.tolist() == [expected["left"], list(map(float, expected["right"]))]
    assert fit.LRin[0].tolist() == expected["left_included"]


@pytest.mark.parametrize(
    ("name", "case"), [(name, case) for name in NAMES for case in REFERENCE[name]["ictest"]]
)
def test_ictest(name, case):
    options = {key: case[key] for key in ("scores", "method", "alternative")}
    test = sb.ictest(f"{RESPONSE} ~ {case['rhs']}", dataset(name), **options)
    assert [test.p_value] == close(case["p_value"])
    assert test.U.to_numpy() == close(case["U"])
    if case["statistic"] == {}:
        assert test.statistic is None
    else:
        assert [test.statistic] == close(case["statistic"])


@pytest.mark.parametrize("case", [case for case in FURTHER["ictest"] if case not in RANDOM])
def test_every_component_of_ictest(case):
    test = run(case)
    for name, expected in case["results"].items():
        found = getattr(test, name.replace(".", "_"))
        assert (
            found == expected if isinstance(expected, str) else np.ravel(found) == close(expected)
        )


@pytest.mark.parametrize("case", RANDOM)
def test_random_methods_are_within_monte_carlo_error(case):
    test, p = run(case), np.ravel(case["results"]["p.value"])[0]
    # No method here is noisier than counting hits among its draws, doubled for two sides.
    error = 2 * np.sqrt(2 * p * (1 - p) / (test.nmc or 10 * test.nwsr))
    assert test.algorithm == case["results"]["algorithm"]
    assert test.p_value == pytest.approx(p, abs=3 * error)


@pytest.mark.parametrize("convention", ["interpolation", "left", "right"])
def test_getsurv(convention):
    fit, recorded = sb.icfit(f"{RESPONSE} ~ arm", dataset("bcos")), FURTHER["getsurv"]
    found = sb.getsurv(recorded["times"], fit, convention)
    assert close(recorded[convention]["S"]) == found.S
    assert found.unique_mle.tolist() == recorded[convention]["unique"]


@pytest.mark.parametrize("case", FURTHER["ends"])
def test_included_ends(bcos, case):
    fit = sb.icfit(bcos.left, bcos.right, Lin=case["Lin"], Rin=case["Rin"])
    assert fit.pf.index.tolist() == case["labels"]
    assert fit.pf.to_numpy() == close(case["pf"])


@pytest.mark.parametrize("scores", FURTHER["wlr_trafo"])
def test_wlr_trafo(scores):
    data = dataset("small")
    found = sb.wlr_trafo(data.left, data.right, scores)
    assert found.to_numpy() == close(FURTHER["wlr_trafo"][scores])


def test_bootstrap_limits(bcos):
    recorded = FURTHER["bootstrap"]
    data, control = bcos[: recorded["rows"]], {"B": recorded["B"], "conf_level": recorded["level"]}
    band = sb.icfit(data.left, data.right, conf_int=True, control=control).CI
    # R ran at its default epsilon here, and stopped before the mass of (36,37] had vanished.
    shared = np.round(recorded["time"]) != 36
    recorded = {name: np.array(recorded[name])[shared] for name in ("time", "lower", "upper")}
    assert band.time == pytest.approx(recorded["time"], rel=1e-12)
    # The limits move in steps of about one row in 25.
    for found, expected in ((band.lower, recorded["lower"]), (band.upper, recorded["upper"])):
        assert found == pytest.approx(expected, abs=0.05)
        assert np.abs(found - expected).mean() < 0.012
