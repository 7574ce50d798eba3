"""The API reference, made from the public names, so that it cannot miss one.

``python -m docs_tools.api`` writes each subject's index to ``docs/api``, to be read as a plain
file. The site has the whole docstrings in its place.
"""

from __future__ import annotations

import dataclasses
import functools
import importlib
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import survbridge as sb
from survbridge import declarations
from survbridge.results.base import Result

FOLDER = Path(__file__).parents[1] / "docs" / "api"


class Subject(NamedTuple):
    title: str
    modules: str  # a name goes to the subject with the longest of these that holds it
    guides: str


SUBJECTS = {
    "data": Subject("Data and files", "frame io datasets", "formulas files paper"),
    "curves": Subject(
        "Curves and their tests",
        "survival.curves survival.survdiff survival.comparing",
        "survfit curve-plots comparing curve-residuals",
    ),
    "cox": Subject(
        "Cox models",
        "survival.cox survival.clogit survival.penalised.coxph",
        "coxph predictions penalised",
    ),
    "survreg": Subject(
        "Parametric models",
        "survival.aft survival.accelerated survival.penalised.survreg life",
        "survreg reliability/life-data reliability/accelerated-tests",
    ),
    "models": Subject("Tools for any model", "survival", "choosing predictions"),
    "time-dependent": Subject("Time-dependent data", "survival.timedep", "time-dependent"),
    "competing-risks": Subject(
        "Competing risks and states",
        "cmprsk survival.finegray survival.multistate survival.curves.competing_risks",
        "competing-risks multistate",
    ),
    "fitdist": Subject("Fitted distributions", "fitdistrplus plotting", "fitdist fitdist-tools"),
    "interval": Subject("Interval censoring", "interval", "interval"),
    "reliability": Subject(
        "Reliability", "reliability", "reliability/life-data reliability/choosing-a-distribution"
    ),
    "simulation": Subject("Simulation", "simulation", "simulation"),
    "tables": Subject("Tables", "reporting.manuscript", "tables"),
    "sklearn": Subject("scikit-learn", "sklearn", "predictions"),
    "validation": Subject("Validation", "validation reporting testing", "validation report"),
    "errors": Subject("Errors and warnings", "errors", "command-line"),
    "rcompat": Subject("Helpers of translated scripts", "rcompat", "migrate keep-r"),
}
# Bases that could be results, but that no call returns. The classes derived from them show all.
BASES = {"Curves", "Estimate", "FittedDistribution", "ManuscriptTable"}


@functools.cache
def public() -> dict[str, Any]:
    """Return the functions and classes by the names that programs use; results by their own."""
    found: dict[str, Any] = {}
    modules: list[Any] = [sb, importlib.import_module("survbridge.sklearn")]
    for module in modules:  # grows as sb names its own
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.ismodule(item):
                modules.append(item)
            else:
                is_instance = not (inspect.isfunction(item) or inspect.isclass(item))
                prefix = module.__name__.replace("survbridge", "sb")
                found[f"{prefix}.{name}"] = type(item) if is_instance else item
    classes = list(declarations.result_classes().values())
    for function in filter(inspect.isfunction, found.values()):
        scope = vars(importlib.import_module(function.__module__))
        names = re.findall(r"\w+", str(function.__annotations__.get("return")))
        classes += filter(inspect.isclass, map(scope.get, names))
    found |= {cls.__name__: cls for cls in classes if _is_result(cls) and cls not in found.values()}
    return dict(sorted(found.items(), key=lambda item: (item[0].count("."), item[0].lower())))


def _is_result(cls: type) -> bool:
    unfinished = getattr(cls, "to_frame", None) is Result.to_frame
    is_base = bool(cls.__subclasses__()) and (unfinished or cls.__name__ in BASES)
    return _is_ours(cls) and not is_base and cls.__name__[0] != "_"


def subject_of(item: Any) -> str:
    held = [
        (len(module), key)
        for key, subject in SUBJECTS.items()
        for module in subject.modules.split()
        if f"{item.__module__}.".startswith(f"survbridge.{module}.")
    ]
    if not held:
        raise LookupError(f"Give {item.__module__} a subject in {__file__}.")
    return max(held)[1]


def index(key: str) -> str:
    """Return a subject's plain page: a table of its names, each a link to its source."""
    parts = [
        _head(key),
        "`help(NAME)` gives the arguments, result, references and examples of each name, and so\n"
        "does the file behind its link. The [site](../index.md#reading-this-manual) shows them on "
        "this page.",
    ]
    for title, items in _groups(key):
        rows = [f"| [`{name}`]({_source(item)}) | {_summary(item)} |" for name, item in items]
        header = "| Name | Summary |\n| --- | --- |"
        if title != "Functions" and any(_methods(cls) for _, cls in items):
            header = "| Name | Summary | Methods |\n| --- | --- | --- |"
            rows = [
                f"{row} {_code(_methods(c))} |" for row, (_, c) in zip(rows, items, strict=True)
            ]
        parts += [f"## {title}", "\n".join([header, *rows])]
    return "<!-- Written by `make docs` from the docstrings. -->\n\n" + "\n\n".join(parts) + "\n"


