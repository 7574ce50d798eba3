import pickle

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import survbridge as sb
from survbridge.frame.model_frame import model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.parser import parse_expression, parse_program

EXPRESSIONS = [
    "-a^b", "a^-b^c", "-a:b", "!a == b", "a + !b == c", "a %in% b * c", "a - b - c", "a / b * c",
    "y ~ a + b | c", "~ -1 + a", "a & b | !c && d", "x <- y <- 1", "1 -> x", "a ** 2", "a %% b",
    "f(x)(y)", "a$b$c[1]", "a[[b[1]]]", "base::log(x, base = 2)", "f(`a b` = 1, 'c' = 2)",
    "1e5 + 100000L + 0.0001 + 123456789012 + 0x1F + .5 + 1e-300 + 0.1234567890123456789",
    r'''c("a\"b\n", 'it\'s', "\u{06af}", "\x41", r"(a\b)")''', "گروه + .x + a.b_c + `if` + `1a`",
    "if (a) b else c + 1", "c(TRUE, NA, NULL, Inf, NaN)",
]  # fmt: skip


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_tree_and_text_equal_those_of_r(r, text):
    tree = parse_expression(text)
    assert r("identical(tree, str2lang(text))", tree=tree, text=text)[0]
    assert deparse(tree) == r("deparse1(str2lang(text))", text=text)[0]


def test_line_breaks_end_statements_only_where_r_ends_them():
    source = "a +\n b # note\nf(1,\n 2); x\n-y\n{if (p) q\n else r}\ng <- function(a, b = 2)\n a"
    assert [deparse(node) for node in parse_program(source)] == [
        "a + b", "f(1, 2)", "x", "-y", "{ if (p) q else r }", "g <- function(a, b = 2) a",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "problem", "column"),
    [
        ("Surv(time, status ~ arm", "end of input; expected ')'", 24),
        ("y ~ a + * b", "Unexpected '*'", 9),
        ("y ~ my col", "Unexpected 'col'", 8),
        ("y ~ f('a)", "never closed", 7),
        ("y ~ I(1 < a < 2)", "cannot be chained", 13),
        ("y ~ “a”", "Unexpected '“'", 5),
    ],
)
def test_an_error_points_at_the_place(text, problem, column):
    with pytest.raises(sb.FormulaError) as caught:
        parse_expression(text)
    message, shown, pointer = str(caught.value).split("\n")
    assert problem in message
    assert shown.strip() == text
    assert pointer.index("^") - 1 == column


def test_arguments_match_by_name_then_prefix_then_position():
    matched, rest = match_arguments(
        parse_expression("f(1, be = 2, 3, 4)"), ["a", "beta", "c", "..."]
    )
    assert {name: node.value for name, node in matched.items()} == {"a": 1, "beta": 2, "c": 3}
    assert [argument.value.value for argument in rest] == [4]


def test_a_long_sum_pickles():
    text = " + ".join(f"x{k}" for k in range(3000))
    assert deparse(pickle.loads(pickle.dumps(parse_expression(text)))) == text


PIECES = [
    *"( ) ( ) , , + - * : ^ / ~ . = == ! & %in% [ ] ` ' 0 1 2 -1 1e9 Inf NA NULL TRUE 'a'".split(),
    *"x x f f s l".split(),
    *[f"{name}(" for name in "Surv factor relevel I log cut poly ns strata ifelse c seq".split()],
]
ATOMS = st.sampled_from("x f s l 0 1 2 -1 0.5 1e9 Inf NA NULL TRUE 'a' c() 1:3 .".split())
FUNCTIONS = (
    "Surv factor ordered relevel I log cut poly ns strata ifelse c seq scale round quantile pmin "
    "offset cluster as.numeric as.character mean"
).split()
WELL_FORMED = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds(
            "({} {} {})".format, inner, st.sampled_from("+ - * : ^ == < & %in%".split()), inner
        )
        | st.builds(
            "{}({})".format, st.sampled_from(FUNCTIONS), st.lists(inner, max_size=3).map(", ".join)
        )
    ),
    max_leaves=6,
)


@pytest.mark.filterwarnings("ignore::survbridge.SurvbridgeWarning")
@settings(max_examples=1500, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES)).map(" ".join) | WELL_FORMED)
@example("(" * 5000)
@example("I(" + "x + " * 5000 + "x)")
@example("(" + "+".join(f"I({k} * x)" for k in range(40)) + ")^30")
@example("x" + "(1)" * 5000)
def test_any_formula_gives_a_matrix_or_our_error(right):
    data = {"x": [1.0, 2, 3, 5], "f": [1, 1, 2, None], "s": list("abab"), "l": [True, False] * 2}
    try:
        frame = model_frame("~ " + right, data)
        matrix = model_matrix(frame)
    except sb.SurvbridgeError:
        return
    assert matrix.values.shape == (len(frame), len(matrix.names))
