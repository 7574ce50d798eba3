"""Finds the times, states and counts in a sheet of life data, and says how it read them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from survbridge.cli import life_checks as checks
from survbridge.cli import life_columns as columns
from survbridge.cli.inputs import DataFile
from survbridge.errors import InputError, listing, suggest, warn
from survbridge.frame.names import FROM_FILE, loose
from survbridge.results.call import to_node
from survbridge.rsyntax.deparse import deparse, quote_name

_MEANINGS = {
    "entry": "the age at which a unit came under observation",
    "time": "the time of failure or suspension",
    "left": "the last time at which a unit was seen working",
    "right": "the time by which it had failed; blank if it was suspended",
    "count": "the number of units in each row",
    "failures": "the number of failures",
    "suspensions": "the number of suspensions",
}
ROLES = (*_MEANINGS, "state")


@dataclass
class Layout:
    """The header of the column in each role, and what else the user has said of the sheet."""

    roles: dict[str, str]
    failed: Sequence[str] = ()
    ignore: Sequence[str] = ()
    all_failed: bool = False
    inspections: bool | None = None
    headers: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    """A table with its ``Surv`` and its counts as R expressions, and the meaning of each header."""

    data: pd.DataFrame
    response: str
    count: str | None
    reading: dict[str, str]
    has_empty_rows: bool
    time_label: str | None


def survey(file: DataFile, given: Layout) -> Layout:
    """Give the columns their roles: as the flags say, and else by their headers."""
    headers = _peek(file, []).attrs[FROM_FILE]["headers"]
    roles = {role: _header(name, headers, role) for role, name in given.roles.items()}
    taken = {*roles.values(), *(_header(name, headers, "ignore") for name in given.ignore)}
    free = {name: columns.role_of(name) for name in headers if name not in taken}
    _assign_states(roles, free, given.all_failed)
    _assign_times(roles, free)
    if "failures" not in roles:
        _assign(roles, free, "count", "count")
    if unnamed := [name for name, role in free.items() if role != "time"]:
        _look_into(_peek(file, unnamed), roles, free, given)
    if not roles.keys() & {"time", "left", "failures"}:
        dated = any("date" in columns.words_of(name).split() for name in headers)
        raise InputError(
            f"Name the column of times with --time: one of {listing(headers)}."
            + " Dates are not subtracted, so add a column of ages." * dated
        )
    if "failures" in roles and not roles.keys() & {"time", "left"}:
        _refuse_counts_as_times(roles, [name for name, role in free.items() if role != "label"])
    if "count" not in given.roles and "count" in roles:
        checks.refuse_numbering(_peek(file, [roles["count"]]).iloc[:, 0])
    _check_roles(roles, given)
    if "suspensions" in roles.keys() - given.roles.keys() and roles.keys() & {"time", "left"}:
        names = [roles.get("time") or roles["left"], roles["failures"], roles["suspensions"]]
        checks.refuse_running_count(_peek(file, names)[names])
    return replace(given, roles=roles, headers=headers)


def _peek(file: DataFile, names: Sequence[str]) -> pd.DataFrame:
    """Read some columns as text, which no cell can spoil."""
    with warnings.catch_warnings(action="ignore"):  # the real reading gives them
        return replace(file, settings={**file.settings, "text": names, "case": "keep"}).read(names)


def _header(name: str, headers: Sequence[str], flag: str) -> str:
    found = [name] if name in headers else [h for h in headers if loose(h) == loose(name)]
    if len(found) != 1:
        hint = suggest(name, headers) or f" The columns are {listing(headers)}."
        raise InputError(f"--{flag} names {name!r}, which is no column.{hint}")
    return found[0]


def _assign(roles: dict[str, str], free: dict[str, Any], role: str, *kinds: Any) -> None:
    """Give a role that is still open to the one free column of these kinds."""
    found = [name for name, kind in free.items() if kind in kinds]
    if role in roles or not found:
        return
    if len(found) > 1:
        raise InputError(f"Each of {listing(found)} could be the {role}. Choose with --{role}.")
    roles[role] = found[0]
    del free[found[0]]


def _assign_states(roles: dict[str, str], free: dict[str, Any], all_failed: bool) -> None:
    """Take a column of states, or else one each for the failures and the suspensions."""
    if all_failed or "state" in roles:
        return
    kinds, counted = set(free.values()), roles.keys() & {"failures", "suspensions"}
    if "suspension times" in kinds and not kinds & {"state", "failed"}:
        _assign(roles, free, "suspensions", "suspension times")
        _assign(roles, free, "failures", "time", "failures")
    elif "state" in kinds and not counted:
        _assign(roles, free, "state", "state", "failed", "suspended")
    elif (
        counted
        or "failures" in kinds
        or ("failed" in kinds and kinds & {"suspended", "suspensions"})
    ):
        _assign(roles, free, "failures", "failures", "failed")
        _assign(roles, free, "suspensions", "suspensions", "suspended")
    else:
        _assign(roles, free, "state", "failed", "suspended", "suspensions")


def _assign_times(roles: dict[str, str], free: dict[str, Any]) -> None:
    _assign(roles, free, "entry", "entry")
    if "time" not in roles:
        _assign(roles, free, "left", "left")
    starts = [name for name, kind in free.items() if kind == "start"]
    if starts and not roles.keys() & {"entry", "left"}:
        if "state" in roles or "time" in roles or "right" not in (*roles, *free.values()):
            raise InputError(
                f"{starts[0]!r} could hold ages at entry, or the starts of inspection intervals. "
                "Name it with --entry, --left or --ignore."
            )
        _assign(roles, free, "left", "start")
    if "left" in roles:
        _assign(roles, free, "right", "right")
        _assign(roles, free, "right", "time")
    else:
        _assign(roles, free, "time", "time", "right")


def _look_into(
    cells: pd.DataFrame, roles: dict[str, str], free: dict[str, Any], given: Layout
) -> None:
    """Judge the other columns by their cells, so that no states or counts are passed over."""
    values = {name: cells[name].dropna().unique().tolist() for name in cells}
    is_open = not given.all_failed and not roles.keys() & {"state", "failures"}
    for name in values if is_open else ():
        if values[name] and None not in map(columns.says_failed, values[name]):
            free[name] = "states"
    _assign(roles, free, "state", "states")
    if not roles.keys() & {"time", "left", "failures"}:
        _assign(roles, free, "time", None)
    for name in (name for name in values if name in free and values[name]):
        texts = list(map(columns.spelled, values[name]))
        whole = all(map(str.isdecimal, texts))
        if "time" in roles and not roles.keys() & {"entry", "count", "failures"}:
            checks.warn_of_repeated_units(cells[name])
        is_label = free[name] == "label" and not any(map(columns.mentions_suspension, texts))
        if is_open and not is_label and not roles.keys() & {"state", "left"}:
            raise InputError(
                f"No column says which units failed, unless {name!r} does. Name that column with "
                "--state, or pass --all-failed if there are no suspensions."
            )
        may_count = whole and "1" in texts and len(texts) < len(cells) and not is_label
        if free[name] == "count" or (may_count and not roles.keys() & {"count", "failures"}):
            warn(f"{name!r} is not used. If it counts units, name it with --count; else --ignore.")


def _refuse_counts_as_times(roles: dict[str, str], others: list[str]) -> None:
    """Lists of failure and suspension times stand alone. Any other column may be the times."""
    if others := [*others, *filter(None, [roles.get("entry")])]:
        raise InputError(
            f"{roles['failures']!r} could hold times, or counts at the times in {others[0]!r}. "
            "Name that column with --time or --ignore."
        )


def _check_roles(roles: dict[str, str], given: Layout) -> None:
    if len(set(roles.values())) < len(roles):
        raise InputError("One column is named by two flags.")
    for role, partner in (("left", "right"), ("right", "left"), ("suspensions", "failures")):
        if role in roles and partner not in roles:
            raise InputError(f"{roles[role]!r} is read as --{role}, which needs --{partner} too.")
    said = {*roles, *["all-failed"] * given.all_failed, *["inspections"] * bool(given.inspections)}
    clashes = (
        "time left", "state failures", "count failures", "state all-failed",
        "suspensions all-failed", "left inspections", "entry inspections",
    )  # fmt: skip
    for first, second in map(str.split, clashes):
        if {first, second} <= said:
            raise InputError(f"--{first} and --{second} cannot be used together.")
    if given.failed and "state" not in roles:
        raise InputError("--failed names values of a column of states. Name that with --state.")


def read_sheet(file: DataFile, layout: Layout, subset: str | None) -> Sheet:
    """Read the columns in use. Where it can, the table stays as R will read it."""
    roles = dict(layout.roles)
    data = replace(file, settings={"case": "keep", **file.settings}).read([*roles.values(), subset])
    if data.empty:
        raise InputError("The sheet has no rows below its header.")
    reading = dict.fromkeys(layout.headers, "not used")
    for role, name in roles.items():
        if role != "state":
            reading[name] = _MEANINGS[role]
            checks.check_numbers(data[name], role, counts=bool(roles.keys() & {"time", "left"}))
    if {"entry", "time"} <= roles.keys():
        checks.check_entries(data, roles["entry"], roles["time"], subset)
    if "failures" in roles:
        data = _stacked(data, roles, reading, layout)
    event = None
    if "state" in roles:
        event, meaning = _event(data[roles["state"]], layout.failed)
        reading |= {roles["state"]: meaning} if "state" in layout.roles else {}
    elif "time" in roles:
        reading[roles["time"]] = "the time of failure; no unit was suspended"
    if "time" in roles and _is_inspected(roles["time"], layout.inspections):
        reading[roles["time"]] = "an inspection, which finds the failures since the one before"
        data = _with_previous(data, roles)
    elif "left" in roles and event:
        reading[roles["right"]] = "the time by which it had failed, or at which it was suspended"
        _check_ends(data, roles, layout.failed)
    names = {role: quote_name(name) for role, name in roles.items()}
    empty = "count" in roles and bool((data[roles["count"]] == 0).any())
    label = layout.roles.get("time")
    return Sheet(data, _response(names, event), names.get("count"), reading, empty, label)


def _stacked(
    data: pd.DataFrame, roles: dict[str, str], reading: dict[str, str], layout: Layout
) -> pd.DataFrame:
    """Turn columns of failures and of suspensions into rows with a state, and change ``roles``.

    Beside a column of times they hold counts, and without one they are the times themselves.
    """
    states = {role: roles.pop(role) for role in ("failures", "suspensions") if role in roles}
    filled = "count" if roles.keys() & {"time", "left"} else "time"
    if filled == "time":
        reading |= {name: f"the times of the {role}" for role, name in states.items()}
    elif len(states) == 1 and not (layout.all_failed or "left" in roles):
        raise InputError(
            f"{states['failures']!r} seems to count failures, but no column counts suspensions. "
            "Name one with --suspensions, or pass --all-failed and --failures if there are none. "
            "If it marks each unit's state, name it with --state."
        )
    elif "time" in roles and (gaps := data[roles["time"]].isna()).any():
        raise InputError(f"{roles['time']!r} is missing in row {gaps.argmax() + 1}.")
    rest, name = data.drop(columns=list(states.values())), f"({filled})"
    parts = [
        rest.assign(**{name: data[column], "(state)": role})[data[column].notna()]
        for role, column in states.items()
    ]
    roles[filled] = name
    if len(states) > 1:
        roles["state"] = "(state)"
    return pd.concat(parts, ignore_index=True)


def _event(cells: pd.Series, named: Sequence[str]) -> tuple[str, str]:
    """Write the R expression that is true for a failure and missing for a gap, and explain it."""
    values, name = cells.dropna().drop_duplicates().tolist(), quote_name(str(cells.name))
    if not values:
        raise InputError(f"The column of states, {cells.name!r}, is empty.")
    failed = columns.failure_values(str(cells.name), values, named)
    others = [value for value in values if value not in failed]
    event = " | ".join(f"{name} == {deparse(to_node(value))}" for value in failed)
    none = " & ".join(f"{name} != {deparse(to_node(value))}" for value in others)
    meanings = [
        f"{', '.join(columns.spelled(value) or 'blank' for value in found)} = {state}"
        for state, found in (("failed", failed), ("suspended", others))
        if found
    ]
    return event or none, "; ".join(meanings)


def _is_inspected(header: str, said: bool | None) -> bool:
    if said is None and any(word in header.casefold() for word in ("inspect", "readout")):
        raise InputError(
            f"{header!r} may hold the times at which failures were found, not those at which they "
            "happened. Pass --inspections if each happened since the time before, or else --exact."
        )
    return bool(said)


def _with_previous(data: pd.DataFrame, roles: dict[str, str]) -> pd.DataFrame:
    """Add the time of the inspection before each row's own, and change ``roles``."""
    roles["left"], roles["right"] = "(previous)", roles.pop("time")
    times = data[roles["right"]]
    schedule = times.dropna().drop_duplicates().sort_values()
    previous = dict(zip(schedule, schedule.shift(fill_value=0 * schedule.iloc[0]), strict=True))
    return data.assign(**{roles["left"]: times.map(previous)})


def _check_ends(data: pd.DataFrame, roles: dict[str, str], named: Sequence[str]) -> None:
    states = data[roles["state"]]
    with warnings.catch_warnings(action="ignore"):
        values = columns.failure_values(roles["state"], states.dropna().unique().tolist(), named)
    wrong = states.isin(values) & data[roles["right"]].isna()
    if (wrong := wrong & (data[roles["count"]] != 0) if "count" in roles else wrong).any():
        raise InputError(f"Row {wrong.argmax() + 1} is a failure, but has no {roles['right']!r}.")


def _response(names: dict[str, str], event: str | None) -> str:
    if "time" in names and "entry" in names:
        event = event or f"!is.na({names['time']})"
    if "time" in names:
        return f"Surv({', '.join(filter(None, [names.get('entry'), names['time'], event]))})"
    left, right = names["left"], names["right"]
    if "entry" in names:
        raise InputError("Ages at entry cannot be combined with inspection intervals.")
    if event:
        left = f"ifelse({event}, {left}, ifelse(is.na({right}), {left}, {right}))"
        right = f"ifelse({event}, {right}, Inf)"
    return f'Surv({left}, {right}, type = "interval2")'
