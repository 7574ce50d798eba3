"""The model frame: a formula's variables on the rows that a fit uses."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from survbridge.arguments import choice
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, warn
from survbridge.frame import factors, laws, mistakes, stresses
from survbridge.frame.bases import Basis
from survbridge.frame.evaluate import BUILT_IN, Value, evaluate
from survbridge.frame.from_file import (
    as_in_fit,
    check_places,
    own_contrasts,
    use_codes,
    warn_of_doubts,
)
from survbridge.frame.penalties import Frailty, is_sparse
from survbridge.frame.status import spell_out_status
from survbridge.frame.surv import Surv, as_formula, changed, incomplete
from survbridge.frame.table import Source, Table
from survbridge.frame.terms import Terms, expand, expand_text, parse_formula, parse_source
from survbridge.frame.units import in_days
from survbridge.frame.values import Dates, Factor, Logical, as_factor, as_numbers, missing
from survbridge.frame.vocabulary import check_spelling
from survbridge.results.call import DATA, Invocation
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, call, is_call, rewrite, variable_names, walk


@dataclass(frozen=True, eq=False)
class ModelFrame:
    """The evaluated variables, after ``subset`` and the removal of incomplete rows.

    ``variables`` is keyed by R's labels, and ``extras`` by argument (``weights``, ``cluster``,
    ``id``). ``kept`` and ``omitted`` are positions in ``table``; ``kept`` is None for all rows.
    ``own_contrasts`` labels the factors that came from R with a ``contrasts`` attribute.
    """

    formula: Call
    terms: Terms
    table: Table
    variables: Mapping[str, Value]
    extras: Mapping[str, Value] = field(default_factory=dict)
    expressions: Mapping[str, Node] = field(default_factory=dict)
    kept: Integers | None = None
    omitted: Integers = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    na_action: str = "omit"
    own_contrasts: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.table) if self.kept is None else len(self.kept)

    @property
    def in_days(self) -> bool:
        """Whether the response's times came from durations or dates, and so are days."""
        return self.table.in_days

    def response(self, function: str, types: Sequence[str]) -> Surv:
        """Return the response, which must be a ``Surv`` of a type that ``function`` takes."""
        value = self.variables.get(self.terms.response or "")
        if not isinstance(value, Surv):
            raise FormulaError(f"The left side of a {function}() formula must be Surv(...).")
        if value.type not in types:
            hint = (
                " The status is a factor, which means competing events. For one of them, "
                f"write status == {value.states[0]!r}."
                if value.states and value.type.removeprefix("m") in types
                else ""
            )
            raise UnsupportedError(
                f"{function}() does not support a Surv of type {value.type!r}; "
                f"it takes {listing(types)}.{hint}"
            )
        return value

    def weights(self, *, allow_zero: bool = True) -> Floats | None:
        """Return the case weights, checked, or None if there are none."""
        if "weights" not in self.extras:
            return None
        weights = as_numbers(self.extras["weights"], "weights")
        valid = np.isfinite(weights) & ((weights >= 0) if allow_zero else (weights > 0))
        rule = "not negative" if allow_zero else "positive"
        self.require(valid, weights, f"weights must be finite and {rule}")
        return weights

    def offset(self) -> Floats | None:
        """Return the sum of the ``offset()`` terms, or None if there are none."""
        total = None
        for label in self.terms.calling("offset"):
            values = as_numbers(self.variables[label], label)
            self.require(~np.isinf(values), values, f"{label} must be finite")
            total = values if total is None else total + values
        return total

    def strata(self) -> Factor | None:
        """Return the ``strata()`` terms as one factor, or None if there are none."""
        labels = self.terms.calling("strata")
        return self.groups(labels, short=True) if labels else None

    def cluster(self) -> Factor | None:
        """Return the groups of the ``cluster()`` term or the ``cluster`` argument, or None."""
        found = [self.variables[label] for label in self.terms.calling("cluster")]
        found += [self.extras["cluster"]] if "cluster" in self.extras else []
        if len(found) > 1:
            raise FormulaError("Only one cluster can be given, as a term or as an argument.")
        return as_factor(_plain(found[0], "cluster")).used() if found else None

    def groups(self, labels: Sequence[str], *, short: bool = False) -> Factor:
        """Cross variables into the groups that occur, labelled like ``sex=1, rx=Obs``."""
        named = []
        for label in labels:
            node = self.terms.variables[label]
            name = node.id if isinstance(node, Name) else label
            if isinstance(self.variables[label], Frailty):
                raise FormulaError(f"{label} is a term of coxph(), so it cannot define groups.")
            named.append((name, _plain(self.variables[label], label)))
        return factors.strata(named, short=short)

    def refuse_tt(self, what: str) -> None:
        """Refuse what needs a covariate's one value in each row, if there is a ``tt()`` term."""
        if self.terms.calling("tt"):
            raise UnsupportedError(
                f"{what} is not supported for a model with tt() terms. Cut the follow-up at the "
                "event times with survSplit(), compute the covariate there, and fit that."
            )

    def require(self, valid: Mask, values: Floats, rule: str) -> None:
        """Raise an error that names the first row where ``valid`` is false, and its value."""
        if not valid.all():
            row = int(np.argmin(valid))
            place = row if self.kept is None else int(self.kept[row])
            raise InputError(f"{rule}, but row {place + 1} has {values[row]:g}.")

    @property
    def index(self) -> pd.Index:
        """The user's labels of the rows in use."""
        return self.table.index if self.kept is None else self.table.index[self.kept]

    def per_row(self, values: Floats, columns: Sequence[Any] | None = None) -> Any:
        """Label one value, or one row of values, for each row in use with the user's row labels.

        With ``na_action="exclude"``, the incomplete rows come back in their places as NaN.
        """
        index = self.index
        if self.na_action == "exclude" and self.kept is not None and len(self.omitted):
            rows = np.union1d(self.kept, self.omitted)
            padded = np.full((len(rows), *values.shape[1:]), np.nan)
            padded[np.searchsorted(rows, self.kept)] = values
            values, index = padded, self.table.index[rows]
        if values.ndim == 1:
            return pd.Series(values, index=index, copy=True)
        return pd.DataFrame(values, index=index, columns=columns, copy=True)

    def deletion_note(self) -> str:
        """R's sentence on the dropped rows, or nothing if there are none."""
        count = len(self.omitted)
        return (
            f"{count} observation{'s' * (count != 1)} deleted due to missingness" if count else ""
        )

    def invocation(self, function: Any, **options: Any) -> Invocation:
        """Record the call of ``function`` that built this frame, with its other ``options``."""
        arguments = {"formula": self.formula, "data": DATA, **self.expressions}
        if self.na_action != "omit":
            arguments["na_action"] = self.na_action
        return Invocation.of(
            function, arguments | options, self.table, positional=1, rows_used=len(self)
        )

    def on_new_data(
        self,
        newdata: Any,
        *,
        response: bool = False,
        skip: Collection[str] = (),
        free: Collection[str] = (),
        status: bool = True,
    ) -> ModelFrame:
        """Evaluate the variables on other rows, with this frame's levels and bases.

        ``cluster()`` terms, a sparse frailty and the variables labelled in ``skip`` are left out,
        and those in ``free`` keep their own levels. Incomplete rows are dropped, and ``per_row``
        puts them back as NaN. Without ``status``, a response needs only its times.
        """
        source = as_in_fit(Source(newdata), self.table)
        unwanted = {
            *skip,
            *self.terms.calling("cluster"),
            *(label for label, value in self.variables.items() if is_sparse(value)),
            None if response else self.terms.response,
        }
        nodes = {k: node for k, node in self.terms.variables.items() if k not in unwanted}
        table = source.table(_columns(nodes.values(), self.table.columns))
        for name in sorted(table.durations - self.table.dated):
            warn(
                f"{name!r} holds durations in the new data, which are read as days, but held "
                "numbers of an unknown unit in the fit. Give it as numbers in that unit."
            )
        check_places(nodes.values(), source, table)
        variables = {}
        for label, node in nodes.items():
            fitted = self.variables[label]
            value = _evaluate(node, table, fitted.recipe if isinstance(fitted, Basis) else None)
            if isinstance(value, Surv) and not status:
                value = changed(value, status=np.nan_to_num(value.status))
            variables[label] = value if label in free else _like_fitted(value, fitted, label)
        kept = tuple(term for term in self.terms.terms if len(term) > 1 or term[0] in nodes)
        terms = replace(self.terms, variables=nodes, terms=kept)
        new = _keep_complete(ModelFrame(self.formula, terms, table, variables, na_action="exclude"))
        stresses.check_new_stresses(self, new)
        return new


