"""One command for each analysis, built from the library function's own signature."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import click

import survbridge as sb
from survbridge import declarations
from survbridge.cli import inputs
from survbridge.cli.flags import Values, flags_of
from survbridge.cli.outputs import Outputs, output_flags

# Arguments that are data, Python objects, or parts to keep in memory, and so get no flag.
_NOT_FLAGS = frozenset(
    ["formula", "data", "censdata", "L", "R", "group", "model", "x", "y", "score", "newdata",
     "individual", "censor", "influence", "initfit", "icFIT", "methodRule", "dqfunc", "memp"]
)  # fmt: skip


@dataclass(frozen=True)
class _Kind:
    """How an analysis gets its data: ``usage`` names the words before the flags."""

    usage: str
    gather: Callable[[str | None, inputs.DataFile, dict[str, Any]], dict[str, Any]]
    about: str
    extra_flags: tuple[str, ...] = ()


_WITH_TABLES = ("coxph", "clogit", "survreg", "survfit")
_ROWS = ("subset", "na_action")
_EXTRA_HELP = {
    "x": 'the first times, such as "Surv(time1, status1)"',
    "y": "the second times",
    "subset": 'the rows to use, such as "age > 60"',
    "na_action": "omit drops incomplete rows  [default: fail]",
}


def _vectors(*names: str) -> _Kind:
    about = (
        f"--{names[0]} and --{names[1]} are numbers, such as 7,11, or columns of FILE, by default "
        "those of the same names."
    )
    return _Kind("[FILE]", partial(inputs.from_vectors, names), about)


_KINDS = {
    "formula": _Kind(
        "FORMULA FILE", inputs.from_formula, 'FORMULA is R\'s: "Surv(time, status) ~ arm".'
    ),
    "column": _Kind("[COLUMN] FILE", inputs.from_column, "COLUMN may be an R expression.", _ROWS),
    "intervals": _Kind(
        "[SURV] FILE",
        inputs.from_intervals,
        'SURV is such as "Surv(time, status)". Without it, FILE needs the columns left and right.',
        _ROWS,
    ),
    "times failures": _vectors("times", "failures"),
    "times removals": _vectors("times", "removals"),
    "pairs": _Kind(
        "FILE", inputs.from_pairs, "Each row of FILE holds one pair.", ("x", "y", *_ROWS)
    ),
    "system": _Kind(
        "SYSTEM",
        lambda what, file, options: {"given": what},
        'SYSTEM is a structure, "min(X1, max(X2, X3))"; a signature, 1/3,2/3,0; or path sets, '
        '"c(1,2), c(1,3)".',
    ),
}


def analysis_command(name: str) -> click.Command:
    """Build a command from the declaration of its function."""
    declared = next(
        f for f in declarations.functions().values() if f.command and f.command_name == name
    )
    assert declared.command is not None
    kind = _KINDS[declared.command.takes]
    function = inputs.system_of if name == "system" else declarations.implementation(declared)
    plots = any(hasattr(cls, "plot") for cls in declarations.results_of(declared))
    own = flags_of(function, skip=_NOT_FLAGS | {"given"})
    own += [
        click.Option([f"--{flag.replace('_', '-')}", flag], help=_EXTRA_HELP[flag])
        for flag in kind.extra_flags
    ]
    if name == "survfit":
        text = "print the curves at these times, such as 30,60,90"
        own.append(click.Option(["--times", "at_times"], type=Values(), help=text))
    reader = inputs.reader_flags() if "FILE" in kind.usage else []
    words = click.Argument(["words"], nargs=-1, metavar=kind.usage)
    return click.Command(
        name,
        params=[words, *own, *output_flags(plots, name in _WITH_TABLES), *reader],
        callback=partial(_run, function, kind, [flag.name for flag in reader]),
        help=f"{declared.about}.\n\n{kind.about}"
        + " - as FILE reads standard input." * bool(reader),
    )


def _run(function: Callable[..., Any], kind: _Kind, reading: list[str], /, **flags: Any) -> None:
    what, path = _split(flags.pop("words"), kind.usage)
    options = {name: value for name, value in flags.items() if value is not None and value != ()}
    outputs = Outputs(**{f.name: options.pop(f.name) for f in fields(Outputs) if f.name in options})
    outputs.check(path)
    file = inputs.DataFile(path, {name: options.pop(name) for name in reading if name in options})
    at_times = options.pop("at_times", None)
    with outputs.recording() as log:
        options |= kind.gather(what, file, options)
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.default is parameter.empty and name not in options:
                raise click.UsageError(f"Missing option '--{name.replace('_', '-')}'.")
        if "system" in options:
            options["system"] = inputs.system_of(options["system"])
        fit = function(**options)
        shown = fit if at_times is None else fit.summary(times=at_times)
        # A curve's summary has a line for every time, so the short form is the default there.
        summarised = hasattr(fit, "summary") and function is not sb.survfit
        outputs.deliver(fit, shown, fit.summary if summarised else lambda: shown)
        outputs.tabulate(fit, at_times)
    if outputs.validates:
        outputs.prove(fit, log)


def _split(words: tuple[str, ...], usage: str) -> tuple[str | None, str | None]:
    """Return the word that says what to analyse, and the file's name."""
    slots = usage.split()
    needed = sum(not slot.startswith("[") for slot in slots)
    if not needed <= len(words) <= len(slots):
        hint = " Put a formula in quotes." if len(words) > len(slots) else ""
        raise click.UsageError(f"Expected {usage}, but got {len(words)} arguments.{hint}")
    if "FILE" not in usage:
        return words[0], None
    what, path = (None, None, *words)[-2:]
    return what, path
