# Describes a table as JSON, by what R's own functions make of each column.

quoted <- function(x) {
  escape <- function(s) paste(sprintf("%d", utf8ToInt(enc2utf8(s))), collapse = ",")
  vapply(x, function(s) if (is.na(s)) "null" else paste0("[", escape(s), "]"), "")
}

digits <- function(x) sub("Inf", "Infinity", ifelse(is.na(x), "null", sprintf("%.17g", x)))

listed <- function(x) paste0("[", paste(x, collapse = ","), "]")

described <- function(x) {
  entry <- function(kind, values, extra = character()) {
    sprintf('{"kind":"%s","values":%s,"extra":%s}', kind, listed(values), listed(extra))
  }
  odd <- is.complex(x) || is.raw(x) || NCOL(x) > 1 || (is.list(x) && !inherits(x, "POSIXlt"))
  if (odd || inherits(x, c("Period", "Interval", "unheard_of"))) {
    return(entry("odd", NULL, quoted(setdiff(c(class(x), typeof(x)), "AsIs")[1])))
  }
  if (inherits(x, "haven_labelled")) x <- haven::zap_labels(x)
  if (is.factor(x)) {
    return(entry(if (is.ordered(x)) "ordered" else "factor", digits(as.integer(x)), quoted(levels(x))))
  }
  if (inherits(x, "Date")) return(entry("time", digits(as.numeric(x) * 86400)))
  if (inherits(x, "POSIXt")) {
    x <- as.POSIXct(x)
    return(entry("time", digits(as.numeric(x)), quoted(format(x + 1e-4, "%d %H:%M"))))
  }
  if (inherits(x, "integer64")) return(entry("whole", ifelse(is.na(x), "null", as.character(x))))
  if (is.character(x)) return(entry("text", quoted(as.vector(x))))
  entry(if (is.logical(x)) "logical" else "number", digits(as.numeric(x)))
}

describe <- function(d) {
  sprintf('{"names":%s,"columns":%s}', listed(quoted(names(d))), listed(vapply(d, described, "")))
}
