# The Cox model, its summary and its anova. It needs regression.R.
library(survival)

adapt("coxph", function(call, scope) {
  # cox.zph stops on weights that are stored as integers.
  if (!is.null(call$weights)) call$weights <- bquote(as.double(.(call$weights)))
  call$y <- NULL  # a fit in Python always keeps its response
  # With strata, R cannot rebuild the columns of a frailty.
  if (any(startsWith(all.names(call[[2]]), "frailty"))) call$x <- TRUE
  fit <- eval(call, scope)
  # With exact ties and (start, stop] data, R forgets the class and the method.
  if ("exact" %in% c(call$ties, call$method)) fit$method <- "exact"
  if (is.null(oldClass(fit))) oldClass(fit) <- "coxph"
  # Nor does it always mark such a model as null, so that it prints no log-likelihood.
  if (identical(fit$method, "exact") && !length(coef(fit))) {
    fit$coefficients <- NULL
    oldClass(fit) <- c("coxph.null", "coxph")
  }
  # With no event, R returns before it records the rows that it dropped.
  if (!fit$nevent) {
    rows <- fit$call[names(fit$call) %in% c("", "formula", "data", "subset", "weights", "id", "cluster", "na.action")]
    rows[[1]] <- quote(stats::model.frame)
    fit$na.action <- attr(eval(rows, scope), "na.action")
  }
  fit
})

has_offset <- function(fit) !is.null(attr(terms(fit), "offset"))

mean_offset <- function(fit) if (has_offset(fit)) mean(model.offset(model.frame(fit))) else 0

# What turns R's linear.predictors into those with the offset as given, or else centred. With no
# event, every release returns early with it centred.
offset_shift <- function(fit, raw) {
  (isTRUE(raw) - (has("cox_raw_offset") && fit$nevent > 0)) * mean_offset(fit)
}

cox_predictors <- function(fit, raw) {
  shift <- offset_shift(fit, raw)
  if (shift == 0) fit$linear.predictors else taken_from("", fit$linear.predictors + shift)
}

# Newer releases do not keep the centred offset.
cox_offset <- function(fit) {
  if (!has_offset(fit)) return(NULL)
  if (!has("cox_raw_offset") && !is.null(fit$offset)) return(fit$offset)
  taken_from("", model.offset(model.frame(fit)) - mean_offset(fit))
}

# As method_call(). R cannot predict from a model without covariates, so that gets a column of zeros.
with_a_covariate <- function(call, scope) {
  asking <- method_call(call, scope)
  fit <- asking$scope$.fit
  # The method for a penalised fit only passes the call on, but knows fewer types.
  if (is.null(fit$frail)) class(asking$scope$.fit) <- setdiff(class(fit), "coxph.penal")
  if (length(coef(fit))) return(asking)
  again <- fit$call
  again$formula[[3]] <- bquote(.(again$formula[[3]]) + .zero)
  with_zeros <- function(rows) bquote(`$<-`(.(rows), ".zero", 0))
  asking$scope$.fit <- suppressWarnings(run(again, environment(terms(fit)), data = with_zeros(again$data)))
  if (!is.null(asking$call$newdata)) asking$call$newdata <- with_zeros(asking$call$newdata)
  asking
}

adapt(c("vcov.coxph", "confint.coxph"), function(call, scope) {
  if (length(coef(eval(call[[2]], scope)))) eval(call, scope)
})

to_frame.coxph <- function(x, ...) {
  if (length(coef(x))) wald_frame(coef(x), x$var, ...) else wald_frame(numeric(), matrix(0, 0, 0))
}

# ---- The model again, from its arrays

# Some columns of the model matrix, with the response, weights, centred offset and stratum of each row.
cox_arrays <- function(fit, columns, newdata = NULL) {
  own <- is.null(newdata)
  frame <- if (own) model.frame(fit)
           else model.frame(terms(fit), newdata, na.action = na.pass, xlev = fit$xlevels)
  x <- if (own) model.matrix(fit) else model.matrix(fit, frame)
  strata <- lapply(frame[untangle.specials(terms(fit), "strata")$vars], trimws)
  data.frame(
    y = if (own && !is.null(fit[["y"]])) fit$y else model.response(frame),
    x = I(x[, columns, drop = FALSE]),
    weight = if (own && !is.null(fit$weights)) fit$weights else 1,
    shift = if (has_offset(fit)) model.offset(frame) - mean_offset(fit) else 0,
    group = do.call(paste, c(list(rep("all", nrow(frame))), unname(strata)))
  )
}

