"""stringr, as the string methods of pandas, which also leave ``NA`` as it is."""

from __future__ import annotations

import re
import warnings

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, array
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Call, Node, is_call

_SIMPLE = {
    "str_to_lower": "lower()",
    "str_to_upper": "upper()",
    "str_trim": "strip()",
    "str_squish": 'split().str.join(" ")',
    "str_length": "len()",
}
_CLASSES = {"digit": r"\d", "space": r"\s", "alpha": r"[^\W\d_]", "alnum": r"[^\W_]"}


def _method(x: Expr, method: str, kind: str = "text") -> Expr:
    facts = x.facts
    if not (facts.atomic or facts.kind == "any") or facts.form == "matrix":
        raise Untranslatable("stringr's functions are supported for vectors.")
    # Arrow's strings, which pandas may choose, have only ASCII letters in \w and its kin.
    column = facts.kind == "text" and facts.form == "series" and "\\" not in method
    if column and facts.complete and kind != "number":
        return Expr(f"{x.atom}.str.{method}", facts.but(kind=kind))
    texts = x.code if facts.kind == "text" else f'rc.as_vector({x}, "character")'
    ending = {"text": "to_numpy(object)", "number": "to_numpy(float)"}
    made = f"pd.Series({texts}, dtype=object).str.{method}"
    made += "." + ending.get(kind, 'astype("boolean").array')
    return Expr(made, array(kind, facts.length))


def _pattern(t: Context, node: Node) -> str:
    """Return a regular expression that means to Python what ``node`` does to stringr."""
    fixed = is_call(node, "fixed") and len(node.values) == 1
    text = t.constant(
        node.values[0] if isinstance(node, Call) and fixed else node, "text", "pattern"
    )
    for name, spelled in _CLASSES.items():
        text = text if fixed else text.replace(f"[[:{name}:]]", spelled)
    text = re.escape(text) if fixed else text
    try:
        with warnings.catch_warnings(action="error"):
            if text and not re.search(r"\[:|\\[vZ]|\[[^\]]*(?<!\\)\[", text) and re.compile(text):
                return text
    except (re.error, FutureWarning):
        pass
    raise Untranslatable(f"The pattern {text!r} may mean something else in Python.")


@rule(" ".join(_SIMPLE), "string")
def _simple(t: Context, call: Call, string: Expr) -> Expr:
    return _method(
        string, _SIMPLE[str(call.name)], "number" if call.name == "str_length" else "text"
    )


@rule("str_detect str_starts str_ends", "string pattern")
def _detect(t: Context, call: Call, string: Expr, pattern: Node) -> Expr:
    form = {"str_starts": "^(?:{})", "str_ends": "(?:{})$"}.get(str(call.name), "{}")
    return _method(string, f"contains({quoted(form.format(_pattern(t, pattern)))})", "logical")


@rule("str_replace str_replace_all str_remove str_remove_all", "string pattern replacement")
def _replace(t: Context, call: Call, string: Expr, pattern: Node, replacement: str = "") -> Expr:
    if re.search(r"\\(?![1-9](?!\d))", replacement) or (
        is_call(pattern, "fixed") and "\\" in replacement
    ):
        raise Untranslatable("A backslash in the replacement is supported only for a group.")
    once = None if str(call.name).endswith("_all") else 1
    found = quoted(_pattern(t, pattern))
    return _method(string, invoke("replace", found, quoted(replacement), n=once, regex=True))


@rule("str_sub", "string start end")
def _part(t: Context, call: Call, string: Expr, start: float = 1, end: float = -1) -> Expr:
    first = int(start - (start > 0))
    last = "" if end == -1 else int(end + (end < 0))
    return _method(string, f"slice({first}{f', {last}' * (last != '')})")


@rule("str_flatten", "string collapse")
def _flatten(t: Context, call: Call, string: Node, collapse: Node | None = None) -> Expr:
    source = "ifelse(any(is.na(X)), NA_character_, paste(X, collapse = S))"
    source = "paste(X, collapse = S)" if t.expr(string).facts.complete else source
    return t.expr(template(source, X=string, S=collapse or template('""')))
