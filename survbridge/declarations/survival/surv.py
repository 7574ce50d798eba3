"""``Surv``. It is data: what takes one gets its columns, so its origin never blocks a check."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import temporal
from survbridge.declarations.common import DATA
from survbridge.declarations.model import Function, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT
from survbridge.frame.table import Table, to_vector
from survbridge.results.call import Data
from survbridge.rsyntax.nodes import Name

_COLUMNS = ("time", "time2", "event")


def _prepare(call: RCall, step: Step, release: Release) -> None:
    given = {name: step.arguments.get(name) for name in _COLUMNS}
    if given["time2"] is None and step.value.type == "interval":
        given["time2"], given["event"] = given["event"], None
    table = Table.of({name: values for name, values in given.items() if values is not None})
    options = {name: value for name, value in call.named.items() if name not in _COLUMNS}
    call.positional, call.variables["data"] = [], table
    call.named = {name: Data(name) for name in table.columns} | options
    if temporal(options.get("origin")) == "dates":
        call.variables["origin"] = to_vector(options["origin"], "origin")
        call.named["origin"] = Name("origin")


def _remade(surv: Any) -> dict[str, Any]:
    status = surv.status
    if surv.type.startswith("m"):
        codes = np.nan_to_num(status, nan=-1).astype(np.intp)
        censoring = surv.censoring or "(censored)"
        status = pd.Categorical.from_codes(codes, [censoring, *surv.states])
    ends = (surv.time, surv.time2) if surv.start is None else (surv.start, surv.time)
    kind = surv.type if surv.type in ("left", "interval") else None
    return {"time": ends[0], "time2": ends[1], "event": status, "type": kind}


def _pick_rows(call: RCall, step: Step, release: Release) -> None:
    places = np.arange(1, len(step.receiver) + 1)[step.arguments["rows"]]
    call.variables["rows"] = np.atleast_1d(places)
    call.positional, call.named = [step.receiver, Name("rows")], {}


def _column(*names: str) -> Part:
    quoted = ", ".join(f'"{name}"' for name in names)
    return Part(r=f"surv_column(x, c({quoted}))", by_row="other", lead=True)


SURV = Function(
    "Surv",
    "survival",
    "Times with their censoring",
    arguments=dict.fromkeys(_COLUMNS, DATA),
    prepare=_prepare,
    files=["surv"],
    role="data",
)
TIMES = Kind(
    "Surv",
    parts={
        "type": Part(EXACT, r='attr(x, "type")'),
        "start": _column("start"),
        "time": _column("time", "stop", "time1"),
        "time2": _column("time2"),
        "status": replace(_column("status"), tolerance=EXACT),
        "states": Part(EXACT, r='attr(x, "states")'),
        "shape": Part(EXACT, r="nrow(x)"),
        "censoring": Part(unlike="the name of the level that stands for censoring"),
    },
    methods={
        "__repr__": Method(r="print", shows="printout"),
        "__getitem__": Method(r="[", prepare=_pick_rows),
        "to_frame": Method(returns=Part(by_row="other")),
    },
    files=["surv"],
    remade=_remade,
)
