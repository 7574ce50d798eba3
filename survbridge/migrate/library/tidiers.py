"""Tables of fits: broom, survminer's summaries, gtsummary and ``kable``."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable
from survbridge.migrate.registry import rule, unsupported
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, String, is_call, walk

_NUMBER, _TEXT = Facts("number"), Facts("text", complete=True)
_TABLE = Facts("printed table")
_PENALTIES = ("pspline", "ridge", "frailty", "frailty.gamma", "frailty.gaussian")
# What broom's method for each class takes, in its order.
_TIDY = {
    "CoxPH": "exponentiate conf.int conf.level",
    "SurvReg": "conf.level conf.int",
    "SurvFit": "",
    "CoxCurves": "",
    "SurvDiff": "",
}
_OF_LAYOUT = ("estimate_fun", "pvalue_fun", "add_estimate_to_reference_rows", "missing", "conf.int")
_STYLING = """bold_labels bold_levels bold_p italicize_labels italicize_levels modify_header
    modify_caption modify_footnote modify_spanning_header as_gt as_flex_table as_kable
    as_kable_extra kable_styling kable_classic kable_classic_2 kable_minimal kable_paper
    kable_material row_spec column_spec add_header_above scroll_box pack_rows tab_header
    tab_options tab_style tab_spanner tab_footnote tab_source_note cols_label cols_align fmt_number
    autofit set_caption set_header_labels add_header_row add_header_lines add_footer_lines bold
    align fontsize colformat_double theme_booktabs theme_vanilla modify_column_merge"""


def fit_of(t: Context, call: Call, node: Node, *kinds: str) -> tuple[Expr, str]:
    """Translate a fit of one of these classes, and return its class too."""
    x = t.expr(node)
    kind = x.facts.classes[0].__name__ if x.facts.classes else ""
    if kind not in kinds or x.facts.competing:
        raise Untranslatable(f"{call.name}() is supported for {', '.join(kinds)}.")
    return x, kind


def _unpenalised(t: Context, call: Call, node: Node, *kinds: str) -> tuple[Expr, str]:
    x, kind = fit_of(t, call, node, *kinds)
    if isinstance(x.facts.value, Call) and any(
        is_call(part, *_PENALTIES) for part in walk(x.facts.value)
    ):
        raise Untranslatable(f"{call.name}() is not supported for a penalised model.")
    return x, kind


def _frame(**columns: Facts) -> Facts:
    known = {name.replace("_", "."): facts for name, facts in columns.items()}
    return Facts("frame", columns=known, owned=True, named=False, row_names="plain", tibble=False)


@rule("tidy broom::tidy generics::tidy", "x ...")
def _tidy(t: Context, call: Call, x: Node, dots: list[Argument]) -> Expr:
    fit, kind = _unpenalised(t, call, x, *_TIDY)
    formals = (*_TIDY[kind].split(), "...")
    given, rest = match_arguments(replace(call, arguments=tuple(dots)), formals)
    for argument in rest:
        if argument.name not in ("exponentiate", "conf.int", "conf.level"):
            raise unsupported(call, argument.name or deparse(argument.value))
        t.note(f"{argument.name} is left out, since broom ignores it for this kind of fit.")
    options = {name.replace(".", "_"): t.expr(node) for name, node in given.items()}
    facts = _frame(time=_NUMBER) if kind != "SurvDiff" else _frame(obs=_NUMBER, exp=_NUMBER)
    if kind in ("CoxPH", "SurvReg"):
        numbers = ["estimate", "std_error", "statistic", "p_value"]
        if "conf_int" in options and options["conf_int"].facts.value is True:
            numbers += ["conf_low", "conf_high"]
        facts = _frame(term=_TEXT, **dict.fromkeys(numbers, _NUMBER))
    return Expr(invoke("rc.tidy", fit, **options), facts.as_tibble())


@rule("glance broom::glance generics::glance", "x")
def _glance(t: Context, call: Call, x: Node) -> Expr:
    fit, _ = _unpenalised(t, call, x, "CoxPH", "SurvReg", "SurvFit", "SurvDiff")
    return Expr(f"rc.glance({fit})", _frame().as_tibble())


@rule("surv_summary", "x data")
def _surv_summary(t: Context, call: Call, x: Node, data: Expr | None = None) -> Expr:
    fit, kind = fit_of(t, call, x, "SurvFit", "CoxCurves")
    made = t.settings["definitions"].get(x.id) if isinstance(x, Name) else x
    if data is None and kind == "SurvFit":  # survminer finds the data in the fit's call
        once = not isinstance(x, Name) or t.settings["assignments"][x.id] == 1
        if not (once and is_call(made, "survfit", "surv_fit")):
            raise Untranslatable("Give surv_summary() the data.")
        node = match_arguments(made, ("formula", "data", "..."))[0].get("data")
        data = None if node is None else t.expr(node)
    columns = dict.fromkeys(["time", "n_risk", "n_event", "surv", "upper", "lower"], _NUMBER)
    return Expr(invoke("rc.surv_summary", fit, data=data), _frame(**columns))


@rule("surv_median", "fit")
def _surv_median(t: Context, call: Call, fit: Node) -> Expr:
    facts = _frame(strata=_TEXT, median=_NUMBER, lower=_NUMBER, upper=_NUMBER)
    curves, _ = fit_of(t, call, fit, "SurvFit")
    return Expr(f"rc.surv_median({curves})", replace(facts, closed=True))


@rule("surv_fit survfit2")
def _survfit(t: Context, call: Call) -> Expr:
    """They differ from ``survfit`` in what they keep for the plot."""
    for argument in call.arguments:
        if argument.name in ("group.by", "match.fd") or is_call(argument.value, "list"):
            raise Untranslatable(f"{call.name}() is supported for one formula and one table.")
    return t.expr(replace(call, function=Name("survfit")))


def _variable(node: Node) -> str:
    if not isinstance(node, Name | String):
        raise Untranslatable(f"Name the variable itself, not {deparse(node)}.")
    return node.id if isinstance(node, Name) else node.value


def _labels(t: Context, node: Node) -> str:
    """Write gtsummary's ``list(age ~ "Age")`` as a dictionary."""
    if isinstance(node, String):
        return t.expr(node).code
    labels = {}
    for item in node.arguments if is_call(node, "list", "c") else [Argument(None, node)]:
        if item.name:
            labels[item.name] = t.expr(item.value)
        elif is_call(item.value, "~") and len(item.value.values) == 2:
            labels[_variable(item.value.values[0])] = t.expr(item.value.values[1])
        else:
            raise Untranslatable('Write each label as variable ~ "text".')
    return dictionary(labels)


