"""``icfit``: the nonparametric maximum likelihood estimate from interval-censored data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, choice, flag, positive, strict, temporal, vector, whole
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.frame.limits import MAX_CELLS, check_groups
from survbridge.interval.bootstrap import ConfidenceBand, bootstrap_bands
from survbridge.interval.control import FIT_SETTINGS, changed_settings, read_settings
from survbridge.interval.estimate import Estimate, estimate, interval_labels, survival_steps
from survbridge.interval.observations import Intervals, Observations, read_observations
from survbridge.interval.summary import IcFitSummary, describe_components, stratum_position
from survbridge.numerics.replicates import resolve_seed
from survbridge.results.base import Fit
from survbridge.results.call import Invocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@strict
def icfit(
    L: Any = None,
    R: Any = None,
    initfit: Any = None,
    control: Mapping[str, Any] | None = None,
    Lin: Any = None,
    Rin: Any = None,
    conf_int: bool = False,
    *,
    formula: str | None = None,
    data: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> IcFit:
    """Estimate a survival distribution from interval-censored data.

    Call it as ``icfit(formula, data)``, with one curve for each group of the right side, or as
    ``icfit(L, R)``. The estimate maximises the product of P(L < T <= R) over all distributions
    (Turnbull, 1976). It says how much mass lies in each of some disjoint intervals, but not where.

    Parameters
    ----------
    L, R : array-like
        The ends of each row's interval. Equal ends are an exact time, and an infinite ``R`` is
        right-censored. ``L`` may be a ``Surv`` instead; or the formula, and ``R`` then its data.
    initfit : IcFit or dict
        An earlier fit to start from, or a dict with ``pf`` and ``intmap``.
    control : dict
        R's ``icfitControl`` settings by name, such as the bootstrap's ``B`` and ``conf_level``.
    Lin, Rin : bool or array-like
        Whether each end belongs to the interval, once or for each row. By default it is (L, R].
    conf_int : bool
        Add pointwise limits by the modified bootstrap, as ``CI``.
    formula : str
        R's formula, such as ``'Surv(left, right, type="interval2") ~ arm'``.
    data : DataFrame or dict
        The table that holds the formula's columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit" or "exclude") or is an error ("fail").
    seed : int
        The bootstrap's seed; by default R's.
    n_jobs : int
        The number of workers, which does not change the result. By default
        ``joblib.parallel_config`` decides.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    IcFit
        The intervals in ``intmap`` and their masses in ``pf``, with ``summary()`` and ``plot()``.
        ``getsurv`` reads it at given times.

    References
    ----------
    Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
    truncated data. Journal of the Royal Statistical Society B 38, 290–295.

    Fay and Shaw (2010). Exact and asymptotic weighted logrank tests for interval censored data: the
    interval R package. Journal of Statistical Software 36(2).

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.icfit('Surv(left, right, type="interval2") ~ treatment', sb.datasets.bcos())
    >>> round(float(fit[0].pf["(46,48]"]), 6)
    0.465558
    """
    settings = read_settings("control", control, FIT_SETTINGS, seed)
    conf_int = flag("conf_int", conf_int)
    observed = read_observations(
        "icfit",
        L,
        R,
        {"Lin": Lin, "Rin": Rin},
        formula=formula,
        data=data,
        subset=subset,
        na_action=na_action,
    )
    if np.isposinf(observed.intervals.right).all():
        warn("Every row is right-censored, so all the mass lies beyond the last time.")
    groups = _split(observed)
    estimates = estimate_groups(groups, initfit, settings)
    bands = None
    if conf_int:
        settings["seed"] = resolve_seed(settings["seed"])
        shown = progress if settings["timeMessage"] else bool(progress)
        running = {"seed": settings["seed"], "n_jobs": n_jobs, "progress": shown}
        bands = bootstrap_bands(
            list(groups.values()), list(estimates.values()), settings, **running
        )
    recorded = changed_settings(settings, FIT_SETTINGS)
    call = observed.invocation(icfit, control=recorded, conf_int=conf_int)
    return assemble(call, estimates, observed, bands)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcFit(Fit):
    """The result of ``icfit``. ``fit[i]`` picks a stratum, by position from 0 or by label.

    Attributes
    ----------
    strata : Series
        The number of intervals of each stratum.
    pf : Series
        The mass of each interval, concatenated over the strata.
    intmap, LRin : ndarray
        The intervals' left and right ends as two rows, and whether each is included.
    error, numit, converge, message
        For each stratum: the largest violation of the Kuhn-Tucker conditions, the number of
        iterations, and how they ended.
    anypzero : ndarray
        For each stratum, whether an innermost interval was left without mass.
    na_action : ndarray
        The positions of the incomplete rows.
    """

    strata: pd.Series
    error: Floats
    numit: Integers
    pf: pd.Series
    intmap: Floats
    LRin: Mask
    converge: Mask
    message: tuple[str, ...]
    anypzero: Mask
    na_action: Integers
    _bands: tuple[ConfidenceBand, ...] | None
    _estimates: tuple[Estimate, ...]
    _note: str
    _computed: ClassVar[tuple[str, ...]] = ("CI", "converged")

    @property
    def CI(self) -> ConfidenceBand | tuple[ConfidenceBand, ...] | None:
        """The limits that ``conf_int=True`` adds; a tuple of them if there are several strata."""
        return self._bands[0] if self._bands and len(self._bands) == 1 else self._bands

    @property
    def converged(self) -> bool:
        """Whether every stratum converged."""
        return bool(self.converge.all())

    @property
    def A(self) -> Floats | None:
        """Ones where a row covers an interval, built when asked for. None with several strata."""
        if len(self) > 1:
            return None
        found = self._estimates[0]
        if len(found.first) * len(found.mass) > MAX_CELLS:
            raise InputError(f"A would be {len(found.first):,} by {len(found.mass):,}: too large.")
        columns = np.arange(len(found.mass))
        return ((found.first[:, None] <= columns) & (columns < found.stop[:, None])).astype(float)

    def __len__(self) -> int:
        return len(self._estimates)

    def __iter__(self) -> Iterator[IcFit]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, stratum: int | str) -> IcFit:
        """Return the fit of one stratum, given its label or its position from 0."""
        place = stratum_position(stratum, list(self.strata.index))
        if len(self) == 1:
            return self
        one, columns = slice(place, place + 1), self._columns()[place]
        by_stratum = ("strata", "error", "numit", "converge", "message", "anypzero", "_estimates")
        return replace(
            self,
            **{name: getattr(self, name)[one] for name in by_stratum},
            pf=self.pf.iloc[columns],
            intmap=self.intmap[:, columns],
            LRin=self.LRin[:, columns],
            _bands=self._bands and self._bands[one],
        )

    def _columns(self) -> list[slice]:
        counts = self.strata.to_numpy()
        return [slice(end - n, end) for n, end in zip(counts, np.cumsum(counts), strict=True)]

    def _curves(self) -> list[tuple[Floats, Floats, Floats]]:
        """List each stratum's left ends, right ends and masses."""
        (left, right), mass = self.intmap, self.pf.to_numpy()
        return [(left[part], right[part], mass[part]) for part in self._columns()]

    def _failures(self) -> list[str]:
        failed = self.strata.index[~self.converge]
        return [f"The fit did not converge for {name}." for name in failed]

    def _footnotes(self) -> tuple[str, ...]:
        notes = self._failures()
        return (*notes, f"({self._note})") if self._note else tuple(notes)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each interval, with the survival after it."""
        return pd.DataFrame(
            {
                "strata": np.repeat(self.strata.index, self.strata),
                "interval": self.pf.index,
                "left": self.intmap[0],
                "right": self.intmap[1],
                "left_included": self.LRin[0],
                "right_included": self.LRin[1],
                "probability": self.pf.to_numpy(),
                "survival": np.concatenate([survival_steps(m)[1:] for *_, m in self._curves()]),
            }
        )

    @strict
    def summary(self, digits: int = 4) -> IcFitSummary:
        """Tabulate the intervals and their masses, rounded to ``digits`` decimals."""
        digits = whole("digits", digits, high=15)
        return IcFitSummary(
            strata=self.strata,
            Interval=tuple(interval_labels(self.intmap.round(digits), self.LRin)),
            Probability=self.pf.to_numpy().round(digits),
            _notes=self._footnotes(),
        )

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        XLAB: str = "time",
        YLAB: str | None = None,
        COL: Any = None,
        LTY: Any = None,
        LEGEND: bool | None = None,
        XLEG: Any = None,
        YLEG: float | None = None,
        shade: bool = True,
        dtype: str = "survival",
        dlink: Any = None,
        xscale: Any = 1,
        yscale: float = 1,
        conf_int: bool | None = None,
        estpar: Mapping[str, Any] | None = None,
        cipar: Mapping[str, Any] | None = None,
        *,
        main: str | None = None,
        xlab: str | None = None,
        ylab: str | None = None,
        xlim: Any = None,
        ylim: Sequence[float] | None = None,
        log: str | None = None,
    ) -> Axes:
        """Draw each stratum's curve, and shade the rectangles in which it is not determined.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        XLAB, YLAB : str
            The labels of the axes.
        COL, LTY
            R's colour and line type for each stratum.
        LEGEND : bool
            Draw a legend; by default, if there are several strata.
        XLEG, YLEG : float
            The coordinates of the legend.
        shade : bool
            Shade the rectangles. A "link" plot has none.
        dtype : str
            What to draw: "survival", "cdf" or "link".
        dlink : function
            For "link", a function of the distribution function F; by default log(-log(1 - F)).
        xscale, yscale : float
            Multiply the numbers on the axes. An ``xscale`` that is a duration is the unit in which
            time is labelled.
        conf_int : bool
            Draw the confidence limits; by default, if the fit has them.
        estpar, cipar : dict
            ``col``, ``lty`` and ``lwd`` for the estimates, and for the limits.
        main, xlab, ylab : str
            The title, and labels that take the place of ``XLAB`` and ``YLAB``.
        xlim, ylim : pair of float
            The ranges of the axes.
        log : str
            The logarithmic axes: "x", "y" or "xy".
        """
        from survbridge.plotting import npmle as drawing

        in_days = self.call.table.in_days
        if temporal(xscale):
            xscale = 1 / positive("xscale", as_time("xscale", xscale, in_days))
        dtype = choice("dtype", dtype, tuple(drawing.Y_LABELS))
        if dlink is not None and dtype != "link":
            raise InputError("dlink is used only with dtype='link'.")
        limits = self._bands is not None if conf_int is None else flag("conf_int", conf_int)
        if limits and self._bands is None:
            raise InputError("This fit has no confidence limits. Fit it with conf_int=True.")
        bands = [(b.time, b.lower, b.upper) for b in self._bands or () if limits]
        curves = [
            drawing.Curve(name, left, right, survival_steps(mass), bands[k] if bands else None)
            for k, (name, (left, right, mass)) in enumerate(
                zip(self.strata.index, self._curves(), strict=True)
            )
        ]
        return drawing.draw_npmle(
            ax,
            curves,
            drawing.transformation(dtype, dlink),
            drawing.styles(len(self), COL, LTY, estpar, cipar),
            shade=flag("shade", shade) and dtype != "link",
            legend=len(self) > 1 if LEGEND is None else flag("LEGEND", LEGEND),
            legend_at=(as_time("XLEG", XLEG, in_days), YLEG),
            scales=(positive("xscale", xscale), positive("yscale", yscale)),
            xlab=XLAB if xlab is None else xlab,
            ylab=next(text for text in (ylab, YLAB, drawing.Y_LABELS[dtype]) if text is not None),
            main=main,
            xlim=as_time("xlim", xlim, in_days),
            ylim=ylim,
            log=log,
        )

    def _describe(self) -> str:
        names = ("strata", "error", "numit", "pf", "intmap", "converge", "message", "anypzero")
        components = {name: getattr(self, name) for name in names}
        for name, band in zip(self.strata.index, self._bands or (), strict=False):
            components[f"CI[[{name}]]" if len(self) > 1 else "CI"] = repr(band)
        text = describe_components({**components, "call": self._call_text()})
        return "\n".join([text, *self._footnotes()])


def _split(observed: Observations) -> dict[str, Intervals]:
    frame = observed.frame
    if frame is None or not frame.terms.labels:
        return {"NPMLE" if frame is None else "1": observed.intervals}
    groups = frame.groups(frame.terms.labels)
    check_groups(len(groups.levels), " + ".join(frame.terms.labels))
    members = np.split(np.argsort(groups.codes, kind="stable"), np.cumsum(groups.counts())[:-1])
    return {
        name: observed.intervals[rows] for name, rows in zip(groups.levels, members, strict=True)
    }


def estimate_groups(
    groups: Mapping[str, Intervals], initfit: Any, settings: Mapping[str, Any]
) -> dict[str, Estimate]:
    """Fit each group, and warn of any that does not converge."""
    start = None if initfit is None else _starting_point(initfit)
    estimates = {
        name: estimate(
            rows, start=start, epsilon=settings["epsilon"], max_iterations=settings["maxit"]
        )
        for name, rows in groups.items()
    }
    for name, found in estimates.items():
        if not found.converged:
            warn(
                f"The NPMLE{f' of {name}' * (len(groups) > 1)} did not converge in "
                f"{found.iterations} iterations: the Kuhn-Tucker conditions fail by "
                f"{found.error:.2g}. Raise maxit in the control.",
                ConvergenceWarning,
            )
    return estimates


def _starting_point(initfit: Any) -> tuple[Floats, Floats]:
    if isinstance(initfit, IcFit):
        return initfit.intmap[1], initfit.pf.to_numpy()
    if isinstance(initfit, str):
        raise UnsupportedError(
            f"initfit={initfit!r} is not supported. Leave it out: the estimate is the same."
        )
    if not isinstance(initfit, Mapping) or not {"pf", "intmap"} <= initfit.keys():
        raise InputError("initfit must be a result of icfit(), or a dict with pf and intmap.")
    mass = vector("pf of initfit", initfit["pf"])
    given = initfit["intmap"]
    if np.iterable(given):
        given = [end for row in given for end in (row if np.iterable(row) else [row])]
    given = as_time("intmap of initfit", given, True)
    ends = vector("intmap of initfit", given, finite=False)
    if len(ends) != 2 * len(mass) or (mass < 0).any():
        raise InputError("initfit needs masses pf >= 0, and an intmap of 2 rows as long as pf.")
    return ends[len(mass) :], mass


def assemble(
    call: Invocation,
    estimates: Mapping[str, Estimate],
    observed: Observations,
    bands: tuple[ConfidenceBand, ...] | None = None,
) -> IcFit:
    """Concatenate the strata into one result."""
    parts = tuple(estimates.values())
    intmap = np.hstack([[part.support.left, part.support.right] for part in parts])
    included = np.hstack([[part.support.left_in, part.support.right_in] for part in parts])
    mass = np.concatenate([part.mass for part in parts])
    return IcFit(
        call=call,
        strata=pd.Series([len(part.mass) for part in parts], index=list(estimates)),
        error=np.array([part.error for part in parts]),
        numit=np.array([part.iterations for part in parts]),
        pf=pd.Series(mass, index=interval_labels(intmap, included)),
        intmap=intmap,
        LRin=included,
        converge=np.array([part.converged for part in parts]),
        message=tuple(
            "normal convergence" if part.converged else "maxit reached" for part in parts
        ),
        anypzero=np.array([part.any_zero for part in parts]),
        na_action=observed.omitted,
        _bands=bands,
        _estimates=parts,
        _note=observed.deletion_note(),
    )
