# A multi-state Cox model. It needs regression.R and coxph.R.

# R's printout of the transitions, unless it lacks a number of ours or stops.
shown.coxphms <- function(x) {
  native <- has("cox_n_id") && !is.null(x$naive.var) && nrow(x$cmap) * ncol(x$cmap) > 1
  text <- if (native) try(utils::capture.output(shown.default(x)), silent = TRUE)
  if (native && !inherits(text, "try-error")) return(writeLines(text))
  found <- summary(x)
  alike <- apply(x$cmap, 2, paste, collapse = " ")
  for (k in which(!duplicated(alike) & colSums(x$cmap) > 0)) {
    writeLines(paste(colnames(x$cmap)[alike == alike[k]], collapse = ", "))
    table <- found$coefficients[x$cmap[, k], , drop = FALSE]
    printCoefmat(`rownames<-`(table, rownames(x$cmap)[x$cmap[, k] > 0]), digits = 4, signif.stars = FALSE,
                 P.values = TRUE, has.Pvalue = TRUE)
  }
  cat("States:", paste0(seq_along(x$states), "= ", x$states), "\n")
  cat(round(found$logtest[1], 2), "on", found$logtest[2], "df, p =", format.pval(found$logtest[3], 4), "\n")
  cat("n =", x$n, "id =", length(unique(rows_in_use(x)[["(id)"]])), "events =", x$nevent, "\n")
  if (!is.null(x$na.action)) writeLines(naprint(x$na.action))
}

# The model frame, with the state of each row. With a list of formulas, a row that lacks a covariate
# may be in use, and if it is not it still leads the subject to the next state.
rows_in_use <- function(fit) {
  call <- fit$call[names(fit$call) %in% c("", "data", "subset", "weights", "id", "istate")]
  call[[1]] <- quote(stats::model.frame)
  call[c("formula", "na.action")] <- list(formula(terms(fit)), quote(na.pass))
  frame <- eval(call, environment(terms(fit)))
  used <- !seq_len(nrow(frame)) %in% fit$na.action
  if (is.null(frame[["(istate)"]])) {
    listed <- is.list(eval(fit$call$formula, environment(terms(fit))))
    known <- used | (listed & !is.na(frame[[1]]) & !is.na(frame[["(id)"]]))
    rows <- list(y = frame[[1]][known], id = frame[["(id)"]][known])
    frame[known, "(istate)"] <- as.character(survcheck(y ~ 1, rows, id = id)$istate)
  }
  frame[used, ]
}

# Numbers the stretches of a subject's rows that have no gap between them.
pieces_between_gaps <- function(frame) {
  if (ncol(frame[[1]]) == 2) return(seq_len(nrow(frame)))
  rows <- order(frame[["(id)"]], frame[[1]][, 1])
  y <- aeqSurv(frame[[1]])[rows]
  cumsum(!duplicated(frame[["(id)"]][rows]) | y[, 1] != c(-Inf, y[-length(rows), 2]))[order(rows)]
}

# The same model, fitted to only the rows in use and with their states as istate.
with_known_states <- function(fit) {
  frame <- rows_in_use(fit)
  scope <- new.env(parent = environment(terms(fit)))
  scope$.used <- eval(fit$call$data, scope)[row.names(frame), ]
  scope$.used$.state <- factor(frame[["(istate)"]], fit$states)
  call <- call_without(fit$call, "subset")
  # A dropped row leaves a gap, across which R keeps the earlier state, and at which its curves stop.
  pieces <- pieces_between_gaps(frame)
  if (max(pieces) > length(unique(frame[["(id)"]]))) {
    scope$.used[c(".id", ".piece")] <- list(frame[["(id)"]], pieces)
    if (is.null(call$cluster) && !is.null(fit$naive.var)) call$cluster <- quote(.id)
    call$id <- quote(.piece)
  }
  again <- run(call, scope, data = quote(.used), istate = quote(.state))
  stopifnot(identical(again$cmap, fit$cmap), identical(again$states, fit$states))
  again
}

