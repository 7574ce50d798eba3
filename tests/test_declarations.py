"""Everything public is declared, or has a stated reason why R cannot check it."""

import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

import survbridge as sb
from survbridge import declarations
from survbridge.declarations import manual
from survbridge.declarations.graphics import GRAPHICAL
from survbridge.declarations.r_files import reference_file
from survbridge.results.base import Result
from survbridge.validation.quantities import components
from tests.analyses import everything, recorded
from tests.analyses.tables import CAN_SAVE

# Base R for translated scripts. It computes no fit, and `migrate --check` compares what it gives.
BASE_R = "rcompat"


def public():
    for name in set(sb.__all__) - {BASE_R}:
        item = getattr(sb, name)
        if inspect.ismodule(item):
            for inner in item.__all__:
                yield from with_class_methods(f"{name}.{inner}", getattr(item, inner))
        elif not (inspect.isclass(item) and issubclass(item, Exception | sb.Report)):
            yield from with_class_methods(name, item)


def with_class_methods(name, item):
    yield name, item
    for inner, member in vars(item).items() if inspect.isclass(item) else ():
        if inner[0] != "_" and isinstance(member, classmethod | staticmethod):
            yield f"{name}.{inner}", getattr(item, inner)


def below(cls):
    return {cls} | {grandchild for child in cls.__subclasses__() for grandchild in below(child)}


def methods_of(cls):
    names = [name for name in dir(cls) if name[0] != "_" or name in ("__getitem__", "__repr__")]
    return [name for name in names if inspect.isfunction(inspect.getattr_static(cls, name))]


PUBLIC = dict(sorted(public()))
CLASSES = sorted((below(Result) | {sb.Surv}) - {sb.Report}, key=lambda cls: cls.__name__)


def has_class_methods(function):
    """Such a class is built only through them."""
    return any(name.startswith(f"{function.name}.") for name in PUBLIC)


def test_the_declared_functions_are_the_public_ones():
    assert {function.name for function in declarations.functions().values()} == set(PUBLIC)


@pytest.mark.parametrize("function", declarations.functions().values(), ids=lambda f: f.name)
def test_a_function_is_seen_by_a_recording_or_has_a_reason(function):
    item = PUBLIC[function.name]
    assert function.about
    if not (function.unchecked or has_class_methods(function)):
        assert (item.__init__ if inspect.isclass(item) else item).observed
        assert set(function.arguments) <= {*inspect.signature(item).parameters, *GRAPHICAL}
    assert all(reference_file(name).exists() for name in function.files)


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_every_method_of_a_result_is_declared_or_has_a_reason(cls):
    kind = declarations.kind_of(cls)
    assert cls.__subclasses__() or cls.__name__ in declarations.kinds()
    if not (kind.unchecked or cls.__subclasses__()):
        assert set(methods_of(cls)) <= set(kind.methods)
        assert all(getattr(cls, name).observed for name in methods_of(cls))
        own = declarations.kinds()[cls.__name__].parts
        assert [k for k, part in own.items() if k not in components(cls) and not part.ours] == []


def test_the_analyses_call_all_that_r_can_check():
    steps = [step for analysis in everything().values() for step in recorded(analysis)._steps]
    called = {step.name for step in steps if step.receiver is None}
    functions = declarations.functions().values()
    due = {f.short_name for f in functions if not (f.unchecked or has_class_methods(f))}
    assert due - called == set()
    used = {getattr(type(s.receiver), s.name) for s in steps if s.receiver is not None}
    printed = {type(step.receiver) for step in steps if step.name == "__repr__"}
    missed = [
        f"{cls.__name__}.{name}"
        for cls in CLASSES
        if not ((kind := declarations.kind_of(cls)).unchecked or cls.__subclasses__())
        for name in methods_of(cls)
        if not kind.methods[name].unchecked
        and (cls not in printed if name == "__repr__" else getattr(cls, name) not in used)
    ]
    assert [name for name in missed if CAN_SAVE or not name.endswith(".save")] == []


def test_no_name_is_defined_in_two_r_files():
    files = reference_file("replay").parent.glob("*.R")
    code = "\n".join(path.read_text("utf-8") for path in files)
    counts = Counter(re.findall(r"^([\w.]+|`[^`]+`) <- ", code, re.MULTILINE))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_manual_has_the_declared_table():
    page = Path(__file__).parents[1] / "docs" / "functions.md"
    assert page.read_text("utf-8") == manual.page(), "Run: make docs"


def test_the_help_lists_the_declared_commands():
    listed = Path(sb.__file__).with_name("cli") / "commands.json"
    assert listed.read_text("utf-8") == manual.commands(), "Run: make docs"
