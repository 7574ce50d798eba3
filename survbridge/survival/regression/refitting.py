"""Makes a fit's call again, with another formula, other data or other arguments."""

from __future__ import annotations

import functools
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.frame.evaluate import BUILT_IN
from survbridge.frame.table import Source, Table
from survbridge.frame.terms import expand, parse_source
from survbridge.frame.vocabulary import check_spelling
from survbridge.observing import NotKept, observed
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, rewrite, variable_names
from survbridge.survival.regression import formulas
from survbridge.survival.regression.fitting import refuse_extended

P = ParamSpec("P")
T = TypeVar("T")

# A fit calls the function that made it, which is found by name at the time of the call.
_FITTERS = {
    "coxph": "survbridge.survival.cox.coxph:coxph",
    "clogit": "survbridge.survival.clogit:clogit",
    "survreg": "survbridge.survival.aft.survreg:survreg",
}
BY_ROW = ("weights", "subset", "cluster", "id")
SETTINGS = ("eps", "toler_chol", "iter_max", "toler_inf", "timefix", "maxiter", "rel_tolerance")
# Giving the argument on the left also takes those on the right out of the old call.
_REPLACES = {
    "control": SETTINGS, "method": ("ties",), "maxiter": ("iter_max",), "iter_max": ("maxiter",),
}  # fmt: skip
_CODE = " (code)"  # ends the name under which a fit keeps the codes of a labelled column


class _Same:
    def __repr__(self) -> str:
        return "<as in the fit>"


SAME: Any = _Same()


def keeps_no_data(function: Callable[P, T]) -> Callable[P, T]:
    """Keep a fit that derives from another from holding ``data``, in its memory of that call."""
    seen = function if hasattr(function, "observed") else observed(function)

    @functools.wraps(seen)
    def forgetful(*args: P.args, **kwargs: P.kwargs) -> T:
        fit = seen(*args, **kwargs)
        made = vars(fit).pop("_made_by", None)
        if made is not None and "_path" in vars(fit):  # only step() needs more than fit.call
            kept = {k: NotKept() if k == "data" else v for k, v in made.kwargs.items()}
            vars(fit)["_made_by"] = replace(made, kwargs=kept)
        return fit

    return forgetful


def require_plain(fit: Any, caller: str) -> None:
    """Refuse all but an ordinary fit of one of the functions that can be called again."""
    refuse_extended(fit, caller)
    if fit.call.function not in _FITTERS:
        raise UnsupportedError(f"{caller}() does not support a fit of {fit.call.function}().")


class Refitter:
    """A fit's call, on its own columns or on ``data``.

    As in R, a ``cluster()`` term counts as an argument, so it outlasts any change of ``formula``.
    """

    def __init__(self, fit: Any, caller: str, data: Any = None) -> None:
        require_plain(fit, caller)
        self.caller, self.data = caller, data
        self.function = pkgutil.resolve_name(_FITTERS[fit.call.function])
        self.table: Table = fit.call.table
        self.arguments = {k: v for k, v in fit.call.arguments.items() if k != "data"}
        self.formula: Call = self.arguments.pop("formula")
        terms = fit._frame.terms
        self._in_use = [*terms.variables.values(), *fit._frame.expressions.values()]
        for label in terms.calling("cluster"):
            self.arguments["cluster"] = terms.variables[label].values[0]
        if terms.calling("cluster") or "." in variable_names(self.formula):
            self.formula = formulas.written_out(self.formula.values[0], terms, cluster=False)
        if data is None and fit._frame.own_contrasts:
            raise InputError(
                f"{caller}() needs data=, because a fit does not keep the contrasts that "
                f"{listing(sorted(fit._frame.own_contrasts))} had in its file."
            )

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set arguments. None takes one out of the call, as NULL does in R."""
        known = inspect.signature(self.function).parameters
        for name in changes:
            for old in (name, *_REPLACES.get(name, ())):
                self.arguments.pop(old, None)
        for name, value in changes.items():
            if value is not None or name not in known:  # the function refuses an unknown name
                self.arguments[name] = value

    def require_columns(self, roots: Iterable[Node]) -> None:
        """Say how to supply the columns that the fit did not keep."""
        if self.data is not None:
            return
        roots, table = [root for root in roots if root not in self._in_use], self.table
        names = dict.fromkeys(name for root in roots for name in variable_names(root))
        # Where a fit needed numbers from a labelled column, it kept the codes, which have no
        # header. Another term may need the labels.
        whole = table.headers if table.files else table.columns
        absent = [name for name in names if name not in whole and name not in (*BUILT_IN, ".")]
        if absent:
            check_spelling(roots, Source(self.table))
            raise InputError(
                f"{self.caller}() needs the column{'s' * (len(absent) > 1)} {listing(absent)}, "
                "but a fit keeps only the columns that it used. Pass the table as data=, as in "
                f"fit.{self.caller}(..., data=table)."
            )

    def fit(self, formula: Call) -> Any:
        """Fit a model."""
        texts = {k: v for k, v in self.arguments.items() if k in BY_ROW and isinstance(v, str)}
        if self.data is None:
            given = [parse_source(v) for v in texts.values() if v not in self.table.columns]
            self.require_columns([*expand(formula).variables.values(), *given])
        arguments = {name: self._as_given(name, value) for name, value in self.arguments.items()}
        data = self.table if self.data is None else self.data
        return self.function(self._text(formula), data, **arguments)

    def _as_given(self, name: str, value: Any) -> Any:
        if not isinstance(value, Node):
            return value
        return self._values(name) if value == Name(f"({name})") else self._text(value)

    def _values(self, name: str) -> Any:
        """Return an argument that was given as one value for each row."""
        if self.data is not None:
            source = Source(self.data)
            shared = [column for column in self.table.columns if column in source]
            if not source.table(shared[:1]).index.equals(self.table.index):
                raise InputError(
                    f"The fit's {name} had one value for each of its rows, and data has other "
                    f"rows. Give {name} again, or fit with the name of a column."
                )
        return self.table.columns[f"({name})"]

    def _text(self, root: Node) -> str:
        def as_in_data(node: Node) -> Node:
            return Name(node.id.removesuffix(_CODE)) if isinstance(node, Name) else node

        return deparse(root if self.data is None else rewrite(root, as_in_data), exact=True)


def update(fit: Any, template: Any, data: Any, changes: Mapping[str, Any]) -> Any:
    """Do the work of ``fit.update``."""
    again = Refitter(fit, "update", data)
    formula = again.formula
    if template is not None:
        template = formulas.read_formula("formula", template)
        formulas.warn_of_idle_removals(formula, template)
        formula = formulas.updated(formula, template)
    elif "." in variable_names(written := fit.call.arguments["formula"]):
        formula = formula if fit._frame.terms.calling("cluster") else written
    again.change({name: value for name, value in changes.items() if value is not SAME})
    return again.fit(formula)
