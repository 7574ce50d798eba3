# residuals(), pseudo(), survfit0() and aggregate() of curves. It needs survfit.R, and for curves
# from data the files of survfit() on a formula.
library(survival)

# ---- Residuals and pseudo-values

# R's own curves, and what the call asks of them.
residual_request <- function(call, scope) {
  is_pseudo <- identical(call[[1]], quote(pseudo))
  curves <- eval(call[[2]], scope)
  given <- lapply(as.list(call)[-(1:2)], eval, scope)
  asked <- modifyList(list(type = "pstate", collapse = is_pseudo, data.frame = FALSE), given)
  asked$times <- sort(unique(asked$times))
  form <- attr(curves, "form")
  made <- form$call
  made$start.time <- NULL
  # Without its model frame, R would look for the data where its own functions are defined.
  fit <- form$native
  fit$model <- eval(as.call(c(quote(model.frame), made[[2]], as.list(made)[intersect(of_the_rows, names(made))])), scope)
  fit$call <- `$<-`(form$call, "data", eval(made$data, scope))
  type <- pmatch(c(made$type, "k")[1], c("kaplan-meier", "fleming-harrington", "fh2"))
  c(asked, if (is.null(asked$weighted)) list(weighted = asked$collapse),
    list(is_pseudo = is_pseudo, given = given, curves = curves, fit = fit, made = form$call, t0 = curve_t0(curves),
         rows = `row.names<-`(rows_of(made, scope), row.names(fit$model)),
         stype = c(made$stype, 1 + (type > 1))[1], ctype = c(made$ctype, 1 + (type > 2))[1]))
}

# One curve's estimate at each time, and the derivative in each row's weight, step by step.
derivatives_by_steps <- function(rows, request, p0) {
  fit <- request$curves
  single <- is.null(fit$states)
  exponential <- request$stype == 2
  one_by_one <- request$ctype == 2 && (exponential || request$type == "cumhaz")
  size <- length(p0)
  pairs <- if (single) cbind(1, 2) else matrix(as.integer(unlist(strsplit(as.character(colnames(fit$cumhaz)), "[.:]"))), ncol = 2, byrow = TRUE)
  stop <- stop_times(rows)
  start <- if (ncol(rows$y) == 3) rows$y[, 1] else -Inf
  from <- if (is.null(rows$state)) rep(1, nrow(rows)) else match(rows$state, fit$states)
  to <- if (single) 2 * rows$y[, "status"] else match(c(NA, attr(rows$y, "states"))[rows$y[, "status"] + 1], fit$states, 0)
  w <- rows$weights
  on_p0 <- matrix(0, nrow(rows), size)
  if (!is.null(request$estimated_from)) {
    t0 <- request$t0
    present <- stop >= t0 & (start < t0 | (start == t0 & t0 == request$estimated_from))
    on_p0 <- present * sweep(diag(size)[from, , drop = FALSE], 2, p0) / sum(w[present])
  }
  now <- list(pstate = rbind(p0, on_p0), sojourn = matrix(0, nrow(rows) + 1, size),
              cumhaz = matrix(0, nrow(rows) + 1, nrow(pairs)))
  found <- array(0, c(dim(now[[request$type]]), length(request$times)))
  last <- request$t0
  for (time in sort(unique(c(stop[to > 0 & stop <= max(request$times)], request$times)))) {
    now$sojourn <- now$sojourn + max(time - last, 0) * now$pstate
    last <- max(time, last)
    before <- now$pstate
    for (k in seq_len(nrow(pairs))) {
      at_risk <- from == pairs[k, 1] & start < time & stop >= time
      moves <- at_risk & stop == time & to == pairs[k, 2]
      if (!any(moves) || sum(w[at_risk]) == 0) next
      # Fleming and Harrington let tied events leave one by one.
      gone <- if (one_by_one) (seq_len(sum(moves)) - 1) / sum(moves) else 0
      left <- sum(w[at_risk]) - gone * sum(w[moves])
      d <- sum(w[moves])
      step <- c(mean(d / left), moves * mean(1 / left + d * gone / left^2) - at_risk * mean(d / left^2))
      now$cumhaz[, k] <- now$cumhaz[, k] + step
      p <- before[, pairs[k, 1]]
      flow <- p * step[1] + c(0, step[-1]) * p[1]
      if (exponential) flow <- p - exp(-step[1]) * (p - c(0, step[-1]) * p[1])
      now$pstate[, pairs[k, 1]] <- now$pstate[, pairs[k, 1]] - flow
      if (!single) now$pstate[, pairs[k, 2]] <- now$pstate[, pairs[k, 2]] + flow
    }
    if (time %in% request$times) found[, , match(time, request$times)] <- now[[request$type]]
  }
  found
}

