"""The terms in which functions, methods and results are declared."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from survbridge.declarations.tolerances import Tolerance

if TYPE_CHECKING:
    from survbridge.bridge.unchecked import Unchecked
    from survbridge.declarations.releases import Release
    from survbridge.declarations.steps import Difference, RCall, Step

Prepare: TypeAlias = "Callable[[RCall, Step, Release], None]"


@dataclass(frozen=True)
class Argument:
    """How an argument reaches R. Undeclared, it is "plain", with dots for its underscores.

    ``r`` is R's name for it. The forms are:

    - "plain": the user's value;
    - "data": as the fit's own call has it, which is a parsed expression or columns of its table;
    - "frame": a table of new rows;
    - "positions": names, or positions that Python counts from 0 and R from 1;
    - "na_action": a word that R knows as the function ``na.<word>``;
    - "control": a dict of the arguments of R's function ``through``;
    - "aside": R's function lacks it. R code of ours finds it in the list ``asked``.
    """

    form: Literal["plain", "data", "frame", "positions", "na_action", "control", "aside"] = "plain"
    r: str | None = None
    through: str = ""


@dataclass(frozen=True)
class Part:
    """One component of a result, or the plain value of a call.

    Parameters
    ----------
    tolerance : by default that of the result's kind
    r : R code for it, in which ``x`` is R's result; by default ``x$<name>``, with dots
    ours : gets it from our result, if it is not the attribute of that name as it stands
    scale : the size below which a value is judged as if it were that size, such as the standard
        error of a coefficient near 0; or a function of our result that gives it
    label : its name in a report; by default R's
    lead : it is an estimate, error, limit or test, so a report is not ok unless it is checked
    table : the title of the table in which a report shows it whole, beside its namesakes
    by_row : it has a row for each row of the data ("data") or for each of something as private
        ("other"). It is judged on the scale of each column, and a report shows no such row.
    own : our own R code computes it, and no published package
    when : a trait of the releases that have it, or a test of our result and the release
    unlike : why it cannot be compared, although a result has it
    frame : R holds it as a data frame, and not as a matrix
    copied : its columns that are copies of the user's rows. They are compared, and never shown.
    """

    tolerance: Tolerance | None = None
    _: KW_ONLY
    r: str | None = None
    ours: Callable[[Any], Any] | None = None
    scale: Any = 0.0
    label: str | None = None
    lead: bool = False
    table: str | None = None
    by_row: Literal["data", "other"] | None = None
    own: bool = False
    when: str | Callable[[Any, Release], bool] | None = None
    unlike: str | None = None
    frame: bool = False
    copied: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Method:
    """A method of a result, which in R is a generic function.

    Parameters
    ----------
    r : R's name, if it is not spelled as ours is
    arguments : those that are neither plain nor in ``common.ARGUMENTS``
    returns : the plain value, or components that replace those of the result's kind; or a function
        of the step that gives either
    shows : it prints or plots, and is held to the numbers that it shows
    prepare : changes the call that R gets
    own : no published package has it, so the reference is our own R code
    unchecked : why R cannot check it
    """

    r: str | None = None
    arguments: Mapping[str, Argument] = field(default_factory=dict)
    returns: Part | Mapping[str, Part] | Callable[[Step], Part | Mapping[str, Part]] | None = None
    shows: Literal["printout", "plot"] | None = None
    prepare: Prepare | None = None
    own: bool = False
    unchecked: str | None = None


@dataclass(frozen=True)
class Command:
    """A function on the command line. ``takes`` is a way to give data, from ``cli/analysis.py``."""

    takes: str = "formula"
    name: str | None = None


@dataclass(frozen=True)
class Function(Method):
    """A public function or class, by its name below ``survbridge``.

    Parameters
    ----------
    package : the R package that has it, or "" for none
    about : one line, for the manual's table and the command's help
    files : the files of ``r_reference`` that R needs for it and for what derives from it
    needs : the R packages to require, if not just ``package``. "a|b" is met by either.
    positions : the arguments that R takes by position, if not as Python does, by R's method
    gives : the classes of its results, by their paths below ``survbridge``, if not as annotated
    command : how it runs on the command line, if it does
    role : "data" if it only makes or prepares data; "tool" if it is no part of an analysis
    """

    name: str
    package: str = ""
    about: str = ""
    _: KW_ONLY
    files: Sequence[str] = ()
    needs: Sequence[str] | None = None
    positions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    gives: Sequence[str] = ()
    command: Command | None = None
    role: Literal["analysis", "data", "tool"] = "analysis"

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def r_name(self) -> str:
        return self.r or self.short_name

    @property
    def is_port(self) -> bool:
        """Whether a published R package has it."""
        return bool(self.package)

    @property
    def command_name(self) -> str:
        named = self.command.name if self.command else None
        return named or self.short_name.lower().replace("_", "-")


@dataclass(frozen=True)
class Visit:
    """One call in the broad check of a fit. It is passed over if the fit refuses it.

    ``label`` names its rows, with ``{}`` for the component's label, unless ``labels`` has that.
    ``only`` limits the components. With ``lead``, its leading components lead the report too.
    """

    call: Callable[[], Any]
    label: str = "{}"
    _: KW_ONLY
    lead: bool = False
    only: Sequence[str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Kind:
    """A class of result. It inherits what is declared for the classes that it derives from.

    Parameters
    ----------
    parts : the components that are not just compared with R's of the same name. One that is no
        attribute needs ``ours``.
    methods : every public method
    r_only : the components that only R's result has
    recoded : the components that R's result has in another form, so that a script which reads them
        cannot be translated
    tolerance : of its components and methods, or a function of the result that gives it; by
        default that of the result that it came from
    files, prepare : as for a function, wherever a function returns this kind
    tour : lists the visits of ``validate(fit)``
    form : puts the result in the form that a release of R gives it
    remarks : what gives our own cautions, which R's printout lacks: the names of attributes or
        methods, or functions of the result
    objective : what the fit maximises. R's tighter search explains only if ours is no lower.
    doubt : says why no difference from R would prove anything, as for a search that did not end
    explain : gives the cause of a difference in this result or in one derived from it, but only
        where the evidence proves it
    unchecked : why R can check nothing of it
    remade : for data such as a ``Surv``, gives the arguments from which its class makes it again.
        What takes it gets it that way, so it never matters where it was made.
    """

    name: str
    _: KW_ONLY
    parts: Mapping[str, Part] = field(default_factory=dict)
    methods: Mapping[str, Method] = field(default_factory=dict)
    r_only: Sequence[str] = ()
    recoded: Sequence[str] = ()
    tolerance: Tolerance | Callable[[Any], Tolerance] | None = None
    files: Sequence[str] = ()
    prepare: Prepare | None = None
    tour: Callable[[Any], Iterable[Visit]] | None = None
    form: Callable[[Any, Release], Any] | None = None
    remarks: Sequence[str | Callable[[Any], Any]] = ()
    objective: Part | None = None
    doubt: Callable[[Any], str | None] | None = None
    explain: Callable[[Any, Difference], str | Unchecked | None] | None = None
    unchecked: str | None = None
    remade: Callable[[Any], Mapping[str, Any]] | None = None
