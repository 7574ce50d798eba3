# Fits with pspline(), ridge() and frailty() terms. It needs the files of coxph() or of survreg().
library(survival)

is_frailty_label <- function(label) grepl("^(survival::)?frailty[.(]", label)

# The theta of each term in the last fit. R's own `theta` is the one that it would try next.
thetas_used <- function(fit) {
  vapply(fit$history, function(h) if (is.null(h$history)) h$theta else h$history[nrow(h$history), 1], 0)
}

# survreg() has no use for the corrected AIC, which is the fifth column.
steps_of_searches <- function(fit) {
  columns <- function(steps) unname(if (inherits(fit, "survreg")) head(steps, c(NA, 4)) else steps)
  lapply(unname(Filter(length, lapply(fit$history, `[[`, "history"))), columns)
}

# R's model matrix has a column of group numbers for a sparse frailty, which has no coefficient.
sparse_column <- function(fit) unlist(fit$assign[names(which(fit$pterms == 2))])

penalised_matrix <- function(fit) {
  x <- model.matrix(fit)
  unname(x[, setdiff(seq_len(ncol(x)), sparse_column(fit)), drop = FALSE])
}

columns_by_term <- function(fit) {
  lapply(fit$assign[fit$pterms != 2], function(own) own - sum(own[1] > sparse_column(fit)))
}

columns_without_frailty <- function(fit) {
  columns <- model_columns(fit)
  columns[!is_frailty_label(names(columns))]
}

# Older releases cut the labels short in the table itself.
adapt("summary.coxph.penal", function(call, scope) eval(`$<-`(call, "maxlabel", 10000), scope))

to_frame.summary.coxph.penal <- function(x) {
  data.frame(term = rownames(x$coefficients), x$coefficients, check.names = FALSE, row.names = NULL)
}

# ---- Faults of the fit

frailty_label <- function(fit) Filter(is_frailty_label, names(fit$pterms))

# Makes the call of a fit again on the rows that it used, with only the terms `labels` and its
# offsets. Knots and the like still come from all the rows.
with_terms <- function(fit, labels, mending = TRUE) {
  home <- new.env(parent = environment(terms(fit)))
  call <- fit$call
  offsets <- vapply(attr(terms(fit), "variables")[attr(terms(fit), "offset") + 1], deparse1, "")
  call$formula[[3]] <- str2lang(paste(c(attr(terms(fit), "intercept"), labels, offsets), collapse = " + "))
  call$formula <- as.call(as.list(call$formula))
  home$.used <- row.names(eval(call$data, home)) %in% row.names(model.frame(fit))
  call$subset <- quote(.used)
  names(call)[2] <- ""
  found <- suppressWarnings(run(call, home))
  if (mending) with_mends(found, call, home, function(...) NULL, searches = FALSE) else found
}

mend("survreg", own = FALSE,
  "At some theta, R's search goes astray and drops the term. It was started again from R's own estimates.",
  function(fit, call, scope) {
    if (is.null(fit$pterms)) return(fit)
    again <- run(call, scope, init = unname(c(replace(coef(fit), is.na(coef(fit)), 0), log(fit$scale))[seq_len(nrow(fit$var))]))
    if (isTRUE(all.equal(again$history, fit$history, 1e-6))) fit else `$<-`(again, "call", fit$call)
  }
)

# The search of a gamma frailty begins at theta = 0, where the fit is that without the frailty.
from_plain_start <- function(fit, call, scope) {
  dense <- startsWith(as.character(names(coef(fit))), "gamma:")
  if (!any(dense) || all(dense) || !isTRUE(fit$history[[frailty_label(fit)]]$history[1, 1] == 0)) return(fit)
  first_step <- fit
  first_step$call$outer.max <- 1
  plain <- coef(with_terms(first_step, setdiff(attr(terms(fit), "term.labels"), frailty_label(fit)), FALSE))
  again <- run(call, scope, init = replace(numeric(length(dense)), !dense, ifelse(is.na(plain), 0, plain)))
  if (isTRUE(all.equal(again$history, fit$history, 1e-8))) return(fit)
  # These two are measured from init.
  again$loglik[1] <- fit$loglik[1]
  known <- !is.na(coef(again))
  again$wald.test <- coxph.wtest(again$var[known, known], coef(again)[known], coxph.control()$toler.chol)$test
  `$<-`(again, "call", fit$call)
}

