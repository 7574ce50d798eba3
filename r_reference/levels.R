# The rows of a regression by variable and level, for its table and its forest plot.
library(survival)

# The variables on the rows in use, with a tt() term as its plain column.
level_frame <- function(fit) {
  call <- fit$call[names(fit$call) %in% c("", "formula", "data", "subset", "weights", "id", "cluster", "na.action")]
  call[[1]] <- quote(stats::model.frame)
  home <- list2env(list(tt = identity), parent = environment(terms(fit)))
  call$formula <- `environment<-`(formula(terms(fit)), home)
  eval(call, home)
}

level_counts <- function(frame, rows = TRUE) {
  y <- unclass(model.response(frame))
  event <- y[, "status"] != 0 | attr(y, "type") == "left"
  if (attr(y, "type") == "interval") event <- event & (y[, "status"] != 3 | is.finite(y[, "time2"]))
  subject <- if (is.null(frame[["(id)"]])) seq_along(event) else frame[["(id)"]]
  list(n = length(unique(subject[rows])), n_event = sum(event[rows]))
}

# The column that a variable of the formula is, or only makes a factor of. Otherwise its label.
level_variable <- function(label, node = str2lang(label)) {
  if (is.name(node)) return(as.character(node))
  same <- c("factor", "as.factor", "ordered", "as.ordered", "relevel", "as.character", "strata")
  if (!is.call(node) || !deparse1(node[[1]]) %in% same) return(label)
  given <- as.list(node)[-1]
  inner <- if (is.null(names(given))) given else c(given[names(given) == "x"], given[names(given) == ""])
  if (deparse1(node[[1]]) == "strata" && length(inner) > 1) label else level_variable(label, inner[[1]])
}

level_parts <- function(fit, term) {
  factors <- attr(terms(fit), "factors")
  rownames(factors)[factors[, term] > 0]
}

# The variable of each term that has rows, named by the term.
level_variables <- function(fit) {
  labels <- attr(terms(fit), "term.labels")
  rowless <- function(term) length(level_parts(fit, term)) == 1 && grepl("^(strata|cluster)\\(", term)
  vapply(Filter(Negate(rowless), labels), function(term) {
    paste(vapply(level_parts(fit, term), level_variable, ""), collapse = ":")
  }, "")
}

# The terms that are named by their labels or by their variables.
level_terms <- function(wanted, variables) {
  unique(unlist(lapply(wanted, function(name) names(variables)[names(variables) == name | variables == name])))
}

level_row <- function(counts, level = "", note = "", estimate = NA_real_, std_error = NA_real_,
                      p_value = 2 * pnorm(-abs(estimate / std_error)), reference_row = FALSE) {
  data.frame(level, reference_row, counts, estimate = unname(estimate), std_error = unname(std_error),
             p_value = unname(p_value), note)
}

# Every column that a variable could have, by the name that R would give it.
level_candidates <- function(label, value, coefficients) {
  numbers <- function(ends) {
    basis <- length(ends) > 1 || grepl("^(poly|ns|bs)\\(", label)
    text <- if (length(ends) > 1) ifelse(ends == "", seq_along(ends), ends) else ""
    data.frame(name = paste0(label, ends), text = as.character(text), note = if (basis) "basis coefficient" else "", cell = FALSE)
  }
  if (startsWith(label, "tt(")) {
    own <- coefficients[startsWith(coefficients, label)]
    return(numbers(unique(sub(":.*", "", substring(own, nchar(label) + 1)))))
  }
  if (is.logical(value)) value <- factor(value, c(FALSE, TRUE))
  if (!is.factor(value) && !is.character(value)) {
    return(numbers(if (NCOL(value) == 1) "" else if (is.null(colnames(value))) seq_len(ncol(value)) else colnames(value)))
  }
  levels <- levels(as.factor(value))
  found <- data.frame(name = paste0(label, levels), text = levels, note = "", cell = TRUE)
  if (!is.ordered(value)) return(found)
  degrees <- seq_along(levels[-1])
  words <- c("linear trend", "quadratic trend", "cubic trend", paste("trend of degree", degrees[-(1:3)]))
  rbind(found, data.frame(name = paste0(label, colnames(contr.poly(length(levels)))), text = words[degrees],
                          note = "polynomial contrast", cell = FALSE))
}

level_estimate <- function(fit, place, infinite, counts, level = "", note = "") {
  if (is.na(coef(fit)[place])) return(level_row(counts, level, if (counts$n) "not estimable" else "no subjects"))
  if (names(coef(fit))[place] %in% infinite) return(level_row(counts, level, "may be infinite"))
  level_row(counts, level, note, coef(fit)[place], sqrt(diag(as.matrix(fit$var)))[place])
}

level_places <- function(fit, term) {
  if (inherits(fit, "coxph")) return(fit$assign[[term]])
  x <- model.matrix(fit)
  labels <- attr(terms(fit), "term.labels")
  labels[!(labels %in% names(level_variables(fit)))] <- NA
  assign <- attr(x, "assign")
  which(assign == sort(unique(assign[assign > 0]))[match(term, na.omit(labels))])
}

