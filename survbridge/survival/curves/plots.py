"""The ``plot`` and ``lines`` methods of curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from survbridge.arguments import as_time, choice, positive, strict
from survbridge.arrays import Floats
from survbridge.plotting import canvas
from survbridge.plotting.curves import draw_medians
from survbridge.survival.curves import drawing, log_rank, naming, tabling
from survbridge.survival.curves.forms import older_counts
from survbridge.survival.curves.layout import CurveLayout

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlottedCurves(CurveLayout):
    """Curves that can be plotted."""

    def _days(self, **times: Any) -> list[Any]:
        """Return the arguments with their durations as days."""
        return [as_time(name, value, self._in_days) for name, value in times.items()]

    def _as_drawn(self) -> PlottedCurves:
        """Return the curves with no axes but strata and columns."""
        return self

    def _exits(self, stratum: int) -> tuple[Floats, Floats]:
        """Return the times at which rows of a stratum leave, and the number at risk at each."""
        if not self._sets:
            rows = self._spans()[stratum]
            return self.time[rows], self.n_risk[rows]
        # The components may lack some exits, or the state in which rows are at risk.
        sets = self._sets[stratum]
        counts_rows = self._estimate_name == "pstate" and not self._form.newer
        return sets.time, older_counts(sets, 1)["n_risk"][:, 0] if counts_rows else sets.at_risk

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        *,
        conf_int: bool | float | str | None = None,
        mark_time: Any = False,
        pch: Any = None,
        col: Any = None,
        lty: Any = None,
        lwd: Any = None,
        cex: float = 1,
        log: bool | str = False,
        xscale: Any = 1,
        yscale: float = 1,
        xlim: Any = None,
        ylim: Any = None,
        xmax: Any = None,
        fun: Any = None,
        xlab: str | None = None,
        ylab: str | None = None,
        main: str | None = None,
        conf_times: Any = None,
        conf_cap: float = 0.005,
        conf_offset: Any = 0.012,
        conf_type: str | None = None,
        noplot: Any = "(s0)",
        cumhaz: bool = False,
        legend: Any = True,
        risk_table: Any = False,
        mark_col: Any = None,
        cumprob: Any = False,
        pval: Any = False,
        pval_method: bool = False,
        pval_coord: Any = None,
        log_rank_weights: str | None = None,
        test_for_trend: bool = False,
        surv_median_line: bool | str = "none",
        break_time_by: Any = None,
        break_y_by: float | None = None,
        surv_scale: str = "default",
        legend_labs: Any = None,
        legend_title: str | None = None,
        cumevents: bool = False,
        cumcensor: bool = False,
        risk_table_title: str | None = None,
        cumevents_title: str | None = None,
        cumcensor_title: str | None = None,
        censor: bool | None = None,
        palette: Any = None,
        linetype: Any = None,
        title: str | None = None,
    ) -> Axes:
        """Plot the curves, with the arguments of R's ``plot`` and of survminer's ``ggsurvplot``.

        Every time may be a duration.

        Parameters
        ----------
        ax : Axes
            The axes to draw on; by default those of a new figure.
        conf_int : bool, float or str
            Shade the confidence bands: True, a level such as 0.9, or "only". By default a single
            curve has them. With ``conf_times`` they are bars at those times.
        mark_time : bool or array-like
            True marks the censoring times with ``pch``; times mark those times.
        pch, cex
            The symbol and size of those marks.
        col, lty, lwd
            The colour, type and width of the lines: one value, or one for each curve.
        log : bool or str
            True or "y", "x" or "xy".
        xscale, yscale : float
            Divide the labels of the time axis, and multiply those of the other. ``xscale="d_y"``
            turns days into years; "m" is for months.
        xlim, ylim : pair of float
            The ranges of the axes.
        xmax : float
            Where the curves are cut off.
        fun : str or callable
            "event" or "F" (1 - S), "cumhaz", "cloglog" (log(-log S) against log time), "log",
            "pct", "logpct", "S", or a function of an array.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        conf_times : array-like
            Draw the limits as bars at these times.
        conf_cap, conf_offset : float
            The width of the bars' caps, and the shift between the bars of different curves, as
            shares of the plot's width.
        conf_type : str
            The scale of the limits, if not that of the fit.
        noplot : str or list of str
            States to leave out of a plot of competing risks.
        cumhaz : bool
            Draw the cumulative hazard.
        legend : bool, str or list of str
            False for none, a label for each curve, or a place: "top", "bottom", "right", "none", or
            one inside, such as "lower left". For a single curve, a word is its label.
        risk_table : bool, str or array-like
            True puts the numbers at risk under the ticks; times put them at those times. The table
            follows the ticks, limits and scale that are set later. "percentage", "abs_pct",
            "nrisk_cumevents" and "nrisk_cumcensor" are its other forms.
        mark_col
            The colours of the marks, if not those of the curves.
        cumprob : bool or list
            Stack the probabilities of competing risks: True for every state, or the states in their
            order from the bottom, by name or by number from 1.
        pval : bool, float, str, SurvDiff or SurvPvalue
            True writes the p-value of the log-rank test of the curves' own rows. The result of
            ``survdiff`` or ``surv_pvalue`` gives that test's; a number or a text is shown as it is.
        pval_method, pval_coord
            Name the test; the time and height at which the text starts.
        log_rank_weights, test_for_trend
            ``method`` and ``test_for_trend`` of ``surv_pvalue``.
        surv_median_line : bool or str
            Dashes to the medians: "h" across, "v" down, or "hv" or True for both.
        break_time_by, break_y_by : float
            The distance between ticks, in the units of the data.
        surv_scale : str
            "percent" is ``yscale=100``, and says so in the title of the axis.
        legend_labs : list of str or dict
            A label for each group or curve, or a dict of them by level or by old label.
        legend_title : str
            The heading of the legend.
        cumevents, cumcensor : bool
            Add the numbers of events, and of censorings, up to each time.
        risk_table_title, cumevents_title, cumcensor_title : str
            The headings of the counts.
        censor, palette, linetype, title
            survminer's names for ``mark_time``, ``col``, ``lty`` and ``main``. A palette can be
            Matplotlib's, such as "Dark2"; a linetype, "strata".

        Returns
        -------
        Axes
            The axes.

        Examples
        --------
        >>> import survbridge as sb
        >>> curves = sb.survfit("Surv(time, status) ~ sex", sb.datasets.lung())
        >>> ax = curves.plot(pval=True, surv_median_line="hv", legend_labs=["Men", "Women"])
        >>> ax.texts[0].get_text()
        'p = 0.0013'
        """
        ax = None if ax is None else canvas.axes(ax)
        xscale, xlim, xmax, break_time_by = self._days(
            xscale=xscale, xlim=xlim, xmax=xmax, break_time_by=break_time_by
        )
        mark_time, conf_times, risk_table = self._days(
            mark_time=mark_time, conf_times=conf_times, risk_table=risk_table
        )
        mark_time = drawing.either("mark_time", mark_time, "censor", censor, False)
        col = drawing.either("col", col, "palette", drawing.palette_colours(palette))
        by_group = isinstance(linetype, str) and linetype == "strata"
        lty = drawing.either("lty", lty, "linetype", range(1, 7) if by_group else linetype)
        main = drawing.either("main", main, "title", title)
        xscale, yscale = drawing.time_scale(xscale), positive("yscale", yscale)

        fit, labels = naming.named(self._as_drawn(), legend_labs)
        scales = drawing.Scales.of(fit, fun, cumhaz, log, cumprob)
        if choice("surv_scale", surv_scale, ("default", "percent")) == "percent":
            scales, yscale = scales.in_percent(yscale), 100
        lines = drawing.lines_of(fit, scales, conf_int, conf_type, conf_times, xmax, noplot)
        lines, place = naming.labelled(lines, legend, labels, legend_labs is not None)
        look = drawing.look_of(
            len(lines), conf_int, mark_time, pch, col, lty, lwd, cex, mark_col, ax
        )
        medians = drawing.medians_of(fit, scales, surv_median_line, xmax)
        test = log_rank.caption_of(
            self, pval, pval_method, pval_coord, log_rank_weights, test_for_trend
        )
        titles = risk_table_title, cumevents_title, cumcensor_title
        table = tabling.table_of(fit, lines, look, risk_table, cumevents, cumcensor, titles)

        own_figure, ax = ax is None, canvas.axes(ax)
        drawing.frame_axes(ax, lines, scales, xlim, ylim, xscale, yscale, break_time_by, break_y_by)
        canvas.decorate(
            ax,
            xlab="Time" if xlab is None else xlab,
            ylab=scales.label if ylab is None else ylab,
            main=main,
        )
        drawing.add_lines(ax, lines, look, conf_times, conf_cap, conf_offset)
        draw_medians(ax, *medians)
        drawing.add_lettering(ax, lines, place, legend_title, test, table, own_figure)
        return ax

    @strict
    def lines(
        self,
        ax: Axes | None = None,
        *,
        pch: Any = None,
        col: Any = None,
        lty: Any = None,
        lwd: Any = None,
        cex: float = 1,
        mark_time: Any = False,
        xmax: Any = None,
        fun: Any = None,
        conf_int: bool | float | str = False,
        conf_times: Any = None,
        conf_cap: float = 0.005,
        conf_offset: Any = 0.012,
        conf_type: str | None = None,
        noplot: Any = "(s0)",
        cumhaz: bool = False,
        legend: Any = True,
        risk_table: Any = False,
        mark_col: Any = None,
        cumprob: Any = False,
        surv_median_line: bool | str = "none",
        legend_labs: Any = None,
        cumevents: bool = False,
        cumcensor: bool = False,
    ) -> Axes:
        """Add the curves to ``ax``, or to the current axes, keeping its scales and labels.

        The arguments are those of ``plot``. ``risk_table`` adds rows to a table that is there.
        """
        xmax, mark_time, conf_times, risk_table = self._days(
            xmax=xmax, mark_time=mark_time, conf_times=conf_times, risk_table=risk_table
        )
        ax = canvas.current_axes(ax)
        fit, labels = naming.named(self._as_drawn(), legend_labs)
        scales = drawing.Scales.of(fit, fun, cumhaz, False, cumprob).on(ax)
        lines = drawing.lines_of(fit, scales, conf_int, conf_type, conf_times, xmax, noplot)
        lines, place = naming.labelled(lines, legend, labels, legend_labs is not None)
        look = drawing.look_of(
            len(lines), conf_int, mark_time, pch, col, lty, lwd, cex, mark_col, ax
        )
        medians = drawing.medians_of(fit, scales, surv_median_line, xmax)
        table = tabling.table_of(fit, lines, look, risk_table, cumevents, cumcensor)
        drawing.add_lines(ax, lines, look, conf_times, conf_cap, conf_offset)
        draw_medians(ax, *medians)
        drawing.add_lettering(ax, lines, place, None, None, table, False)
        return ax
