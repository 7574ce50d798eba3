# Parametric regression: the limits and conventions of survreg() and its methods. It needs
# regression.R. The faults are in survreg_faults.R.
library(survival)

adapt("survreg", function(call, scope) {
  given <- call[[2]] <- with_eyring_offsets(call[[2]])
  if (isTRUE(scope$asked$open_at_zero)) call[[2]][[2]] <- bquote(left_censor_zeros(.(given[[2]])))
  if (isTRUE(scope$asked$empty_strata)) call[[2]] <- without_empty_strata(call, scope)
  call$score <- TRUE
  truncated <- exists("has_entry") && has_entry(call, scope)  # truncated.R is read only if needed
  structure(if (truncated) truncated_survreg(call, scope) else eval(call, scope), formula_given = given)
})

is_truncated_fit <- function(fit) identical(attr(fit$y, "type"), "counting")

# An interval (0, t] is the same thing as a time left-censored at t.
left_censor_zeros <- function(y) {
  columns <- unclass(y)
  zero <- which(columns[, 3] == 3 & columns[, 1] == 0)
  columns[zero, 1] <- columns[zero, 2]
  columns[zero, 3] <- 2
  structure(columns, class = class(y))
}

# Wraps each strata() of the formula in one that moves the rows not in use to a stratum that is.
without_empty_strata <- function(call, scope) {
  used <- rownames(scope$data) %in% rownames(survreg_frame(call, scope))
  scope$in_use <- function(groups) {
    if (length(groups) == length(used)) groups[!used & !is.na(groups)] <- groups[used][1]
    droplevels(groups)
  }
  wrap <- function(part) {
    if (!is.call(part)) return(part)
    if (identical(part[[1]], quote(strata))) bquote(strata(in_use(.(part)))) else as.call(lapply(part, wrap))
  }
  wrap(call[[2]])
}

survreg_frame <- function(call, scope) {
  call <- call[c(1, 2, which(names(call) %in% c("data", "subset", "weights", "cluster")))]
  call[[1]] <- quote(model.frame)
  eval(call, scope)
}

# The frame that R rebuilds for a fit has no cluster, and so has the rows that lack one too.
frame_of_fit <- function(fit) {
  if (is.null(fit$call$cluster) || !is.null(fit$model)) return(model.frame(fit))
  call <- fit$call
  call[c("model", "robust")] <- list(TRUE, FALSE)
  suppressWarnings(eval(call, environment(terms(fit))))$model
}

with_own_frame <- function(fit) {
  if (is.null(fit$call$cluster) || is.null(fit$na.action)) return(fit)
  if (nrow(model.frame(fit)) > length(fit$linear.predictors)) fit$model <- frame_of_fit(fit)
  fit
}

used_places <- function(fit) as.integer(rownames(model.frame(with_own_frame(fit))))

# A fit with the frame of the formula as it was given.
as_given <- function(fit) {
  call <- fit$call
  call[[2]] <- attr(fit, "formula_given")
  if (grepl("cluster(", deparse1(call[[2]]), fixed = TRUE)) call$cluster <- NULL
  fit$model <- survreg_frame(call, environment(terms(fit)))
  fit
}

# The arguments of a call of a method, by name. The first is `object`.
survreg_arguments <- function(generic, call, scope) {
  method <- utils::getS3method(generic, "survreg", envir = asNamespace("survival"))
  lapply(as.list(match.call(method, call))[-1], eval, scope)
}

# Calls a method. R can stop where its rebuilt frame has too many rows, and then gets the fit's own.
survreg_method <- function(generic, arguments) {
  tryCatch(do.call(generic, arguments), error = function(e) {
    arguments$object <- with_own_frame(arguments$object)
    do.call(generic, arguments)
  })
}

predicted_type <- function(arguments) {
  match.arg(arguments$type, c("response", "link", "lp", "linear", "terms", "quantile", "uquantile"))
}

