import datetime
import hashlib
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.frame.model_frame import model_frame
from survbridge.frame.table import Table

NEW_YORK = "America/New_York"
START = pd.Timestamp("2024-01-10 08:00")
HOURS = [11, 14, 17, 25, 35]
SPANS = pd.to_timedelta(HOURS, unit="h")


def values(expression, **columns):
    found = model_frame(f"~ I({expression})", columns).variables.popitem()[1]
    return getattr(found, "values", found).tolist()


def across_the_change_of_the_clocks():
    start = pd.to_datetime(["2024-01-10 08:00", "2024-03-09 23:00"]).tz_localize(NEW_YORK)
    return start, start + pd.to_timedelta([6, 9], unit="h")


@pytest.mark.parametrize("zone", ["UTC", NEW_YORK, "Asia/Tehran"])
@pytest.mark.parametrize("form", [pd.Series, list, lambda x: x.to_pydatetime(), pd.Index.copy])
def test_timestamps_are_subtracted_as_instants(zone, form):
    start, end = across_the_change_of_the_clocks()
    assert values("end - start", start=start, end=form(end.tz_convert(zone))) == [6 / 24, 9 / 24]
    assert values("end == start", start=start, end=form(start.tz_convert(zone))) == [1, 1]


@pytest.mark.extra
def test_polars_and_arrow_keep_their_zones():
    import polars as pl
    import pyarrow as pa

    start, end = across_the_change_of_the_clocks()
    day = [datetime.date(2024, 1, 10), None]
    table = pa.table({"start": start, "end": end.tz_convert("Asia/Tokyo").as_unit("ms"), "d": day})
    for data in (table, pl.DataFrame(table), table.to_pandas(types_mapper=pd.ArrowDtype)):
        frame = model_frame("Surv(end - start) ~ I(start < '2024-03-10') + is.na(d)", data)
        time, before, gaps = frame.variables.values()
        assert time.time.tolist() == [6 / 24, 9 / 24]
        assert before.values.tolist() == [1, 1]
        assert gaps.values.tolist() == [0, 1]


def test_each_row_may_have_its_own_zone():
    ends = [datetime.datetime(2024, 1, 1, 12, tzinfo=ZoneInfo(z)) for z in ("Asia/Tokyo", NEW_YORK)]
    start = pd.Timestamp("2024-01-01", tz="UTC")
    assert values("end - start", start=start, end=ends) == [3 / 24, 17 / 24]
    with pytest.raises(sb.InputError, match="time zone in row 1 but none in row 2"):
        values("end - start", start=start, end=[ends[0], datetime.datetime(2024, 1, 2)])


def test_a_zone_on_one_side_only_is_announced():
    end = [pd.Timestamp("2024-01-02 06:00", tz=NEW_YORK)]
    with pytest.warns(sb.SurvbridgeWarning, match="'end' has a time zone and 'start' has none"):
        assert values("end - start", start=datetime.date(2024, 1, 1), end=end) == [1.25]


def test_a_curve_steps_exactly_at_the_hours_of_its_deaths():
    fit = sb.survfit("Surv(end - start) ~ 1", {"start": START, "end": START + SPANS})
    table = fit.summary(times=SPANS[:4]).to_frame()
    assert table["surv"].tolist() == pytest.approx([0.8, 0.6, 0.4, 0.2])


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_difference_is_the_float_that_its_duration_is(unit):
    rng = np.random.default_rng(1)
    per_day = np.timedelta64(1, "D") // np.timedelta64(1, unit)
    start = np.datetime64("1950-01-01") + (rng.integers(0, 30_000 * per_day, 500)).astype(
        f"m8[{unit}]"
    )
    span = rng.integers(-3000 * per_day, 3000 * per_day, 500).astype(f"m8[{unit}]")
    end = (start + span).astype("M8[ns]")
    assert values("end - start", start=start, end=end) == values("span", span=span)


def test_nanoseconds_and_far_dates_are_kept():
    end = [START + pd.Timedelta(3, "ns")]
    assert values("end - start", start=START, end=end) == pytest.approx([3 / 86_400e9], abs=0)
    assert values("end > start", start=START, end=end) == [1]
    last, noon = [datetime.date(9999, 12, 31)], datetime.datetime(9999, 12, 29, 12)
    assert values("end - start", start=noon, end=last) == [1.5]


