import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.bridge.unchecked import Unchecked
from survbridge.rsyntax.parser import parse_expression


def test_missing_values_and_levels_survive_both_ways(r):
    data = pd.DataFrame(
        {
            "number": [1.5, np.nan, -np.inf],
            "truth": pd.array([True, None, False], "boolean"),
            "text": ["NA", None, 'گروه "۱"'],
            "factor": pd.Categorical(["b", None, "NA"], ["unused", "b", "NA"]),
            "ranked": pd.Categorical(["lo", "hi", None], ["lo", "hi"], ordered=True),
        }
    )
    pd.testing.assert_frame_equal(r("d", d=data), data)
    assert r("colSums(is.na(d))", d=data).tolist() == [1] * 5
    classes = r("sapply(d, function(column) class(column)[1])", d=data).tolist()
    assert classes == ["numeric", "logical", "character", "factor", "ordered"]


def test_hostile_names_and_levels_reach_r_as_data(r, remission):
    levels = {"Control": 'it\'s "); stop("boom', "Treatment": "درمان\\"}
    data = remission.assign(**{'x); stop("boom': remission.group.astype(str).map(levels)})
    fit = sb.survdiff('Surv(time, censor) ~ `x); stop("boom`', data)
    assert list(fit.n.index) == [f'x); stop("boom={level}' for level in levels.values()]
    r.check(fit)
    for method in (sb.survfit, sb.survreg, sb.coxph):
        assert sb.validate(method('Surv(time, censor) ~ `x); stop("boom`', data), source="live").ok


def test_r_is_given_our_order_of_text_where_its_own_differs(r):
    data = {"t": [1, 2, 3, 4, 5, 6], "g": ["ø", "p", "ł", "m", "ø", "p"]}
    r.check(sb.survdiff("Surv(t) ~ g", data))


def test_every_bit_of_a_number_survives_both_ways(r):
    bits = np.random.default_rng(1).integers(0, 2**64, 10_000, dtype=np.uint64)
    numbers = bits.view(float)[np.isfinite(bits.view(float))]
    numbers = np.r_[numbers, 0.1 + 0.2, 5e-324, -0.0, np.finfo(float).max]
    assert r("x", x=numbers).tobytes() == numbers.tobytes()
    assert r("sprintf('%.17g', x)", x=numbers).tolist() == [f"{x:.17g}" for x in numbers]


def test_persian_text_is_text_to_r(r):
    assert r("c(nchar(x), utf8ToInt(x))", x="گروه").tolist() == [4, *map(ord, "گروه")]
    assert r("deparse(f)", f=parse_expression("زمان ~ گروه")).tolist() == ["زمان ~ گروه"]
    assert r("iconv('\\u00e9', 'UTF-8', 'latin1')").tolist() == ["é"]


@pytest.mark.parametrize(
    "code", ["f(a = 1L, 2.5, b = 'x', NULL, TRUE, NA, NA_real_)", " + ".join(["x"] * 500)]
)
def test_a_tree_reaches_r_as_r_would_parse_it(r, code):
    assert r("identical(tree, str2lang(text))", tree=parse_expression(code), text=code) == 1


def test_a_matrix_keeps_its_order_and_its_labels(r):
    found = r("rownames(m) <- c('a', 'b'); m * 2L", m=np.array([[1, 2, 3], [4, 5, 6]]))
    pd.testing.assert_frame_equal(found, pd.DataFrame([[2, 4, 6], [8, 10, 12]], ["a", "b"]) * 1.0)


def test_a_whole_number_beyond_the_integers_of_r_is_not_lost(r):
    assert r("x", x=np.array([2**31, -(2**31), 1])).tolist() == [2**31, -(2**31), 1]


def test_what_has_no_form_in_python_is_marked(r):
    assert r("list(f = sum)") == {"f": Unchecked("R gave an object of type builtin.")}
