"""The search for R, with stand-ins for each system's installation."""

import contextlib
import sys

import pytest

import survbridge as sb
from survbridge.bridge import locate

pytestmark = pytest.mark.usefixtures("without_r")


@pytest.fixture
def home(tmp_path):
    def make(version, program="bin/Rscript"):
        folder = tmp_path / f"R {version}"
        for name in (program, "library/base/DESCRIPTION"):
            (folder / name).parent.mkdir(parents=True)
            (folder / name).write_text(f"Package: base\nVersion: {version}\n")
        return folder

    return make


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    def put(name, folder):
        (tmp_path / name).write_text(f"#!/bin/sh\necho '{folder}'\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))

    return put


class Registry:
    """As much of winreg as is needed, over a dict from each key to its InstallPath."""

    HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE = "user", "machine"

    def __init__(self, keys):
        self.keys = {key.replace("/R", r"\Software\R-core\R"): path for key, path in keys.items()}

    def below(self, key):
        return [name[len(key) + 1 :] for name in self.keys if name.startswith(key + "\\")]

    def OpenKeyEx(self, hive, path):
        key = f"{hive}\\{path}"
        if key not in self.keys and not self.below(key):
            raise FileNotFoundError(key)
        return contextlib.nullcontext(key)

    def QueryInfoKey(self, key):
        return len(self.below(key)), 0, 0

    def EnumKey(self, key, place):
        return self.below(key)[place]

    def QueryValueEx(self, key, name):
        if name != "InstallPath" or key not in self.keys:
            raise FileNotFoundError(name)
        return str(self.keys[key]), 1


def test_each_place_gives_way_to_the_one_before_it(home, on_path, monkeypatch):
    monkeypatch.setattr(locate, "FRAMEWORK", home("4.2.0"))
    assert locate.find_r().version == "4.2.0"
    monkeypatch.setitem(sys.modules, "winreg", Registry({"machine/R": home("4.3.0")}))
    assert locate.find_r().version == "4.3.0"
    on_path("Rscript", home("4.3.1"))
    assert locate.find_r().version == "4.3.1"
    on_path("R", home("4.4.0"))
    assert locate.find_r().version == "4.4.0"
    monkeypatch.setenv("R_HOME", str(home("4.5.0")))
    assert locate.find_r().version == "4.5.0"


def test_the_registry_gives_the_users_newest_r_that_is_still_there(home, monkeypatch, tmp_path):
    wanted = home("4.10.0", "bin/x64/Rscript.exe")
    keys = {
        r"machine/R\4.12.0": home("4.12.0", "bin/Rscript.exe"),
        r"user/R\4.9.1": home("4.9.1", "bin/Rscript.exe"),
        r"user/R\4.10.0 patched": wanted,
        r"user/R\4.11.0": tmp_path / "uninstalled",
    }
    monkeypatch.setitem(sys.modules, "winreg", Registry(keys))
    assert locate.find_r().rscript == wanted / "bin" / "x64" / "Rscript.exe"


def test_a_stale_r_home_is_the_cause_if_there_is_no_other_r(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    with pytest.raises(sb.RUnavailableError, match=r"R_HOME names .*, which holds no R"):
        locate.find_r()


def test_an_r_that_is_too_old_is_named(home, on_path):
    on_path("R", home("4.1.3"))
    with pytest.raises(sb.RUnavailableError, match=r"R 4\.1\.3, but R 4\.2 or later is needed"):
        locate.find_r()
