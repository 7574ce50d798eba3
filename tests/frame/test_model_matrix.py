import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.frame.model_frame import model_frame
from survbridge.frame.model_matrix import model_matrix

R_MATRIX = "model.matrix(as.formula(text), data)"


def sample(seed=0, n=40):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "y": rng.normal(size=n),
            "x": rng.uniform(1, 9, n),
            "z.1": rng.normal(size=n),
            "my col": rng.normal(size=n),
            "k": rng.integers(1, 4, n),
            "big": rng.choice([100000, 2000000], n),
            "f": pd.Categorical(rng.choice(["lo", "mid", "hi"], n), ["mid", "lo", "unused", "hi"]),
            "o": pd.Categorical(rng.choice(list("abcde"), n), list("edcba"), ordered=True),
            "s": rng.choice(["b", "A", "a", "_c"], n),
            "l": rng.random(n) < 0.5,
        }
    )
    data.loc[[3, 17], "z.1"] = np.nan
    data.loc[5, "s"] = None
    return data


def assert_same_as_r(r, text, data):
    ours = model_matrix(model_frame(text, data))
    theirs = r(R_MATRIX, text=text, data=data)
    assert ours.names == list(theirs.columns), text
    np.testing.assert_allclose(ours.values, theirs, rtol=1e-10, atol=1e-12, err_msg=text)


VARIABLES = [
    "x", "z.1", "`my col`", "f", "o", "s", "l", "factor(k)", "log(x)", "I(x^2)", "I(k == 2)",
    "poly(x, 2)", "ns(x, df = 3)", "cut(x, c(0, 3, 6, 10))", "relevel(f, ref = 'hi')",
    "ifelse(x > 4, 'old', 'Young')", "I(s %in% c('a', 'b'))", "ordered(k)",
]  # fmt: skip


