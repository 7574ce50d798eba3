import ast
import subprocess
import sys
from pathlib import Path

import pytest

import survbridge as sb

PACKAGE = Path(sb.__file__).parent
# A layer may import only from those before it.
LAYERS = [
    "_version", "arrays", "errors", "extras", "observing", "arguments", "numerics", "rsyntax",
    "results", "plotting", "frame", "life", "survival", "cmprsk", "fitdistrplus", "interval",
    "reliability", "simulation", "datasets", "io", "studies", "bridge", "declarations", "reporting",
    "validation", "testing", "sklearn", "rcompat", "migrate", "cli", "__init__", "__main__",
]  # fmt: skip


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        for package, *rest in (name.split(".") for name in names):
            if package == "survbridge":
                yield rest[0] if rest and rest[0] in LAYERS else "cli"


def test_imports_run_one_way():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {layer}"
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(path)
        if LAYERS.index(layer) > LAYERS.index(Path(path.relative_to(PACKAGE).parts[0]).stem)
    ]
    assert not upward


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
