"""Reads the user's file, and draws each analysis's data arguments from it."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import click
import numpy as np
import pandas as pd

import survbridge as sb
from survbridge.cli.exits import complain
from survbridge.cli.flags import EXPRESSIONS, flags_of, read_values
from survbridge.errors import FormulaError, InputError
from survbridge.frame.from_file import labelled
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.surv import bounds
from survbridge.frame.table import Source
from survbridge.frame.terms import parse_source
from survbridge.frame.values import as_numbers
from survbridge.io.formats import stored_bytes
from survbridge.rsyntax.deparse import deparse, quote_name
from survbridge.rsyntax.nodes import Name, is_call, variable_names

_PLAIN_TEXT = ("encoding", "sep", "decimal", "sheet", "na", "text", "na_strings")


def reader_flags() -> list[click.Option]:
    """The arguments of ``read_table`` as flags."""
    flags = flags_of(sb.read_table, skip=("path", "columns"))
    for flag in flags:
        if flag.name in _PLAIN_TEXT:
            flag.type = click.STRING
        if flag.name in ("na", "text", "na_strings"):
            flag.multiple, flag.default = True, ()
            flag.help = f"{flag.help} (may be repeated)"
    none = click.Option(
        ["--no-na-strings"], is_flag=True, default=None, help="no word means missing"
    )
    return [*flags, none]


@dataclass(frozen=True)
class DataFile:
    """The file on the command line, if any, and how to read it."""

    path: str | None
    settings: Mapping[str, Any]
    piped: list[bytes] = field(default_factory=list)  # standard input, which gives its bytes once

    def read(self, expressions: Iterable[Any]) -> pd.DataFrame:
        """Read the columns that the R ``expressions`` use, so that faults in others do no harm."""
        if self.path is None:
            raise click.UsageError("Give a FILE, or - for standard input.")
        names: list[str] = []
        for text in (text for text in expressions if isinstance(text, str)):
            try:
                names += [text, *variable_names(parse_source(text))]
            except FormulaError:  # a bare header, or a fault that the library will point at
                names.append(text)
        if self.path == "-" and not self.piped:
            self.piped.append(stored_bytes(sys.stdin.buffer))
        source = io.BytesIO(self.piped[0]) if self.piped else self.path
        settings = dict(self.settings)
        if settings.pop("no_na_strings", False) and settings.setdefault("na_strings", ()):
            raise click.UsageError("Give --na-strings or --no-na-strings, not both.")
        return sb.read_table(source, columns=None if "." in names else names, **settings)


def _as_expression(text: str) -> str:
    """Let a header with spaces be given bare."""
    try:
        return deparse(parse_source(text), exact=True)
    except FormulaError:
        if "(" in text or not text.strip():
            raise
        return quote_name(text)


def _frame(formula: str, data: pd.DataFrame, options: dict[str, Any], **extras: Any) -> ModelFrame:
    """Evaluate columns for a function that takes arrays. As in R, gaps are not dropped unasked."""
    rows = {name: options.pop(name, None) for name in ("subset", "weights")}
    frame = model_frame(formula, data, na_action=options.pop("na_action", "fail"), **rows, **extras)
    if frame.deletion_note():
        complain(frame.deletion_note())
    if rows["weights"] is not None:
        options["weights"] = frame.weights()
    return frame


def _samples(
    expressions: Sequence[str], data: pd.DataFrame, options: dict[str, Any]
) -> list[np.ndarray]:
    """Evaluate expressions as numbers. A labelled column stands for its codes."""
    source, terms = Source(data), []
    for expression in expressions:
        node = parse_source(expression)
        coded = isinstance(node, Name) and labelled(source, node.id)
        terms.append(f"as.numeric({expression})" if coded else f"I({expression})")
    distinct = list(dict.fromkeys(terms))
    values = list(_frame("~ " + " + ".join(distinct), data, options).variables.values())
    pairs = zip(terms, expressions, strict=True)
    return [as_numbers(values[distinct.index(term)], repr(text)) for term, text in pairs]


def from_formula(what: str | None, file: DataFile, options: dict[str, Any]) -> dict[str, Any]:
    """The data of a function that takes a formula."""
    assert what is not None
    parse_source(what)
    return {"formula": what, "data": file.read([what, *map(options.get, EXPRESSIONS)])}


def from_column(what: str | None, file: DataFile, options: dict[str, Any]) -> dict[str, Any]:
    """The sample of ``fitdist``: a column, or the file's only one."""
    data = file.read([what or ".", *map(options.get, EXPRESSIONS)])
    if what is None and len(data.columns) > 1:
        raise InputError(f"Name the column before the file: one of {', '.join(data.columns)}.")
    expression = quote_name(data.columns[0]) if what is None else _as_expression(what)
    return {"data": _samples([expression], data, options)[0]}


