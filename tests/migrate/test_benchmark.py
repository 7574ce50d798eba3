"""The command that measures ``migrate`` on a list of scripts."""

from benchmarks import migration


def test_counts_shares_and_blockers(tmp_path, capsys):
    folder = tmp_path / "owner+name"
    folder.mkdir()
    (folder / "whole.R").write_text("x <- 1\nx + 1\n")
    (folder / "twice.R").write_text("a <- often(1)\na + 1\nrare(1)\nrare(2)\nrare(3)\n")
    (folder / "once.R").write_text("often(2)\n")
    names = ["whole.R", "twice.R", "once.R", "absent.R"]
    listing = tmp_path / "scripts.tsv"
    listing.write_text("repository\tpath\n" + "".join(f"owner/name\t{name}\n" for name in names))

    assert migration.main([str(listing), "--blockers"]) == 0

    lines = capsys.readouterr().out.splitlines()
    assert next(line for line in lines if line.endswith(" all")).split()[:5] == list("82015")
    assert "Whole scripts: 1 of 4 (25.0%)" in lines
    first, second = lines[lines.index("scripts  times  reason") + 1 :][:2]
    assert first.split()[:2] == ["2", "2"]
    assert "often" in first
    assert second.split()[:2] == ["1", "3"]
    assert len(list(folder.iterdir())) == 3


def test_only_code_counts_towards_the_share_of_helpers():
    python = (
        "import survbridge.rcompat as rc\n"
        "# rc.c is named in a comment\n"
        "x = rc.c(1, rc.c(2))\n"
        "y = rc.untranslated('Line 2')\n"
        "z = '''rc.c\n'''\n"
    )
    assert migration.helper_lines(python) == {"lines": 2, "helped": 1}
