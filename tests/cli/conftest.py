import shlex

import pytest
from click.testing import CliRunner

from survbridge.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, remission, bcos):
    """Run a command line in a folder that holds remission.csv and bcos.csv."""
    monkeypatch.chdir(tmp_path)
    remission.to_csv("remission.csv", index=False)
    bcos.to_csv("bcos.csv", index=False)

    def invoke(line, code=0, stdin=None):
        result = CliRunner().invoke(main, shlex.split(line), stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