def model_frame(
    formula: str | Surv,
    data: Any = None,
    *,
    subset: Any = None,
    na_action: str = "omit",
    takes_tt: bool = False,
    takes_eyring: bool = False,
    **extras: Any,
) -> ModelFrame:
    """Evaluate a formula on data, as R's ``model.frame`` does.

    ``subset`` and each of ``extras`` (such as ``weights``) is None, one value for each row, or an
    R expression in the columns. As in R, variables are evaluated before any row is dropped.
    """
    bare = formula if isinstance(formula, Surv) else None
    if isinstance(formula, Surv):
        if data is not None:
            raise InputError("With data, give a formula such as 'Surv(time, status) ~ 1'.")
        formula, data = as_formula(formula)
    if not isinstance(formula, str):
        raise InputError(f"formula must be a string or a Surv, not {type(formula).__name__}.")
    written = parse_formula(formula)
    if data is None:
        raise InputError("data is needed: a data frame or a dict with the formula's columns.")
    action = na_action.removeprefix("na.") if isinstance(na_action, str) else na_action
    na_action = choice("na_action", action, ("omit", "exclude", "fail"))
    source = Source(data)
    given = {
        name: value for name, value in {**extras, "subset": subset}.items() if value is not None
    }
    parsed = {name: _expression(v, source) for name, v in given.items() if isinstance(v, str)}
    tree, status = spell_out_status(written, source)
    tree, parsed, source = use_codes(tree, parsed, source)
    mentioned = variable_names(tree)
    spellings = {source.header(name): name for name in mentioned if name != "."}
    everything = [spellings.get(name, name) for name in source.names]
    terms = expand_text(formula, tuple(everything)) if tree is written else expand(tree, everything)
    check_spelling([*terms.variables.values(), *parsed.values()], source)
    _check_tt(terms, takes_tt)
    if (whole := laws.with_offsets(tree, terms, takes_eyring)) is not tree:
        tree, terms = whole, expand(whole, everything)
    names = _columns([*terms.variables.values(), *parsed.values()], source)
    has_dot = "." in mentioned
    table = source.table(dict.fromkeys([*everything, *names]) if has_dot else names)
    if not len(table):
        raise InputError("The data has no rows.")
    for name in given.keys() - parsed.keys():
        parsed[name] = Name(f"({name})")
    expressions = {name: parsed[name] for name in given}
    for name, value in given.items():
        if not isinstance(value, str):
            table = table.with_column(f"({name})", value)
    if has_dot and len(table.columns) > len(everything):
        tree = _spell_out_dot(tree, everything)
    variables = {label: _evaluate(node, table) for label, node in terms.variables.items()}
    values = {name: _evaluate(node, table) for name, node in expressions.items()}
    chosen = values.pop("subset", None)
    mistakes.check_formula(written, terms, variables, table.columns)
    mistakes.check_comparisons([written, *expressions.values()], table.columns)
    if bare is not None and bare.censoring is not None:  # as_formula() gives the level R's name
        variables = {
            k: changed(cast(Surv, y), censoring=bare.censoring) for k, y in variables.items()
        }
    if terms.response is not None:
        table = replace(table, in_days=in_days(terms.variables[terms.response], table.dated))
    frame = ModelFrame(tree, terms, table, variables, values, expressions, na_action=na_action)
    frame = replace(frame, own_contrasts=own_contrasts(terms.variables, source, table))
    frame = _keep_complete(frame, chosen)
    warn_of_doubts(
        source, table, [*terms.variables.values(), *parsed.values()], frame.omitted, status
    )
    if not len(frame):
        raise InputError(f"No rows are left to fit: {_why_empty(frame, variables | values)}.")
    return frame


