"""A large text file is read in blocks, and gives what it would give if it were held whole."""

import importlib
import io
import random
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.frame import limits

READER = importlib.import_module("survbridge.io.read_table")
KINDS = (
    lambda r, k: repr(r.gauss(0, 1) * 10 ** r.randint(-8, 8)),
    lambda r, k: f"{r.uniform(1, 900):.3f}",
    lambda r, k: f"{r.uniform(0, 9):.2f}".replace(".", ","),
    lambda r, k: str(r.randint(-3, 3)),
    lambda r, k: str(k),
    lambda r, k: r.choice(["1", ""]),
    lambda r, k: r.choice(["Drug", "Placebo", "é", "NA", "a b"]),
    lambda r, k: r.choice(["TRUE", "FALSE", ""]),
    lambda r, k: f"{r.randint(1, r.choice([12, 12, 28]))}/{r.randint(1, 12)}/2020",
    lambda r, k: f"{r.randint(1, 12)}/{r.randint(1, 12)}/2020",
    lambda r, k: "",
)
ODD_CELLS = (
    "", "NA", ".", " 7", "7 ", "+1", "-0", "1e3", "1E-400", "1e999", "Inf", "nan", "-99", "1,5",
    "1.5", ".5", "5.", "1e", "-", "1.2.3", "1_0", "0x1", "9007199254740993", "۱۲", "drug", "Drug ",
    " Drug", "Total", '"', '5"', '"a" ', ' "a"', '"a"b', '"a""b"', '" a"', '"a\nb"', '"a\r\nb"',
    '""', "\xa0", "\ufeff1", "\x1a", "\x01",
)  # fmt: skip
SETTINGS = (
    {"na": ["-99", "drug"]}, {"na": ""}, {"na_strings": []}, {"decimal": ","}, {"decimal": "."},
    {"text": "c0"}, {"case": "merge"}, {"skip": 1}, {"skip": 0}, {"columns": ["c0"]},
    {"columns": ["c1", "C2", "V1"]}, {"columns": []}, {"date_order": "dmy"},
)  # fmt: skip


