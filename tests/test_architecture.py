import ast
import functools
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import survbridge as sb
from survbridge.cli.flags import described_arguments

PACKAGE = Path(sb.__file__).parent
# A layer may import only from those before it.
LAYERS = [
    "_version", "arrays", "errors", "extras", "observing", "arguments", "numerics", "rsyntax",
    "results", "plotting", "frame", "life", "survival", "cmprsk", "fitdistrplus", "interval",
    "reliability", "simulation", "datasets", "io", "studies", "bridge", "declarations", "reporting",
    "validation", "testing", "sklearn", "rcompat", "migrate", "cli", "__init__", "__main__",
]  # fmt: skip


def imported_names(path):
    """Yield what a file imports from the package, inside functions and for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        for package, *rest in (name.split(".") for name in names):
            if package == "survbridge":
                yield rest


@functools.cache
def imports():
    return {path: list(imported_names(path)) for path in PACKAGE.rglob("*.py")}


def imported_layers(path):
    return [parts[0] if parts and parts[0] in LAYERS else "cli" for parts in imports()[path]]


def file_of(parts):
    """Find the module with this dotted name, or else the one that defines the name."""
    place = PACKAGE.joinpath(*parts)
    found = [
        path for path in (place / "__init__.py", place.with_suffix(".py")) if path in imports()
    ]
    return found[0] if found else file_of(parts[:-1])


def test_imports_run_one_way():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {layer}"
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(path)
        if LAYERS.index(layer) > LAYERS.index(Path(path.relative_to(PACKAGE).parts[0]).stem)
    ]
    assert not upward


def test_no_module_is_in_an_import_circle():
    graph = {path: set(map(file_of, names)) for path, names in imports().items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        circle = [str(path.relative_to(PACKAGE)) for path in reversed(error.args[1])]
        pytest.fail(" imports ".join(circle))


def test_the_public_names_load_neither_r_nor_lifelines_nor_matplotlib():
    code = """
import sys, survbridge as sb
for name in sb.__all__: getattr(sb, name)
print([name for name in ("rpy2", "lifelines", "matplotlib", "sklearn") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


@pytest.mark.parametrize("name", sb.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(sb, name).__doc__


def lacking_in_docstring(function):
    sections = re.findall(r"^(\w+)\n-{3,}\n\S", inspect.getdoc(function) or "", re.M)
    arguments = inspect.signature(function).parameters.keys()
    absent = [title for title in ("Returns", "References") if title not in sections]
    return absent + sorted(arguments ^ described_arguments(function).keys())


MODULES = [sb, *filter(inspect.ismodule, (getattr(sb, name) for name in sb.__all__))]
MODULES.remove(sb.rcompat)  # translated scripts call it, not people, so a summary is enough


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_functions_describe_their_arguments_result_and_source(module):
    functions = filter(inspect.isfunction, (getattr(module, name) for name in module.__all__))
    lacking = {function.__name__: lacking_in_docstring(function) for function in functions}
    assert {name: parts for name, parts in lacking.items() if parts} == {}
