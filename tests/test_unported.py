"""What R has and survbridge lacks is refused by name, and counted."""

import pytest

import survbridge as sb
from benchmarks import exports
from survbridge.migrate.translation import translate


@pytest.mark.parametrize("name", ["survexp", "pyears", "aareg", "cch", "yates"])
def test_python_and_migrate_give_the_same_refusal(name):
    assert not hasattr(sb, name)
    assert name not in dir(sb)
    with pytest.raises(sb.UnsupportedError, match=rf"{name}\(\), for .* not supported") as caught:
        getattr(sb, name)
    (problem,) = translate(f"x <- survival::{name}(Surv(t, s) ~ 1)", use_r=False).problems
    assert str(caught.value) in problem.message


def test_any_other_name_is_plainly_absent():
    with pytest.raises(AttributeError, match="nonesuch"):
        sb.nonesuch  # noqa: B018


def test_exports_are_sorted_by_how_we_have_them():
    names = ["cox.zph", "strata", "summary.coxph", "print.summary.coxph", "cch", "fitdist"]
    assert exports.classify("survival", names) == {
        "functions": ["cox.zph"],
        "methods": ["summary.coxph", "print.summary.coxph"],
        "in formulas": ["strata"],
        "missing": ["cch", "fitdist"],
    }


def test_the_exports_are_those_of_live_r(r, capsys):
    assert exports.main(["survival"]) == 0
    table, missing = capsys.readouterr().out.split("missing:")
    total, have, *_, absent = (int(cell) for cell in table.splitlines()[2].split("|")[2:-1])
    assert total == have + absent == r('length(getNamespaceExports("survival"))')[0]
    assert "`yates`" in missing
    assert "`coxph`" not in missing


def test_a_function_that_has_another_name_here_gives_that_name():
    assert not hasattr(sb, "ggforest")
    with pytest.raises(AttributeError, match=r"Use coxph\(\.\.\.\)\.plot\(\)"):
        sb.ggforest  # noqa: B018