def untidy_file(seed):
    """Return the bytes of a file with a few oddities, and the arguments to read it with."""
    r = random.Random(seed)
    sep, kinds = r.choice(",,,;;\t| "), r.choices(KINDS, k=r.randint(1, 4))
    quoted = r.choice([0, 0, 0.3, 1])
    rows = [[f"c{place}" if r.random() < 0.93 else "" for place in range(len(kinds))]]
    rows += [[kind(r, k) for kind in kinds] for k in range(r.randint(105, 150))]
    rows = [[f'"{c}"' if sep in c or r.random() < quoted else c for c in row] for row in rows]
    for _ in range(r.choice([0, 1, 1, 2])):
        row = r.choice([rows[-1], *r.choices(rows[1:], k=4)])
        row[r.randrange(len(row))] = r.choice(ODD_CELLS)
    if r.random() < 0.3:
        odd = [[], [""] * len(kinds), [" "], ["1"], [*rows[1], ""], [*rows[1], "1"], ["Sum"] * 2]
        rows.insert(r.choice([0, len(rows), r.randrange(len(rows))]), r.choice(odd))
    if r.random() < 0.1:
        rows = [[r.choice(["", '""']), *rows[0]], *([str(k), *v] for k, v in enumerate(rows[1:]))]
        rows[0] = rows[0][r.random() < 0.3 :]
    above = r.choice([[]] * 6 + [["A trial", ""], [f"sep={sep}"]])
    end = r.choice(["\n", "\n", "\r\n", "\r"])
    text = end.join([*above, *map(sep.join, rows)]) + end * r.choice([0, 1, 1, 40])
    settings = {k: v for given in r.choices(SETTINGS, k=r.randint(0, 2)) for k, v in given.items()}
    return text.encode(r.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16"])), settings


def outcome(content, settings):
    """Return the table to the last bit with its notes, or the error; and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            table = sb.read_table(io.BytesIO(content), **settings)
            found = repr((table.shape, table.dtypes.tolist(), table.to_dict("list"), table.attrs))
        except sb.InputError as error:
            return str(error)
    return found, [str(warning.message) for warning in heard]


@pytest.fixture
def in_blocks(monkeypatch):
    def start(size=200):
        monkeypatch.setattr(READER, "LARGE_BYTES", 0)
        monkeypatch.setattr("survbridge.io.blocks.BLOCK_BYTES", size)

    return start


def test_blocks_give_the_same_tables_errors_and_warnings(in_blocks):
    files = list(map(untidy_file, range(100)))
    whole = [outcome(*file) for file in files]
    assert 15 < sum(isinstance(found, str) for found in whole) < 70
    in_blocks()
    for file, expected in zip(files, whole, strict=True):
        found = outcome(*file)
        # Of two faults, blocks give the earlier, where the whole file gives a stray quote first.
        assert found == expected or ("cannot be split" in expected and isinstance(found, str))


def test_every_double_is_read_to_the_last_bit(in_blocks):
    rng = np.random.default_rng(1)
    values = rng.normal(size=5_000) * 10.0 ** rng.integers(-300, 14, 5_000)
    in_blocks(20_000)
    table = sb.read_table(io.BytesIO("\n".join(["x", *map(repr, values.tolist())]).encode()))
    assert table.x.to_numpy().tobytes() == values.tobytes()


@pytest.fixture
def wide(tmp_path):
    path = tmp_path / "wide.csv"
    row = ",".join(["1.5", "2.25"] * 10)
    path.write_text(",".join(f"dose{k}" for k in range(20)) + f"\n{row}" * 60_000)
    return path


def test_only_the_columns_in_use_are_held(wide, in_blocks):
    in_blocks(2**16)
    sb.read_table(io.BytesIO(wide.read_bytes()[:20_030].rpartition(b"\n")[0]))  # the imports
    tracemalloc.start()
    try:
        table = sb.read_table(wide, columns=["dose1", "dose"])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.dose1.tolist() == [2.25] * 60_000
    assert peak < 8 * wide.stat().st_size  # the cells as strings would take 16 times as much
    with pytest.raises(sb.InputError, match=r"no column 'dosee7'.*'dose7'"):
        sb.survfit("Surv(dosee7) ~ 1", table)


def test_a_file_that_does_not_fit_is_refused_before_it_is_split(wide, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 8_000_000)
    with pytest.raises(sb.InputError, match="60,000 lines of 20 columns needs about"):
        sb.read_table(wide)
    assert len(sb.read_table(wide, columns="dose1")) == 60_000


@pytest.mark.parametrize("function", [sb.coxph, sb.survreg, sb.survfit, sb.survdiff])
def test_a_fit_that_cannot_fit_the_memory_is_refused(function, remission, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 1_000)
    with pytest.raises(sb.InputError, match=rf"{function.__name__}\(\) on 42 rows needs at least"):
        function("Surv(time, censor) ~ group", remission)


@pytest.mark.parametrize("form", ["parquet", "dta"])
def test_a_typed_file_gives_the_columns_in_use_and_names_the_others(tmp_path, form):
    data = pd.DataFrame({"time": [1.5, 2.0], "arm": ["a", "b"], "age": [50.0, 61.0]})
    path = tmp_path / f"trial.{form}"
    data.to_parquet(path) if form == "parquet" else data.to_stata(path, write_index=False)
    table = sb.read_table(path, columns=["AGE", "time"])
    assert table.to_dict("list") == {"time": [1.5, 2.0], "age": [50.0, 61.0]}
    assert sb.read_table(path, columns=[]).shape == (2, 0)
    with pytest.raises(sb.InputError, match=r"no column 'arms'.*'arm'"):
        sb.survfit("Surv(time) ~ arms", table)
