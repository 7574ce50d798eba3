"""Files that a translation writes are the files that R writes."""

import pytest

from tests.migrate.scripts import run

TABLE = """data.frame(ok = c(TRUE, NA, FALSE), x = c(1, 1 / 3, NA), s = c('a"b', NA, "c,d"),
    f = factor(c("u", "v", "u")), day = as.Date("2020-01-02"))"""


@pytest.mark.parametrize("options", ["", ", row.names = FALSE"])
@pytest.mark.parametrize(
    "value", [TABLE, "c(u = 1, w = 2)", "matrix(1:4, 2)", 'list(a = 1:2, b = "x")']
)
def test_write_csv(r, tmp_path, value, options):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "theirs.csv"
    run(f'write.csv({value}, "{ours.as_posix()}"{options})')
    r(f'write.csv({value}, "{theirs.as_posix()}"{options})')
    assert ours.read_text() == theirs.read_text()