def from_intervals(what: str | None, file: DataFile, options: dict[str, Any]) -> dict[str, Any]:
    """The sample of ``fitdistcens``: a ``Surv``, or the columns left and right."""
    what = what or 'Surv(left, right, type = "interval2")'
    formula = what if is_call(parse_source(what), "~") else f"{what} ~ 1"
    entry = {"entry": options["entry"]} if isinstance(options.get("entry"), str) else {}
    data = file.read([what, *entry.values(), *map(options.get, EXPRESSIONS)])
    frame = _frame(formula, data, options, **entry)
    if len(frame.variables) > 1:
        raise InputError("fitdistcens takes no covariates. Use survreg, or --subset.")
    response = frame.response("fitdistcens", ["right", "left", "interval", "counting"])
    if entry:
        options["entry"] = as_numbers(frame.extras["entry"], "--entry")
    if response.start is not None:
        return {"censdata": response}
    left, right = bounds(response)
    return {"censdata": pd.DataFrame({"left": left, "right": right})}


def from_pairs(what: str | None, file: DataFile, options: dict[str, Any]) -> dict[str, Any]:
    """The two ``Surv`` of a method for censored pairs."""
    texts = {name: options.pop(name) for name in ("x", "y") if name in options}
    if len(texts) < 2 or not all(is_call(parse_source(text), "Surv") for text in texts.values()):
        raise click.UsageError('Give --x and --y, each such as "Surv(time1, status1)".')
    data = file.read([*texts.values(), options.get("subset")])
    frame = _frame(f"~ {texts['x']} + {texts['y']}", data, options)
    labels = list(frame.variables)
    return {"x": frame.variables[labels[0]], "y": frame.variables[labels[-1]]}


def from_vectors(
    names: Iterable[str], what: str | None, file: DataFile, options: dict[str, Any]
) -> dict[str, Any]:
    """Vectors given as numbers in their flags, or as columns, by default of the same name."""
    columns = {name: options.get(name, name) for name in names}
    columns = {
        name: _as_expression(text) for name, text in columns.items() if isinstance(text, str)
    }
    if not columns:
        if file.path is not None:
            raise click.UsageError("Every value is given as a flag, so the FILE would be ignored.")
        if file.settings:
            raise click.UsageError(f"--{next(iter(file.settings))} is for reading a FILE.")
        return {}
    if file.path is None:
        raise click.UsageError(
            f"Give --{next(iter(columns))} as numbers, such as 1,2,3, or a FILE."
        )
    samples = _samples(list(columns.values()), file.read(columns.values()), {})
    return dict(zip(columns, samples, strict=True))


def system_of(given: Any) -> Any:
    """A coherent system from its structure, its signature, or its path sets."""
    system = sb.reliability.System
    value = read_values(given) if isinstance(given, str) else given
    if isinstance(value, str):
        return system.from_expression(value)
    listed = value if isinstance(value, list) else [value]
    if any(isinstance(item, list) for item in listed):
        return system.from_path_sets(
            [item if isinstance(item, list) else [item] for item in listed]
        )
    return system.from_signature(listed)