# R's own tests of a spline or a frailty, as its summary has them.
level_penalised <- function(fit, term, counts) {
  place <- match(term, names(fit$pterms))
  own <- fit$assign2[[place]]
  if (is.null(own)) own <- fit$assign[[place]]
  test <- fit$printfun[[sum(fit$pterms[seq_len(place)] > 0)]]
  history <- fit$history[[sum(fit$pterms[seq_len(place)] > 0)]]
  found <- if (fit$pterms[place] == 2) test(fit$frail, fit$fvar, , fit$df[place], history)
           else test(coef(fit)[own], fit$var[own, own], fit$var2[own, own], fit$df[place], history)
  found <- matrix(found$coef, ncol = 6)
  whole <- level_row(counts, if (nrow(found) > 1) "nonlinear" else "", "test of the whole",
                     p_value = pchisq(max(tail(found[, 4], 1), 0), max(tail(found[, 5], 1), 0.5), lower.tail = FALSE))
  if (nrow(found) == 1) whole else rbind(level_row(counts, "linear", "", found[1, 1], found[1, 2]), whole)
}

level_term <- function(fit, term, frame, called, infinite) {
  everyone <- level_counts(frame)
  if (term == "(Intercept)") return(level_estimate(fit, 1, infinite, everyone))
  if (isTRUE(fit$pterms[term] > 0) && !startsWith(term, "ridge(")) return(level_penalised(fit, term, everyone))
  places <- level_places(fit, term)
  names <- names(coef(fit))[places]
  if (isTRUE(fit$pterms[term] > 0)) {
    levels <- if (length(places) > 1) names else ""
    return(do.call(rbind, Map(function(k, level) level_estimate(fit, k, infinite, everyone, level), places, levels)))
  }
  parts <- level_parts(fit, term)
  values <- frame[match(parts, rownames(attr(terms(frame), "factors")))]
  candidates <- Map(level_candidates, parts, values, list(names(coef(fit))))
  grid <- expand.grid(lapply(candidates, function(found) seq_len(nrow(found))))
  spelled <- do.call(paste, c(unname(Map(function(found, k) found$name[k], candidates, grid)), sep = ":"))
  in_cell <- function(picks) {
    level_counts(frame, Reduce(`&`, Map(function(v, text) as.character(v) == text, values[picks$cell], picks$text[picks$cell]), TRUE))
  }
  rows <- do.call(rbind, Map(function(place, k) {
    picks <- do.call(rbind, Map(function(found, j) found[j, ], candidates, grid[k, ]))
    words <- ifelse(picks$cell | length(parts) == 1, picks$text, trimws(paste(vapply(parts, called, ""), picks$text)))
    note <- c(picks$note[picks$note != ""], "")[1]
    level <- if (any(picks$cell) || note != "") paste(words, collapse = " \u00d7 ") else ""
    level_estimate(fit, place, infinite, in_cell(picks), level, note)
  }, places, match(names, spelled)))
  first <- candidates[[1]][1, ]
  if (length(parts) > 1 || !first$cell || is.ordered(values[[1]]) || first$name %in% names) return(rows)
  counts <- in_cell(first)
  if (counts$n) return(rbind(level_row(counts, first$text, reference_row = TRUE), rows))
  lost <- tail(which(rows$note == "not estimable"), 1)
  rows$reference_row[lost] <- TRUE
  rows$note[lost] <- ""
  rbind(level_row(counts, first$text, "no subjects"), rows)
}

level_limits <- function(rows, conf.level, exponentiate) {
  shown <- if (exponentiate) exp else identity
  margin <- qnorm((1 + conf.level) / 2) * rows$std_error
  data.frame(rows[c("term", "variable", "label", "level", "reference_row", "n", "n_event")],
             estimate = shown(rows$estimate), std_error = rows$std_error, statistic = rows$estimate / rows$std_error,
             conf_low = shown(rows$estimate - margin), conf_high = shown(rows$estimate + margin),
             rows[c("p_value", "note")], row.names = NULL)
}

# `infinite` names the coefficients of which a fit in Python warned. R's are as arbitrary as those.
level_rows <- function(fit, conf.level = 0.95, exponentiate = TRUE, labels = NULL, terms = NULL, infinite = NULL) {
  frame <- level_frame(fit)
  variables <- level_variables(fit)
  given <- function(...) unlist(labels)[intersect(c(...), names(unlist(labels)))]
  called <- function(part) unname(c(given(part, level_variable(part)), level_variable(part))[1])
  rows <- lapply(if (is.null(terms)) names(variables) else terms, function(term) {
    variable <- if (term %in% names(variables)) variables[[term]] else term
    parts <- if (term %in% names(variables)) vapply(level_parts(fit, term), called, "") else term
    label <- unname(c(given(term, variable), paste(parts, collapse = " \u00d7 "))[1])
    data.frame(term, variable, label, level_term(fit, term, frame, called, infinite))
  })
  level_limits(do.call(rbind, rows), conf.level, exponentiate)
}