def _check_tt(terms: Terms, takes_tt: bool) -> None:
    """Anywhere but as a term of a Cox model, ``tt(x)`` would pass for a plain ``x``."""
    for variable in terms.variables.values():
        if any(is_call(n, "tt") and not (takes_tt and n is variable) for n in walk(variable)):
            raise UnsupportedError(
                "Time-transformed terms are not supported here: tt() can only be a whole term "
                "of coxph()."
            )


def _expression(source_text: str, source: Source) -> Node:
    return Name(source_text) if source_text in source else parse_source(source_text)


def _spell_out_dot(formula: Call, columns: Sequence[str]) -> Call:
    """Replace ``.``, which in R would take in the columns added for array arguments."""
    *left, right = formula.values
    used = variable_names(left[0]) if left else []
    names = [deparse(Name(name)) for name in columns if name not in used]
    total = parse_source(f"({' + '.join(names) or 1})")
    right = rewrite(right, lambda node: total if node == Name(".") else node)
    return call("~", *left, right)


def _columns(nodes: Collection[Node], known: Any) -> list[str]:
    names = dict.fromkeys(name for node in nodes for name in variable_names(node))
    return [name for name in names if name not in BUILT_IN or name in known]


def _evaluate(node: Node, table: Table, recipe: Any = None) -> Value:
    value = evaluate(node, table.columns, recipe, table.dated)
    if len(value) != len(table):
        raise FormulaError(
            f"{deparse(node)} gives {len(value)} values, but the data has {len(table)} rows."
        )
    return value


