"""``validate``: makes recorded calls or finished fits again in R, and compares the values."""

from __future__ import annotations

import functools
import platform
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, TypeAlias

from survbridge import declarations
from survbridge._version import __version__
from survbridge.arguments import choice, flag, positive, strict
from survbridge.bridge.installation import package_version
from survbridge.bridge.worker import DEFAULT_TIMEOUT, WORKER
from survbridge.declarations import releases
from survbridge.declarations.model import Visit
from survbridge.declarations.steps import Step
from survbridge.errors import InputError, RUnavailableError, UnsupportedError
from survbridge.reporting.report import Report
from survbridge.reporting.section import Section
from survbridge.validation import drawings, recordings
from survbridge.validation.arguments import is_result
from survbridge.validation.baselines import with_baseline
from survbridge.validation.files import with_files
from survbridge.validation.judging import Judge
from survbridge.validation.program import Planned, Program
from survbridge.validation.recording import Log, privately
from survbridge.validation.replies import Reply, Request, run_live
from survbridge.validation.samples import name_subgroups
from survbridge.validation.sections import section_of

# A step that gets a section, with the visits of its broad check unless it is from a log.
Reported: TypeAlias = tuple[Planned, Sequence[tuple[Visit, Planned]] | None]


@strict
def validate(
    *fits: Any,
    source: str = "auto",
    baselines: bool = True,
    timeout: float = DEFAULT_TIMEOUT,
    title: str = "",
    study: str = "",
    analyst: str = "",
) -> Report:
    """Make an analysis again in R, and compare the results quantity by quantity.

    Parameters
    ----------
    *fits
        A log of ``record``, whose calls are made with their own arguments; or results, or one list
        of them, each of which gets a broad check through its public methods.
    source : str
        "live" runs R, and raises ``RUnavailableError`` if it cannot. "recorded" uses the R results
        that ship for the bundled analyses. "auto" tries both in turn; with neither, each quantity
        is "not checked" and the report says what to install.
    baselines : bool
        Also compare Kaplan–Meier and Weibull fits with lifelines, if it is installed.
    timeout : float
        The seconds after which one run of R is stopped with an ``RError``.
    title, study, analyst : str
        The text for the head of the report.

    Returns
    -------
    Report
        A section for each call of a log and for each result, with ``ok``, ``verdict``,
        ``to_frame()`` and ``to_html()``.

    References
    ----------
    docs/validation.md

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.survdiff("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.validate(test).ok
    True
    """
    source = choice("source", source, ("auto", "live", "recorded"))
    baselines, timeout = flag("baselines", baselines), positive("timeout", timeout)
    heading = {"title": title, "study": study, "analyst": analyst}
    for name, text in heading.items():
        if not isinstance(text, str):
            raise InputError(f"{name} must be text, not {text!r}.")
    listed = [fit for item in fits for fit in (item if isinstance(item, list | tuple) else [item])]
    if not listed:
        raise InputError("validate() needs at least one fit.")
    judged = []
    for item in list(map(_checked, listed)):
        run = replay(item, source, timeout)
        for planned, visits in run.reported:
            section = run.section(planned, visits)
            judged.append((planned, with_baseline(section, planned) if baselines else section))
    return new_report(with_files(judged, source, timeout), None, **heading)


def _checked(item: Any) -> Any:
    if isinstance(item, Log) and not len(item):
        raise InputError("The log is empty: no function of survbridge was called in its block.")
    if not isinstance(item, Log) and (not is_result(item) or isinstance(item, Report)):
        raise InputError(
            f"validate() takes a log or a result of survbridge's, not {type(item).__name__}. For "
            "plain numbers, such as predictions, make the call inside `with sb.record() as log` "
            "and validate the log."
        )
    return item