mend("coxph", own = FALSE,
  paste("At theta = 0, R misses the maximum with a gamma frailty that is not sparse, which misleads its search.",
        "It was started from its own fit without the frailty."),
  from_plain_start
)

# A spline in the eigenvectors of its penalty, which is then diagonal.
diagonal_pspline <- function(...) {
  call <- sys.call()
  call[[1]] <- quote(survival::pspline)
  x <- eval(call, parent.frame())
  penalty <- attr(x, "pfun")
  if (is.null(penalty)) return(x)
  axes <- eigen(attr(x, "pparm"), symmetric = TRUE)$vectors
  turned <- unclass(x) %*% axes
  attributes(turned) <- modifyList(attributes(x), list(diag = TRUE, pfun = function(coef, ...) {
    found <- penalty(drop(axes %*% coef), ...)
    found$first <- drop(crossprod(axes, found$first))
    found$second <- pmax(0, diag(crossprod(axes, matrix(found$second, ncol(axes)) %*% axes)))
    found
  }))
  turned
}

has_mixed_penalties <- function(fit) {
  is_spline <- startsWith(as.character(names(which(fit$pterms > 0))), "pspline(")
  any(is_spline) && !all(is_spline)
}

with_diagonal_splines <- function(fit, call, scope) {
  if (!has_mixed_penalties(fit)) return(fit)
  place <- match("formula", names(call), nomatch = 2)
  call[[place]] <- do.call(substitute, list(call[[place]], list(pspline = quote(diagonal_pspline))))
  again <- from_plain_start(run(call, scope), call, scope)
  names(again$history) <- names(fit$history)
  axes <- diag(nrow(fit$var))
  frame <- model.frame(fit)
  for (label in grep("^pspline\\(", names(fit$history), value = TRUE)) {
    own <- fit$assign2[[label]]
    axes[own, own] <- eigen(attr(frame[[label]], "pparm"), symmetric = TRUE)$vectors
  }
  known <- which(!is.na(coef(again)))
  turn <- function(variance) axes %*% variance %*% t(axes)
  fit$coefficients[] <- NA
  fit$coefficients[known] <- axes[known, known] %*% coef(again)[known]
  for (name in intersect(c("var", "var2", "naive.var"), names(fit))) fit[[name]][] <- turn(again[[name]])
  same <- c("loglik", "iter", "linear.predictors", "residuals", "frail", "fvar", "df", "df.residual", "penalty",
            "history", "wald.test", "concordance", "scale")
  for (name in intersect(same, names(fit))) fit[[name]] <- again[[name]]
  if (inherits(fit, "coxph")) {
    centre <- function(fit) sum(fit$means * coef(fit), na.rm = TRUE)
    fit$linear.predictors <- fit$linear.predictors + centre(again) - centre(fit)
    if (length(again$coxlist2)) fit$coxlist2$second <- c(turn(diag(again$coxlist2$second)))
  }
  fit
}

MIXED_PENALTIES <- paste(
  "R mixes up the full penalty of a pspline() with the diagonal one of a ridge() or a frailty().",
  "Here R fitted the spline in the eigenvectors of its penalty, and the results were turned back."
)
mend(c("coxph", "survreg"), MIXED_PENALTIES, with_diagonal_splines)

