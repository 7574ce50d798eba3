import datetime

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge import arguments
from survbridge.errors import InputError, SurvbridgeWarning
from survbridge.frame.model_frame import model_frame
from survbridge.frame.table import Table

HOURS = [11, 14, 35]
DAYS = [hours / 24 for hours in HOURS]
SPANS = pd.to_timedelta(HOURS, unit="h")
FORMS = {
    "index": SPANS,
    "series": pd.Series(SPANS),
    "seconds": SPANS.as_unit("s"),
    "numpy hours": np.array(HOURS, "m8[h]"),
    "numpy nanoseconds": np.array(HOURS, "m8[h]").astype("m8[ns]"),
    "masked": np.ma.array(SPANS.as_unit("ns").to_numpy()),
    "pandas scalars": list(SPANS),
    "numpy scalars": tuple(SPANS.as_unit("ns").to_numpy()),
    "python": [datetime.timedelta(hours=hours) for hours in HOURS],
    "objects": pd.Series(list(SPANS), dtype=object),
    "mixed": [SPANS[0], np.timedelta64(14, "h"), datetime.timedelta(hours=35)],
}


def check_read_as_days(spans):
    assert arguments.times("times", spans, True).tolist() == DAYS
    assert arguments.time("start_time", next(iter(spans)), True) == DAYS[0]
    table = Table.of({"t": spans})
    assert table.columns["t"].tolist() == DAYS
    assert table.in_days
    with pytest.raises(InputError, match="not durations"):
        arguments.vector("probs", spans)
    with pytest.raises(InputError, match="finite number"):
        arguments.number("rho", next(iter(spans)))


@pytest.mark.parametrize("form", FORMS)
def test_a_duration_is_the_same_days_in_data_and_arguments(form):
    check_read_as_days(FORMS[form])


@pytest.mark.extra
def test_polars_and_arrow_durations_are_days_too():
    import polars as pl
    import pyarrow as pa

    for unit in ("ms", "us", "ns"):
        arrow = pa.array(FORMS["python"], pa.duration(unit))
        for spans in (arrow, pa.chunked_array([arrow]), pl.Series(arrow)):
            check_read_as_days(spans)
        check_read_as_days(pd.Series(arrow, dtype=pd.ArrowDtype(arrow.type)))
        for data in (pa.table({"t": arrow}), pl.DataFrame({"t": arrow})):
            assert model_frame("Surv(t) ~ 1", data).in_days


def test_numbers_may_stand_beside_durations():
    limits = [0, np.array(36, "m8[h]"), np.inf]
    assert arguments.times("xlim", limits, True, finite=False).tolist() == [0, 1.5, np.inf]


def test_a_duration_beside_times_of_unknown_unit_is_announced():
    with pytest.warns(SurvbridgeWarning, match="read as days"):
        assert arguments.time("rmean", pd.Timedelta(weeks=1), False) == 7


@pytest.mark.parametrize(
    "dates",
    [
        np.datetime64("2024-01-01", "ns"),
        [datetime.date(2024, 1, 1)],
        pd.date_range("2024", periods=2),
        pd.date_range("2024", periods=2, tz="UTC"),
    ],
)
def test_a_date_is_no_time(dates):
    with pytest.raises(InputError, match="not dates"):
        arguments.times("times", dates, True)
    with pytest.raises(InputError, match="not dates"):
        arguments.vector("probs", dates)


def test_months_are_no_fixed_number_of_days():
    with pytest.raises(InputError, match="no fixed number of days"):
        arguments.time("rmean", np.timedelta64(3, "M"), True)
    with pytest.raises(InputError, match="no fixed number of days"):
        sb.Surv(np.array([1, 2], "m8[Y]"))


@pytest.mark.parametrize(
    ("formula", "known"),
    [
        ("Surv(span) ~ 1", True),
        ("Surv(end - start + 1) ~ 1", True),
        ("Surv(pmin(as.numeric(span), 30)) ~ 1", True),
        ("Surv(as.numeric(end - start) / 365.25) ~ 1", False),
        ("Surv(months, span > 1) ~ 1", False),
    ],
)
def test_the_unit_is_known_only_while_the_formula_keeps_it(formula, known):
    start = pd.Timestamp("2024-01-10")
    data = pd.DataFrame({"span": SPANS, "start": start, "end": start + SPANS, "months": HOURS})
    assert model_frame(formula, data).in_days is known


def test_a_bare_surv_remembers_its_unit():
    assert model_frame(sb.Surv(SPANS)[:2]).in_days
    assert not model_frame(sb.Surv(HOURS)).in_days
