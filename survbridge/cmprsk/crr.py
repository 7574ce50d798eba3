"""``crr``: the proportional subdistribution hazards model of Fine and Gray."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbridge.arguments import flag, positive, strict, vector, whole
from survbridge.arrays import Floats, Mask
from survbridge.cmprsk.inputs import Sample, columns_of, sample_of
from survbridge.cmprsk.likelihood import Model, Point, search
from survbridge.cmprsk.result import Crr
from survbridge.errors import ConvergenceWarning, InputError, listing, warn
from survbridge.frame.bases import Basis
from survbridge.frame.limits import check_expansion, check_groups, check_matrix_size
from survbridge.frame.table import to_vector
from survbridge.frame.terms import parse_source
from survbridge.frame.values import Factor, as_numbers
from survbridge.numerics.linear import independent_columns, unit_diagonal
from survbridge.results.base import named
from survbridge.results.call import Data, Invocation, to_node
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.timedep import r_function

_NEAR = 0.01  # standard errors; a search that stops further from the maximum gets a warning


@strict
def crr(
    ftime: Any,
    fstatus: Any,
    cov1: Any = None,
    cov2: Any = None,
    tf: str | Callable[[Floats], Any] | None = None,
    cengroup: Any = None,
    failcode: Any = 1,
    cencode: Any = 0,
    subset: Any = None,
    na_action: str = "omit",
    gtol: float = 1e-6,
    maxiter: int = 10,
    init: Any = None,
    variance: bool = True,
) -> Crr:
    """Fit the Fine–Gray model for the cumulative incidence of one cause.

    Parameters
    ----------
    ftime : array-like
        The time of failure or censoring.
    fstatus : array-like
        The cause of failure, or ``cencode`` for a censored row.
    cov1 : DataFrame or array-like
        A table, matrix or vector of numeric covariates, with no intercept.
    cov2 : DataFrame or array-like
        Covariates that are multiplied by the functions of time in ``tf``.
    tf : str or callable
        Gives a column for each column of ``cov2``. It is R's text, such as
        ``"function(t) cbind(t, t^2)"``, or a Python function of an array of times.
    cengroup : array-like
        The distribution of censoring is estimated within each of these groups.
    failcode : int or str
        The value of ``fstatus`` for the cause of interest.
    cencode : int or str
        The value of ``fstatus`` that means censored.
    subset : array-like
        True for the rows to use.
    na_action : str
        "omit" drops an incomplete row, with a warning; "fail" refuses it.
    gtol : float
        The search stops when each ``abs(score) * max(abs(coef), 1)`` is below
        ``gtol * max(abs(loglik), 1)``.
    maxiter : int
        The most Newton steps; with 0, everything is evaluated at ``init``.
    init : array-like
        The starting coefficients; by default 0.
    variance : bool
        Whether to compute ``var``, ``inf``, ``invinf`` and ``res``.

    Returns
    -------
    Crr
        The fit, with ``coef`` and ``var``, and the methods ``summary``, ``predict`` and
        ``plot_residuals``.

    Notes
    -----
    The model is 1 - F(t | z) = exp(-B(t)), with dB(t) = exp(z(t)' coef) dB0(t). A subject who fails
    of another cause at time s stays in the risk set with the weight G(t-) / G(s-), where G is the
    Kaplan–Meier estimate of not being censored. The variance is the sandwich that allows for the
    estimation of G. Fit and variance take time n log n, but each distinct row of ``cov2`` costs a
    pass over the failure times.

    References
    ----------
    Fine and Gray (1999). A proportional hazards model for the subdistribution of a competing risk.
    Journal of the American Statistical Association 94, 496–509.

    Kawaguchi, Shen, Suchard and Li (2021). Journal of Computational and Graphical Statistics 30,
    685–693.

    Examples
    --------
    >>> import survbridge as sb
    >>> time, cause = [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 1, 0, 1, 2, 1, 0]
    >>> fit = sb.crr(time, cause, {"treated": [0, 1, 0, 0, 1, 0, 1, 1]})
    >>> fit.summary().conf_int.columns.tolist()
    ['exp(coef)', 'exp(-coef)', '2.5%', '97.5%']
    >>> fit.predict([0, 1]).est.shape
    (4, 2)
    """
    gtol, maxiter = positive("gtol", gtol), whole("maxiter", maxiter)
    variance = flag("variance", variance)
    fixed, varying = _columns(cov1, "cov1"), _columns(cov2, "cov2")
    if isinstance(ftime, str):
        raise InputError(
            "crr() takes no formula or column name, but vectors, as in crr(data['time'], "
            "data['status'], data[['age']]). For a formula, use finegray() and then coxph()."
        )
    if not (fixed or varying):
        raise InputError("crr() needs covariates, in cov1 or cov2.")
    if (tf is None) != (cov2 is None):
        raise InputError("cov2 and tf go together: tf gives the functions of time for cov2.")
    given = {"ftime": ftime, "fstatus": fstatus, "cengroup": cengroup, "subset": subset}
    covariates = {key: values for key, (_, values) in (fixed | varying).items()}
    sample = sample_of("crr", given | covariates, na_action)
    time = sample.time()
    failed, censored = _outcomes(sample, failcode, cencode)
    uftime = np.unique(time[failed])
    function = _parsed(tf)
    tfs, suffixes = _time_functions(function, uftime, len(varying))
    names = [name for name, _ in fixed.values()]
    names += [f"{name}*{end}" for (name, _), end in zip(varying.values(), suffixes, strict=True)]
    check_matrix_size(len(time), len(names), "cov1 and cov2")
    group = sample.factor("cengroup")
    check_groups(len(group.levels), "cengroup")
    check_expansion(len(group.levels) * len(uftime), 1, "cengroup", " Use fewer groups.")
    order, x = np.argsort(time), np.column_stack([sample.numbers(key) for key in covariates])
    model = Model(time[order], failed[order], censored[order], group.codes[order], x[order], tfs)
    start = None if init is None else vector("init", init)
    with np.errstate(all="ignore"):
        null = model.at(np.zeros(len(names)))
        _check_estimable(model, null, names)
        point, information, converged = search(model, _start(model, null, start), gtol, maxiter)
        inverse = _inverse(information)
        influence = model.influence(point) @ inverse if variance else point.coef[None] * np.nan
        baseline = point.hazard * np.exp(-model.factors @ (model.centre * point.coef))
        caution = _caution(model, point, inverse, converged, names) if maxiter else ""
    if caution:
        warn(caution, ConvergenceWarning)
    options = {
        **sample.arguments("ftime", "fstatus"),
        **{"cov1": _bound(fixed), "cov2": _bound(varying), "tf": function},
        **sample.arguments("cengroup", "subset"),
        **{"failcode": failcode, "cencode": cencode, "na_action": sample.na_action},
        **{"gtol": gtol, "maxiter": maxiter, "init": start, "variance": variance},
    }
    return Crr(
        call=Invocation.of(crr, options, sample.table, positional=2, rows_used=len(time)),
        coef=named(point.coef, names),
        loglik=point.loglik,
        score=point.score,
        inf=information if variance else information * np.nan,
        var=influence.T @ influence,
        res=model.residuals(point) if variance else None,
        uftime=uftime,
        bfitj=baseline,
        tfs=tfs if varying else np.zeros((1, 1)),
        converged=converged,
        n=len(time),
        n_missing=sample.omitted,
        loglik_null=null.loglik,
        invinf=inverse if variance else inverse * np.nan,
        _caution=caution,
        _nevent=int(failed.sum()),
        _columns=tuple(tuple(name for name, _ in part.values()) for part in (fixed, varying)),
        _centre=model.centre,
        _hazard=point.hazard,
    )


def _columns(matrix: Any, argument: str) -> dict[str, tuple[str, Any]]:
    """Return the name and values of each column, under a key that no other column has."""
    found: dict[str, tuple[str, Any]] = {}
    for place, (name, values) in enumerate(columns_of(matrix, argument), 1):
        key = f"{argument}.{name or place}"
        if isinstance(to_vector(values, key), Factor):
            raise InputError(
                f"{argument} must be numeric, but its column {name or place!r} is text or a "
                "factor. Code it first, as with pandas.get_dummies(..., drop_first=True)."
            )
        while key in found:
            key += f".{place}"
        found[key] = name or f"{argument}{place}", values
    return found


def _bound(columns: dict[str, tuple[str, Any]]) -> nodes.Node | None:
    """Write the matrix as R would make it from the fit's table."""
    parts = tuple(nodes.Argument(name, to_node(Data(key))) for key, (name, _) in columns.items())
    return nodes.Call(nodes.Name("cbind"), parts) if parts else None


def _outcomes(sample: Sample, failcode: Any, cencode: Any) -> tuple[Mask, Mask]:
    status, cause = sample.factor("fstatus"), sample.label("failcode", failcode)
    if cause == sample.label("cencode", cencode):
        raise InputError(f"failcode and cencode are both {failcode!r}.")
    if cause not in status.levels:
        raise InputError(
            f"The cause failcode={failcode!r} never occurs. fstatus has {listing(status.levels)}."
        )
    codes = status.levels.index(cause), sample.censoring(status, cencode)
    return status.codes == codes[0], status.codes == codes[1]


def _parsed(tf: Any) -> Any:
    """Return a Python function as it is, and R's text as a tree. A name stands for its function."""
    if tf is None or callable(tf):
        return tf
    if not isinstance(tf, str):
        raise InputError(f"tf must be a function, or R's text of one, not {type(tf).__name__}.")
    node = parse_source(tf)
    return parse_source(f"function(t) {deparse(node)}(t)") if isinstance(node, nodes.Name) else node


def _time_functions(tf: Any, times: Floats, count: int) -> tuple[Floats, list[str]]:
    """Return the value of ``tf`` at the failure times, and the names of its columns."""
    if tf is None:
        return np.empty((len(times), 0)), []
    with np.errstate(all="ignore"):
        value = tf(times.copy()) if callable(tf) else r_function.at_times("tf", tf, times)
    columns: list[tuple[Any, Any]]
    if isinstance(value, Basis):
        names = getattr(value, "names", range(1, value.matrix.shape[1] + 1))
        columns = list(zip(names or [""] * value.matrix.shape[1], value.matrix.T, strict=True))
    else:
        columns = columns_of(getattr(value, "values", value) if not callable(tf) else value, "tf")
    what = "The value of tf"
    values = [as_numbers(to_vector(column, what), what) for _, column in columns]
    if len(values) != count or any(len(column) != len(times) for column in values):
        raise InputError(
            f"tf must give a row for each of the {len(times)} failure times and a column for each "
            f"of the {count} in cov2, but gives {len(values[0]) if values else 0} by {len(values)}."
        )
    matrix = np.column_stack(values)
    if not (finite := np.isfinite(matrix).all(axis=1)).all():
        raise InputError(f"tf is not finite at the failure time {times[np.argmin(finite)]:g}.")
    return matrix, [str(name or f"tf{k}") for k, (name, _) in enumerate(columns, 1)]


def _check_estimable(model: Model, null: Point, names: list[str]) -> None:
    information, squares = model.information(null)
    varies = information.diagonal() > 1e-11 * squares
    varies &= np.ptp(model.x, axis=0) > 0
    estimable = varies & independent_columns(information * np.outer(varies, varies))
    if not estimable.all():
        raise InputError(
            f"{listing(np.array(names)[~estimable].tolist())} cannot be estimated: within the risk "
            "sets it is constant, or a combination of the columns before it. Leave out an "
            "intercept, and one level of each factor."
        )


def _start(model: Model, null: Point, init: Floats | None) -> Point:
    if init is None:
        return null
    if len(init) != len(null.coef):
        raise InputError(f"init has {len(init)} values for {len(null.coef)} coefficients.")
    point = model.at(init)
    if not np.isfinite(point.loglik + point.score.sum()):
        raise InputError("The pseudo-likelihood overflows at init. Start nearer to 0.")
    return point


def _inverse(information: Floats) -> Floats:
    scaled, scale = unit_diagonal(information)
    try:
        return np.linalg.inv(scaled) / scale / scale[:, None]
    except np.linalg.LinAlgError:
        return information * np.nan


def _caution(model: Model, point: Point, inverse: Floats, converged: bool, names: list[str]) -> str:
    """Say what is wrong with the end of the search, which R's rule may not notice."""
    step = inverse @ point.score
    distance = np.sqrt(abs(step @ point.score))
    reach = np.ptp(model.x, axis=0) * np.abs(model.factors).max(axis=0)
    # On the way to infinity the steps stay long, while they gain almost nothing.
    drifts = (np.abs(step) * reach > 0.5) & (np.abs(point.coef) * reach > 5) & (distance < 0.1)
    if drifts.any():
        return f"The coefficient of {listing(np.array(names)[drifts].tolist())} may be infinite."
    if not converged:
        return "The search did not converge. Raise maxiter, or give init."
    if not distance <= _NEAR:
        return (
            f"As in R, the search stopped {distance:.2g} standard errors short of the maximum. "
            "Lower gtol, or give the covariates in smaller units."
        )
    return ""
