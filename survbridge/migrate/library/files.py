"""Reading and writing files. Each function is a row, which names the helper and its arguments."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from survbridge import rcompat
from survbridge.errors import InputError
from survbridge.migrate.code import DONE, Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.datasets import facts_of
from survbridge.migrate.facts import AS_READ, Facts, Untranslatable, vector
from survbridge.migrate.library.folders import at_hand
from survbridge.migrate.library.learning import learnt
from survbridge.migrate.registry import rule, unsupported
from survbridge.migrate.statements import bind
from survbridge.rcompat.saved import saved_in
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Constant, Name, Node, String, is_call


@dataclass(frozen=True)
class _Function:
    """``formals`` are R's, in order. One is passed on under the name after its colon, is ignored
    if that is "-", and is accepted only with the value after its "=". Any other is refused."""

    helper: str
    formals: str
    fixed: dict[str, Any] = field(default_factory=dict)


_REST = """row.names:row_names col.names:col_names as.is:as_is na.strings:na_strings
    colClasses:col_classes nrows:nrows skip:skip check.names:check_names strip.white:strip_white
    blank.lines.skip=TRUE allowEscapes=FALSE flush=FALSE stringsAsFactors:strings_as_factors
    fileEncoding:encoding encoding:declared text:text skipNul=FALSE"""
_FIRST = "file: header:header sep:sep quote:quote dec:dec"
_TABLE = f"{_FIRST} numerals {_REST} fill:fill comment.char:comments"
_CSV = f"{_FIRST} fill:fill comment.char:comments {_REST}"
_READR = """col_names:col_names col_types:col_types col_select=NULL id=NULL locale:locale na:na
    quoted_na=TRUE quote='"' comment:comment trim_ws:trim_ws skip:skip n_max:n_max
    guess_max:guess_max name_repair="unique" progress:- show_col_types:- lazy:- num_threads:-
    skip_empty_rows=TRUE"""
_EXCEL = """path: sheet:sheet range:range col_names:col_names col_types:col_types na:na
    trim_ws:trim_ws skip:skip n_max:n_max guess_max:guess_max progress:- .name_repair="unique" """
_OPENXLSX = """xlsxFile: sheet:sheet startRow:start_row colNames=TRUE rowNames=FALSE
    detectDates=FALSE skipEmptyRows=TRUE skipEmptyCols=TRUE na.strings:na_strings"""
_WRITE = "x: file: append=FALSE quote:quote sep:sep eol na:na dec:dec row.names:row_names"
_FOREIGN = {"factors": True, "foreign": True}
_FUNCTIONS = {
    "read.table": _Function("rc.read_table", _TABLE),
    "read.csv": _Function("rc.read_csv", _CSV),
    "read.csv2": _Function("rc.read_csv", _CSV, {"sep": ";", "dec": ","}),
    "read.delim": _Function("rc.read_csv", _CSV, {"sep": "\t"}),
    "read.delim2": _Function("rc.read_csv", _CSV, {"sep": "\t", "dec": ","}),
    "read_csv": _Function("rc.read_delim", f"file: {_READR}"),
    "read_csv2": _Function("rc.read_delim", f"file: {_READR}", {"delim": ";", "decimal_mark": ","}),
    "read_tsv": _Function("rc.read_delim", f"file: {_READR}", {"delim": "\t"}),
    "read_delim": _Function(
        "rc.read_delim", f"file: delim:delim escape_double:- {_READR}", {"trim_ws": False}
    ),
    "read_excel read_xlsx read_xls": _Function("rc.read_excel", _EXCEL),
    "read.xlsx": _Function("rc.read_xlsx", _OPENXLSX),
    "read_sav read_spss read_dta read_stata read_xpt": _Function(
        "rc.read_labelled", "file: encoding:encoding user_na=FALSE"
    ),
    "read_sas": _Function("rc.read_labelled", "data_file: catalog_file=NULL encoding:encoding"),
    "read.dta": _Function(
        "rc.read_labelled", "file: convert.dates=TRUE convert.factors:factors", _FOREIGN
    ),
    "read.spss": _Function(
        "rc.read_labelled", "file: use.value.labels:factors to.data.frame=TRUE", _FOREIGN
    ),
    "fread data.table::fread": _Function(
        "rc.fread",
        "input: file: sep:sep na.strings:na_strings header=TRUE data.table:table "
        "stringsAsFactors=FALSE encoding:declared showProgress:-",
    ),
    "write.csv": _Function("rc.write_csv", _WRITE),
    "write.csv2": _Function("rc.write_csv", _WRITE, {"sep": ";", "dec": ","}),
    "write.table": _Function(
        "rc.write_csv", f"{_WRITE} col.names:col_names", {"sep": " ", "col_names": True}
    ),
    "write_csv": _Function("rc.write_delim", "x: file: na:na path: append=FALSE"),
    "write_tsv": _Function("rc.write_delim", "x: file: na:na path: append=FALSE", {"delim": "\t"}),
}
_BY_NAME = {name: function for names, function in _FUNCTIONS.items() for name in names.split()}
_READERS = [name for name, f in _BY_NAME.items() if "read" in f.helper]
# R's usual values, which need not be written.
_USUAL: dict[str, dict[str, Any]] = {
    "rc.read_csv": {"header": True, "sep": ",", "quote": '"', "fill": True, "comments": ""},
    "rc.read_delim": {"delim": ",", "trim_ws": True, "col_names": True},
    "rc.write_csv": {"row_names": True},
    "": {"strings_as_factors": False, "check_names": True, "dec": ".", "skip": 0},
}
_TYPES = {
    "logical": "l", "integer": "i", "double": "d", "number": "n", "character": "c", "factor": "f",
    "date": "D", "datetime": "T", "skip": "_", "guess": "?",
}  # fmt: skip


def _column_type(node: Node) -> str:
    if isinstance(node, String) and node.value in (*_TYPES, *_TYPES.values(), "-"):
        return _TYPES.get(node.value, node.value)
    if isinstance(node, Call) and (kind := _TYPES.get(str(node.name).removeprefix("col_"))):
        form = node.values[0].value if node.values and isinstance(node.values[0], String) else None
        known = form is not None and not set(form) - set("%Ymd-/. ")
        if not node.values or (kind == "D" and known and len(node.values) == 1):
            return kind + (form or "")
    raise Untranslatable(f"The column type {deparse(node)} is not supported.")


def _column_types(node: Node) -> Any:
    if isinstance(node, String) and not set(node.value) - {*_TYPES.values(), "-"}:
        return node.value
    if not is_call(node, "cols", "cols_only", "list") or not all(a.name for a in node.arguments):
        raise Untranslatable("col_types must be letters, or cols() with the columns' names.")
    kinds = {".default": "_"} if node.name == "cols_only" else {}
    kinds |= {str(a.name): _column_type(a.value) for a in node.arguments}
    return Expr(dictionary({name: quoted(kind) for name, kind in kinds.items()}))


def _locale(t: Context, node: Node) -> dict[str, Any]:
    known = ("encoding", "decimal_mark")
    if not is_call(node, "locale") or any(a.name not in known for a in node.arguments):
        raise Untranslatable("locale() is supported with encoding and decimal_mark only.")
    return {str(a.name): t.constant(a.value, "text", str(a.name)) for a in node.arguments}


def _value(t: Context, node: Node) -> Any:
    """Return a constant as itself, and anything else translated."""
    if node in (Name("T"), Name("F")):
        return t.constant(node, "logical", deparse(node))
    value = t.expr(node)
    facts = value.facts
    return facts.value if facts.scalar and facts.complete and facts.value is not None else value


def _path(t: Context, node: Node) -> Expr:
    if is_call(node, "url", "file", "gzfile") and len(node.values) == 1:
        node = node.values[0]
    if is_call(node, "system.file"):
        package = [a.value for a in node.arguments if a.name == "package"] or [String("base")]
        parts = [*package, *(a.value for a in node.arguments if a.name is None)]
        return t.load.packaged_file([t.constant(p, "text", "A part of the path") for p in parts])
    path = t.expr(node)
    name = str(path.facts.value)
    if name == "clipboard" or "\n" in name or ("://" in name and not name.startswith("http")):
        raise Untranslatable("Only a file or a web address can be read.")
    return path


def _matched(t: Context, call: Call, function: _Function) -> tuple[list[Node], dict[str, Any]]:
    """Return what the helper takes by position, and its other arguments."""
    uses = {word.replace("=", ":").partition(":")[0]: word for word in function.formals.split()}
    matched, rest = match_arguments(call, list(uses))
    if rest:
        raise unsupported(call, rest[0].name or deparse(rest[0].value))
    places, options = [], dict(function.fixed)
    for formal in (formal for formal in uses if formal in matched):
        node, use = matched[formal], uses[formal][len(formal) :]
        if use == ":":
            places.append(node)
        elif use[:1] == "=" and use[1:] in (
            text := deparse(node),
            {"T": "TRUE", "F": "FALSE"}.get(text),
        ):
            continue
        elif use[:1] != ":":
            raise unsupported(call, formal)
        elif use == ":locale":
            options |= _locale(t, node)
        elif node == Constant("NULL") or use == ":-":
            if formal in ("row.names", "quote", "delim", "na.strings"):
                raise unsupported(call, formal)
        elif use == ":col_types" and function.helper == "rc.read_delim":
            options["col_types"] = _column_types(node)
        else:
            options[use[1:]] = _value(t, node)
    return places, options


def _written(function: _Function, places: list[Expr], options: dict[str, Any]) -> str:
    usual = _USUAL[""] | _USUAL.get(function.helper, {})
    spelled = {
        key: value.argument if isinstance(value, Expr) else literal(value)
        for key, value in options.items()
        if key not in usual or usual[key] != value
    }
    return invoke(function.helper, *places, **spelled)


def _check_reading(t: Context, call: Call, options: dict[str, Any]) -> None:
    """Settle the arguments that depend on each other, and refuse what the helpers lack."""
    given = [a.name or "" for a in call.arguments]
    if isinstance(as_is := options.pop("as_is", None), bool):
        options["strings_as_factors"] = not as_is
    elif as_is is not None:
        raise Untranslatable("as.is must be TRUE or FALSE.")
    if (declared := options.pop("declared", None)) in ("latin1", "UTF-8"):
        options.setdefault("encoding", declared)
    rows = options.get("row_names")
    if isinstance(rows, bool) or (isinstance(rows, Expr) and not rows.facts.scalar):
        raise Untranslatable("row.names must be the name or the number of a column.")
    if options.pop("table", call.name == "fread") and t.words & {"[", "merge", "setkey"}:
        raise Untranslatable("A data.table has subscripts of its own. Give data.table = FALSE.")
    if call.name == "read_delim" and "delim" not in options:
        raise Untranslatable("read_delim() needs the argument 'delim'.")
    if call.name == "read.spss" and given.count("") < 3 and not any(n[:2] == "to" for n in given):
        raise Untranslatable("read.spss() is supported with to.data.frame = TRUE.")
    if isinstance(options.get("range"), Expr) and not options["range"].facts.scalar:
        raise Untranslatable("range must be two corners, such as 'B2:F40'.")


@rule(" ".join(_READERS))
def _read(t: Context, call: Call) -> Expr:
    function = _BY_NAME[str(call.name)]
    places, options = _matched(t, call, function)
    _check_reading(t, call, options)
    base = function.helper in ("rc.read_csv", "rc.read_table")
    if base and places and is_call(places[0], "textConnection"):
        options["text"] = _value(t, places.pop().values[0])  # type: ignore[attr-defined]
    if not places and "text" not in options:
        raise Untranslatable(f"{call.name}() needs a file.")
    plain = base and not options.get("strings_as_factors") and "col_classes" not in options
    other = Facts("field") if plain or function.helper == "rc.read_xlsx" else AS_READ
    if any(
        options.get(key) for key in ("strings_as_factors", "col_classes", "col_types", "factors")
    ):
        other = Facts("atomic")
    facts = Facts("frame", named="row_names" in options, other=other, owned=True, tibble=False)
    facts = replace(facts, row_names=None if call.name == "fread" else "index")
    if "text" in options and not any(isinstance(value, Expr) for value in options.values()):
        facts = facts_of(getattr(rcompat, function.helper[3:])(**options))
    elif "_" in str(call.name):
        facts = facts.as_tibble()
    if len(places) == 1:
        facts, expect = learnt(t, function.helper[3:], places[0], options, facts)
        options |= {"expect": Expr(expect)} if expect else {}
    return Expr(_written(function, [_path(t, node) for node in places], options), facts)


@rule("haven::as_factor", "x")
def labels_as_factors(t: Context, call: Call, x: Expr) -> Expr:
    """A DataFrame keeps no value labels, so they are asked for as the file is read."""
    direct = x.code.startswith("rc.read_labelled(") and x.code.count("rc.") == 1 + x.code.count(
        "rc.here("
    )
    if not direct or not x.code.endswith(")") or x.facts.kind != "frame" or "factors=" in x.code:
        raise Untranslatable(
            "haven's as_factor() is translated only around the call that reads the file."
        )
    return replace(x, code=f"{x.code[:-1]}, factors=True)", facts=replace(x.facts, other=None))


@rule(" ".join(_BY_NAME.keys() - _READERS), statement=True)
def _write(t: Context, call: Call) -> Expr:
    function = _BY_NAME[str(call.name)]
    places, options = _matched(t, call, function)
    if len(places) != 2:
        raise Untranslatable(f"{call.name}() needs a table and a file.")
    if call.name != "write.table":  # R warns, and keeps its own
        options |= {"sep": ",", "dec": "."} if call.name == "write.csv" else function.fixed
    for key in ("row_names", "col_names", "quote"):
        if not isinstance(options.get(key, True), bool):
            raise Untranslatable(f"{key.replace('_', '.')} must be TRUE or FALSE.")
    if function.helper == "rc.write_csv" and options.get("row_names", True):
        t.note("The row numbers of a table that was filtered or sorted may differ from R's.")
    options = {key: value for key, value in options.items() if (key, value) != ("sep", ",")}
    t.emit(_written(function, [t.expr(node) for node in places], options))
    return DONE


def _saved_facts(t: Context, file: Node, name: str | None) -> Facts:
    """Say no more of a saved object than whether it is a table, which will not change."""
    if (path := at_hand(t, file)) is None:
        return Facts()
    saved = saved_in(path)
    found = saved.members().get(name or "") if saved.is_workspace else saved.root
    value = rcompat.read_rds(path, name)
    if found is None or not saved.is_frame(found):
        return Facts()
    classes = saved.attribute(found, "class")
    if extra := {"data.table", "grouped_df", "rowwise_df"}.intersection(classes):
        raise Untranslatable(f"{name or path.name} is a {extra.pop()}, which has rules of its own.")
    facts = Facts("frame", named=facts_of(value).named, owned=True, row_names="index", tibble=False)
    return facts.as_tibble() if "tbl_df" in classes else facts


@rule("readRDS read_rds", "file")
def _read_rds(t: Context, call: Call, file: Node) -> Expr:
    facts, expect = learnt(t, "read_rds", file, {}, _saved_facts(t, file, None))
    return Expr(invoke("rc.read_rds", _path(t, file), expect=expect), facts)


@rule("saveRDS write_rds save", statement=True)
def _save(t: Context, call: Call) -> Expr:
    formals = ["...", "file"] if call.name == "save" else ["object", "file"]
    given, rest = match_arguments(call, [*formals, "compress"])
    if "file" not in given or not all(isinstance(a.value, Name) and not a.name for a in rest):
        raise Untranslatable(f"{call.name}() is supported for variables and a file.")
    path = t.expr(given["file"])
    name = path.facts.value
    once = isinstance(name, str) and t.source.count(name.rpartition("/")[2]) == 1
    if t.settings["keeps R"] or (t.words & {"readRDS", "read_rds", "load"} and not once):
        raise Untranslatable("R's files cannot be written, and this one may be read again.")
    saved = {deparse(a.value): t.expr(a.value) for a in rest}
    value = t.expr(given["object"]) if "object" in given else dictionary(saved)
    t.settings["better in R"] = True
    t.note(f"{call.name}() writes no file of R's, but a pickle, with .pkl added to the name.")
    t.emit(invoke("pd.to_pickle", value, f'{path.atom} + ".pkl"'))
    return DONE


@rule("load", "file envir verbose", statement=True)
def _load(t: Context, call: Call, file: Node, verbose: Node | None = None) -> Expr:
    t.at_top("load()")
    if (path := at_hand(t, file)) is None:
        raise Untranslatable("load() needs its file at hand, to know which variables it sets.")
    if not (saved := saved_in(path)).is_workspace:
        raise InputError(f"{path.name} is not a workspace.")
    source = _path(t, file)
    for name in (name for name in saved.members() if name in t.words):
        facts, expect = learnt(t, "read_rds", file, {"name": name}, _saved_facts(t, file, name))
        bind(t, name, Expr(invoke("rc.read_rds", source, quoted(name), expect=expect), facts))
    return DONE


@rule("scan", "file what ... sep quiet text")
def _scan(
    t: Context,
    call: Call,
    file: Expr | None = None,
    sep: str = "",
    quiet: Node | None = None,
    text: Expr | None = None,
) -> Expr:
    facts = vector("number")
    if text is not None and isinstance(text.facts.value, str):
        values = rcompat.numbers(rcompat.scan(text=text.facts.value, sep=sep), flat=True)
        facts = facts_of(values)
    elif file is None and text is None:
        raise Untranslatable("scan() from the keyboard needs its numbers on the next lines.")
    return Expr(
        invoke(
            "rc.scan", *[file] * (file is not None), sep=quoted(sep) if sep else None, text=text
        ),
        facts,
    )