def new_report(
    sections: Sequence[Section], scripts: Mapping[str, str] | None = None, **heading: Any
) -> Report:
    """Stamp sections with the time, the system and the versions of the Python side."""
    versions = {"survbridge": __version__, "Python": platform.python_version()}
    versions |= {
        name: found for name in ("numpy", "scipy", "pandas") if (found := package_version(name))
    }
    return Report(
        sections=tuple(sections),
        versions=versions,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        scripts=dict(scripts or {}),
        system=platform.platform(),
        **heading,
    )


def live_setting(versions: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """Add the route to the versions of live R, and list what a reader should know of this R."""
    notes = [*WORKER.process.installation.notes, *releases.untried(versions)]
    return {**versions, **WORKER.route()}, notes


@dataclass(frozen=True)
class Run:
    """R's answer to a program. ``problem`` says why live R did not give all of it."""

    reported: Sequence[Reported]
    judge: Judge
    source: str
    problem: str = ""

    def section(self, planned: Planned, visits: Any) -> Section:
        section = section_of(planned, visits, self.judge, self.source)
        versions, notes = dict(section.versions), [self.problem] * bool(self.problem)
        if section.source == "live":
            versions, notes = live_setting(versions)
        return replace(section, versions=versions, notes=(*notes, *section.notes))


def plan(item: Any, release: releases.Release) -> tuple[Request, list[Reported]]:
    """Return what R is asked for a log or a result, and the steps to report."""
    program = Program(release)
    reported: list[Reported]
    if isinstance(item, Log):
        reported = [(program.add(step), None) for step in _without_repeats(item._steps)]
        name_subgroups(program.planned)
    else:
        planned = program.of_result(item)
        visits = [] if planned.call.refusal else list(_tour(item))
        reported = [(planned, [(visit, program.add(step)) for visit, step in visits])]
    return Request([p for p in program.planned if not p.call.refusal]), reported


def _without_repeats(steps: Sequence[Step]) -> list[Step]:
    """A result that is printed twice is checked once."""
    keys = ((id(s.receiver), s.shown) if s.name == "__repr__" else id(s) for s in steps)
    return list(dict(zip(keys, steps, strict=True)).values())


def _tour(result: Any) -> Iterator[tuple[Visit, Step]]:
    """Make the visits of the broad check."""
    kind: Any = declarations.kind_of(type(result))
    with warnings.catch_warnings(action="ignore"):  # nobody asked for these values
        visits = list(kind.tour(result)) if kind.tour else []
    visits += [Visit(lambda: repr(result), "printout"), Visit(result.to_frame, "to_frame: {}")]
    for visit in visits:
        with warnings.catch_warnings(action="ignore"), drawings.offscreen(), privately() as steps:
            try:
                visit.call()
            except (InputError, UnsupportedError):
                continue
        yield visit, steps[-1]


def replay(item: Any, source: str, timeout: float) -> Run:
    """Get R's answer from the first source that has one."""
    live = functools.partial(run_live, timeout=timeout)
    sources: dict[str, tuple[Callable[[], releases.Release], Callable[[Request], Reply]]] = {
        "live": (functools.cache(releases.installed), live),
        "recorded": (recordings.BUNDLED.release, recordings.BUNDLED.run),
    }
    plan_for = functools.cache(functools.partial(plan, item))
    problems: list[str] = []

    def ask(name: str, request: Request, reported: Sequence[Reported]) -> Run:
        run, problem = sources[name][1], problems[0] if problems else ""
        reply = run(request) if request.steps else Reply()
        judge = Judge(reply, lambda: run(replace(request, mending=True)), problem)
        return Run(reported, judge, name, problem)

    for name in sources if source == "auto" else [source]:
        try:
            return ask(name, *plan_for(sources[name][0]()))
        except RUnavailableError as error:
            if source != "auto":
                raise
            problems.append(str(error))
    # R may have the packages for some of the steps.
    request, reported = plan_for(sources["live"][0]())
    can_run = functools.cache(_has_packages)
    return ask("live", Request([p for p in request.steps if can_run(*set(p.call.needs))]), reported)


def _has_packages(*needs: str) -> bool:
    try:
        WORKER.require(needs)
    except RUnavailableError:
        return False
    return True
