"""The parts of R that have no one-line equal in NumPy or pandas, for translated scripts.

Every function takes and returns plain Python values, and none changes its arguments. A vector is
an array, a scalar if it has one element, or a Series if it has names. A factor is a Categorical,
a list a ``list`` or ``dict``, and ``NULL`` is None. Positions count from 1, as in R.
"""

from survbridge.rcompat.charts import barplot, boxplot, density_curve, segments
from survbridge.rcompat.choices import case_when, fct_relevel, lag, ntile, recode
from survbridge.rcompat.components import by_transition, collapsed
from survbridge.rcompat.control import all_equal, attempt, caught, untranslated
from survbridge.rcompat.covariates import model_matrix, with_column_names
from survbridge.rcompat.distributions import point_mass
from survbridge.rcompat.factors import cut, factor, levels, relevel
from survbridge.rcompat.files import read_csv, read_table, scan, write_csv, write_delim
from survbridge.rcompat.graphics import device, draw, legend, new_plot, par
from survbridge.rcompat.grouping import by_group, slice_rows, sort_key, summarise
from survbridge.rcompat.htests import htest, integrate
from survbridge.rcompat.imports import read_excel, read_labelled, read_xlsx
from survbridge.rcompat.indexing import (
    element,
    head,
    names,
    pick,
    replace,
    set_element,
    set_names,
    with_row_names,
)
from survbridge.rcompat.lubridate import parse_date
from survbridge.rcompat.matching import (
    aggregate,
    duplicated,
    expand_grid,
    mapply,
    match,
    merge,
    outer,
    rank,
    scale,
    table_frame,
)
from survbridge.rcompat.operators import condition, ifelse, is_na, is_true, negate, op
from survbridge.rcompat.paths import here, sink
from survbridge.rcompat.patterns import casefold, grepl, gsub, nchar, strsplit, substr
from survbridge.rcompat.pictures import Plot, arrange_plots, ggsave, latest, show
from survbridge.rcompat.readr import fread, read_delim
from survbridge.rcompat.reshaping import bind_rows, join, pivot_wider, separate
from survbridge.rcompat.saved import read_rds
from survbridge.rcompat.selecting import columns
from survbridge.rcompat.session import RSession
from survbridge.rcompat.smoothing import loess, plot_data, plot_residuals
from survbridge.rcompat.styles import abline, colours
from survbridge.rcompat.summaries import (
    apply,
    each,
    log_rank,
    quantile,
    sapply,
    split,
    summary,
    table,
    tapply,
)
from survbridge.rcompat.tables import (
    as_columns,
    as_matrix,
    as_surv,
    cbind,
    data_frame,
    diag,
    dim,
    matrix,
    rbind,
    scope,
    surv_column,
)
from survbridge.rcompat.text import cat, format, format_pval, options, paste, sprintf
from survbridge.rcompat.tidiers import glance, surv_median, surv_summary, tidy
from survbridge.rcompat.values import Matrix
from survbridge.rcompat.vectors import (
    as_date,
    as_vector,
    c,
    length,
    max,
    min,
    numbers,
    order,
    recycled,
    rep,
    round,
    seq,
    sort,
    unique,
    unlist,
    which,
)

__all__ = [
    "Matrix", "Plot", "RSession", "abline", "aggregate", "all_equal", "apply", "arrange_plots",
    "as_columns", "as_date", "as_matrix", "as_surv", "as_vector", "attempt", "barplot", "bind_rows",
    "boxplot", "by_group", "by_transition", "c", "case_when", "casefold", "cat", "caught", "cbind",
    "collapsed", "colours", "columns", "condition", "cut", "data_frame", "density_curve", "device",
    "diag", "dim", "draw", "duplicated", "each", "element", "expand_grid", "factor", "fct_relevel",
    "format", "format_pval", "fread", "ggsave", "glance", "grepl", "gsub", "head", "here", "htest",
    "ifelse", "integrate", "is_na", "is_true", "join", "lag", "latest", "legend", "length",
    "levels", "loess", "log_rank", "mapply", "match", "matrix", "max", "merge", "min",
    "model_matrix", "names",
    "nchar", "negate", "new_plot", "ntile", "numbers", "op", "options", "order", "outer", "par",
    "parse_date", "paste", "pick", "pivot_wider", "plot_data", "plot_residuals", "point_mass",
    "quantile", "rank", "rbind", "read_csv", "read_delim", "read_excel", "read_labelled",
    "read_rds", "read_table", "read_xlsx", "recode", "recycled", "relevel", "rep", "replace",
    "round", "sapply", "scale", "scan", "scope", "segments", "separate", "seq", "set_element",
    "set_names", "show", "sink", "slice_rows", "sort", "sort_key", "split", "sprintf", "strsplit",
    "substr", "summarise", "summary", "surv_column", "surv_median", "surv_summary", "table",
    "table_frame", "tapply", "tidy", "unique", "unlist", "untranslated", "which",
    "with_column_names", "with_row_names", "write_csv", "write_delim",
]  # fmt: skip