# That fault can also stop R, after the first step of its search.
adapt(c("coxph.formula", "survreg.formula"), function(call, scope) {
  plain <- .adapters[[sub(".*::", "", deparse1(call[[1]]))]]
  tryCatch(plain(call, scope), error = function(e) {
    first_step <- attempt(plain(`$<-`(call_without(call, "control"), "outer.max", 1), scope))
    if (is_unchecked(first_step) || !has_mixed_penalties(first_step)) stop(e)
    remark(paste("R stops on this model.", MIXED_PENALTIES), "")
    first_step$call$outer.max <- call$outer.max
    with_diagonal_splines(first_step, call, scope)
  })
})

mend("coxph", "After a sparse frailty, R decides whether to centre a column by the values of the one before it.",
  function(fit, call, scope) {
    if (is.null(fit$frail) || !length(coef(fit))) return(fit)
    uncentred <- if ("nocenter" %in% names(call)) eval(call$nocenter, scope) else -1:1
    means <- apply(penalised_matrix(fit), 2, function(column) if (all(column %in% uncentred)) 0 else mean(column))
    if (isTRUE(all.equal(means, unname(fit$means)))) return(fit)
    fit$linear.predictors <- fit$linear.predictors + sum((fit$means - means) * coef(fit), na.rm = TRUE)
    fit$means[] <- means
    fit
  }
)

mend("coxph", "Rounding gives groups with the same history unequal frailties, which breaks their tie.",
  function(fit, call, scope) {
    if (!length(frailty_label(fit))) return(fit)
    distinct <- sort(unique(fit$linear.predictors))
    apart <- distinct[c(TRUE, diff(distinct) > 1e-13)]
    if (length(apart) == length(distinct)) return(fit)
    fit$linear.predictors[] <- apart[findInterval(fit$linear.predictors, apart)]
    found <- concordance(fit)
    fit$concordance[1:7] <- c(colSums(matrix(found$count, ncol = 5)), found$concordance, sqrt(found$var))
    fit
  }
)

mend("coxph", "R takes the constant of a Gaussian frailty's density off the null likelihood, unless it is sparse.",
  own = FALSE,
  function(fit, call, scope) {
    if (!any(startsWith(as.character(names(coef(fit))), "gauss:"))) return(fit)
    fit$loglik[1] <- cox_refit(fit, integer())$loglik[1]
    fit
  }
)

mend("coxph", own = FALSE,
  paste("With strata and right-censored times, the martingale residuals of R's penalised fit do not sum",
        "to 0. These are R's for a model with the linear predictor as its offset."),
  function(fit, call, scope) {
    specials <- attr(terms(fit), "specials")
    if (!inherits(fit, "coxph.penal") || ncol(fit$y) == 3 || is.null(c(specials$strata, specials$tt))) return(fit)
    rows <- if (is.null(specials$tt)) cox_arrays(fit, integer())
            else data.frame(y = fit$y, group = fit$strata, weight = if (is.null(fit$weights)) 1 else fit$weights)
    rows$shift <- fit$linear.predictors
    fit$residuals[] <- survival::coxph(y ~ offset(shift) + strata(group), rows, weights = weight, ties = fit$method,
                                       robust = FALSE, timefix = FALSE)$residuals
    fit
  }
)

mend(c("coxph", "survreg"), "R gives a term that it could not estimate NaN degrees of freedom, and not 0.",
  function(fit, call, scope) {
    if (is.null(fit$pterms) || !anyNA(fit$df)) return(fit)
    fit$df[is.na(fit$df)] <- 0
    if (!is.null(fit$df.residual)) fit$df.residual <- length(fit$linear.predictors) - sum(fit$df)
    fit
  }
)

mend("summary.coxph.penal", "With almost no degrees of freedom, R calls even a gain of nothing significant.",
  function(x, call, scope) {
    if (x$logtest[["df"]] < 0.5) x$logtest[["pvalue"]] <- NA
    x
  }
)

# ---- anova and cox.zph

# The log-likelihood and the df of the models with the first 0, 1, ... of the `labels`.
smaller_models <- function(fit, labels, always = NULL) {
  fits <- c(lapply(seq_along(labels) - 1, function(count) with_terms(fit, c(always, labels[seq_len(count)]))), list(fit))
  df <- function(fit) if (is.null(fit[["df"]])) sum(!is.na(coef(fit))) else sum(fit$df)
  list(loglik = vapply(fits, function(fit) tail(fit$loglik, 1), 0), df = vapply(fits, df, 0))
}