def random_terms(rng, names, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(names)
    left, right = (random_terms(rng, names, depth - 1) for _ in range(2))
    forms = ["{} + {}", "{} + {}", "({}):({})", "({}) * ({})", "({})/({})", "({} + {})^2"]
    return rng.choice([*forms, "({}) %in% ({})"]).format(left, right)


@pytest.mark.parametrize("seed", range(150))
def test_random_formulas_give_r_model_matrix(r, seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(VARIABLES, 4, replace=False)
    ending = rng.choice(["", "", " - 1", " + 0", f" - {names[0]}", f" - {names[0]}:{names[1]}"])
    assert_same_as_r(r, f"y ~ {random_terms(rng, names, 3)}{ending} + {names[3]}", sample(seed))


@pytest.mark.parametrize(
    "terms",
    [
        ".", ". - s - 1", "(x + f + l)^3", "-1 + x:f", "f:o - 1", "x + f:l", "0 + x + l + f",
        "x - (-1)", "x + offset(k)", "1", "factor(big)", "factor(big * 1)", "factor(k / 3)",
        "factor(k, labels = c('one', 'two', 'three'))", "factor(k, levels = 3:1)",
        "factor(k, labels = c('a', 'b', 'a'))", "factor(k, labels = 'L')", "factor(f)",
        "factor(k, exclude = 2)", "factor(l)", "as.factor(f)", "as.numeric(f)", "droplevels(f)",
        "factor(o)", "factor(o, ordered = FALSE)", "relevel(factor(s), 3)", "as.character(k)",
        "cut(x, c(0, 5, Inf))", "cut(x, c(-Inf, 5, 9), right = FALSE)",
        "cut(x, 3)", "cut(k, 1:3, include.lowest = TRUE)", "cut(k, 1:3, right = FALSE, inc = T)",
        "cut(x, c(-Inf, 4.12345, 4.12399, Inf))", "cut(x, 2, labels = FALSE)",
        "cut(x, seq(0, 10, by = 2.5), ordered_result = TRUE)", "cut(x, 2, c('lo', 'hi'))",
        "cut(x, quantile(x), include.lowest = TRUE)", "cut(big, c(0, 1e5, 1e7), dig.lab = 8)",
        "poly(x, 5)", "poly(x, degree = 1)", "poly(z.1, 2, raw = TRUE)", "ns(z.1, 4)", "ns(x)",
        "ns(x, knots = c(3, 5), Boundary.knots = c(2, 8))", "splines::ns(x, 3, intercept = TRUE)",
        "scale(z.1)", "scale(x, scale = FALSE)", "I(x - mean(x))", "I(z.1/sd(z.1, na.rm = TRUE))",
        "I(z.1 > 0 & l)", "I(z.1 > 0 | l)", "I(!l)", "is.na(z.1)", "I(o > 'c')", "I(s == 'a')",
        "I(s < 'b')", "I(k == '2')", "I(f != 'lo')", "I(-x^2)", "I(2^-k)", "I(-x %% 2 + x %/% 2)",
        "ifelse(l, f, 0)", "ifelse(z.1 > 0, TRUE, l)", "ifelse(l, s, k)", "ifelse(l, NA, x)",
        "I(z.1 %in% NA)", "I(k %in% 2:3)", "log(x, 2) + log(x, base = 3) + log10(x)", "(x > 3)",
        "round(x) + round(k * 0.15, 1)", "pmin(x, 5) + sqrt(x) + exp(-x) + abs(z.1)",
        "I(x * 1e-04 + 1e5 + 0.10 + 3L + pi)", "as.integer(x)", "I(x > median(x))",
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.* uses the places")
def test_functions_and_operators_give_r_model_matrix(r, terms):
    assert_same_as_r(r, f"y ~ {terms}", sample())


def test_new_data_reuse_the_levels_and_bases_of_the_fit(r):
    data, new = sample(1), sample(2).iloc[:8].assign(x=np.linspace(-2, 12, 8))
    text = "y ~ poly(x, 3) + ns(x, 3):l + scale(x) + s + o + factor(k)"
    frame = model_frame(text, data).on_new_data(new)
    theirs = r(
        """fit <- lm(as.formula(text), data)
        model.matrix(delete.response(terms(fit)), new, xlev = fit$xlevels)""",
        text=text, data=data, new=new,
    )  # fmt: skip
    np.testing.assert_allclose(model_matrix(frame).values, theirs, rtol=1e-9, atol=1e-12)
    assert frame.per_row(np.ones(7)).isna().tolist() == [row == 5 for row in range(8)]


def test_an_unseen_level_is_named():
    with pytest.raises(sb.InputError, match="level 'zebra' in the new data"):
        model_frame("y ~ s", sample()).on_new_data({"s": ["a", "zebra"]})


def test_a_number_given_as_text_in_new_data_is_refused():
    with pytest.raises(sb.InputError, match="held numbers in the fit, but holds text"):
        model_frame("y ~ x", sample()).on_new_data({"x": ["1", "2"]})


def test_the_reference_level_is_the_first_category_or_the_first_text_in_dictionary_order():
    data = {"y": [1, 2, 3], "s": ["b", "B", "a"], "f": pd.Categorical(list("xyz"), list("zyx"))}
    assert model_matrix(model_frame("y ~ s + f", data)).names[1:] == ["sb", "sB", "fy", "fx"]


def test_an_id_used_as_a_factor_is_refused_before_allocating():
    data = {"y": np.zeros(200_000), "id": np.arange(200_000)}
    with pytest.raises(sb.InputError, match=r"term factor\(id\).*200,000 columns"):
        model_matrix(model_frame("y ~ factor(id)", data))


@pytest.mark.parametrize("method", ["survfit", "survdiff", "icfit", "ictest"])
def test_an_id_used_for_groups_is_refused(method):
    data = {"t": np.arange(1.0, 6001), "id": [f"P{k}" for k in range(6000)]}
    with pytest.raises(sb.InputError, match="id gives 6,000 groups"):
        getattr(sb, method)("Surv(t) ~ id", data=data)


def test_a_formula_can_have_a_thousand_terms():
    data = {f"v{k}": [k, 0.5] for k in range(1000)}
    assert model_matrix(model_frame("~ " + " + ".join(data), data)).names[1:] == list(data)


def test_an_infinite_covariate_is_refused_with_its_row():
    with pytest.raises(sb.InputError, match=r"log\(x\) must be finite, but row 3 has -inf"):
        model_matrix(model_frame("~ log(x)", {"x": [None, 1, 0]}))