# Our own residuals of every row, and the estimate of its curve, as rows by states by times.
own_row_residuals <- function(request) {
  rows <- request$rows
  fit <- request$curves
  p0 <- if (is.null(fit$states)) matrix(1, length(fit$n)) else rbind(curve_p0(fit))
  used <- stop_times(rows) >= c(request$made$start.time, -Inf)[1]
  if (!is.null(rows$state)) {
    groups <- moves_by_group(rows[used, ], fit$states)
    start <- start_of_states(groups, ncol(p0), request$made$start.time, request$made$p0)[[1]]
    if (!is.null(start$present)) request$estimated_from <- min(do.call(rbind, groups)$start)
  }
  values <- estimates <- NULL
  for (k in seq_len(nlevels(rows$group))) {
    own <- as.integer(rows$group) == k
    found <- derivatives_by_steps(rows[own & used, ], request, p0[k, ])
    if (is.null(values)) values <- estimates <- array(0, c(nrow(rows), dim(found)[-1]))
    values[own & used, , ] <- found[-1, , ]
    estimates[own, , ] <- rep(found[1, , ], each = sum(own))
  }
  list(values = values, estimates = estimates)
}

# The name and values of what identifies the rows, if anything does.
residual_ids <- function(request) {
  made <- request$made
  terms <- Filter(function(label) startsWith(label, "cluster("), labels(terms(eval(made[[2]]), allowDotAsName = TRUE)))
  cluster <- if (length(terms)) str2lang(terms)[[2]] else made$cluster
  by_cluster <- request$collapse && !request$is_pseudo && !is.null(cluster)
  written <- if (by_cluster) cluster else made$id
  if (is.null(written)) return(NULL)
  values <- request$rows[[if (by_cluster) "cluster" else "id"]]
  list(name = if (is.name(written)) as.character(written) else "(id)", by_cluster = by_cluster,
       values = if (is.numeric(values)) values else as.character(values))
}

# Weights and collapses the residuals of the rows, and lays them or the pseudo-values out.
curve_residuals_as_asked <- function(found, request) {
  rows <- request$rows
  ids <- residual_ids(request)
  shape <- dim(found$values)[-1]
  values <- matrix(found$values, nrow(rows)) * if (request$weighted) rows$weights else 1
  subjects <- if (is.null(rows$id)) seq_len(nrow(rows)) else match(rows$id, rows$id)
  subjects[stop_times(rows) < c(request$made$start.time, -Inf)[1]] <- NA
  n <- ave(subjects, rows$group, FUN = function(own) length(unique(na.omit(own))))
  collapsed <- request$collapse && anyDuplicated(ids$values)
  kept <- if (collapsed) !duplicated(ids$values) else TRUE
  if (collapsed) values <- rowsum(values, ids$values, reorder = FALSE)
  pseudo <- if (request$is_pseudo) matrix(found$estimates, nrow(rows))[kept, , drop = FALSE] + n[kept] * values
  labels <- if (is.null(ids)) row.names(rows) else ids$values[kept]
  states <- request$curves$states
  columns <- if (length(states) && request$type == "cumhaz") chartr(".", ":", colnames(request$curves$cumhaz)) else states
  if (request$data.frame) {
    if (is.null(ids)) labels <- setdiff(seq_len(nrow(rows) + length(request$fit$na.action)), request$fit$na.action)
    table <- list(labels, rep(columns, each = nrow(values)), time = rep(request$times, each = nrow(values) * shape[1]),
                  resid = c(values), curve = if (nlevels(rows$group) > 1) as.integer(rows$group)[kept], pseudo = c(pseudo))
    names(table)[1:2] <- c(c(ids$name, "(id)")[1], if (request$type == "cumhaz") "transition" else "state")
    return(list2DF(lapply(Filter(length, table), rep_len, length(values))))
  }
  table <- `dimnames<-`(if (request$is_pseudo) pseudo else values, list(labels, NULL))
  table <- with_excluded_rows(table, request)
  if (is.null(states)) return(`colnames<-`(table, sprintf("%.10g", request$times))[, , drop = request$is_pseudo && shape[2] == 1])
  if (shape[2] == 1) `colnames<-`(table, columns) else array(table, c(nrow(table), shape))
}