ratio_p <- function(gain, df) ifelse(df != 0 & gain * sign(df) > -1e-7, pchisq(abs(gain), abs(df), lower.tail = FALSE), NA)

mend("anova.coxph", "R's anova() fits the smaller models without their penalties. Here R fitted them one by one.",
  function(x, call, scope) {
    fit <- eval(call[[2]], scope)
    if (row.names(x)[1] != "NULL" || is.null(fit$pterms)) return(x)
    labels <- names(fit$pterms)
    found <- smaller_models(fit, labels, setdiff(attr(terms(fit), "term.labels"), labels))
    gain <- c(NA, 2 * diff(found$loglik))
    df <- c(NA, diff(found$df))
    x[] <- list(found$loglik, abs(gain), abs(df), ratio_p(gain, df))[seq_along(x)]
    x
  }
)

mend("anova.survreg",
  "R's anova() fits the smaller models to rows that the whole model drops. Here R fitted them to the same rows.",
  function(x, call, scope) {
    fit <- eval(call[[2]], scope)
    if (row.names(x)[1] != "NULL" || is.null(fit$pterms)) return(x)
    found <- smaller_models(fit, attr(terms(fit), "term.labels"))
    gain <- c(NA, 2 * diff(found$loglik))
    df <- c(NA, diff(found$df))
    x[] <- list(df, gain, length(fit$linear.predictors) - found$df, -2 * found$loglik, ratio_p(gain, df))[seq_along(x)]
    x
  }
)

mend("cox.zph", "R reads the diagonal penalty of a ridge() as a full matrix. Here it was given as one.", own = FALSE,
  function(test, call, scope) {
    call <- match.call(survival::cox.zph, call)
    fit <- eval(call$fit, scope)
    second <- fit$coxlist2$second
    if (is.null(second) || length(second) != length(coef(fit))) return(test)
    fit$coxlist2$second <- c(diag(second, length(second)))
    eval(`$<-`(call, "fit", quote(.fit)), list(.fit = fit), scope)
  }
)

# ---- Predictions and residuals

# The fit as a Cox model with the same coefficients and variance, but no penalty and no sparse frailty.
without_penalty <- function(fit) {
  if (!is.null(fit$frail)) {
    home <- environment(terms(fit))
    call <- fit$call
    call$formula <- as.call(as.list(update(formula(terms(fit)), paste("~ . -", frailty_label(fit)))))
    # The groups stay in the model frame, so that the same rows are dropped.
    groups <- match.call(survival::frailty, str2lang(frailty_label(fit)))$x
    call$id <- bquote(ifelse(is.na(.(groups)) | is.na(.(if (is.null(call$id)) 0 else call$id)), NA, 1))
    call$robust <- FALSE
    fixed <- suppressWarnings(eval(call, home))
    fixed$linear.predictors <- fit$linear.predictors - effects_by_row(fit, "frail")
    for (name in c("coefficients", "var", "means")) if (length(coef(fit))) fixed[[name]][] <- fit[[name]]
    fit <- fixed
  }
  structure(fit, class = setdiff(class(fit), "coxph.penal"))
}

effects_by_row <- function(fit, name) fit[[name]][as.integer(factor(c(model.frame(fit)[[frailty_label(fit)]])))]