on_each_part <- function(x, change) if (is.list(x)) lapply(x, change) else change(x)

# R asks for every variable of the formula, also for strata that have no part in a prediction.
with_unused_variables <- function(newdata, fit, data, type) {
  variables <- as.list(attr(delete.response(terms(fit)), "variables"))[-1]
  factors <- attr(terms(fit), "factors")
  unused <- vapply(variables, function(v) {
    !grepl("quantile", type) && is.call(v) && identical(v[[1]], quote(strata))
  }, NA)
  if (any(unused)) unused <- unused & rowSums(factors[-1, , drop = FALSE] > 0) == 1
  named <- function(parts) intersect(unlist(lapply(parts, all.vars)), names(data))
  for (name in setdiff(named(variables[unused]), named(variables[!unused]))) {
    newdata[[name]] <- data[[name]][rep(used_places(fit)[1], nrow(newdata))]
  }
  newdata
}

prediction_arguments <- function(call, scope) {
  arguments <- survreg_arguments("predict", call, scope)
  arguments$type <- predicted_type(arguments)
  data <- eval(arguments$object$call$data, environment(terms(arguments$object)))
  if (!is.null(arguments$newdata) && is.data.frame(data)) {
    arguments$newdata <- with_unused_variables(arguments$newdata, arguments$object, data, arguments$type)
  }
  arguments
}

adapt("predict.survreg", function(call, scope) {
  arguments <- prediction_arguments(call, scope)
  found <- predict_in_parts(arguments)
  if (!is.null(arguments$newdata) && !grepl("quantile", arguments$type)) {
    # R gives what it can for an incomplete row, such as its other terms, and survbridge nothing.
    action <- if (is.null(arguments$na.action)) na.pass else arguments$na.action
    frame <- model.frame(delete.response(terms(arguments$object)), arguments$newdata, na.action = action)
    found <- on_each_part(found, function(part) part + ifelse(complete.cases(frame), 0, NA))
  }
  if (!grepl("quantile", arguments$type)) return(found)
  # R labels these rows by their strata, has no labels for the columns, and drops a single row.
  p <- if (is.null(arguments$p)) c(0.1, 0.9) else arguments$p
  arguments[c("type", "se.fit")] <- list("lp", FALSE)
  rows <- names(survreg_method(predict, arguments))
  on_each_part(found, function(part) {
    if (length(p) == 1) return(setNames(c(part), rows))
    matrix(part, ncol = length(p), dimnames = list(rows, vapply(p, as_python_writes, "")))
  })
})

as_python_writes <- function(number) {
  texts <- sprintf("%.*g", 15:17, number)
  sub("^(\\d)$", "\\1.0", texts[as.numeric(texts) == number][1])
}

# For the errors of a linear predictor, R forms a matrix of rows by rows. So it gets a few at a time.
predict_in_parts <- function(arguments, size = 1000) {
  fit <- arguments$object
  count <- if (is.null(arguments$newdata)) length(fit$linear.predictors) else nrow(arguments$newdata)
  if (!isTRUE(arguments$se.fit) || grepl("terms|quantile", arguments$type) || count <= size) {
    return(survreg_method(predict, arguments))
  }
  x <- if (is.null(arguments$newdata)) model.matrix(with_own_frame(fit))
  parts <- lapply(unname(split(seq_len(count), (seq_len(count) - 1) %/% size)), function(rows) {
    if (is.null(x)) arguments$newdata <- arguments$newdata[rows, , drop = FALSE]
    else arguments$object <- modifyList(fit, list(
      x = x[rows, , drop = FALSE], linear.predictors = fit$linear.predictors[rows], na.action = NULL
    ))
    do.call(predict, arguments)
  })
  joined <- sapply(c("fit", "se.fit"), \(name) unlist(lapply(parts, `[[`, name)), simplify = FALSE)
  if (is.null(x)) joined else lapply(joined, naresid, omit = fit$na.action)
}