# The older releases give the residuals of rows, with the times before the states.
older_row_residuals <- function(request, scope) {
  call <- bquote(residuals(.fit, times = .(request$times), type = .(request$type), collapse = FALSE, weighted = FALSE))
  found <- eval(call, list(.fit = request$fit), scope)
  count <- length(request$times)
  stopifnot(NROW(found) == nrow(request$rows))
  aperm(array(found, c(NROW(found), count, length(found) / NROW(found) / count)), c(1, 3, 2))
}

# R numbers the rows within the subset, and names them by id even where it pads them.
by_row_of_data <- function(found, request) {
  labels <- row.names(request$rows)
  padded <- inherits(request$fit$na.action, "exclude") && NROW(found) > length(labels)
  if (padded) {
    ids <- if (request$collapse) residual_ids(request)$values
    labels <- if (is.null(ids)) names(naresid(request$fit$na.action, setNames(labels, labels)))
              else paste(naresid(request$fit$na.action, ids))
  }
  if (NROW(found) != length(labels) || !(padded || is.null(request$made$id))) return(found)
  if (is.matrix(found)) `rownames<-`(found, labels) else setNames(found, labels)
}

# Puts back the incomplete rows that na.exclude asks for, unless rows have been added up.
with_excluded_rows <- function(found, request) {
  wanted <- inherits(request$fit$na.action, "exclude") && !request$data.frame
  if (!wanted || NROW(found) != nrow(request$rows)) return(found)
  found <- naresid(request$fit$na.action, found)
  if (length(dim(found)) < 3) by_row_of_data(found, request) else found
}

residuals_by_r <- function(request, scope) {
  if (!has("curve_residuals_rewritten")) {
    if (!is.null(request$rows$state)) stop("this release starts curves of any transitions by another rule")
    if (request$is_pseudo || request$collapse || request$weighted) remark(package = "")
    own <- if (request$is_pseudo) own_row_residuals(request)
    return(curve_residuals_as_asked(list(values = older_row_residuals(request, scope), estimates = own$estimates), request))
  }
  found <- do.call(if (request$is_pseudo) pseudo else residuals, c(list(request$fit), request$given))
  if (is.data.frame(found)) return(list2DF(lapply(found, function(own) if (is.factor(own)) as.character(own) else own)))
  if (is.matrix(found) && is.null(request$curves$states)) colnames(found) <- sprintf("%.10g", request$times)
  if (length(dim(found)) < 3) by_row_of_data(found, request) else found
}

adapt(c("residuals.survfit", "pseudo"), function(call, scope) {
  request <- residual_request(call, scope)
  found <- attempt(residuals_by_r(request, scope))
  if (!is_unchecked(found)) return(found)
  remark(found, package = "")
  curve_residuals_as_asked(own_row_residuals(request), request)
})

# `applies(request)` tells whether R's answer to a call has the fault. Where it is R's input that
# trips it, R is asked again, and else our own code gives the derivatives.
mend_residuals <- function(fault, applies, own = TRUE, ...) {
  mend(c("residuals.survfit", "pseudo"), fault, own = own, ..., apply = function(x, call, scope) {
    request <- residual_request(call, scope)
    if (!applies(request)) return(x)
    if (own) return(curve_residuals_as_asked(own_row_residuals(request), request))
    request$given$times <- request$times
    request$fit$model[[1]] <- request$rows$y
    residuals_by_r(request, scope)
  })
}

mend_residuals("R's pseudo() sorts the times of the residuals, but not those of the estimates that it adds them to.",
               own = FALSE, function(request) {
  request$is_pseudo && has("curve_residuals_rewritten") && !identical(request$given$times, request$times)
})

for (rewritten in c(TRUE, FALSE)) local({
  rewritten <- rewritten
  mend_residuals("R's residuals can keep apart times that differ by rounding error, which the curves merge.",
                 own = !rewritten, function(request) {
    has("curve_residuals_rewritten") == rewritten && !identical(c(request$fit$model[[1]]), c(request$rows$y))
  })
})

mend_residuals("This release of R gives wrong residuals for the cumulative hazards of states.", function(request) {
  !has("curve_residuals_rewritten") && length(request$curves$states) && request$type == "cumhaz"
})

mend_residuals("With ctype = 2, R's residuals are only near to the derivatives where events are tied.",
               function(request) request$ctype == 2)

mend_residuals("R's residuals of states count the rows that end before start.time.",
               function(request) length(request$curves$states) && !is.null(request$made$start.time))

