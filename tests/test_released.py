"""What has been released keeps working. Run this module to add new names to the record."""

import importlib.util
import inspect
import json
from pathlib import Path

import survbridge as sb
from survbridge.cli import main
from survbridge.validation.bundled import analyses

RECORD = Path(__file__).with_name("released.json")
WITH_SKLEARN = importlib.util.find_spec("sklearn") is not None


def arguments(function):
    """Name each argument, with its place if it can be given by position, and a plain default."""
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        by_position = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        plain = isinstance(parameter.default, str | int | float)
        yield f"{place}:" * by_position + name + f"={parameter.default!r}" * plain


def interface():
    found = {}
    modules = [sb, *filter(inspect.ismodule, (getattr(sb, name) for name in sb.__all__))]
    modules += [importlib.import_module("survbridge.sklearn")] if WITH_SKLEARN else []
    for module in modules:
        for name in module.__all__:
            item = getattr(module, name)
            found[f"{module.__name__}.{name}"] = (
                list(arguments(item)) if inspect.isfunction(item) else []
            )
    for name in main.list_commands(None):
        flags = main.get_command(None, name).params
        found[f"survbridge {name}"] = [word for f in flags for word in f.opts if word[0] == "-"]
    for fit in analyses().values():
        found[f"{type(fit).__name__} as JSON"] = list(fit.to_dict())
        found[f"{type(fit).__name__} attributes"] = [name for name in dir(fit) if name[0] != "_"]
    return found


def test_no_released_name_argument_flag_or_key_is_lost():
    now = interface()
    for name, parts in json.loads(RECORD.read_text("utf-8")).items():
        if WITH_SKLEARN or not name.startswith("survbridge.sklearn."):
            assert name in now
            assert set(parts) <= set(now[name]), name


if __name__ == "__main__":
    record = json.loads(RECORD.read_text("utf-8")) if RECORD.exists() else {}
    for name, parts in interface().items():
        record[name] = list(dict.fromkeys([*record.get(name, []), *parts]))
    lines = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in sorted(record.items()))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
