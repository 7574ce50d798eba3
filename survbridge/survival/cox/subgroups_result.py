"""The result of ``subgroups``: its table, its printout and its forest plot."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from survbridge.arguments import strict
from survbridge.arrays import Integers
from survbridge.plotting.forest_row import Row
from survbridge.results.base import Fit
from survbridge.results.printing import format_number, format_table, wrap_notes
from survbridge.rsyntax.nodes import Node
from survbridge.survival.cox import forest
from survbridge.survival.regression.levels import checked_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARE = r"[-0-9.]+|TRUE|FALSE"
OVERALL = "Overall"
ARMS = ("n_reference", "n_event_reference", "n_compared", "n_event_compared")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Subgroups(Fit):
    """The result of ``subgroups``.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for all the data and for each subgroup, as ``to_frame`` describes.
    interaction : pandas.DataFrame
        For each variable, the rows in which it is missing, and its chi-square test.
    effect, arms
        The variable, and if it has two values, the reference and the one compared.
    test : str
        "Likelihood ratio" or "Robust Wald".
    na_action : numpy.ndarray
        The positions of the rows that are incomplete in the model's own variables.
    caution : str
        Why the limits are rough, or None.
    conf_level : float
        The level of the limits.
    """

    table: pd.DataFrame
    interaction: pd.DataFrame
    effect: str
    arms: tuple[str, ...] | None
    test: str
    conf_level: float
    na_action: Integers
    caution: str | None
    _per_unit: bool
    _counts_rows: bool
    _by: tuple[Node, ...]
    _note: str

    def to_frame(self) -> pd.DataFrame:
        """Return a row for all the data, and then one for each subgroup.

        ``estimate``, ``conf_low`` and ``conf_high`` are hazard ratios, and ``std_error`` is that of
        the logarithm. Where they are NaN, ``note`` says why. The counts are not weighted, and with
        two ``arms`` are also given for each. ``p_interaction`` is the same for a variable's rows.
        """
        return self.table

    def _contrast(self, name: str, arms: Any) -> str:
        return f"per unit of {name}" if self._per_unit else f"{name}: {arms[1]} vs {arms[0]}"

    def _describe(self) -> str:
        table, level = self.table, f"{100 * self.conf_level:g}%"
        names = {"n": "rows" if self._counts_rows else "n", "n_event": "events", "estimate": "HR"}
        names |= {"conf_low": "lower", "conf_high": "upper", "p_value": "p", "note": ""}
        shown = table[list(names)[: 6 + table["note"].ne("").any()]].rename(columns=names)
        # One wild subgroup must not put a whole column in scientific notation.
        for name in ("HR", "lower", "upper", "p"):
            shown[name] = [format_number(value, 3) for value in shown[name]]
        shown.index = (table["variable"] + ": " + table["level"]).str.removesuffix(": ")
        tests = self.interaction.set_axis(["missing", "Chisq", "Df", "p"], axis=1)
        parts = [
            f"Call:\n{self._call_text()}",
            f"Hazard ratio, {self._contrast(self.effect, self.arms)}, with {level} limits"
            + f"\n   ({self._note})" * bool(self._note),
            format_table(shown),
            f"{self.test} tests of interaction\n{format_table(tests, 3)}",
            *wrap_notes(self.caution),
        ]
        return "\n\n".join(parts)

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        *,
        labels: Any = None,
        xlab: str | None = None,
        main: str | None = None,
        xlim: Any = None,
        col: Any = None,
    ) -> Axes:
        """Draw the forest plot, with each variable's test of interaction in its heading.

        Parameters
        ----------
        ax : Axes
            The axes to draw on; by default those of a new figure.
        labels : dict
            A dict of what to call variables and levels, those of the effect too, as in
            ``{"sex": "Sex", "sex=1": "Men", "rx=Obs": "Observation"}``.
        xlab, main : str
            The label of the axis, and the title.
        xlim : pair of float
            The range of ratios. An arrow marks a limit beyond it.
        col
            The colour of the estimates and limits.

        Returns
        -------
        Axes
            The axes.
        """
        table = self.table.assign(term=["", *self.table["variable"][1:]])
        arms = pd.DataFrame(
            {"term": self.effect, "variable": self.effect, "level": self.arms or [""]}
        )
        labels, of_levels = forest.split_labels(labels, pd.concat([table, arms]))
        labels = checked_labels(labels, [*table["variable"], self.effect], "labels")
        table["label"] = [labels.get(name, name) for name in table["variable"]]
        called = [forest.level_label(line, of_levels) for line in arms.itertuples()]
        counted = "Rows" if self._counts_rows else "N"
        headings = [counted, "Events"]
        if self.arms:
            # A bare number would not say what it is a value of.
            named = [
                f"{self.effect}={arm}" if arm == own and re.fullmatch(_BARE, arm) else arm
                for arm, own in zip(called, self.arms, strict=True)
            ]
            headings = [f"{name}\nEvents/{counted}" for name in reversed(named)]

        def row_of(line: Any) -> Row:
            counts = str(line.n), str(line.n_event)
            if self.arms:
                counts = (
                    f"{line.n_event_compared}/{line.n_compared}",
                    f"{line.n_event_reference}/{line.n_reference}",
                )
            return Row(
                "", line.estimate, line.conf_low, line.conf_high, note=line.note, counts=counts
            )

        rows = forest.grouped(table, of_levels, row_of, lambda line: Row("", p=line.p_interaction))
        about = f"\n{self._contrast(labels.get(self.effect, self.effect), called)}"
        look: dict[str, Any] = {
            "xlab": xlab,
            "main": main,
            "xlim": xlim,
            "col": col,
            "about": about,
        }
        headings = ["Subgroup", *headings, "p for\ninteraction"]
        return forest.plot_rows(ax, list(rows), headings, self.conf_level, **look)
