# Faults of R's methods that a script can meet after a fit that is right. For the rerun of
# `migrate --check`, each is mended with R's own functions, in the releases that have it. A
# difference is explained only if it then vanishes.

mended <- function(cause) log$mended <- union(log$mended, cause)

# Passes the result of one of a package's methods through mend(result, method, object, ...). A
# method takes one mend.
amend <- function(package, generic, class, mend) {
  method <- utils::getS3method(generic, class, envir = loadNamespace(package))
  force(mend)
  amended <- function(...) mend(method(...), method, ...)
  registerS3method(generic, class, amended, environment(method))
}

mend_methods <- function() {
  if (requireNamespace("survival", quietly = TRUE)) {
    if (has("subscript_drops_start")) amend("survival", "[", "survfit", with_start)
    if (has("quantile_ignores_start")) amend("survival", "quantile", "survfit", from_start)
    if (has("subscript_keeps_n_id")) amend("survival", "[", "survfitms", with_own_counts)
    amend("survival", "summary", "survfit", with_whole_summary)
    amend("survival", "summary", "survfitms", function(found, ...) {
      with_states_mended(with_whole_summary(found, ...), ...)
    })
  }
  if (nzchar(system.file(package = "fitdistrplus")) && has("fitdist_has_no_aic")) {
    for (generic in c("AIC", "BIC")) for (class in c("fitdist", "fitdistcens")) {
      registerS3method(generic, class, criterion(generic), asNamespace("stats"))
    }
  }
}

with_start <- function(part, method, x, ...) {
  for (name in c("t0", "start.time")) {
    if (!is.null(part[[name]]) || !isTRUE(x[[name]] != 0)) next
    mended("R's fit[i] loses the time at which the curves start, and so measures from 0.")
    part[[name]] <- x[[name]]
  }
  part
}

from_start <- function(found, method, x, ...) {
  if (!is.null(x$start.time) || !isTRUE(x$t0 > 0)) return(found)
  mended("R gives 0 for the quantile of 0, although the curves start later.")
  x$start.time <- x$t0
  method(x, ...)
}

# A component is subscripted by putting it in the place of one that R subscripts rightly.
with_own_counts <- function(part, method, x, ...) {
  x$std.auc <- x$auc.cov
  part$auc.cov <- method(x, ...)$std.auc
  if (has("subscript_drops_transitions") && is.null(part$n.transition) && !is.null(part$cumhaz)) {
    mended("R's fit[i, ] loses n.transition.")
    x$cumhaz <- x$n.transition
    part$n.transition <- method(x, ...)$cumhaz
  }
  if (is.null(x$n.id)) return(part)
  x$n <- x$n.id
  own <- method(x, ...)$n
  if (identical(own, part$n.id)) return(part)
  mended("R's fit[i, ] keeps the n.id of every group.")
  part$n.id <- own
  part
}

with_whole_summary <- function(found, method, object, ...) {
  if (is.data.frame(found)) return(found)
  if (has("cox_summary_first_row_only") && NCOL(object$surv) > NCOL(found$surv) &&
      !is.null(object$strata)) {
    mended("R's summary(times) of curves by strata and rows keeps only the first row of newdata.")
    each <- lapply(seq_len(ncol(object$surv)), function(k) method(object[, k], ...))
    for (name in c("surv", "std.err", "lower", "upper", "cumhaz", "std.chaz")) {
      found[[name]] <- do.call(cbind, lapply(each, `[[`, name))
    }
  }
  if (!has("summary_miscounts_entries")) return(found)
  for (name in intersect(c("n.enter", "n.transition"), names(object))) {
    # R sums the censorings rightly, so these counts take their place.
    object$n.censor <- object[[name]]
    counts <- method(object, ...)$n.censor
    if (identical(as.numeric(counts), as.numeric(found[[name]]))) next
    mended(paste0("R's summary does not sum ", name, " between the times, as it does n.censor."))
    found[[name]] <- counts
  }
  found
}

with_states_mended <- function(found, method, object, times = NULL, ...) {
  if (has("states_wrong_before_start") && any(times < c(object$start.time, object$t0, -Inf)[1])) {
    mended("Not comparable: before competing risks start, R reads the rows of later times.")
  }
  if (is.data.frame(found)) return(found)
  groups <- intersect(names(object$strata), levels(found$strata))
  if (has("states_summary_sorts_groups") && !identical(groups, levels(found$strata)) &&
      length(groups) > 1) {
    mended("R's summary of competing risks sorts the levels of strata, unlike the fit.")
    found$strata <- factor(found$strata, groups)
  }
  if (is.null(object$auc.cov) || !"se(rmean)" %in% colnames(found$table)) return(found)
  # From a curve's time on, the area is the area so far plus the probability times the time gone.
  scale <- c(list(...)[["scale"]], 1)[1]
  ends <- rep_len(found$rmean.endtime * scale, length(object$n))
  group <- rep(seq_along(ends), if (is.null(object$strata)) length(object$time) else object$strata)
  last <- sapply(seq_along(ends), function(k) rev(which(group == k & object$time <= ends[k]))[1])
  at <- function(name) as.matrix(object[[name]])[last, ]
  gone <- ends - object$time[last]
  errors <- sqrt(at("std.auc")^2 + 2 * gone * at("auc.cov") + (gone * at("std.err"))^2) / scale
  mended("R interpolates se(rmean) between a curve's times, and holds it level after the last.")
  found$table[, "se(rmean)"] <- replace(errors, is.na(last), 0)
  found
}

# Adds to competing risks the covariance of each probability with its area, from R's influences.
with_area_covariance <- function(fit, call, scope) {
  wanted <- inherits(fit, "survfitms") && !is.null(fit$std.auc) && called(call) == "survfit"
  if (!wanted || !has("faults_of_curves_by_subject")) return(fit)
  if (max(fit$n) * as.numeric(length(fit$pstate)) > 5e7) return(fit)
  call$influence <- TRUE
  influences <- eval(call, scope)$influence.pstate
  if (!is.list(influences)) influences <- list(influences)
  sizes <- if (is.null(fit$strata)) length(fit$time) else fit$strata
  times <- split(fit$time, rep(seq_along(sizes), sizes))
  fit$auc.cov <- do.call(rbind, Map(function(influence, time) {
    area <- 0
    found <- matrix(0, length(time), dim(influence)[3])
    for (k in seq_along(time)[-1]) {
      area <- area + influence[, k - 1, ] * (time[k] - time[k - 1])
      found[k, ] <- colSums(rbind(area * influence[, k, ]))
    }
    found
  }, influences, times))
  fit
}

criterion <- function(generic) {
  force(generic)
  function(object, ...) {
    mended("This release of fitdistrplus gives AIC() and BIC() no count of the parameters.")
    counted <- structure(object$loglik, df = length(object$estimate), nobs = object$n,
                         class = "logLik")
    getExportedValue("stats", generic)(counted, ...)
  }
}

# For a call of survfit() whose translation says that it does not know the row names of newdata.
with_rows_renumbered <- function(call) {
  place <- match("newdata", names(call), nomatch = 3)
  if (place > length(call)) return(call)
  renumbered <- function(newdata) {
    if (!is.data.frame(newdata) || .row_names_info(newdata) < 0) return(newdata)
    if (is.character(attr(newdata, "row.names")) && !all(grepl("^[0-9.]+$", rownames(newdata)))) {
      return(newdata)
    }
    mended("R labels the curves by the row names of newdata, and the translation counts from 1.")
    `rownames<-`(newdata, NULL)
  }
  call[[place]] <- as.call(list(renumbered, call[[place]]))
  call
}