SURVREG_RESIDUALS <- c("response", "deviance", "working", "dfbeta", "dfbetas", "ldcase", "ldresp",
                       "ldshape", "matrix")

# R sums by group only after it has padded for na.exclude, and wants a group for each row it has.
residual_arguments <- function(call, scope) {
  arguments <- survreg_arguments("residuals", call, scope)
  arguments$type <- match.arg(arguments$type, SURVREG_RESIDUALS)
  if (isFALSE(arguments$collapse)) arguments$collapse <- NULL
  if (is.null(arguments$collapse)) return(arguments)
  fit <- arguments$object
  if (length(arguments$collapse) != length(fit$linear.predictors)) {
    arguments$collapse <- arguments$collapse[used_places(fit)]
  }
  if (!is.null(fit$na.action)) class(arguments$object$na.action) <- "omit"
  arguments
}

adapt("residuals.survreg", function(call, scope) {
  given <- residual_arguments(call, scope)
  truncated <- is_truncated_fit(given$object)
  found <- if (!truncated) attempt(survreg_method(residuals, given))
  if (truncated || (is_unchecked(found) && isFALSE(given$rsigma))) {
    remark(if (truncated) "R has no residuals under left truncation, so our own R code differentiated the likelihood."
           else "R stops with rsigma = FALSE, so our own R code worked these out from R's derivatives.", "")
    given$object <- with_own_frame(given$object)
    found <- residuals_as_asked(given)
  }
  # R calls every scale "Log(scale)", or labels no column.
  if (is.matrix(found) && given$type != "matrix") colnames(found) <- rownames(vcov(given$object))[seq_len(ncol(found))]
  found
})

adapt("summary.survreg", function(call, scope) {
  found <- attempt(eval(call, scope))
  if (!is_unchecked(found) || !isTRUE(call$correlation)) return(found)
  remark("R stops on the correlation of one estimate, or beside an NA, so cov2cor() gave it.", "")
  found <- summary(eval(call[[2]], scope))
  kept <- which(!is.na(found$table[, 1]))
  found$correlation <- suppressWarnings(cov2cor(found$var[kept, kept, drop = FALSE]))
  dimnames(found$correlation) <- rep(list(rownames(found$table)[kept]), 2)
  found
})

adapt("anova.survreg", function(call, scope) {
  given <- lapply(as.list(call)[-1], eval, scope)
  fits <- unname(Filter(is.list, given))
  table <- if (length(fits) == 1) anova_by_term(fits[[1]]) else anova_between(fits)
  if (match.arg(given$test, c("Chisq", "none")) == "none") table[["Pr(>Chi)"]] <- NULL
  table
})

anova_by_term <- function(fit) {
  if (!length(terms_given(fit))) { # R stops, having no term to add
    table <- data.frame(Df = NA_real_, Deviance = NA_real_, "Resid. Df" = fit$df.residual, "-2*LL" = -2 * fit$loglik[2],
                        "Pr(>Chi)" = NA_real_, row.names = "NULL", check.names = FALSE)
    heading <- c("Analysis of Deviance Table", deparse1(attr(fit, "formula_given")[[2]]), format(fit$scale))
    return(structure(table, class = c("anova", "data.frame"), heading = heading))
  }
  if (is_truncated_fit(fit)) {
    remark("Our own R code fitted the smaller models, with the left truncation.", "")
    heading <- c("Analysis of Deviance Table", deparse1(attr(fit, "formula_given")[[2]]), if (!survreg_rows(fit)$free) format(fit$scale))
    return(structure(anova_on_used_rows(fit), row.names = c("NULL", terms_given(fit)), class = c("anova", "data.frame"), heading = heading))
  }
  # anova() refits with the call, whose start and whose limit on the search suit only this model.
  fit$call$init <- NULL
  fit$call$data <- eval(fit$call$data, environment(terms(fit)))
  if (isTRUE(c(fit$call$maxiter, fit$call$iter.max) < 30)) fit$call$maxiter <- fit$call$iter.max <- NULL
  table <- suppressWarnings(anova(fit))
  row.names(table) <- c("NULL", terms_given(fit))
  table
}

