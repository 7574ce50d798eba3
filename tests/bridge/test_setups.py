"""The ways in which users have R set up, and the cause that each fault is given."""

import subprocess
import sys

import pytest

import survbridge as sb
from survbridge.bridge import installation


@pytest.fixture
def fit(remission):
    return sb.survdiff("Surv(time, censor) ~ group", remission, rho=0.25)


def install(library, version):
    """Put a package called "private" into a library, as far as R needs to find it."""
    meta = library / "private" / "Meta"
    meta.mkdir(parents=True)
    (meta.parent / "DESCRIPTION").write_text(f"Package: private\nVersion: {version}\n")
    code = (
        f"saveRDS(list(DESCRIPTION = c(Package = 'private', Version = '{version}')), 'package.rds')"
    )
    subprocess.run(["Rscript", "--vanilla", "-e", code], cwd=meta, check=True)


def test_without_r_nothing_is_checked_and_the_report_says_what_to_install(fit, without_r):
    report = sb.validate(fit)
    assert not report.ok
    assert set(report.to_frame().verdict) == {"not checked"}
    assert "R is not installed" in repr(report)
    with pytest.raises(sb.RUnavailableError, match="Install it with"):
        sb.validate(fit, source="live")
    with pytest.raises(AssertionError, match="NOT VALIDATED"):
        sb.testing.assert_matches_r(fit)


def test_the_report_names_the_route(r, fit, request):
    report, route = sb.validate(fit), request.node.callspec.params["r"]
    assert f"through {route}" in repr(report)
    assert f"through {route}" in sb.Report.from_dict(report.to_dict()).to_html()


def test_a_missing_package_is_named_with_its_command_and_the_libraries(r, new_r):
    with pytest.raises(sb.RUnavailableError, match=r"package absent\. Install it with") as caught:
        new_r.require(["survival", "absent"])
    assert r(".Library")[0] in str(caught.value)
    assert "R_LIBS" in str(caught.value)
    assert "install.packages" in installation.missing_packages(["interval"])


def test_a_library_named_in_renviron_is_found(r, new_r, tmp_path):
    install(tmp_path / "mine", "1.2")
    (tmp_path / ".Renviron").write_text(f"R_LIBS_USER={tmp_path / 'mine'}\n")
    assert new_r.versions(["private"])["private"] == "1.2"


@pytest.mark.parametrize("system", ["", "linux-debian-bookworm"])
def test_the_library_of_an_renv_project_is_found(r, new_r, tmp_path, system):
    (own,) = r("file.path(paste0('R-', getRversion()[, 1:2]), R.version$platform)")
    install(tmp_path / "renv" / "library" / system / own, "2.0")
    (tmp_path / "renv" / "activate.R").write_text("stop('not run')")
    new_r.stop()
    assert new_r.versions(["private"])["private"] == "2.0"


def test_rprofile_is_not_run(r, new_r, tmp_path):
    (tmp_path / ".Rprofile").write_text("file.create('ran'); stop('a failing profile')\n")
    assert r("1") == 1
    assert not (tmp_path / "ran").exists()


def test_a_failing_site_profile_is_given_as_the_cause(r, new_r, tmp_path, monkeypatch):
    (tmp_path / "site.R").write_text("stop('no licence server')\n")
    monkeypatch.setenv("R_PROFILE", str(tmp_path / "site.R"))
    with pytest.raises(sb.RUnavailableError, match=r"(?s)does not start.*no licence") as caught:
        new_r.require([])
    assert "pip" not in str(caught.value)


def test_a_stale_r_home_is_passed_over_and_named(r, new_r, fit, monkeypatch):
    monkeypatch.setenv("R_HOME", "/no/such/R")
    report = sb.validate(fit, source="live")
    assert report.ok
    assert "R_HOME names /no/such/R, which holds no R" in repr(report)


@pytest.mark.extra
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise ImportError('undefined symbol: R_getVar')", "R_getVar"),
        ("import os; os.abort()", ""),
    ],
)
def test_an_rpy2_that_cannot_load_gives_way_to_rscript(
    new_r, fit, tmp_path, monkeypatch, code, cause
):
    (tmp_path / "rpy2.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("SURVBRIDGE_R_ROUTE", raising=False)
    report = sb.validate(fit, source="live")
    assert report.ok
    assert report.sections[0].route == "Rscript"
    assert new_r.rpy2_problem.startswith("rpy2 cannot load")
    assert cause in new_r.rpy2_problem
    new_r.stop()
    monkeypatch.setenv("SURVBRIDGE_R_ROUTE", "rpy2")
    with pytest.raises(sb.RUnavailableError, match=f"{cause}.*pip install --force-reinstall"):
        new_r.require([])


@pytest.mark.extra
def test_rpy2_is_the_first_choice_and_is_not_needed(new_r, monkeypatch):
    monkeypatch.delenv("SURVBRIDGE_R_ROUTE", raising=False)
    assert list(new_r.route()) == ["rpy2"]
    new_r.stop()
    monkeypatch.setitem(sys.modules, "rpy2", None)
    assert list(new_r.route()) == ["Rscript"]


@pytest.mark.parametrize(
    ("r_version", "rpy2"),
    [("4.2.2", "rpy2==3.6.6"), ("4.4.3", "rpy2==3.6.6"), ("4.6.0", "rpy2>=3.6.7")],
)
def test_the_rpy2_that_fits_each_r(r_version, rpy2):
    assert f'"{rpy2}"' in installation.install_rpy2(r_version)
