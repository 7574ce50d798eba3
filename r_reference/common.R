# What the files of several methods share. See replay.R for how they are run.

# Arranges R's numbers as the table that to_frame() gives in Python.
to_frame <- function(x, ...) UseMethod("to_frame")

# What R prints for a value, but for the call, with the labels that the value holds. A method of
# shown() takes the place of print() where R has no such printout, or lays it out otherwise.
printout <- function(x, ...) {
  old <- options(width = 10000, max.print = 1e6, digits = 7, scipen = 0, OutDec = ".")
  on.exit(options(old))
  list(text = utils::capture.output(invisible(shown(x, ...))), labels = labels_in(x))
}

shown <- function(x, ...) UseMethod("shown")

shown.default <- function(x, ...) {
  if (is.list(x) && !is.null(unclass(x)[["call"]])) x$call <- quote(call())
  print(x, ...)
}

labels_in <- function(x, depth = 0) {
  own <- c(levels(x), unlist(attr(x, "dimnames")), if (is.character(x)) x)
  if (is.atomic(x)) return(unique(c(own, names(x))))
  if (!is.list(x) || depth > 3) return(NULL)
  if (is.data.frame(x)) own <- c(names(x), row.names(x))
  unique(c(own, unlist(lapply(unclass(x), labels_in, depth + 1), use.names = FALSE)))
}

# The places in the table of the rows that a fit dropped. R does not name one whose subset is NA.
dropped_rows <- function(x, data) {
  places <- suppressWarnings(as.integer(names(x$na.action)))
  if (anyNA(places)) places[is.na(places)] <- which(is.na(eval(x$call$subset, data, parent.frame())))
  places
}

# survfit() and survdiff() cannot group by a back-quoted name, such as `study arm`, unless it is
# wrapped. These two wrap such names in the formula of a call, and unwrap them in the labels.
wrap_quoted_names <- function(call, data) {
  variables <- as.list(attr(terms(eval(call[[2]]), data = data), "variables"))[-(1:2)]
  quoted <- vapply(variables, function(v) is.name(v) && make.names(v) != as.character(v), NA)
  if (!any(quoted)) return(call)
  variables[quoted] <- lapply(variables[quoted], function(v) bquote(identity(.(v))))
  call[[2]][[3]] <- Reduce(function(a, b) bquote(.(a) + .(b)), variables)
  call
}

unwrap_labels <- function(labels, data) {
  for (name in names(data)) {
    wrapped <- deparse1(bquote(identity(.(as.name(name)))))
    labels <- gsub(wrapped, name, labels, fixed = TRUE)
  }
  labels
}

# The laws of accelerated life tests, as terms of a formula. R has none of its own.
arrhenius <- function(celsius) 11604.518 / (celsius + 273.15)
eyring <- function(celsius) arrhenius(celsius)
inverse_power <- function(stress) -log(stress)

# Eyring's law has a further factor of 1 / T. A fit's call has that offset, unless update() or
# step() has just added the term.
with_eyring_offsets <- function(formula) {
  if (!"eyring" %in% setdiff(all.names(formula), all.vars(formula))) return(formula)
  found <- terms(as.formula(formula), allowDotAsName = TRUE)
  variables <- as.list(attr(found, "variables"))[-1]
  for (v in variables[rowSums(cbind(0, attr(found, "factors"))) > 0]) {
    if (!is.call(v) || !identical(v[[1]], quote(eyring))) next
    offset <- bquote(offset(-log(.(v[[2]]) + 273.15)))
    if (!deparse1(offset) %in% vapply(variables, deparse1, "")) formula[[3]] <- call("+", formula[[3]], offset)
  }
  formula
}