# The second column of rmap counts only the baselines that have a coefficient, or before 3.8-4 the
# transitions.
rows_and_baselines <- function(fit) {
  baselines <- fit$smap[1, ]
  if (has("states_residuals_by_transition")) baselines <- sort(unique(baselines[colSums(fit$cmap) > 0]))
  cbind(fit$rmap[, 1], baselines[fit$rmap[, 2]])
}

# The residuals of the stacked rows, with a column for each transition. A row's copies within one
# baseline come in the order of the transitions out of its state.
by_transition <- function(fit) {
  map <- rows_and_baselines(fit)
  numbered <- function(key, ...) paste(key, ave(seq_along(key), key, ..., FUN = seq_along))
  copies <- numbered(paste(map[, 2], rows_in_use(fit)[["(istate)"]][map[, 1]]), map[, 1])
  moves <- numbered(paste(fit$smap[1, ], fit$states[as.integer(sub(":.*", "", colnames(fit$cmap)))]))
  table <- matrix(0, fit$n, ncol(fit$cmap), dimnames = list(NULL, colnames(fit$cmap)))
  table[cbind(map[, 1], match(copies, moves))] <- fit$residuals
  naresid(fit$na.action, table[, fit$smap[1, ] %in% map[, 2], drop = FALSE])
}

adapt("residuals.coxphms", function(call, scope) {
  fit <- eval(call[[2]], scope)
  if (has("states_residuals_by_transition")) return(eval(call, scope))
  by_transition(fit)
})

adapt("coef.coxphms", function(call, scope) {
  found <- eval(call_without(call, "complete"), scope)
  if (isFALSE(call$complete) && !is.matrix(found)) found[!is.na(found)] else found
})

# ---- Faults

mend("coxph", "For a multi-state model, this release of R takes Breslow's ties if it is asked for Efron's.",
     trait = "states_swap_ties", own = FALSE, function(fit, call, scope) {
  asked <- c(call$ties, call$method)
  if (!inherits(fit, "coxphms") || fit$method != "breslow" || is.na(pmatch(c(asked, "")[1], "efron"))) return(fit)
  run(call_without(fit$call, c("ties", "method")), scope)
})

list_drops_rows <- function(fit) {
  inherits(fit, "coxphms") && !is.null(fit$na.action) && is.list(eval(fit$call$formula, environment(terms(fit))))
}

strata_misplaced <- function(fit) has("states_strata_misplaced") && list_drops_rows(fit) && nrow(fit$smap) > 1

# The height that R's search reaches. With the strata of other rows it climbs another likelihood.
states_objective <- function(fit) tail((if (strata_misplaced(fit)) with_known_states(fit) else fit)$loglik, 1)

mend("coxph", paste("Where a list of formulas drops rows, this release of R gives the strata to other rows.",
                    "It was given only the rows in use."),
     trait = "states_strata_misplaced", own = FALSE, function(fit, call, scope) {
  if (!strata_misplaced(fit)) return(fit)
  names <- c("coefficients", "var", "naive.var", "loglik", "score", "linear.predictors", "residuals")
  modifyList(fit, unclass(with_known_states(fit))[intersect(names, names(fit))])
})

mend("coxph", paste("Where a list of formulas drops rows, R gives the clusters to other rows, and miscounts the",
                    "transitions. It was given only the rows in use."), own = FALSE, function(fit, call, scope) {
  if (!list_drops_rows(fit)) return(fit)
  frame <- rows_in_use(fit)
  rows <- list(y = frame[[1]], id = frame[["(id)"]], state = factor(frame[["(istate)"]], fit$states))
  again <- with_known_states(fit)
  again$transitions <- survcheck(y ~ 1, rows, id = id, istate = state)$transitions
  again$n.id <- length(unique(rows$id))
  names <- c("var", "rscore", "wald.test", "concordance", "transitions", "n", "n.id")
  modifyList(fit, unclass(again)[intersect(names, names(fit))])
})

mend("residuals.coxphms", "R puts the residuals of transitions that share a baseline in the wrong columns.",
     trait = "states_residuals_by_transition", function(x, call, scope) {
  fit <- eval(call[[2]], scope)
  if (anyDuplicated(fit$smap[1, ])) by_transition(fit) else x
})
