import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from survbridge.cli.reproduce import reproduce
from survbridge.studies import PAPERS, coherent_systems, kendall_tau, pmrl, sections, speed
from survbridge.studies.sections import Run


@pytest.fixture
def run(tmp_path):
    def invoke(name, *options):
        done = CliRunner().invoke(reproduce, [name, *options, "--output", str(tmp_path / "tables")])
        assert done.exit_code == 0, done.output
        files = sorted((tmp_path / "tables").iterdir())
        return done.stdout, {
            file.stem.removeprefix(f"{name}-"): pd.read_csv(file) for file in files
        }

    return invoke


def test_the_exponential_tables_match_the_paper(run):
    text, tables = run("grouped-exponential")
    table = pd.concat(tables.values())
    assert len(tables) == text.count("10,000 replicates") == 9
    # The paper's figures for these two follow the starred variants.
    gaps = table[~table.estimator.isin(["weighted1", "weighted2"])][["mean_gap", "mse_gap"]]
    assert gaps.count().sum() > 220
    assert gaps.abs().max(axis=None) < 4


def test_the_uniform_tables_match_the_paper_but_for_misprints(run):
    _, tables = run("grouped-uniform", "--replicates", "2000")
    assert [len(tables[f"table{k}"]) for k in range(1, 5)] == [78, 78, 36, 36]
    gaps = pd.concat(tables[f"table{k}"][["mean_gap", "mse_gap"]] for k in range(1, 5))
    assert (gaps.abs() < 4).sum().sum() >= 440
    assert tables["example"].value.tolist() == pytest.approx(tables["example"].paper, abs=0.01)


def test_the_coherent_system_tables_match_the_paper(run):
    text, tables = run("coherent-systems")
    for count in (7, 56, 3):
        assert f"{count} of the {count} legible entries are the same" in text
    assert "0.2279, where its own data give 0.2322" in text
    table = tables["table5"]
    far = table[(table.paper_coverage - table.shortcut).abs() > 0.002]
    assert far[["r", "s", "content", "paper_coverage"]].to_numpy().tolist() == [[1, 6, 0.2, 0.971]]
    assert tables["accuracy"][["cdf", "mixture"]].max(axis=None) < 1e-12


def test_the_led_fits(run):
    text, tables = run("pmrl")
    assert tables["fits"].has_maximum.tolist() == [True, False, False, True]
    assert "6347.72" in text


def test_the_four_copula_tables_are_far_from_the_published_biases():
    tables = [section.table for section in kendall_tau.tables(Run(4))]
    assert [len(table) for table in tables] == [9, 9, 18, 18]
    assert all(table.bias.abs().max() < 0.15 for table in tables)
    assert tables[0].paper_bias.tolist()[::8] == ["-1.09", "-1.89"]


@pytest.mark.parametrize("name", ["grouped-exponential", "grouped-uniform"])
def test_exact_intervals_from_counts_keep_their_level(run, name):
    table = run(name, "--coverage", "--replicates", "2000")[1]["coverage"]
    assert table[table.interval == "exact"].coverage.min() > 0.935


def test_system_intervals_cover_as_they_state(monkeypatch):
    monkeypatch.setattr(coherent_systems, "SIZES", (8, 60))
    (section,) = coherent_systems.coverage(Run(2000))
    table = section.table
    assert len(table) == 12
    assert (abs(table.coverage - table.stated) < 4 * np.sqrt(0.05 * 0.95 / 2000)).all()


def test_the_pmrl_study_has_a_row_for_each_quantity_of_each_baseline():
    (section,) = pmrl.coverage(Run(2))
    assert section.table.groupby("baseline", sort=False).quantity.nunique().tolist() == [5, 6, 7]


def test_bootstrap_intervals_cover_most_samples():
    limits = kendall_tau.bootstrapped("clayton", 0.5, 50, 25, np.random.default_rng(1))
    assert ((limits[..., 0] <= 0.5) & (limits[..., 1] >= 0.5)).mean(axis=0).min() >= 0.75


def test_a_gap_is_in_standard_errors_beyond_the_last_printed_digit():
    columns = {"x": 1.0, "x_se": 0.1, "replicates": 300, "paper_x": ["1.5", "0.99", "4e-1", None]}
    gaps = sections.with_gaps(pd.DataFrame(columns), ["x"], 100).x_gap
    assert gaps.tolist() == pytest.approx([2, 0, -2.5, np.nan], nan_ok=True)


def test_the_measurement_sees_numpys_memory():
    assert speed.measure(lambda: np.ones(10**6))[2] == pytest.approx(8, abs=0.5)


def test_help_lists_the_papers_without_loading_numpy():
    assert all(name in CliRunner().invoke(reproduce, ["--help"]).output for name in PAPERS)
    code = "import sys, survbridge.cli.reproduce; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["uniform"], "grouped-uniform"),
        (["pmrl", "--replicates", "1"], "--replicates"),
        (["speed", "--coverage"], "no intervals"),
        (["pmrl", "--output", f"{__file__}/below"], "--output"),
    ],
)
def test_bad_usage_names_its_cause(arguments, message):
    done = CliRunner().invoke(reproduce, arguments)
    assert done.exit_code == 2
    assert message in done.output
