"""The R in which a translated script runs the statements that have no translation."""

from __future__ import annotations

import atexit
import math
import os
import re
import sys
import tempfile
import warnings
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from survbridge.bridge import installation
from survbridge.bridge.locate import find_r
from survbridge.bridge.process import RSCRIPT, NoStart, Process
from survbridge.errors import InputError, RError, RUnavailableError, SurvbridgeWarning
from survbridge.rcompat.exchange import Typed, for_r, from_r, surprise

_HELPERS = Path(__file__).with_suffix(".R")
_MARKED = re.compile("(\x01[mw].*?)\x02", re.DOTALL)
# What a translation raises when the data are not as it was written for.
_OF_VALUES = (ValueError, TypeError, LookupError, AttributeError)
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
UNSIGNED = "no mark."  # stands in a translation where its checksum, of the same length, will


def checksum(python: str) -> str:
    return f"{zlib.crc32(python.encode()):08x}"


class RSession:
    """One R workspace, in which a script's blocks of R run in turn. R starts at the first.

    What R prints goes to ``sys.stdout``, its messages to ``sys.stderr``, and its warnings become
    Python's. Plots that go to no file are shown by Matplotlib, or where that has no screen are
    written to ``Rplots.pdf``. The two languages share their working directory.

    Parameters
    ----------
    original
        The whole R script. With it, R finishes the script in Python's place, with a warning, if a
        value that ``run`` brings back is not of the expected kind, or if a value that Python
        cannot use ends the program. Without it, these are errors.
    unedited
        The Python file and its checksum as ``migrate`` wrote it. Once the file is edited, R no
        longer finishes in its place, since the original would give results without the edits.

    Examples
    --------
    >>> r = RSession()
    >>> r.run("y <- cummax(x)", given={"x": 3.0}, back={"y": "number"})
    np.float64(3.0)
    >>> r.close()
    """

    def __init__(
        self,
        original: str | os.PathLike[str] | None = None,
        unedited: tuple[str, str] | None = None,
    ) -> None:
        if unedited is not None and not _is_unedited(*unedited):
            original = None
        self._original = None if original is None else Path(original).absolute()
        self._first_folder = Path.cwd()
        self._process: Process | None = None
        self._handed: dict[str, tuple[Any, Any]] = {}
        self._pages: tempfile.TemporaryDirectory[str] | None = None
        self._figures: dict[Path, Any] = {}
        self._last_block = "", 0  # its code and first line
        self._earlier_hook = sys.excepthook
        if original is not None:
            sys.excepthook = self._uncaught

    def run(
        self,
        code: str,
        line: int = 1,
        given: Mapping[str, Any] | None = None,
        back: Mapping[str, str | Sequence[str] | None] | None = None,
    ) -> Any:
        """Run R code as the top level of a script.

        Parameters
        ----------
        code
            The statements. A line break at the start is not counted as a line.
        line
            The line of the R script on which they start, for errors and warnings.
        given
            By R's name, the vectors, matrices, tables and lists to put into R's workspace first.
        back
            By R's name, the variables to return, each with its kind: "number", "text", "logical",
            "factor", "date", "vector" for any of these, "matrix", "list", "table", or None for any
            that Python can hold. A list of names stands for a table of which Python uses only
            those columns.

        Returns
        -------
        The one value in ``back``, a tuple of several, or None.
        """
        code = code.removeprefix("\n")
        self._give(given or {}, line)
        self._evaluate(code, line, quiet=False)
        self._last_block = code, line
        values = [self._take(name, wanted) for name, wanted in (back or {}).items()]
        return tuple(values) if len(values) > 1 else values[0] if values else None

    def repeat(self, code: str, given: Mapping[str, Any] | None = None) -> None:
        """Run in R, without output, what Python also runs: a fit or a setting that R needs.

        Parameters
        ----------
        code, given
            As in ``run``. A package that R lacks gives a warning, since no block may need it.
        """
        self._give(given or {}, None)
        self._evaluate(code.removeprefix("\n"), None, quiet=True)

    @staticmethod
    def typed(
        value: Any,
        like: str | None = None,
        integers: bool | Sequence[str] = False,
        but: Sequence[str] = (),
        tibble: bool = False,
        groups: Sequence[str] = (),
    ) -> Any:
        """Add to a value for ``given`` what R knows of it and Python does not hold.

        Parameters
        ----------
        value
            A vector or a table.
        like
            The name of the table in R that this one was made from. It gives its class and groups,
            and the types and labels of its columns.
        integers
            Whether whole numbers are R's integers, or the columns in which they are.
        but
            The columns that have been computed since, to which neither of these applies.
        tibble, groups
            Whether the table is a tibble, and the columns by which dplyr groups it.

        Returns
        -------
        A value that is of use only in ``given``.
        """
        return Typed(value, like, integers, but, tibble, groups)

    def close(self) -> None:
        """Finish R's files, end R, and show its plots. This also happens when Python ends."""
        self._stop()
        if sys.excepthook == self._uncaught:
            sys.excepthook = self._earlier_hook
        figures, self._figures = self._figures, {}
        for path, figure in figures.items():
            from matplotlib import pyplot

            if path.exists() and path.stat().st_size:
                figure.add_axes((0, 0, 1, 1)).imshow(pyplot.imread(path))
                figure.axes[0].set_axis_off()
        if self._pages is not None:
            self._pages.cleanup()
            self._pages = None
        if figures:
            pyplot.show()

    def _stop(self) -> None:
        atexit.unregister(self.close)
        if self._process is not None and self._process.running:
            self._call("finish")
            self._process.stop()
        self._process, self._handed = None, {}

    def _started(self) -> Process:
        if self._process is None:
            found = find_r()
            try:  # rpy2 would put its own words into R's output
                self._process = Process(found, RSCRIPT)
            except NoStart as error:
                raise RUnavailableError(f"The R in {found.home} does not start: {error}") from None
            atexit.register(self.close)
            self._begin()
        elif not self._process.running:
            raise RError("R has ended, and its workspace is lost. Run the script from its start.")
        return self._process

    def _begin(self) -> None:
        if self._pages is None and _has_screen():
            self._pages = tempfile.TemporaryDirectory(prefix="survbridge-")
        self._call("begin", pages=self._pages and self._pages.name)

    def _call(self, function: str, **arguments: Any) -> Any:
        answer = self._started().call([_HELPERS], function, arguments, math.inf)
        if answer.error is not None:
            raise RError(answer.error)
        return answer.value

    def _give(self, given: Mapping[str, Any], line: int | None) -> None:
        values, same = {}, []
        for name, value in given.items():
            handed, copy = self._handed.get(name, (self, None))
            if value is handed and _is_equal(value, copy):
                same.append(name)
                continue
            try:
                values[name] = for_r(value)
            except (InputError, TypeError) as error:
                raise InputError(f"{_at(line)}{name} cannot be passed to R. {error}") from None
        self._call("take_in", values=values, same=same or None)

    def _take(self, name: str, wanted: str | Sequence[str] | None) -> Any:
        found = self._call("hand_over", name=name)
        if (cause := surprise(name, found, wanted)) is not None:
            self._finish_in_r(cause)
        # A copy shows whether the value has been changed in place when it comes again.
        self._handed[name] = from_r(found), from_r(found)
        return self._handed[name][0]

    def _evaluate(self, code: str, line: int | None, quiet: bool, silent_to: int = 0) -> None:
        """Run each statement, and pass on its output unless it starts by line ``silent_to``."""
        try:
            starts = self._call("read_block", code=code)
        except RError as error:
            raise RError(f"{_at(line)}R cannot read this block: {error}") from None
        for place, start in enumerate(map(int, starts), 1):
            where = _at(line and line + start - 1)
            try:
                ended = self._call("run_step", place=place, folder=os.getcwd(), quiet=quiet)
            except RError as error:
                raise RError(f"{where}{error}") from None
            os.chdir(ended["folder"][0])
            output = self._started().new_output()
            if start > silent_to:
                _pass_on(output, where)
            self._note_pages()
            if "status" in ended:
                self.close()
                sys.exit(int(ended["status"][0]))
            if "error" not in ended:
                continue
            if ended["package"] is None:
                statement = f" in {code.splitlines()[start - 1].strip()}" * quiet
                raise RError(f"{where}R stopped{statement}: {ended['error'][0]}")
            lacking = where + installation.missing_packages(list(ended["package"]))
            if not quiet:
                raise RUnavailableError(lacking)
            warnings.warn(lacking, SurvbridgeWarning, stacklevel=3)

    def _note_pages(self) -> None:
        """Give each new page of R's its place among the figures. R may yet add to it."""
        for path in sorted(Path(self._pages.name).iterdir()) if self._pages else ():
            from matplotlib import pyplot

            if path not in self._figures:
                current = pyplot.gcf() if pyplot.get_fignums() else None
                with pyplot.rc_context({"figure.max_open_warning": 0}):
                    self._figures[path] = pyplot.figure(figsize=(7, 7))
                if current is not None:
                    pyplot.figure(current)

    def _uncaught(self, kind: type[BaseException], error: BaseException, trace: Any) -> None:
        if isinstance(error, _OF_VALUES):
            try:
                self._finish_in_r(f"Python stopped ({kind.__name__}: {str(error).rstrip('.')})")
            except RError as failure:
                print(failure, file=sys.stderr)
        self._earlier_hook(kind, error, trace)

    def _finish_in_r(self, cause: str) -> NoReturn:
        """Run the original in a new R, showing what follows the last block, and end Python."""
        code, line = self._last_block
        last = line + code.rstrip().count("\n")
        problem = f"After line {last} of the R script, " * bool(last) + f"{cause}."
        if self._original is None or not self._original.is_file():
            raise RError(f"{problem} Convert it in the block, or move what needs it there.")
        source = self._original.read_text("utf-8-sig")
        if code.strip() not in "\n".join(source.split("\n")[max(line - 1, 0) : last]):
            raise RError(f"{problem} {self._original.name} cannot take over, as it has changed.")
        warnings.warn(
            f"{problem} R runs {self._original.name} from its start and shows the rest, in place "
            "of the Python code that follows.",
            SurvbridgeWarning,
            stacklevel=3,
        )
        self._stop()
        os.chdir(self._first_folder)
        self._evaluate(source, 1, quiet=False, silent_to=last)
        self.close()
        sys.exit(0)


