"""The data of the workshop papers and of the reliability methods."""

from __future__ import annotations

import pandas as pd

from survbridge.datasets.reading import read


def remission() -> pd.DataFrame:
    """Weeks in remission of 42 leukaemia patients, on 6-mercaptopurine or a placebo.

    Returns
    -------
    pandas.DataFrame
        Columns: ``group`` (Control, Treatment), ``censor`` (1 if the relapse was seen) and
        ``time``.

    References
    ----------
    The trial is Freireich et al. (1963), Blood 21, 699–716, and the data are as given by Gehan
    (1965), Biometrika 52, 203–223.
    """
    return read("remission", group=["Control", "Treatment"])


def bcos() -> pd.DataFrame:
    """Months to breast retraction in 94 patients, on radiotherapy alone or with chemotherapy.

    Returns
    -------
    pandas.DataFrame
        Columns: ``left`` and ``right``, the ends of (left, right], with ``right`` infinite if no
        retraction was seen; and ``treatment`` (Rad, RadChem).

    References
    ----------
    From Finkelstein and Wolfe (1985), Biometrics 41, 933–945, in the row order of R's ``bcos``.
    """
    return read("bcos", treatment=["Rad", "RadChem"]).astype({"left": float, "right": float})


def led() -> pd.DataFrame:
    """An accelerated life test of 60 light-emitting diodes, 30 at each of two voltages.

    Returns
    -------
    pandas.DataFrame
        Columns: ``time``, ``status`` (1 if the failure was seen) and ``volts`` (7 or 8). The
        survivors at each voltage are censored at its last failure. The use stress is 4 volts.

    References
    ----------
    From Bohlooli Zefreh (2011), Proceedings of the Second Workshop on Reliability and its
    Applications, Isfahan.
    """
    return read("led")


def insulating_fluid() -> pd.DataFrame:
    """Breakdown times of an insulating fluid: 8 of 19 specimens, under progressive censoring.

    Returns
    -------
    pandas.DataFrame
        Columns: ``time`` and ``removed``, the working specimens taken off test at that failure.

    References
    ----------
    The measurements are from Nelson (1982), Applied Life Data Analysis, and the censoring from
    Viveros and Balakrishnan (1994), Technometrics 36, 84–91.
    """
    return read("insulating_fluid")


def parallel_inspections() -> pd.DataFrame:
    """Two inspections of a parallel system of 98 parts; an illustration, not measured data.

    Returns
    -------
    pandas.DataFrame
        Columns: ``time`` in hours, ``failures`` since the last inspection, and ``at_risk``, the
        parts that worked at that one.

    References
    ----------
    From the example of Poursaeed (2019), on the uniform distribution under interval censoring.
    """
    return read("parallel_inspections")


def system_lifetimes() -> pd.DataFrame:
    """The simulated ``time`` to failure of 19 systems min(X1, max(X2, X3, X4)).

    Returns
    -------
    pandas.DataFrame
        The one column ``time``. The components are exponential with rate 2.

    References
    ----------
    Example 1 of Fallah, Nonparametric inference for component lifetime distribution of coherent
    systems based on progressively censored data.
    """
    return read("system_lifetimes")


def system_failures() -> pd.DataFrame:
    """The 8 failures that Fallah's progressive censoring observes among ``system_lifetimes()``.

    Returns
    -------
    pandas.DataFrame
        Columns: ``time`` and ``removed``, the working systems taken off test at that failure.

    References
    ----------
    Example 1 of Fallah, Nonparametric inference for component lifetime distribution of coherent
    systems based on progressively censored data.
    """
    return read("system_failures")
