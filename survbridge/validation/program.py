"""Turns recorded steps into one program for R: its calls, and the quantities to read from each."""

from __future__ import annotations

import functools
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from survbridge import declarations
from survbridge.declarations.model import Function, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, Tolerance
from survbridge.frame.table import Table
from survbridge.results.base import Fit
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.validation import arguments, as_json, drawings, inputs, printouts
from survbridge.validation.comparison import Quantity, departure
from survbridge.validation.quantities import Pairing, tolerance_of
from survbridge.validation.recording import declaration_of, step_of

OBJECTIVE = ".objective"
_UNKNOWN = "It is not known how this result was made. Make it inside `with sb.record()`."


@dataclass(eq=False)
class Planned:
    """One step as R is to make it. ``name`` is the variable that holds its value.

    ``table`` is the data of the fit that it rests on. ``package`` is "" for our own R code.
    ``subgroup`` tells its data from those of the program's other fits.
    """

    name: str
    step: Step
    declared: Method
    call: RCall
    pairing: Pairing
    parents: list[Planned] = field(default_factory=list)
    node: nodes.Node = field(default_factory=lambda: nodes.Constant("NULL"))
    python: str = ""
    package: str = ""
    table: Table | None = None
    tolerance: Tolerance = CLOSED_FORM
    quantities: list[Quantity] = field(default_factory=list)
    objective: Quantity | None = None
    subgroup: str = ""

    @property
    def kind(self) -> Kind | None:
        return declarations.kind_of(type(self.step.value))

    @functools.cached_property
    def lineage(self) -> list[Planned]:
        """This step and those that it rests on, the nearest first."""
        return list(dict.fromkeys([self, *(p for parent in self.parents for p in parent.lineage)]))

    @property
    def codes(self) -> dict[str, str]:
        """The R code of each quantity, under itself, so that R runs each piece once."""
        codes = {quantity.r: quantity.r for quantity in self.quantities}
        return codes | ({OBJECTIVE: self.objective.r} if self.objective else {})


class Program:
    """The steps for one release of R's packages. A result that a step needs comes before it."""

    def __init__(self, release: Release) -> None:
        self.release = release
        self.planned: list[Planned] = []
        self._known: dict[int, Planned] = {}
        self._remade: dict[int, Planned] = {}
        self._inner: dict[int, tuple[Planned, str]] = {}
        self._counts: Counter[str] = Counter()

    def of_result(self, result: Any) -> Planned:
        """Return the step that made a result, and plan it first if no recording saw it."""
        kind = declarations.kind_of(type(result))
        if kind and kind.remade:
            if id(result) not in self._remade:
                self._remade[id(result)] = self.add(Step(kind.name, kind.remade(result), result))
            return self._remade[id(result)]
        if id(result) in self._known:
            return self._known[id(result)]
        if id(result) in self._inner:
            return self._within(result, *self._inner[id(result)])
        step = step_of(result)
        if step is not None:
            return self.add(step)
        step = Step(type(result).__name__, {}, result)
        planned = self._start(step, Method(), RCall(step.name, refusal=_UNKNOWN), [])
        planned.python = step.name
        return self._finish(planned)

    def add(self, step: Step) -> Planned:
        """Plan one call."""
        declared = declaration_of(step.name, step.receiver)
        if declared.shows == "plot" and step.shown is None:  # it only returned its numbers
            declared = replace(declared, shows=None)
        given = arguments.given_in(step, declared)
        inputs = [r for v in [step.receiver, *given.values()] for r in arguments.results_in(v)]
        parents = [self.of_result(result) for result in inputs]
        table = next((parent.table for parent in parents if parent.table is not None), None)
        if isinstance(step.value, Fit) and step.value.call.table is not None:
            table = step.value.call.table
        planned = self._start(step, declared, arguments.r_call_of(step, declared, table), parents)
        planned.table = table

        def name_of(result: Any) -> str:
            parent = self.of_result(result)
            planned.parents += [parent] * (parent not in planned.parents)
            return parent.name

        planned.python = arguments.python_call(step, declared, name_of)
        with warnings.catch_warnings(action="ignore"):  # the call itself has given them
            self._prepare(planned)
            planned.node = arguments.node_of(planned.call, name_of)
            return self._finish(planned)

    def _within(self, result: Any, owner: Planned, code: str) -> Planned:
        """Plan a result that is a component of another."""
        planned = self._start(Step("part", {}, result), Method(), RCall("eval"), [owner])
        source = nodes.call("str2lang", nodes.String(code))
        planned.node = nodes.call("eval", source, nodes.call("list", x=nodes.Name(owner.name)))
        planned.table, planned.python = owner.table, f"a part of {owner.name}"
        return self._finish(planned)

    def _start(self, step: Step, declared: Method, call: RCall, parents: list[Planned]) -> Planned:
        stem = "fit" if isinstance(step.value, Fit) else step.name.strip("_")
        self._counts[stem] += 1
        name = f"{stem}{self._counts[stem]}"
        planned = Planned(name, step, declared, call, Pairing(self.release), parents)
        planned.tolerance = tolerance_of(
            step.value, parents[0].tolerance if parents else CLOSED_FORM
        )
        if isinstance(declared, Function):
            planned.package = declared.package
            call.needs += (
                [declared.package] * bool(declared.package)
                if declared.needs is None
                else declared.needs
            )
            call.files += declared.files
        elif parents:
            planned.package = parents[0].package
        planned.package = "" if declared.own else planned.package
        call.files += planned.kind.files if planned.kind else ()
        return planned

    def _prepare(self, planned: Planned) -> None:
        step, declared, call, kind = planned.step, planned.declared, planned.call, planned.kind
        call.refusal = declared.unchecked or (kind.unchecked if kind else None)
        if call.refusal:
            return
        if declared.shows == "printout":
            call.function = "printout"
        if declared.prepare:
            declared.prepare(call, step, self.release)
        if kind and kind.prepare and step.receiver is None:
            kind.prepare(call, step, self.release)

    def _finish(self, planned: Planned) -> Planned:
        call, kind, value = planned.call, planned.kind, planned.step.value
        unchecked = planned.declared.unchecked or (kind and kind.unchecked)
        whole = [Quantity("", None, lead=True)]
        planned.quantities = whole if unchecked else list(_quantities(planned))
        if planned.declared.shows == "plot":
            planned.node = nodes.call(drawings.IN_R, planned.node)
            call.files.insert(0, "drawn")
        for parent in planned.parents:
            call.refusal = call.refusal or parent.call.refusal
            call.needs += parent.call.needs
            call.files += parent.call.files
        objective = kind.objective if kind and planned.step.receiver is None else None
        if objective and objective.ours and objective.r and not call.refusal:
            planned.objective = Quantity(OBJECTIVE, objective.ours(value), r=objective.r)
        if kind:
            self._known[id(value)] = planned
        for result, code in planned.pairing.inner:
            self._inner[id(result)] = (planned, code)
        self.planned.append(planned)
        return planned