terms_given <- function(fit) {
  labels <- attr(terms(fit), "term.labels")
  sub("^strata\\(in_use\\((.*)\\)\\)$", "\\1", labels)
}

# The columns Terms and Test are labels, which R's releases word in several ways.
anova_between <- function(fits) {
  for (k in seq_along(fits)) fits[[k]]$terms[[2]] <- fits[[1]]$terms[[2]]
  table <- do.call(anova, fits)
  change <- function(before, after) {
    text <- c(sprintf("+%s", setdiff(after, before)), sprintf("-%s", setdiff(before, after)))
    if (length(text)) paste(text, collapse = "") else "="
  }
  labels <- lapply(fits, terms_given)
  table$Terms <- vapply(fits, \(fit) deparse1(attr(fit, "formula_given")[[3]]), "")
  table$Test <- c("", unlist(Map(change, head(labels, -1), labels[-1])))
  structure(table, class = c("anova_between", "anova", "data.frame"))
}

shown.anova_between <- function(x) {
  cat("Analysis of Deviance Table\n")
  print(as.data.frame(x))
  if (any(x[["Pr(>Chi)"]] < 0.1, na.rm = TRUE)) cat("Signif. codes: 0 0.001 0.01 0.05 0.1 1\n")
}

# R has no plot of a fit. Ours is qqnorm() and qqline() of its residuals.
drawn.plot.survreg <- function(x, type = "deviance") {
  x$na.action <- if (length(x$na.action)) structure(x$na.action, class = "omit")
  values <- if (is_truncated_fit(x)) residuals_as_asked(list(object = x, type = match.arg(type, SURVREG_RESIDUALS)))
            else survreg_method(residuals, list(object = x, type = type))
  marks_of_residuals(x, values)
}

marks_of_residuals <- function(fit, values) {
  points <- qqnorm(values, plot.it = FALSE)
  line <- marks_of_kind(r_plot({
    plot(0)
    qqline(values)
  }), "straight line")
  event <- fit$y[, "status"] == 1
  own <- function(rows, label) {
    if (any(rows)) new_mark("points", points$x[rows], points$y[rows], label, private = TRUE)
  }
  list(own(event, "event"), own(!event, "censored"), line)
}

to_frame.survreg <- function(x, exponentiate = FALSE, conf.level = 0.95) {
  wald_frame(setNames(c(coef(x), log(x$scale))[seq_len(nrow(x$var))], rownames(vcov(x))), x$var,
             exponentiate & seq_len(nrow(x$var)) <= length(coef(x)), conf.level)
}

to_frame.summary.survreg <- function(x) {
  data.frame(term = rownames(x$table), x$table, check.names = FALSE, row.names = NULL)
}

shown.survreg <- function(x) {
  old <- options(width = 80)
  on.exit(options(old))
  with_small_p_value(x)
}

shown.summary.survreg <- function(x) {
  with_small_p_value(x, scales = if (length(x$scale) > 1) {
    old <- options(width = 80)
    lines <- utils::capture.output(print(x$scale, digits = 3))
    options(old)
    lines
  })
}

# R prints a bound in the place of a small p-value. `scales` are its lines for them, but wrapped.
with_small_p_value <- function(x, scales = NULL) {
  x$call <- quote(call())
  lines <- utils::capture.output(print(x))
  p <- pchisq(2 * diff(x$loglik), x$df - x$idf, lower.tail = FALSE)
  lines <- sub("freedom, p= *<.*", paste("freedom, p=", format(p)), lines)
  at <- if (length(scales)) match("Scale:", lines)
  writeLines(if (length(at)) append(lines[-(at + 1:2)], scales, at) else lines)
}