def test_sums_of_dates_and_durations_are_exact():
    lag = pd.Timedelta(hours=7)
    columns = {"start": START, "end": START + SPANS, "span": SPANS, "lag": lag}
    later = [(hours - 7) / 24 for hours in HOURS]
    for expression in ("span - lag", "end - start - lag", "end - (start + lag)"):
        assert values(expression, **columns) == later
    assert values("end - start + 1", **columns) == [(hours + 24) / 24 for hours in HOURS]
    assert values("start + span == end", **columns) == [1] * 5
    assert sb.Surv(SPANS, origin=lag).time.tolist() == later


def test_a_bare_surv_counts_dates_from_its_origin():
    days = [hours / 24 for hours in HOURS]
    for origin in (START, np.datetime64(START), [START] * 5):
        assert sb.Surv(START + SPANS, [1, 0, 1, 1, 0], origin=origin).time.tolist() == days
    with pytest.raises(sb.InputError, match="must be dates too"):
        sb.Surv(HOURS, origin=START)
    with pytest.raises(sb.InputError, match="subtract the origin: end - start"):
        model_frame("Surv(end, origin = start) ~ 1", {"start": START, "end": START + SPANS})
    with pytest.raises(sb.InputError, match="Subtract the start date"):
        sb.Surv(START + SPANS)


def test_a_date_is_labelled_by_its_local_day():
    days = pd.to_datetime(["2020-06-01", "2020-06-02"]).tz_localize("Europe/Berlin")
    assert values("day %in% '2020-06-01'", day=days) == [1, 0]
    assert values("day == '2020-06-01'", day=days) == [1, 0]
    assert values("as.numeric(factor(visit))", visit=START + SPANS) == [1, 2, 3, 4, 5]


def test_durations_in_new_data_are_announced_if_the_fit_had_numbers():
    frame = model_frame("~ wait", {"wait": HOURS})
    with pytest.warns(sb.SurvbridgeWarning, match="'wait' holds durations in the new data"):
        frame.on_new_data({"wait": SPANS})


def test_the_digest_holds_local_days_and_only_the_zones_that_matter():
    noon = pd.to_datetime(["1970-01-03 12:00"])
    expected = hashlib.sha256(b"('a', 'Dates')" + np.array([2.5], "<f8").tobytes()).hexdigest()
    assert Table.of({"a": noon}).digest() == expected
    assert Table.of({"a": noon.tz_localize(NEW_YORK)}).digest() == expected
    digests = {
        Table.of({"a": noon.tz_localize("UTC"), "b": noon.tz_localize(zone)}).digest()
        for zone in ("UTC", NEW_YORK)
    }
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (sb.coxph, "Surv(end - start) ~ x + I(start >= '2024-03-10')"),
        (sb.coxph, "Surv(as.numeric(end - start)/7) ~ start + x"),
        (sb.survfit, "Surv(end - (start + lag)) ~ start"),
        (sb.survdiff, "Surv(end - day) ~ factor(start)"),
    ],
)
def test_r_is_given_the_same_instants(r, function, formula):
    rng = np.random.default_rng(2)
    start = pd.Timestamp("2024-03-09 13:00") + pd.to_timedelta(rng.integers(0, 3, 40) * 7, "h")
    end = start + pd.to_timedelta([None, *rng.integers(8, 15, 39)], "min")
    if "day" not in formula:
        start, end = start.tz_localize(NEW_YORK), end.tz_localize(NEW_YORK).tz_convert("UTC")
    data = {"start": start, "end": end, "day": start.date, "lag": pd.Timedelta(minutes=7)}
    data["x"] = rng.normal(size=40)
    exactly = {} if function is sb.survdiff else {"timefix": False}
    r.check(function(formula, data, **exactly), explained=True)


def test_follow_up_can_be_cut_off_at_a_date(r):
    start = pd.to_datetime(["2020-01-01", "2020-01-03", "2020-01-05", "2020-01-02"])
    end = pd.to_datetime(["2020-01-04", "2020-02-01", None, "2020-01-08"])
    data = pd.DataFrame({"start": start, "end": end, "cut": pd.Timestamp("2020-01-10")})
    formula = "Surv(pmin(end, cut) - pmax(start, cut - 8), end <= cut) ~ 1"
    fit = sb.survfit(formula, data)
    assert fit.summary(times=pd.Timedelta(days=2)).surv == pytest.approx([2 / 3])
    assert fit.time.tolist() == [2, 6, 7]
    r.check(fit)
    with pytest.raises(sb.InputError, match=r"pmin\(end - start, cut - start\)"):
        sb.survfit(formula, data.assign(end=end + pd.Timedelta(hours=1)))
    with pytest.raises(sb.InputError, match="subtract inside it"):
        sb.survfit("Surv(ifelse(end < cut, end, cut) - start) ~ 1", data)