def _quantities(planned: Planned) -> Iterator[Quantity]:
    step, declared, pairing = planned.step, planned.declared, planned.pairing
    newdata = planned.call.variables.get("newdata", planned.table)
    pairing.rows = newdata.index if isinstance(newdata, Table) else None
    if declared.shows == "printout":
        sources = [q for parent in planned.parents for q in parent.quantities if not q.comparer]
        yield printouts.quantity_of(step.shown, _remarks(planned), _loosest(planned), sources)
        yield from _misquoted(planned, step.shown)
        fits = [earlier.step.value for earlier in planned.lineage[1:]]
        converged = {bool(fit.converged) for fit in fits if hasattr(fit, "converged")}
        if converged == {True} and "The fit did not converge" in step.shown:
            yield departure("convergence as shown", "The printout denies that the fit converged.")
    elif declared.shows == "plot":
        returns = declared.returns(step) if callable(declared.returns) else None
        if isinstance(returns, Part) and returns.ours:  # what the plot hangs on its axes
            yield from _of_value(planned)
        yield from drawings.quantities_of(step.shown, _loosest(planned))
    elif step.name == "to_dict":
        yield from (replace(q, table=None) for q in planned.parents[0].quantities)
        yield from as_json.departures(step.value, step.receiver)
        yield from _misquoted(planned, step.value.get("call") or "")
    else:
        yield from _of_value(planned)
    altered = list(step.altered)
    if isinstance(newdata, Table):
        altered += inputs.altered(newdata, step.arguments.get("newdata"))
    if isinstance(table := planned.call.variables.get("data"), Table) and not step.from_call:
        altered += [] if isinstance(step.value, Fit) else inputs.altered(table, step.arguments)
    for name in altered:
        yield departure(f"column {name}", "The values in use are not those that were given.")


def _of_value(planned: Planned) -> Iterator[Quantity]:
    step, returns, pairing = planned.step, planned.declared.returns, planned.pairing
    returns = returns(step) if callable(returns) else returns
    # Predictions for new rows are results to publish, unlike values for the rows of the fit.
    new_rows = "newdata" in planned.call.variables
    if planned.kind:
        changes = returns if isinstance(returns, Mapping) else None
        found = pairing.of_result(step.value, planned.tolerance, changes)
    else:
        part = returns if isinstance(returns, Part) else Part()
        part = replace(
            part,
            tolerance=part.tolerance or planned.tolerance,
            lead=True,
            table=part.table or planned.python,
            frame=part.frame or step.name == "to_frame",
        )
        value = part.ours(step.value) if part.ours else step.value
        found = pairing.of_value(part.label or "", value, part.r or "x", part)
    for quantity in found:
        yield replace(quantity, table=None) if quantity.private and not new_rows else quantity


def _remarks(planned: Planned) -> Iterator[str]:
    """List what our printout has beyond R's: its cautions, and a call with other names in it."""
    for value in (earlier.step.value for earlier in planned.lineage):
        kind = declarations.kind_of(type(value))
        for remark in kind.remarks if kind else ():
            found = remark(value) if callable(remark) else getattr(value, remark, None)
            text = found() if callable(found) else found
            yield from [text] if isinstance(text, str) else text or ()
        if isinstance(value, Fit):
            yield value._call_text()


def _misquoted(planned: Planned, shown: str) -> Iterator[Quantity]:
    """Hold the numbers of a call that is shown to those of the calls that were made."""
    made = " ".join(f"{earlier.python} {deparse(earlier.node)}" for earlier in planned.lineage[1:])
    known = printouts.numbers_in(made.replace("inf", "Inf").replace("nan", "NA"))
    fits = [p.step.value for p in planned.lineage[1:] if isinstance(p.step.value, Fit)]
    texts = [text for fit in fits for text in (fit._call_text(), repr(fit.call)) if text in shown]
    # A model that has lost all its terms is written with the 1 that stands for none.
    for number in printouts.numbers_in(re.sub(r"~ 1(?![\d.])", "~", " ".join(texts))):
        if not any(number.is_like(other, 0) for other in known):
            yield departure("the call as shown", f"It has {number.text}, which was not given.")
            return


def _loosest(planned: Planned) -> Tolerance:
    """What is shown is no nearer to R's than the components that it comes from."""
    used = [q.tolerance for parent in planned.lineage[1:] for q in parent.quantities if q.lead]
    relative = [tolerance for tolerance in used if not tolerance.absolute]
    return max([planned.tolerance, *relative], key=lambda tolerance: tolerance.size)
