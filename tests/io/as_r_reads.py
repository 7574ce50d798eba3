"""Compares a table with R's description of it, from as_r_reads.R."""

import json

import numpy as np

from survbridge.frame.names import Unread


def words(points):
    return [None if word is None else "".join(map(chr, word)) for word in points]


def cells(column):
    return [None if gap else value for value, gap in zip(column, column.isna(), strict=True)]


def assert_same_table(table, description):
    theirs = json.loads(description)
    assert list(table.columns) == words(theirs["names"])
    for (name, column), expected in zip(table.items(), theirs["columns"], strict=True):
        try:
            assert_same_column(column, **expected)
        except AssertionError as error:
            raise AssertionError(f"{name} ({expected['kind']}): {error}") from None


def assert_same_column(column, kind, values, extra):
    if kind == "odd":
        assert all(isinstance(cell, Unread) and words(extra)[0] in cell.cause for cell in column)
    elif kind in ("factor", "ordered"):
        levels = [word for word in words(extra) if word is not None]
        assert list(column.cat.categories[: len(levels)]) == levels
        assert column.cat.ordered == (kind == "ordered")
        assert [code + 1 or None for code in column.cat.codes] == values
    elif kind == "time":
        assert column.dtype.kind == "M"
        instants = column.dt.tz_convert(None) if column.dt.tz else column
        seconds = (instants.to_numpy("M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        np.testing.assert_allclose(seconds, np.array(values, float), rtol=4e-16, atol=1e-6)
        if extra:
            assert cells(column.dt.tz_localize(None).dt.strftime("%d %H:%M")) == words(extra)
    elif kind == "text":
        assert cells(column) == words(values)
    else:
        assert column.dtype.kind in ("b" if kind == "logical" else "fiu") or column.isna().all()
        assert cells(column) == values