cox_refit <- function(fit, columns, ...) {
  formula <- if (length(columns)) y ~ x + offset(shift) + strata(group) else y ~ offset(shift) + strata(group)
  survival::coxph(formula, cox_arrays(fit, columns), weights = weight, ties = fit$method,
                  robust = FALSE, timefix = FALSE, x = TRUE, ...)
}

cox_init <- function(fit) {
  if (is.null(fit$call$init)) 0 * coef(fit) else eval(fit$call$init, environment(terms(fit)))
}

# The delta method for `hazard(coefficients)` by central differences. `fixed` is its error at fixed
# coefficients.
cox_delta_errors <- function(fit, hazard, fixed) {
  used <- which(diag(fit$var) > 0)
  if (!length(used)) return(fixed)
  spread <- apply(model.matrix(fit), 2, sd)
  slope <- function(k) {
    by <- replace(0 * spread, k, 1e-5 / spread[k])
    (hazard(coef(fit) + by) - hazard(coef(fit) - by)) / (2 * by[k])
  }
  slopes <- do.call(cbind, lapply(used, slope))
  sqrt(fixed^2 + rowSums((slopes %*% fit$var[used, used]) * slopes))
}

# ---- Faults of the fit

tighten("coxph", function(fit, call, scope) {
  if (inherits(fit, "coxph.penal")) return(fit)  # its outer search would take other steps
  # On wrong risk sets R climbs another likelihood, whose height says nothing of ours.
  if (length(attr(terms(fit), "specials")$tt) && !identical(with_right_risk_sets(fit, call, scope), fit)) return(fit)
  call <- match.call(survival::coxph, call)
  settings <- intersect(names(call), names(formals(coxph.control)))
  given <- eval(if (is.null(call$control)) as.call(c(quote(list), as.list(call)[settings])) else call$control, scope)
  if (isTRUE(given$iter.max == 0) || !length(coef(fit))) return(fit)
  run(call_without(call, settings), scope, control = bquote(
    coxph.control(eps = 1e-14, toler.chol = 1e-15, iter.max = 100, timefix = .(!isFALSE(given$timefix)))
  ))
})

mend("coxph", own = FALSE,
  paste("With exact ties and no covariate, R gives the offsets to the wrong rows. Breslow's ties,",
        "which make no difference to them, do not."),
  function(fit, call, scope) {
    if (length(coef(fit)) || !identical(fit$method, "exact") || !has_offset(fit)) return(fit)
    other <- run(call_without(fit$call, "method"), scope, ties = "breslow")
    modifyList(fit, other[c("linear.predictors", "residuals", "concordance")])
  }
)

mend("coxph", "Rounding, in poly() or in coefficients that are equal, gives equal risks unequal linear predictors, which breaks their tie.",
  function(fit, call, scope) {
    alike <- anyDuplicated(round(c(0, na.omit(coef(fit))), 12))
    if (!alike && !any(grepl("poly(", names(coef(fit)), fixed = TRUE))) return(fit)
    rounded <- round(fit$linear.predictors, 10)
    if (length(unique(rounded)) == length(unique(fit$linear.predictors))) return(fit)
    fit$linear.predictors[] <- fit$linear.predictors[match(rounded, rounded)]
    found <- concordance(fit)
    fit$concordance[1:7] <- c(colSums(matrix(found$count, ncol = 5)), found$concordance, sqrt(found$var))
    fit
  }
)

mend("coxph",
  paste("R's Wald test drops a coefficient whose variance is tiny beside the others'. Its z values",
        "and correlations have no units, and keep it."),
  function(fit, call, scope) {
    used <- which(!is.na(coef(fit)))
    if (length(used) < 2) return(fit)
    z <- ((coef(fit) - cox_init(fit)) / sqrt(diag(fit$var)))[used]
    test <- drop(z %*% solve(cov2cor(fit$var[used, used]), z))
    if (abs(test - fit$wald.test) > 1e-9 * test) fit$wald.test <- test
    fit
  }
)

mend("coxph",
  paste("R's robust score test leaves out the offset, and any column on a much smaller scale than",
        "the others. Its own score residuals at init have them."),
  function(fit, call, scope) {
    if (is.null(fit$rscore) || is_slow_in_r(fit)) return(fit)
    used <- which(!is.na(coef(fit)))
    frame <- model.frame(fit)
    group <- c(frame[intersect(c("(cluster)", "(id)"), names(frame))], list(seq_len(fit$n)))[[1]]
    at_init <- cox_refit(fit, used, init = cox_init(fit)[used], iter.max = 0)
    scores <- rowsum(as.matrix(residuals(at_init, "score", weighted = TRUE)), group)
    scores <- sweep(scores, 2, sqrt(colSums(scores^2)), "/")
    test <- drop(colSums(scores) %*% solve(crossprod(scores), colSums(scores)))
    if (abs(test - fit$rscore) > 1e-10 * test) fit$rscore <- test
    fit
  }
)