def _manuscript(t: Context, call: Call, fit: Expr, given: dict[str, Node]) -> Expr:
    options: dict[str, object] = {}
    for name, node in given.items():
        if name in _OF_LAYOUT:
            t.note(f"Left out of the table: {name}.")
        elif name == "label":
            options[name] = _labels(t, node)
        elif name == "include":
            names = map(_variable, node.values if is_call(node, "c") else [node])
            options[name] = t.expr(nodes.call("c", *map(String, names))).argument
        elif node != Constant("NULL"):
            options[name.replace(".", "_")] = t.expr(node).argument
    return Expr(invoke(f"sb.{call.name}", fit, **options), _TABLE)


@rule("tbl_regression tbl_survfit")
def _gtsummary(t: Context, call: Call) -> Expr:
    formals = "x label exponentiate include conf.level intercept estimate_fun pvalue_fun"
    formals, kinds = f"{formals} conf.int add_estimate_to_reference_rows", ["CoxPH", "SurvReg"]
    if call.name == "tbl_survfit":
        formals = "x times probs label label_header type conf.level estimate_fun missing"
        kinds = ["SurvFit"]
    given, rest = match_arguments(call, (*formals.split(), "..."))
    if rest or "x" not in given or sum(a.name is None for a in call.arguments) > 2:
        raise unsupported(call, rest[0].name if rest and rest[0].name else "without a name")
    return _manuscript(t, call, _unpenalised(t, call, given.pop("x"), *kinds)[0], given)


@rule(_STYLING)
def _styled(t: Context, call: Call) -> Expr:
    table = t.expr(call.values[0]) if call.values else None
    if table is None or table.facts.kind != _TABLE.kind:
        raise Untranslatable(f"{call.name}() is supported for a table of gtsummary or kable().")
    t.note(f"Left out of the table: {call.name}().")
    return table


@rule("tbl_merge tbl_stack", "tbls ...")
def _together(t: Context, call: Call, tbls: Expr, dots: list[Argument]) -> Expr:
    if tbls.facts.kind != "list" or (tbls.facts.other or ANY).kind != _TABLE.kind:
        raise Untranslatable(f"{call.name}() is supported for a list of tables, without names.")
    t.note(f"The tables of {call.name}() are printed one after the other, without their headings.")
    return Expr(f'"\\n\\n".join(str(table) for table in {tbls})', _TABLE)


@rule("set_variable_labels", ".data ...")
def _labelled(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    if t.settings["keeps R"]:
        raise Untranslatable("Only R keeps the labels of columns.")
    t.note("The labels of the columns are left out. Tables show their names.")
    return data


@rule("kable kbl gt flextable datatable", "x ...")
def _kable(t: Context, call: Call, x: Expr, dots: list[Argument]) -> Expr:
    if dots:
        t.note(f"The layout options of {call.name}() are left out.")
    return Expr(x.code, _TABLE, x.precedence)