def reference(key: str) -> str:
    """Return a subject's page of the site, which mkdocstrings fills in."""
    parts = [_head(key), "| Name | Summary |\n| --- | --- |"]
    for title, items in _groups(key):
        parts.append(f"## {title}")
        for name, item in items:
            parts[1] += f"\n| [`{name}`](#{_path(item)}) | {_summary(item)} |"
            label = name.rpartition(".")[2]
            called = title == "Classes" and not issubclass(item, Result)
            parts.append(
                _directive(_path(item), heading=name, toc_label=label, merge_init_into_class=called)
            )
            if inspect.isclass(item):
                parts += _members(item, key)
    return "\n\n".join(parts) + "\n"


def _head(key: str) -> str:
    title, _, guides = SUBJECTS[key]
    links = []
    for guide in guides.split():
        heading = (FOLDER.parent / f"{guide}.md").read_text("utf-8").partition("\n")[0]
        links.append(f"[{heading.removeprefix('# ').partition(':')[0]}](../{guide}.md)")
    return (
        f"# API: {title}\n\nAfter `import survbridge as sb`. [Every result](index.md#results) "
        f"prints and converts in the same way.\n\nGuides: {'; '.join(links)}."
    )


def _groups(key: str) -> list[tuple[str, list[tuple[str, Any]]]]:
    groups: dict[str, list[tuple[str, Any]]] = {"Functions": [], "Classes": [], "Results": []}
    for name, item in public().items():
        if subject_of(item) == key:
            kind = "Classes" if "." in name else "Results"
            groups[kind if inspect.isclass(item) else "Functions"].append((name, item))
    return [(title, items) for title, items in groups.items() if items]


def _members(cls: type, key: str) -> Iterator[str]:
    """Give all of a class that its own docstring does not, but what a public parent shows."""
    parent = next((base for base in cls.__mro__[1:] if base in public().values()), None)
    owners = [base for base in _owners(cls) if not (parent and issubclass(parent, base))]
    for base in owners[1:]:
        if "Attributes\n" in (base.__doc__ or ""):
            yield _directive(_path(base), show_root_heading=False, show_docstring_description=False)
    entries = re.findall(r"^ *(\w+(?:, \w+)*)(?: :.*)?$", _docstrings(cls), re.MULTILINE)
    described = set(", ".join(entries).split(", "))
    members = {name: member for base in owners[::-1] for name, member in _own(base).items()}
    for base in filter(dataclasses.is_dataclass, owners):
        members = dict.fromkeys(inspect.get_annotations(base)) | members
    methods = [name for name in _methods(cls) if name in members]
    others = sorted(name for name in {*members} - {*methods} - described if name[0] != "_")
    computed = [n for n in others if isinstance(members[n], property | functools.cached_property)]
    if computed:
        yield "\n".join(f"- **`{name}`** – {_summary(members[name])}" for name in computed)
    if stored := [name for name in others if name not in computed]:
        yield f"Other attributes: {_code(stored)}."
    if parent:
        page = "" if subject_of(parent) == key else f"{subject_of(parent)}.md"
        yield f"It is a kind of [`{parent.__name__}`]({page}#{_path(parent)})."
    for name in methods:
        heading = f"{cls.__name__}.{name}"
        yield _directive(f"{_path(cls)}.{name}", heading=heading, heading_level=4)


def _owners(cls: type) -> list[type]:
    """Return a class and its bases, without those of libraries and those of every result."""
    return [b for b in cls.__mro__ if _is_ours(b) and b.__module__ != Result.__module__]


def _own(cls: type) -> dict[str, Any]:
    """Return what a class defines. scikit-learn adds methods of its own to each estimator."""
    return {k: v for k, v in vars(cls).items() if not type(v).__module__.startswith("sklearn")}


def _methods(cls: type) -> list[str]:
    names = {name for base in _owners(cls) for name in _own(base)}
    names = {name for name in names if name[0] != "_" or name in ("__getitem__", "__call__")}
    routines = (n for n in names if inspect.isfunction(m := getattr(cls, n)) or inspect.ismethod(m))
    return sorted(routines, key=str.lower)


def _docstrings(cls: type) -> str:
    return "\n".join(base.__doc__ or "" for base in _owners(cls))


def _directive(path: str, **options: object) -> str:
    return f"::: {path}\n    options: {json.dumps(options)}"


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith("survbridge.")


def _path(item: Any) -> str:
    return f"{item.__module__}.{item.__name__}"


def _source(item: Any) -> str:
    file = Path(inspect.getfile(importlib.import_module(item.__module__)))
    return "../../" + file.relative_to(Path(sb.__file__).parents[1]).as_posix()


def _summary(item: Any) -> str:
    first = " ".join((inspect.getdoc(item) or "").partition("\n\n")[0].split())
    return first.replace("``", "`").replace("|", r"\|")


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    for key in SUBJECTS:
        (FOLDER / f"{key}.md").write_text(index(key), "utf-8")