def _is_unedited(file: str, mark: str) -> bool:
    try:
        return checksum(Path(file).read_text("utf-8").replace(mark, UNSIGNED)) == mark
    except (OSError, UnicodeDecodeError):
        return False


def _at(line: int | None) -> str:
    return "" if line is None else f"Line {line} of the R script: "


def _has_screen() -> bool:
    if (
        os.environ.get("MPLBACKEND", "").lower() in _FILE_BACKENDS
        and "matplotlib" not in sys.modules
    ):
        return False
    try:
        import matplotlib
    except ImportError:
        return False
    return matplotlib.get_backend().lower() not in _FILE_BACKENDS


def _is_equal(value: Any, copy: Any) -> bool:
    if isinstance(value, list | dict):
        return False
    if isinstance(value, pd.DataFrame | pd.Series | pd.Categorical):
        return value.equals(copy)
    return pd.DataFrame(value).equals(pd.DataFrame(copy)) if getattr(value, "ndim", 0) else True


def _pass_on(output: str, where: str) -> None:
    for part in _MARKED.split(output.replace("\r\n", "\n")):
        if part.startswith("\x01w"):
            warnings.warn(where + part[2:], SurvbridgeWarning, stacklevel=4)
        elif part.startswith("\x01m"):
            print(part[2:], end="", file=sys.stderr, flush=True)
        else:
            print(part, end="", flush=True)
