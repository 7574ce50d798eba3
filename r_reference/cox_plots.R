# What the forest plot and the plot of cox.zph() should show. It needs drawn.R and levels.R.
library(survival)

# The marks of `rows`, which are as level_rows() gives them. `counts` has a column for each of the
# `headings` between the first and the last. With `p_of_groups`, the p-values stand in the headings.
forest_marks <- function(rows, counts, headings, level, labels, p_of_groups = FALSE, about = "") {
  at <- seq_len(nrow(rows)) - 1
  p <- ifelse(is.na(rows$p_value), "", ifelse(rows$p_value < 0.001, "<0.001", sprintf("%.8f", rows$p_value)))
  note <- replace(rows$note, rows$note == "polynomial contrast", "trend, not a ratio between groups")
  text <- ifelse(is.na(rows$estimate), note, sprintf("%.12g (%.12g\u2013%.12g) %s", rows$estimate, rows$conf_low, rows$conf_high, note))
  text[rows$reference_row] <- "reference"
  ratio <- replace(rows$estimate, rows$reference_row, 1)
  grouped <- !isFALSE(labels) & ave(rows$level != "", rows$term, FUN = any)
  first <- which(grouped & !duplicated(rows$term))
  level_label <- function(k) {
    keys <- paste0(c(rows$variable[k], rows$term[k], rows$term[k]), c("=", "=", ""), rows$level[k])
    c(unlist(labels[intersect(setdiff(keys, c(rows$term, rows$variable)), names(labels))]), rows$level[k])[[1]]
  }
  point <- is.finite(log(ratio))
  bar <- is.finite(log(rows$conf_low) + log(rows$conf_high))
  list(mark_rule(v = 1), mark_points(ratio[point], at[point]),
       mark_segments(rows$conf_low[bar], at[bar], rows$conf_high[bar], at[bar]),
       mark_ticks(2, at, ifelse(grouped, vapply(seq_along(at), level_label, ""), rows$label)),
       mark_table(-1, list(append(headings, sprintf("HR (%g%% CI)", 100 * level), length(headings) - 1))),
       mark_table(at, lapply(seq_along(at), function(k) c(counts[k, ], text[k], if (!p_of_groups) p[k]))),
       mark_table(at[first] - 0.5, lapply(first, function(k) c(rows$label[k], if (p_of_groups) p[k]))),
       mark_titles(xlab = sprintf("Hazard ratio (%g%% limits)%s", 100 * level, about)))
}

# The name of each row's coefficient, or the like if it has none.
coefficient_labels <- function(fit, rows) {
  unlist(lapply(unique(rows$term), function(term) {
    levels <- rows$level[rows$term == term]
    if (grepl("^(pspline[(]|frailty)", term)) return(trimws(paste(term, levels)))
    names <- names(coef(fit))[level_places(fit, term)]
    c(if (length(levels) > length(names)) paste0(term, levels[1]), names)
  }))
}

drawn.plot.coxph <- function(x, conf.int = 0.95, terms = NULL, labels = NULL) {
  rows <- level_rows(x, conf.int, TRUE, if (is.list(labels)) labels, terms, asked$infinite)
  if (isFALSE(labels)) rows$label <- coefficient_labels(x, rows)
  frame <- level_frame(x)
  counted <- if (ncol(model.response(frame)) == 3 && is.null(frame[["(id)"]])) "Rows" else "N"
  counts <- cbind(sprintf("%.3f", rows$n), sprintf("%.3f", rows$n_event))
  forest_marks(rows, counts, c("Variable", counted, "Events", "p"), conf.int, labels)
}

zph_columns <- function(test, var) {
  if (is.null(var)) return(seq_len(ncol(test$y)))
  vapply(as.list(var), function(k) if (is.character(k)) match(k, colnames(test$y)) else k, 0)
}

# The curves that R draws for one term: b(t), and then its upper and lower limits.
zph_curves <- function(test, column, se, df, nsmo) {
  marks_of_kind(r_plot(plot(test, resid = FALSE, se = se, df = df, nsmo = nsmo, var = column,
                            ylim = c(-1, 1))), "curve")
}

drawn.plot.cox.zph <- function(x, resid = TRUE, se = TRUE, df = 4, nsmo = 40, var = NULL, hr = FALSE, plot = TRUE) {
  fit <- eval(x$call$fit, scope)
  shown <- if (hr) function(y) exp(pmin(pmax(y, -200), 200)) else identity
  along <- if (x$transform == "log") log else identity  # R has the times on a log axis
  panel <- function(column, place) {
    name <- colnames(x$y)[column]
    # A term with several columns is shown as its linear predictor, whose coefficient is 1.
    estimate <- na.omit(coef(fit)[if (name %in% names(coef(fit))) name else fit$assign[[name]]])
    curves <- lapply(zph_curves(x, column, se, df, nsmo), function(m) mark_line(along(m$x), shown(m$y)))
    known <- !is.na(x$y[, column])
    times <- as.numeric(asked$times)
    in_panel(place, curves, mark_rule(h = shown(if (length(estimate) == 1) estimate else 1)),
             if (resid) changed_marks(mark_points(x$x[known], shown(x$y[known, column])), private = TRUE),
             if (length(times)) mark_ticks(1, approx(x$time, x$x, times, ties = mean)$y, asked$times),
             mark_titles(ylab = paste(if (hr) "HR(t) for" else "Beta(t) for", name)))
  }
  columns <- zph_columns(x, var)
  Map(panel, columns, seq_along(columns))
}

# For plot = FALSE, which older releases lack, and with which newer ones stop after the first term.
zph_smooths <- function(x, se = TRUE, df = 4, nsmo = 40, var = NULL, ...) {
  do.call(cbind, lapply(zph_columns(x, var), function(column) {
    curves <- zph_curves(x, column, se, df, nsmo)
    cbind(curves[[1]]$x, sapply(curves, `[[`, "y"))
  }))
}