# For some results R takes time in proportion to the rows times the events.
is_slow_in_r <- function(fit) as.numeric(fit$n) * fit$nevent > 2e8

# ---- summary

adapt("summary.coxph", function(call, scope) {
  found <- eval(call, scope)
  # R keeps the Wald statistic here rounded as it prints it, and in the fit whole.
  if (!is.null(found$waldtest)) found$waldtest["test"] <- eval(call[[2]], scope)$wald.test
  found
})

mend("summary.coxph",
  "R's scale leaves the model's own error of a robust fit as it is, and if negative makes errors negative.",
  function(x, call, scope) {
    asking <- method_call(call, scope)
    fit <- asking$scope$.fit
    scale <- rep_len(c(eval(asking$call$scale, scope), if (is.null(asking$call$scale)) 1), length(coef(fit)))
    if (all(scale == 1) || (is.null(fit$naive.var) && all(scale > 0))) return(x)
    fit$coefficients <- coef(fit) * scale
    for (name in intersect(c("var", "naive.var"), names(fit))) fit[[name]] <- fit[[name]] * outer(scale, scale)
    scaled <- eval(call_without(asking$call, "scale"), list(.fit = fit), scope)
    modifyList(x, scaled[intersect(c("coefficients", "conf.int"), names(scaled))])
  }
)

# The summary of a model without covariates is the fit itself.
cox_summary_frame <- function(x) {
  if (is.null(x$coefficients)) return(NULL)
  data.frame(term = rownames(x$coefficients), cbind(x$coefficients, x$conf.int[, -1, drop = FALSE]),
             check.names = FALSE)
}

# ---- anova

# Tests the terms in turn, by fitting each smaller model.
term_by_term <- function(fit, tested) {
  ends <- c(0, vapply(fit$assign, max, 0))
  loglik <- function(end) tail(suppressWarnings(cox_refit(fit, seq_len(end)))$loglik, 1)
  loglik <- c(vapply(head(ends, -1), loglik, 0), tail(fit$loglik, 1))
  df <- vapply(fit$assign, function(columns) sum(!is.na(coef(fit)[columns])), 0)
  table <- data.frame(loglik, Chisq = c(NA, 2 * diff(loglik)), Df = c(NA, df),
                      row.names = c("NULL", names(fit$assign)))
  if (tested) table[["Pr(>|Chi|)"]] <- pchisq(table$Chisq, table$Df, lower.tail = FALSE)
  heading <- paste("Cox model: response is", deparse1(terms(fit)[[2]]))
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

adapt("anova.coxph", function(call, scope) {
  tryCatch(eval(call, scope), error = function(e) {
    if (length(call_without(call, "test")) > 2) stop(e)
    remark("R's anova() stops on this fit, so R fitted the smaller models one by one.", package = "")
    term_by_term(eval(call[[2]], scope), !"test" %in% names(call) || !is.null(call$test))
  })
})

mend_anova <- function(fault, applies, trait = NULL) {
  fault <- paste("R's anova()", fault, "Here R fitted the models one by one.")
  mend("anova.coxph", fault, trait = trait, function(x, call, scope) {
    fit <- eval(call[[2]], scope)
    if (row.names(x)[1] != "NULL" || inherits(fit, "coxph.penal") || !applies(fit)) return(x)
    x[] <- term_by_term(fit, ncol(x) > 3)
    x
  })
}
mend_anova("fits the smaller models without the weights.", function(fit) !is.null(fit$weights))
mend_anova("fits the smaller models without the offset.", has_offset, "cox_anova_drops_offset")
mend_anova("takes the null model at init.", function(fit) !is.null(fit$call$init))

mend("anova.coxph",
  "R's anova() gives a p-value where no coefficient is added, or where the larger model fits worse.",
  function(x, call, scope) {
    if (ncol(x) < 4) return(x)
    df <- if (row.names(x)[1] == "NULL") seq_len(nrow(x))
          else vapply(as.list(call_without(call, "test"))[-1], function(fit) sum(!is.na(coef(eval(fit, scope)))), 0)
    worse <- c(FALSE, 2 * diff(x$loglik) * sign(diff(df)) < -1e-9 * (1 + abs(x$loglik[-1])))
    x$Chisq <- abs(x$Chisq)
    x[which(worse | x$Df == 0), 4] <- NA
    x
  }
)
