"""Monte Carlo studies: a sampler, some estimators and a grid of settings give one table."""

from __future__ import annotations

import contextlib
import functools
import inspect
import itertools
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import number, strict, temporal, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, SurvbridgeError, listing, suggest
from survbridge.numerics.replicates import resolve_seed, run_replicates
from survbridge.observing import WATCHERS, observed, unobserved
from survbridge.results.base import Result
from survbridge.results.call import Invocation
from survbridge.results.printing import format_table
from survbridge.simulation import tallies
from survbridge.simulation.draws import Collected, collecting

Settings = Mapping[str, Any]
# What an estimator raises on an unlucky sample. Any other error is a bug, and stops the study.
_FAILURES = (SurvbridgeError, ArithmeticError, ValueError)
_BLOCKS, _LARGEST_BLOCK = 20, 10_000
_REASONS_SHOWN = 5
_UNDEFINED = "The estimate was not finite, or a limit was NaN."
_MOST_KEPT = 5_000_000  # sampled numbers


@strict
def study(
    sampler: Callable[..., Any],
    estimators: Mapping[str, Callable[..., Any]],
    grid: Any,
    truth: Any,
    replicates: int = 1000,
    fixed: Settings | None = None,
    reference: str | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Study:
    """Apply every estimator to the same random samples, in each cell of a grid.

    Each function gets, by keyword, those settings of the cell that its signature names.

    Parameters
    ----------
    sampler : function
        Gets ``size`` and ``seed``, a NumPy generator, and returns that many samples.
    estimators : dict of functions
        By name. Each gets one sample first, or all of a block if it is ``vectorized``. It returns
        an estimate, ``(estimate, lower, upper)`` or ``(lower, upper)``. One that draws random
        numbers names ``seed``, and gets a whole number.
    grid : dict or list
        A dict of lists, whose combinations are the cells; or a list of dicts, one for each cell.
    truth : float, str or function
        The value to estimate: a number, the name of a setting, or a function of the settings.
    replicates : int
        The number of samples in each cell.
    fixed : dict
        Settings that every cell shares, which the table leaves out.
    reference : str
        The estimator whose MSE is the numerator of ``efficiency``; by default the first.
    seed : int
        Fixes the result, whatever runs it. By default one is drawn, and kept with the result.
    n_jobs : int
        The number of workers. None follows ``joblib.parallel_config``, which can name a Dask
        cluster.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    Study
        The ``table`` of each estimator's bias, MSE and coverage in each cell, and its ``failures``.

    References
    ----------
    docs/simulation.md

    Examples
    --------
    >>> found = study(
    ...     lambda size, seed, n: seed.normal(size=(size, n)),
    ...     {"mean": vectorized(lambda x: x.mean(axis=1)), "median": np.median},
    ...     grid={"n": [25]}, truth=0, replicates=4000, seed=1,
    ... )
    >>> found.to_frame().mse.round(2).tolist()
    [0.04, 0.06]
    """
    names = _read_estimators(sampler, estimators)
    if reference is not None and reference not in names:
        raise InputError(f"reference must be one of {listing(names)}, not {reference!r}.")
    replicates, seed = whole("replicates", replicates, 2), resolve_seed(seed)
    cells, base = _read_grid(grid), 0 if reference is None else names.index(reference)
    settings = [_with_fixed(cell, fixed) for cell in cells]
    truths = [_true_value(truth, cell) for cell in settings]
    ready_made = {k: v.call for k, v in estimators.items() if isinstance(v, ReadyMade)}
    # A recording keeps the samples for R, up to this many numbers for each replicate.
    room = _MOST_KEPT / replicates / len(cells) if WATCHERS and ready_made else 0
    tasks = [
        functools.partial(
            _run_block,
            _bind(sampler, cell, "The sampler", ("size", "seed")),
            [_Estimator.of(name, estimators[name], cell) for name in names],
            value,
            base,
            bool(WATCHERS),
            room,
        )
        for cell, value in zip(settings, truths, strict=True)
    ]
    _refuse_unused(settings[0], sampler, estimators.values(), truth)
    block = min(_LARGEST_BLOCK, -(-replicates // _BLOCKS))
    results = run_replicates(
        tasks, replicates, seed=seed, block=block, n_jobs=n_jobs, progress=progress
    )
    rows, reasons = [], Counter[tuple[str, str]]()
    for cell, value, blocks in zip(cells, truths, results, strict=True):
        totals = np.sum([sums for sums, *_ in blocks], axis=0)
        for name, sums in zip(names, totals, strict=True):
            rows.append({**cell, "estimator": name, **tallies.summarise(sums, value, replicates)})
        for _, counted, *_ in blocks:
            reasons.update(counted)
    failures = [(name, reason, count) for (name, reason), count in reasons.most_common()]
    kept = [[samples for _, _, samples, _ in blocks] for blocks in results]
    all_kept = all(samples is not None for blocks in kept for samples in blocks)
    return Study(
        failures=pd.DataFrame(failures, columns=["estimator", "reason", "count"]),
        replicates=replicates,
        reference=names[base],
        seed=seed,
        table=pd.DataFrame(rows),
        _ready_made=ready_made,
        _samples=tuple(map(np.concatenate, kept)) if all_kept else (),
        _drawn=tuple(drawn for blocks in results for *_, drawn in blocks),
    )


@dataclass(frozen=True)
class vectorized:
    """Mark an estimator that takes a block of samples and returns arrays; NaN is a failure.

    Parameters
    ----------
    function : function
        Takes the samples of a block along the first axis, and the settings that it names. It
        returns what any estimator of ``study`` does, with a value for each sample.

    Attributes
    ----------
    function : function
        The estimator.
    """

    function: Callable[..., Any]

    @observed
    def __init__(self, function: Callable[..., Any]) -> None:
        object.__setattr__(self, "function", function)

    def __call__(self, *samples: Any, **settings: Any) -> Any:
        """Apply the estimator to a block of samples."""
        return self.function(*samples, **settings)


@dataclass(frozen=True)
class ReadyMade(vectorized):
    """One of our own estimators, with the ``call`` from which R can make it too."""

    call: Invocation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Result):
    """The result of ``study``.

    Attributes
    ----------
    table : DataFrame
        A row for each cell and estimator. It counts the ``failed`` replicates, and gives the
        ``mean``, ``bias``, ``sd``, ``mse``, ``efficiency`` and ``coverage`` of the others, each
        with its Monte Carlo error in a column that ends in ``_se``.
    failures : DataFrame
        How often each estimator failed for each reason.
    replicates, seed : int
        The number of samples in each cell, and the seed that repeats them.
    reference : str
        The estimator against which ``efficiency`` is measured.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    replicates: int
    reference: str
    seed: int
    _ready_made: Mapping[str, Invocation] = field(default_factory=dict)
    _samples: tuple[Any, ...] = ()
    _drawn: tuple[Collected, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return ``table``."""
        return self.table

    def _describe(self) -> str:
        table = self.table.drop(columns="mean_se").dropna(axis=1, how="all")
        failures = self.failures
        digits = {name: 2 if name.endswith("_se") else 4 for name in table}
        lines = [
            f"{self.replicates:,} replicates in each cell, seed {self.seed}; efficiency is "
            f"against {self.reference}\n",
            format_table(table, digits, row_names=False),
        ]
        if len(failures):
            lines.append("\nFailed replicates, which the figures leave out:")
            shown = failures.head(_REASONS_SHOWN).itertuples(index=False)
            lines += [f"{count:>8,} {name}: {reason}" for name, reason, count in shown]
            lines += ["and others: see failures"] * (len(failures) > _REASONS_SHOWN)
        return "\n".join(lines)


def _read_estimators(sampler: object, estimators: object) -> list[str]:
    if not isinstance(estimators, Mapping) or not estimators:
        raise InputError("estimators must be a dict of functions, such as {'mean': numpy.mean}.")
    for name, function in [("sampler", sampler), *estimators.items()]:
        if not callable(function):
            raise InputError(f"{name!r} must be a function, not {function!r}.")
    return list(estimators)


def _read_grid(grid: Any) -> list[Settings]:
    if isinstance(grid, Mapping):
        for name, values in grid.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"The grid needs a list of values for {name!r}, not {values!r}.")
        grid = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    if not isinstance(grid, Sequence) or not all(isinstance(cell, Mapping) for cell in grid):
        raise InputError("grid must be a dict of lists, or a list of dicts.")
    if not grid:
        raise InputError("The grid has no cells.")
    for place, cell in enumerate(grid, 1):
        if cell.keys() != grid[0].keys():
            raise InputError(f"Cell {place} of the grid has other settings than cell 1.")
    if taken := [name for name in grid[0] if name in ("estimator", *tallies.COLUMNS)]:
        raise InputError(f"The setting {listing(taken)} has the name of a column of the table.")
    return list(grid)


def _with_fixed(cell: Settings, fixed: Settings | None) -> Settings:
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed must be a dict of settings, not {fixed!r}.")
    if twice := cell.keys() & (fixed or {}):
        raise InputError(f"The setting {listing(sorted(twice))} is in both grid and fixed.")
    settings = {**cell, **(fixed or {})}
    if taken := settings.keys() & {"size", "seed"}:
        raise InputError(f"The study itself sets {listing(sorted(taken))}; use another name.")
    return settings


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        inner = function.function if isinstance(function, vectorized) else function
        return inspect.signature(inner).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return {}


def _wanted(function: Any, names: Iterable[str]) -> list[str]:
    parameters = _parameters(function)
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return [name for name in names if takes_all or name in parameters]


def _bind(
    function: Callable[..., Any], cell: Settings, what: str, supplied: Sequence[str]
) -> Callable[..., Any]:
    """Give a function the settings that it names. The caller passes those that are ``supplied``."""
    for name, parameter in _parameters(function).items():
        free = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.default is parameter.empty and not free and name not in [*cell, *supplied]:
            raise InputError(
                f"{what} needs {name!r}, which is in neither grid nor fixed." + suggest(name, cell)
            )
    names = [name for name in _wanted(function, cell) if name not in supplied]
    return functools.partial(function, **{name: cell[name] for name in names})


def _refuse_unused(settings: Settings, sampler: Any, estimators: Iterable[Any], truth: Any) -> None:
    """Refuse a setting that nothing takes: if misspelt, it would leave a default in force."""
    if len(_wanted(sampler, ("size", "seed"))) < 2:
        raise InputError("The sampler must take the arguments size and seed.")
    used = {name for user in (sampler, *estimators, truth) for name in _wanted(user, settings)}
    used |= {truth} if isinstance(truth, str) else set()
    if unused := [name for name in settings if name not in used]:
        raise InputError(f"No sampler, estimator or truth takes the setting {listing(unused)}.")


def _true_value(truth: Any, cell: Settings) -> float:
    if isinstance(truth, str):
        if truth not in cell:
            raise InputError(f"truth names no setting: {truth!r}." + suggest(truth, cell))
        return number(f"The true value {truth!r}", cell[truth])
    return number("truth", _bind(truth, cell, "truth", ())() if callable(truth) else truth)


@dataclass(frozen=True)
class _Estimator:
    name: str
    function: Callable[..., Any]
    on_blocks: bool
    random: bool

    @classmethod
    def of(cls, name: str, function: Callable[..., Any], cell: Settings) -> _Estimator:
        parameters = list(_parameters(function))
        bound = _bind(function, cell, f"The estimator {name!r}", [*parameters[:1], "seed"])
        return cls(name, bound, isinstance(function, vectorized), "seed" in parameters)

    def apply(
        self, samples: Any, generator: np.random.Generator, reasons: Counter[tuple[str, str]]
    ) -> tuple[Floats, int]:
        """Return estimates and limits by row, and the number of errors counted in ``reasons``."""

        def once(sample: Any, shape: tuple[int, ...]) -> Floats:
            options = {"seed": int(generator.integers(2**53))} if self.random else {}
            return self._read(self.function(sample, **options), shape)

        if self.on_blocks:
            return once(samples, (len(samples),)), 0
        found, errors = [], 0
        for sample in samples:
            try:
                found.append(once(sample, ()))
            except _BadReturn:
                raise
            except _FAILURES as error:
                reasons[self.name, f"{type(error).__name__}: {error}"] += 1
                found.append(np.array([np.nan]))
                errors += 1
        width = max(map(len, found))
        if any(len(row) < width and not np.isnan(row).all() for row in found):
            raise _BadReturn(f"The estimator {self.name!r} must always return as many values.")
        return np.array([np.resize(row, width) for row in found]).T, errors

    def _read(self, value: Any, shape: tuple[int, ...]) -> Floats:
        try:
            array = np.array(value, ndmin=1 + len(shape))
            # The truth is a plain number, so a duration's unit could not be matched to it.
            array = np.empty(0) if temporal(array) else array.astype(float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if value is None or array.shape[1:] != shape or len(array) not in (1, 2, 3):
            plain = isinstance(value, numbers.Number | Iterable)
            raise _BadReturn(
                f"The estimator {self.name!r} must return an estimate, (estimate, lower, upper) or "
                f"(lower, upper){', each with a value for every sample' * bool(shape)}, not this "
                f"{type(value).__name__}{f' of shape {array.shape}' * plain}."
            )
        return array


class _BadReturn(InputError):
    """An estimator is written wrongly, which no sample can be blamed for."""


def _run_block(
    sampler: Callable[..., Any],
    estimators: Sequence[_Estimator],
    truth: float,
    reference: int,
    recorded: bool,
    room: float,
    generator: np.random.Generator,
    count: int,
) -> tuple[Floats, Counter[tuple[str, str]], Any, Collected]:
    """Return the sums, the failures, and the samples and draws if ``room`` numbers each will do."""
    # A worker may be another thread, whose calls a recording would take for the user's own.
    with unobserved() if recorded else contextlib.nullcontext():
        with collecting(room * count) as drawn:
            samples = sampler(size=count, seed=generator)
        if not hasattr(samples, "__len__") or len(samples) != count:
            raise InputError(
                f"The sampler must return size = {count} samples, along the first axis."
            )
        if isinstance(samples, np.ndarray):
            samples = samples.view()
            samples.flags.writeable = False  # the estimators share them
        outcomes, reasons = [], Counter[tuple[str, str]]()
        for estimator, stream in zip(estimators, generator.spawn(len(estimators)), strict=True):
            values, errors = estimator.apply(samples, stream, reasons)
            outcomes.append(tallies.Outcomes.of(values, truth))
            if undefined := count - int(outcomes[-1].succeeded.sum()) - errors:
                reasons[estimator.name, _UNDEFINED] += undefined
    kept = np.array(samples) if room and np.size(samples) <= room * count else None
    return np.array([own.sums(outcomes[reference]) for own in outcomes]), reasons, kept, drawn
