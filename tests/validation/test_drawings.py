"""Plots are read back from Matplotlib, and held to the marks that R gives."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import survbridge as sb
from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.declarations.tolerances import CLOSED_FORM
from survbridge.plotting import canvas, fitted, forest, forest_row
from survbridge.reporting.section import NO_VALUE
from survbridge.validation import drawings
from survbridge.validation.comparison import compare
from survbridge.validation.drawings.wording import counterpart

X, A, B = [0, 1, 3, 4], [1, 0.8, 0.5, 0.5], [1, 0.6, 0.3, 0.1]
CURVES = """
    x <- c(0, 1, 3, 4); a <- c(1, 0.8, 0.5, 0.5); b <- c(1, 0.6, 0.3, 0.1)
    list(mark_steps(x, b, "B"), mark_steps(x, a, "A"), mark_points(3.5, 0.5, "A"),
         mark_band(x, a - 0.1, a + 0.1, "A", steps = TRUE))
"""


@pytest.fixture
def in_r(r, tmp_path):
    def marks(code):
        script = tmp_path / f"marks{len(list(tmp_path.iterdir()))}.R"
        script.write_text(f"drawn.it <- function() {{{code}}}\nanswer <- function() marks(it())")
        answer = WORKER.call([*map(reference_file, ("replay", "drawn")), script], "answer", {})
        assert answer.error is None
        return answer.value

    return marks


def read(draw, *arguments):
    with drawings.offscreen():
        return drawings.drawn(lambda: draw(*arguments), arguments)[1]


def rows(drawing, theirs):
    found = [compare(q, theirs) for q in drawings.quantities_of(drawing, CLOSED_FORM)]
    return {row.quantity: row for row in found if row.note != NO_VALUE}


def faults(drawing, theirs):
    return {name for name, row in rows(drawing, theirs).items() if row.verdict != "agrees"}


def curves(ax=None, a=A, width=0.1, mark=3.5, labels="AB", styles=("r-", "b-"), steps="post"):
    ax = canvas.axes(ax)
    for y, label, style in zip((a, B), labels, styles, strict=False):
        ax.step(X, y, style, where=steps, label=label)
    limits = np.subtract(A, 0.1), np.add(A, width)
    ax.fill_between(X, *limits, step="post", color=styles[0][0], alpha=0.2)
    ax.plot([mark] if mark else [], [0.5] if mark else [], "+", color=styles[0][0])
    ax.legend()
    return ax


def test_equal_marks_agree_in_rows_with_readable_names(in_r):
    found = rows(read(curves), in_r(CURVES))
    names = {"curve: A", "curve: B", "points: A", "shading: A", "legend", "nothing left out"}
    assert {name: row.verdict for name, row in found.items()} == dict.fromkeys(names, "agrees")


@pytest.mark.parametrize(
    ("change", "caught"),
    [
        ({"a": [1, 0.8001, 0.5, 0.5]}, {"curve: A"}),
        ({"steps": "pre"}, {"curve: A", "curve: B"}),
        ({"width": 0.1001}, {"shading: A"}),
        ({"mark": 3.6}, {"points: A"}),
        ({"mark": None}, {"nothing left out"}),
        ({"labels": "A"}, {"legend", "nothing left out"}),
        ({"labels": "AC"}, {"curve: C", "legend", "nothing left out"}),
        ({"labels": "BA", "styles": ("k-", "k--")}, {"curve: A", "curve: B"}),
        ({"styles": ("k-", "k--")}, set()),
        ({"styles": ("k-", "k-")}, set()),
    ],
)
def test_a_fault_is_caught_in_its_own_row_and_a_style_is_none(in_r, change, caught):
    assert faults(read(lambda: curves(**change)), in_r(CURVES)) == caught


def test_a_row_shows_the_worst_point(in_r):
    row = rows(read(lambda: curves(a=[1, 0.81, 0.501, 0.501])), in_r(CURVES))["curve: A"]
    assert (row.value, row.reference_value) == pytest.approx((0.81, 0.8))
    assert row.element.startswith("y at x = ")


def test_the_legend_is_read_by_its_look_and_not_by_the_labels_of_the_artists(in_r):
    def swapped():
        ax = curves()
        ax.legend(ax.lines[:2], ["B", "A"])
        return ax

    assert {"curve: A", "curve: B"} <= faults(read(swapped), in_r(CURVES))


def test_only_what_the_call_added_counts(in_r):
    inset = Figure().subplots().inset_axes((0.5, 0.5, 0.4, 0.4))
    inset.plot([0, 9], [2, 3], "r-", label="the user's")
    drawing = read(curves, inset)
    inset.lines[1].set_ydata(B)
    inset.clear()
    assert not faults(drawing, in_r(CURVES))


def test_a_small_value_on_a_logarithmic_axis_is_judged_by_its_own_size(in_r):
    def draw(last):
        return canvas.axes().semilogy([1, 2, 3, 4], [1, 1e-6, last, 0])[0].axes

    theirs = in_r("mark_line(1:3, c(1, 1e-6, 1e-12))")
    assert not faults(read(draw, 1e-12), theirs)
    assert faults(read(draw, 2e-12), theirs) == {"curve"}


def test_what_cannot_be_read_is_not_checked(in_r):
    drawing = read(lambda: curves().add_patch(Circle((1, 1))).axes)
    row = rows(drawing, in_r(CURVES))["unreadable"]
    assert (row.verdict, row.note) == ("not checked", "Its numbers cannot be read: Circle.")


@pytest.mark.parametrize(
    ("row", "level", "caught"),
    [
        (("age", 2.0004, 1.25, 4, 0.03), 95, set()),
        (("age", 1 / 2.0004, 0.25, 0.8, 0.03), 95, {"curve", "points", "row of the table"}),
        (("age", 2.0004, 1.25, 4, 0.09), 95, {"row of the table"}),
        (("sex", 2.0004, 1.25, 4, 0.03), 95, {"left labels"}),
        (("age", 2.0004, 1.25, 4, 0.03), 90, {"x title"}),
    ],
)
def test_a_forest_plot_is_held_to_its_marks_and_texts(in_r, row, level, caught):
    def draw():
        forest.draw(ax := canvas.axes(), [forest_row.Row(*row)], "black", None, ["", "HR", "p"])
        ax.set_xlabel(f"{level}% limits")
        return ax

    theirs = in_r(r"""list(
        mark_rule(v = 1), mark_segments(1.25, 0, 4, 0), mark_points(2.0004, 0),
        mark_ticks(2, 0, "age"),
        mark_table(-1:0, list(c("HR", "p"), c("2.0004 (1.25\u20134)", "0.03001"))),
        mark_titles(xlab = "95% limits"))""")
    assert faults(read(draw), theirs) == caught


def test_the_plot_of_r_is_read_across_pages_and_without_its_legend(in_r):
    def draw(slope):
        first, second = canvas.panels(1, 2)
        first.bar([0, 2], [2, 1], 2, align="edge")
        second.scatter([1, 2], [3, 5])
        second.axline((0, 1), slope=slope)
        second.text(1, 4, "n = 2")
        return np.array([first, second])

    theirs = in_r("""r_plot({
        hist(c(1, 1, 3), c(0, 2, 4)); legend("top", c("a", "b"), lty = 1:2, pch = 1)
        plot(1:2, c(3, 5)); abline(1, 2); text(1, 4, "n = 2")})""")
    assert not faults(read(draw, 2), theirs)
    assert faults(read(draw, 2.001), theirs) == {"panel 2: straight line"}


def test_an_open_end_may_stop_anywhere_beyond_the_rest(in_r):
    def draw(start):
        (ax := canvas.axes()).axvspan(start, 7)
        return ax

    theirs = in_r("mark_boxes(2, -Inf, Inf, Inf)")
    assert not faults(read(draw, 2), theirs)
    assert faults(read(draw, 2.5), theirs) == faults(read(draw, 1.5), theirs) == {"shading"}


def test_contours_are_held_to_the_surface(in_r):
    def draw(power):
        x, ax = np.linspace(0, 1, 6), canvas.axes()
        ax.figure.colorbar(ax.contourf(x, x, np.outer(x**power, x).T, np.linspace(0, 1, 11)))
        return ax

    theirs = in_r("x <- 0:5 / 5; mark_surface(x, x, outer(x^2, x))")
    assert not faults(read(draw, 2), theirs)
    assert faults(read(draw, 2.01), theirs) == {"surface"}


def test_a_report_gets_the_curves_and_no_points(in_r):
    (plot,) = drawings.overlays(read(curves), in_r(CURVES))
    assert [curve["label"] for curve in plot.curves] == ["A", "B"]
    corners = [[0, 1, 1, 3, 3, 4, 4], [1, 1, 0.6, 0.6, 0.3, 0.3, 0.1]]
    assert plot.curves[1]["ours"] == plot.curves[1]["reference"] == corners


def test_a_call_that_draws_nothing_is_no_plot():
    assert read(lambda: sb.qqnorm([1, 2, 4], plot_it=False)) is None


def test_drawing_off_screen_leaves_pyplot_alone():
    code = """if True:
        import sys, survbridge as sb
        from survbridge.validation import drawings
        assert "matplotlib" not in sys.modules
        with drawings.offscreen():
            assert sb.qqnorm([1, 2, 4]) is sb.qqline([1, 2, 4])
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_diagonal_is_found_on_logarithmic_axes_that_span_many_decades(in_r):
    def draw():
        (ax := canvas.axes()).loglog([1e-25, 1e4], [1, 1e4], "o")
        fitted.draw_diagonal(ax)
        return ax

    theirs = in_r("list(mark_points(c(1e-25, 1e4), c(1, 1e4)), mark_rule(0, 1))")
    assert not faults(read(draw), theirs)


@pytest.mark.parametrize("order", [1, -1])
def test_a_label_goes_with_the_nearest_of_those_that_it_could_round(order):
    theirs = ["mean = 0.10578832", "mean = 0.10545812"]
    found = [counterpart(ours, theirs[::order], 1e-6) for ours in ("mean = 0.106", "mean = 0.105")]
    assert found == theirs
