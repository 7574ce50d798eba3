"""What sort of value a piece of R makes, as far as its text shows.

The sorts that Python holds are the ``VECTORS``, "matrix", "list" and the ``TABLES``. Of these a
"frame" is a plain data frame, a "tibble" has no groups, and a "table" may be of any class. An
"unknown" may be anything, and a "model" is from ``lm`` or ``glm``. The running script checks each
value that it takes from R against its sort.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, replace

from survbridge.migrate.facts import Facts
from survbridge.migrate.usage import ASSIGNMENTS, root_name
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Constant, Empty, Name, Node, String, is_call

VECTORS = ("number", "text", "logical", "factor", "date", "vector")
TABLES = ("frame", "tibble", "table")
PLAIN = (*VECTORS, *TABLES, "matrix", "list")


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_function(table: Mapping[str, str]) -> dict[str, str]:
    return {name: sort for sort, names in table.items() for name in names.split()}


# Whatever these are given.
_GIVES = _by_function({
    "number": """as.numeric as.double as.integer length lengths nrow ncol NROW NCOL sum prod sd
        mad IQR which which.max which.min order rank match findInterval nlevels tabulate seq_len
        seq_along : numeric integer rowSums colSums rowMeans colMeans weighted.mean fivenum det
        p.adjust nobs deviance utf8ToInt strtoi bitwAnd bitwOr bitwXor n_distinct ntile
        parse_number year month day yday time_length sample.int rnorm runif rexp rweibull rbinom
        rpois rgamma rlnorm rbeta rlogis rchisq rt""",
    "text": """paste paste0 sprintf as.character toupper tolower trimws substr substring sub gsub
        chartr strtrim toString make.names make.unique basename dirname file.path readLines
        list.files formatC format.pval prettyNum sQuote dQuote deparse strftime weekdays months
        getwd tempfile tempdir here system.file normalizePath strrep str_c str_sub str_trim
        str_replace str_replace_all str_remove str_to_lower str_to_upper str_pad str_extract""",
    "logical": """grepl startsWith endsWith nzchar duplicated complete.cases %in% any all && ||
        identical isTRUE is.null is.numeric is.factor is.character inherits exists file.exists
        is.element str_detect""",
    "factor": """factor as.factor ordered cut cut2 interaction relevel gl reorder as_factor
        fct_relevel fct_recode fct_collapse fct_lump fct_reorder fct_rev fct_infreq fct_drop""",
    "date": "as.Date Sys.Date as_date make_date",
    "vector": "ave unlist case_when if_else recode coalesce na_if grep seq",
    "matrix": """matrix as.matrix data.matrix model.matrix outer %o% %*% crossprod tcrossprod
        scale vcov""",
    "list": "strsplit",
    "frame": """data.frame as.data.frame expand.grid read.csv read.csv2 read.table read.delim
        read.delim2 read.fwf read.dta stack""",
    "tibble": """tibble tribble as_tibble read_csv read_csv2 read_tsv read_delim read_table
        read_excel read_xlsx read_xls read_sav read_dta read_sas read_xpt tidy glance augment
        crossing expand_grid enframe""",
    "table": "fread data.table as.data.table survSplit tmerge finegray msprep match.data",
    "model": "lm glm",
    "object": """Surv ~ as.formula formula reformulate update.formula function table xtabs ftable
        ts ns bs poly rcs pspline ridge difftime as.POSIXct as.POSIXlt strptime Sys.time ymd_hms
        ISOdate ISOdatetime interval array new.env quote expression ggplot""",
})  # fmt: skip
# These give the sort of their first argument, if that is a vector, a matrix or a table.
_KEEPS = words(
    """( invisible suppressWarnings suppressMessages print return I na.omit unique head tail rev
    sort rep rep_len sample droplevels unname setNames subset transform within t"""
)
# These give the sort of their first argument, if that is a vector.
_OF_VECTORS = words("jitter lag lead replace")
_SUMMARIES = words("min max range median mean quantile c append pmin pmax diff union setdiff")
# These go element by element.
_ARITHMETIC = words(
    """* / ^ %% %/% exp log log2 log10 log1p expm1 sqrt abs sign floor ceiling trunc round signif
    cumsum cumprod cummax cummin sin cos tan atan tanh gamma lgamma digamma trigamma beta choose
    factorial besselJ nchar plogis qlogis pnorm qnorm dnorm pchisq qchisq pt qt pf qf pexp qexp
    pweibull qweibull dweibull pbinom qbinom ppois qpois"""
)
_TESTS = words("== != < > <= >= ! & | xor is.na is.finite")
# Verbs of a table, which keep its class and any groups.
_VERBS = words(
    """filter mutate select rename arrange relocate distinct slice slice_head slice_tail slice_min
    slice_max slice_sample sample_n sample_frac top_n transmute mutate_at mutate_if mutate_all
    rename_with rename_all select_if drop_na replace_na fill separate unite clean_names left_join
    right_join inner_join full_join semi_join anti_join bind_rows bind_cols rbind cbind merge
    reshape count summarise summarize gather spread rownames_to_column"""
)
_TO_TIBBLE = words("ungroup")
_TO_TABLE = words("group_by rowwise nest_by pivot_longer pivot_wider unnest add_count")
_NUMERIC_PARTS = words("root par p.value statistic minimum maximum objective")
_OF_MODELS = words("coef coefficients fitted residuals resid rstandard hatvalues predict AIC BIC")
_MOST_DEPTH = 60


def unpiped(root: Node) -> Node:
    """Write pipes as the calls that they stand for."""

    def change(node: Node) -> Node:
        if not is_call(node, "|>", "%>%", "%<>%") or len(node.values) != 2:
            return node
        source, step = node.values
        step = Call(step, ()) if not isinstance(step, Call) or is_call(step, "::") else step
        dots = (Name("."), Name("_"))
        arguments = [replace(a, value=source) if a.value in dots else a for a in step.arguments]
        if not any(a.value in dots for a in step.arguments):
            arguments.insert(0, Argument(None, source))
        made = replace(step, arguments=tuple(arguments))
        return nodes.call("<-", source, made) if node.name == "%<>%" else made

    return nodes.rewrite(root, change)


def of_facts(facts: Facts) -> str:
    """Return the sort of a value that Python made."""
    if facts.kind == "frame":
        return "table" if facts.groups else "tibble" if facts.tibble else "frame"
    if facts.atomic and facts.flat:
        return facts.kind if facts.kind in VECTORS else "vector"
    if facts.atomic and facts.form == "matrix":
        return "matrix"
    return "unknown" if facts.atomic or facts.kind in ("any", "list", "null") else "object"


def facts_of(sort: str) -> Facts:
    """Return what holds in Python for a value of R's. An unknown is taken only as a vector."""
    if sort in TABLES:
        table = Facts("frame", owned=True)
        return replace(table, row_names="index", tibble=False) if sort == "frame" else table
    if sort in (*VECTORS, "unknown"):
        return Facts(sort if sort in VECTORS[:-1] else "atomic", "vector", native=False)
    if sort == "matrix":
        return Facts("atomic", "matrix", native=False)
    return Facts("list" if sort == "list" else "failed")


def joined(a: str, b: str) -> str:
    """Return the sort of a value that is one or the other."""
    if a in TABLES and b in TABLES:
        return max(a, b, key=TABLES.index)
    if a != b and a in VECTORS and b in VECTORS:
        return "vector"
    return a if a == b else "object" if "object" in (a, b) else "unknown"


def column_of(target: Node) -> str | None:
    """Return ``x`` for an assignment to ``d$x``, ``d[["x"]]`` or a part of these."""
    while isinstance(target, Call) and target.values:
        owner, key = target.values[0], target.values[-1]
        if isinstance(owner, Name) and target.name == "$" and isinstance(key, Name):
            return key.id
        if isinstance(owner, Name) and target.name in ("[[", "[") and isinstance(key, String):
            return key.value
        target = owner
    return None


@dataclass
class Reader:
    """Follows R code with no pipes. ``r_columns`` gains the columns that Python cannot hold."""

    sorts: ChainMap[str, str]
    functions: Mapping[str, Call]
    r_columns: set[str]
    default: str = "unknown"  # of a name that is no variable, which inside with() is a column
    depth: int = 0

    def sort(self, node: Node) -> str:
        """Return the sort of a value, and note that of each variable that it sets."""
        if isinstance(node, Name):
            return "object" if node.id in self.r_columns else self.sorts.get(node.id, self.default)
        if isinstance(node, Constant):
            return "unknown" if node.word == "NULL" else "vector"
        if not isinstance(node, Call):
            return "text" if isinstance(node, String) else "number"
        if self.depth > _MOST_DEPTH or node.name is None:
            return "unknown"
        inner = replace(self, depth=self.depth + 1)
        if node.name in (*ASSIGNMENTS, "{", "if", "for", "while", "repeat"):
            return inner._control(node)
        if node.name in self.functions:
            return inner._own(node, self.functions[node.name])
        return inner._call(node, node.name)

    def _control(self, node: Call) -> str:
        if node.name in ASSIGNMENTS:
            return self._assign(*node.values)
        if node.name == "{":
            return ["unknown", *map(self.sort, node.values)][-1]
        if node.name == "for":
            over = self.sort(node.values[1])
            self.sorts[str(root_name(node.values[0]))] = over if over in VECTORS[:2] else "unknown"
        bodies = node.values[1:] if node.name == "if" else node.values[-1:]
        branches = [replace(self, sorts=self.sorts.new_child()) for _ in bodies]
        values = [branch.sort(body) for branch, body in zip(branches, bodies, strict=True)]
        for name in {name for branch in branches for name in branch.sorts.maps[0]}:
            found = [
                b.sorts[name] for b in (branches[0], [self, *branches[1:]][-1]) if name in b.sorts
            ]
            self.sorts[name] = joined(found[0], found[-1])
        return joined(*values) if len(values) == 2 else "unknown"

    def _assign(self, target: Node, value: Node) -> str:
        made, name = self.sort(value), str(root_name(target))
        if not isinstance(target, Call):
            self.sorts[name] = made
            return made
        old, column = self.sorts.get(name, "unknown"), column_of(target)
        if column is not None and (old in TABLES or old == "unknown"):
            self._note_column(column, value, "object" if target.name == "contrasts" else made)
        elif target.name in ("class", "attr", "attributes", "dim", "contrasts"):
            self.sorts[name] = "table" if old in TABLES else "object"
        elif old == "list" or (old not in TABLES and made not in (*VECTORS, "matrix")):
            self.sorts[name] = joined(old, "unknown")
        elif old in VECTORS and target.name not in ("names", "levels"):
            self.sorts[name] = "vector"
        return made

    def _note_column(self, column: str, value: Node, sort: str) -> None:
        if sort in ("object", "list") or (sort == "matrix" and not is_call(value, "scale")):
            self.r_columns.add(column)
        elif sort in VECTORS and self.depth < 2:
            self.r_columns.discard(column)

    def _own(self, call: Call, function: Call) -> str:
        names = [a.name for a in function.arguments if a.name]
        given = {a.name: self.sort(a.value) for a in call.arguments if a.name}
        others = [self.sort(a.value) for a in call.arguments if not a.name]
        given |= dict(zip((name for name in names if name not in given), others, strict=False))
        body = replace(
            self,
            sorts=self.sorts.new_child(dict.fromkeys(names, "unknown") | given),
            functions={name: f for name, f in self.functions.items() if f is not function},
        )
        found = body.sort(unpiped(function.values[-1]))
        for early in (part for part in nodes.walk(function) if is_call(part, "return")):
            found = joined(found, body.sort(unpiped(early)))
        return found

    def _call(self, call: Call, name: str) -> str:
        first = self.sort(call.values[0]) if call.values else "unknown"
        if name == "with" and len(call.values) == 2 and first in TABLES:
            return replace(self, default="vector").sort(call.values[1])
        if name in ("mutate", "transform", "data.frame", "tibble", "transmute", "cbind"):
            for argument in (a for a in call.arguments if a.name):
                made = replace(self, default="vector").sort(argument.value)
                self._note_column(str(argument.name), argument.value, made)
        if name in _GIVES:
            return _GIVES[name]
        if name in ("$", "[[", "["):
            return self._part(call, first)
        if first == "model" and name in _OF_MODELS:
            simple = {a.name for a in call.arguments} <= {None, "type", "newdata"}
            several = name in ("AIC", "BIC") and len(call.values) > 1
            plain = simple and not several and String("terms") not in call.values
            return "number" if plain else "unknown"
        if (name in _KEEPS and first in PLAIN) or (name in _OF_VECTORS and first in VECTORS):
            return "matrix" if name == "t" else first
        if name == "aggregate" and any(self.sort(value) in TABLES for value in call.values):
            return "tibble"  # a column may be a matrix
        if first in TABLES:
            return self._of_table(call, name, first)
        if name == "ifelse" and first in VECTORS:
            return "vector"
        given = {first, *map(self.sort, call.values[1:])}
        if not given <= {*VECTORS, "matrix"}:
            return "object" if first == "object" and name == "+" else "unknown"
        if name in _SUMMARIES and "matrix" not in given:
            return "number" if given == {"number"} else "vector"
        if name in (*_ARITHMETIC, *_TESTS, "+", "-") and "matrix" in given:
            return "matrix"
        if name in ("+", "-"):
            return "number" if given == {"number"} else "vector"
        return "number" if name in _ARITHMETIC else "logical" if name in _TESTS else "unknown"

    def _of_table(self, call: Call, name: str, first: str) -> str:
        if name in _VERBS:
            others = {self.sort(value) for value in call.values[1:]}
            return max({first, *(others & set(TABLES))}, key=TABLES.index)
        if name in _TO_TIBBLE:
            return "tibble" if len(call.values) == 1 else "table"
        if name in _TO_TABLE:
            return "table"
        return "vector" if name in ("names", "colnames", "rownames", "dim", "pull") else "unknown"

    def _part(self, call: Call, owner: str) -> str:
        key = call.values[-1]
        word = root_name(key) if call.name == "$" or isinstance(key, String) else None
        if owner in VECTORS:
            return owner
        if owner in TABLES and call.name != "[":
            return "object" if word in self.r_columns else "vector"
        several = isinstance(key, Empty) or (is_call(key, "c", ":") and len(key.values) > 1)
        if owner in TABLES and (several or len(call.values) == 2):
            return owner
        return "number" if call.name == "$" and word in _NUMERIC_PARTS else "unknown"