mend_residuals("With istate, the squares of R's residuals do not add up to the variance of its own curves.",
               function(request) !is.null(request$made$istate) && request$type != "cumhaz")

mend_residuals("R's residuals are not added up by cluster, as its manual says, but by id.",
               function(request) isTRUE(residual_ids(request)$by_cluster))

mend("pseudo", "With clusters, R's pseudo() ignores na.exclude, although it adds up no rows.",
     function(x, call, scope) with_excluded_rows(x, residual_request(call, scope)))

# ---- The row for the start

rows_added <- function(x, whole) {
  !duplicated(curve_numbers(x)) & c(table(curve_numbers(x)) > table(curve_numbers(whole)))[curve_numbers(x)]
}

# Gives what R left without a row for the start one too: of zeros, but for those at risk.
with_starting_rows <- function(x, whole, parts) {
  added <- rows_added(x, whole)
  for (name in parts) {
    if (is.null(whole[[name]]) || NROW(x[[name]]) == length(added)) next
    values <- some_rows(whole[[name]], cumsum(!added) + added)
    zero <- added & if (name == "counts") !startsWith(colnames(values), "nrisk")[col(values)] else TRUE
    x[[name]] <- replace(values, zero, 0)
  }
  x
}

adapt("survfit0", function(call, scope) {
  whole <- eval(call[[2]], scope)
  if (!has("curves_by_subject")) call$start.time <- curve_t0(whole)
  x <- eval(call, scope)
  form <- attr(x, "form") <- attr(whole, "form")
  attr(x, "right_errors") <- attr(whole, "right_errors")
  class(x) <- class(whole)
  others <- setdiff(names(whole), c(names(x), curve_parts, "counts", "std.auc"))
  x[others] <- unclass(whole)[others]
  with_starting_rows(x, whole, intersect(form$added, c(curve_parts, "counts", "std.auc")))
})

mend("survfit0", "R's survfit0() adds no row to some of the counts.", function(x, call, scope) {
  with_starting_rows(x, eval(call[[2]], scope), c(curve_counts, "counts"))
})

mend("survfit0", "R's survfit0() gives no error to the shares of the states at the start, which are estimates.",
     function(x, call, scope) {
  rows <- attr(x, "form")$rows
  if (is.null(rows$state) || is.null(x$std.err)) return(x)
  request <- residual_request(bquote(residuals(.(call[[2]]), times = .(curve_t0(x)))), scope)
  rows <- request$rows
  influence <- matrix(own_row_residuals(request)$values, nrow(rows)) * rows$weights
  for (row in which(rows_added(x, request$curves))) {
    own <- as.integer(rows$group) == as.integer(curve_numbers(x))[row]
    x$std.err[row, ] <- sqrt(colSums(rowsum(influence[own, , drop = FALSE], clusters_of(rows)[own])^2))
  }
  x
})

mend("survfit0", "R's survfit0() gives limits of 0 to the state in which everyone starts.", function(x, call, scope) {
  if (is.null(x$states) || is.null(x$lower)) return(x)
  added <- rows_added(x, eval(call[[2]], scope))
  limits <- curve_limits(x$pstate[added, ], x$std.err[added, ], FALSE, x$conf.type, x$conf.int)
  for (name in names(limits)) x[[name]][added, ] <- limits[[name]]
  x
})

# ---- Averages

adapt("aggregate.survfit", function(call, scope) {
  # Older releases stop on any FUN but the mean unless there are groups.
  x <- if (!is.null(call$by)) eval(call, scope) else tryCatch(eval(call, scope), error = function(e) {
    x <- eval(call[1:2], scope)
    x$surv <- apply(eval(call[[2]], scope)$surv, 1, eval(call$FUN, scope))
    remark(package = "")
    x
  })
  if (!is.null(x$std.chaz)) remark("R keeps the std.chaz of the single rows, which is no part of their average.")
  x$std.chaz <- NULL
  if (!is.matrix(x$surv)) return(`$<-`(x, "newdata", NULL))
  # R numbers the groups.
  names(x$newdata) <- names(scope$by)
  x$newdata[] <- lapply(x$newdata, function(own) if (is.numeric(own)) own else as.character(own))
  x$newdata$aggregate <- if (length(x$newdata$aggregate)) as.character(x$newdata$aggregate)
  named <- Map(function(name, own) paste0(if (name != "aggregate") paste0(name, "="), own), names(x$newdata), x$newdata)
  colnames(x$surv) <- do.call(paste, c(unname(named), sep = ", "))
  x
})
