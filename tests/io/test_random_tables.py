"""R writes random tables with awkward columns, and we read what R reads back."""

from pathlib import Path

import pytest

import survbridge as sb
from survbridge import rcompat as rc
from tests.io.as_r_reads import assert_same_table

SOURCES = [str(Path(__file__).with_name(name)) for name in ("as_r_reads.R", "random_tables.R")]
SEEDS = range(8)


@pytest.mark.parametrize("ending", ["rds", "RData", "sav", "dta", "xpt", "sas7bdat", "csv"])
def test_we_read_what_r_reads(r, tmp_path, ending):
    r.require("haven", "bit64", "lubridate")
    for seed in SEEDS:
        path = tmp_path / f"{seed}.{ending}"
        code = """
            for (file in c(first, second)) source(file, local = TRUE)
            write_random_table(seed, ending, path)
        """
        files = {"first": SOURCES[0], "second": SOURCES[1], "path": str(path)}
        theirs = r(code, seed=seed, ending=ending, **files)[0]
        settings = {"na_strings": "NA"} if ending == "csv" else {"labels": False}
        assert_same_table(sb.read_table(path, **settings), theirs)
        if ending == "rds":
            assert_same_table(rc.read_rds(path), theirs)