def _plain(value: Value, label: str) -> Any:
    if isinstance(value, Basis | Surv):
        raise FormulaError(f"{label} has several columns, so it cannot define groups.")
    return value


def incomplete_values(value: Value) -> Mask:
    """Mark the rows in which any part of a variable is missing."""
    if isinstance(value, Surv):
        return incomplete(value)
    return missing(value.matrix.sum(axis=1) if isinstance(value, Basis) else value)


def _keep_complete(frame: ModelFrame, subset: Value | None = None) -> ModelFrame:
    gaps = {
        name: incomplete_values(value)
        for name, value in {**frame.variables, **frame.extras}.items()
    }
    wanted = np.ones(len(frame.table), dtype=bool)
    if subset is not None:
        if not isinstance(subset, Logical):
            raise InputError("subset must be true or false for each row, such as 'age > 60'.")
        # As in R, a row whose subset is NA counts as incomplete.
        wanted, gaps["subset"] = subset.values != 0, np.isnan(subset.values)
    dropped = np.zeros(len(frame.table), dtype=bool)
    for name, mask in gaps.items():
        dropped |= mask & wanted
        if frame.na_action == "fail" and dropped.any():
            row = int(np.argmax(dropped)) + 1
            raise InputError(f"{name} is missing in row {row}, and na_action is 'fail'.")
    wanted &= ~dropped
    if wanted.all():
        return frame
    rows = np.flatnonzero(wanted)
    return replace(
        frame,
        variables={label: value[rows] for label, value in frame.variables.items()},
        extras={name: value[rows] for name, value in frame.extras.items()},
        kept=rows,
        omitted=np.flatnonzero(dropped),
    )


def _why_empty(frame: ModelFrame, values: Mapping[str, Value]) -> str:
    if not len(frame.omitted):
        return "subset chooses none"
    names = [
        name for name, value in values.items() if incomplete_values(value)[frame.omitted].any()
    ]
    return f"each has a missing value in {' or '.join(names or ['subset'])}"


def _like_fitted(value: Value, fitted: Value, label: str) -> Value:
    """Give a variable of new data the kind and levels that it had in the fit."""
    if isinstance(fitted, Factor):
        known, found = as_factor(fitted), as_factor(_plain(value, label)).used()
        # strata() pads its labels to the widest level present, which new data may lack.
        spelling = {" ".join(level.split()): level for level in known.levels}
        if label.startswith("strata(") and len(spelling) == len(known.levels):
            levels = tuple(spelling.get(" ".join(name.split()), name) for name in found.levels)
            found = replace(found, levels=levels)
        if unseen := sorted(set(found.levels) - set(known.levels)):
            raise InputError(
                f"{label} has the level {listing(unseen)} in the new data, which the fit has not "
                f"seen. Its levels are {listing(known.levels)}."
            )
        return replace(known, codes=found.with_levels(known.levels).codes)
    if isinstance(fitted, Basis):
        return value
    if isinstance(value, Logical) and incomplete_values(value).all():  # nothing but None
        return value.values if isinstance(fitted, np.ndarray) else value
    if type(value) is not type(fitted):
        kinds = {Factor: "text", Logical: "true or false", Dates: "dates"}
        raise InputError(
            f"{label} held {kinds.get(type(fitted), 'numbers')} in the fit, "
            f"but holds {kinds.get(type(value), 'numbers')} in the new data."
        )
    return value