# Predictions of the fixed effects alone, to which those of a sparse frailty are then added.
sparse_predictions <- function(call, scope) {
  asking <- on_rows_in_use(call, scope)
  fit <- asking$scope$.fit
  type <- type_in(asking, prediction_types)
  own <- is.null(asking$call$newdata)
  fixed <- list2env(list(.fit = without_penalty(fit)), parent = asking$scope)
  alone <- call_without(asking$call, c("collapse", "terms"))
  alone[c("type", "se.fit")] <- list(if (type == "terms" && length(coef(fit))) "terms" else "lp", TRUE)
  found <- run(alone, fixed)
  effects <- function(name) if (own) naresid(fit$na.action, effects_by_row(fit, name)) else 0 * as.matrix(found$fit)[, 1]
  if (type == "terms") {
    labels <- names(fit$pterms)
    chosen <- vapply(as.list(argument_in(asking, "terms", labels)), function(k) if (is.character(k)) k else labels[k], "")
    joined <- function(part, column) {
      part <- cbind(if (length(coef(fit))) part, matrix(column, dimnames = list(NULL, frailty_label(fit))))
      part[, chosen, drop = FALSE]
    }
    found <- list(fit = joined(found$fit, effects("frail")), se.fit = joined(found$se.fit, sqrt(effects("fvar"))))
  } else {
    found$fit <- found$fit + effects("frail")
    if (!length(coef(fit))) found$se.fit[] <- sqrt(effects("fvar"))
    if (type == "risk") found <- list(fit = exp(found$fit), se.fit = found$se.fit * exp(found$fit))
  }
  if (!is.null(groups <- argument_in(asking, "collapse"))) {
    sums <- function(values) if (is.matrix(values)) rowsum(values, groups) else rowsum(values, groups)[, 1]
    found <- list(fit = sums(found$fit), se.fit = sqrt(sums(found$se.fit^2)))
  }
  if (argument_in(asking, "se.fit", FALSE)) found else found$fit
}

# Of these, R's method for a penalised fit only passes the call on, but has no "survival".
adapt("predict.coxph.penal", function(call, scope) {
  fit <- eval(call[[2]], scope)
  if (is.null(fit$frail)) return(.adapters[["predict.coxph"]](call, scope))
  asking <- on_rows_in_use(call, scope)
  type <- type_in(asking, prediction_types)
  if (type %in% c("expected", "survival")) {
    expected <- eval(`$<-`(call_without(asking$call, "collapse"), "type", "expected"), asking$scope)
    found <- if (type == "survival") exp(-expected) else expected
    groups <- argument_in(asking, "collapse")
    return(if (is.null(groups)) found else rowsum(found, groups)[, 1])
  }
  tryCatch(eval(asking$call, asking$scope), error = function(e) {
    remark("R's predict() stops on this fit, so the frailties were added to its predictions without them.", "")
    sparse_predictions(call, scope)
  })
})

mend("predict.coxph",
  paste("With a sparse frailty, R's predictions lose it, misplace its column or ignore their arguments.",
        "Here the frailties were added to R's predictions without them."),
  function(x, call, scope) {
    asking <- method_call(call, scope)
    if (is.null(asking$scope$.fit$frail) || type_in(asking, prediction_types) %in% c("expected", "survival")) return(x)
    sparse_predictions(call, scope)
  }
)

partial_residuals <- function(asking) {
  fit <- asking$scope$.fit
  martingale <- eval(`$<-`(call_without(asking$call, "collapse"), "type", "martingale"), asking$scope)
  found <- sparse_predictions(quote(predict(.fit, type = "terms")), asking$scope) + martingale
  groups <- argument_in(asking, "collapse")
  if (is.null(groups)) found else rowsum(found, groups)
}

is_sparse_partial <- function(asking) !is.null(asking$scope$.fit$frail) && type_in(asking, residual_types) == "partial"

adapt("residuals.coxph.penal", function(call, scope) {
  tryCatch(.adapters[["residuals.coxph"]](call, scope), error = function(e) {
    asking <- residuals_call(call, scope)
    if (!is_sparse_partial(asking)) stop(e)
    remark("R stops on these residuals, so its martingale residuals were added to its terms.", "")
    partial_residuals(asking)
  })
})

mend("residuals.coxph", "R's partial residuals misplace the column of a sparse frailty.",
  function(x, call, scope) {
    asking <- residuals_call(call, scope)
    if (is_sparse_partial(asking)) partial_residuals(asking) else x
  }
)
