# Predicted survival by row and time: predict(type = "survival", times = ) in Python. R has it from
# survfit() for a Cox model, and from psurvreg() for a parametric one.
library(survival)

predicted_parts <- c("fit", "se.fit", "lower", "upper")

survival_at <- function(fit, newdata = NULL, times, se.fit = FALSE, conf.int = NULL, given = -Inf,
                        origin = "zero", na.action = na.pass, mended = FALSE, ...) {
  scope <- parent.frame()
  own <- is.null(newdata)
  if (own) newdata <- eval(fit$call$data, environment(terms(fit)))
  if (is.character(given)) given <- newdata[[given]]
  needed <- model.frame(delete.response(terms(fit)), newdata, na.action = na.pass)
  complete <- if (length(needed)) complete.cases(needed) else rep(TRUE, nrow(newdata))
  used <- if (own) used_places(fit) else which(complete)
  starts <- as.numeric(if (length(given) == nrow(newdata)) given[used] else rep_len(given, length(used)))
  listed <- if (!own) seq_len(nrow(newdata))
            else sort(c(used, if (inherits(fit$na.action, "exclude")) dropped_rows(fit, newdata)))
  used <- used[!is.na(starts)]
  starts <- starts[!is.na(starts)]
  if (!own && identical(na.action, na.omit)) listed <- used
  level <- if (is.numeric(conf.int)) conf.int else if (se.fit || isTRUE(conf.int)) 0.95
  ends <- pmax(outer(if (startsWith("given", origin)) starts else numeric(length(starts)), times, "+"), starts)
  found <- sapply(predicted_parts, function(name) ends, simplify = FALSE)
  if (length(used)) {
    of_model <- if (inherits(fit, "coxph")) cox_survival_at else survreg_survival_at
    found <- of_model(fit, newdata[used, , drop = FALSE], starts, ends, level, scope, mended, ...)
  }
  found <- lapply(found, function(part) {
    if (is_unchecked(part)) return(part)
    `dimnames<-`(part[match(listed, used), , drop = FALSE], list(listed, sprintf("%.15g", times)))
  })
  if (is.null(level)) found$fit else structure(c(found, conf.int = level), times = times, class = "survival_at")
}

to_frame.survival_at <- function(x, digits = Inf) {
  if (is_unchecked(x$se.fit)) return(x$se.fit)
  parts <- lapply(unclass(x)[predicted_parts], function(part) round(c(t(part)), digits))
  data.frame(time = rep(attr(x, "times"), nrow(x$fit)), parts)
}

# ---- The Cox model

MOST_CURVE_POINTS <- 2e7  # that survfit() is asked for, over all rows

cox_survival_at <- function(fit, rows, starts, ends, level, scope, mended, conf.type = "log", extend = FALSE) {
  asking <- with_a_covariate(quote(survfit(.fit, newdata = .rows)), list2env(list(.fit = fit, .rows = rows), parent = scope))
  fit <- if (mended) with_strata_in_use(asking$scope$.fit) else asking$scope$.fit
  fit <- with_strata_as_fitted(fit)
  rows <- eval(asking$call$newdata, asking$scope)
  row.names(rows) <- paste("new row", seq_len(nrow(rows)))
  strata <- model.frame(delete.response(terms(fit)), rows)[untangle.specials(terms(fit), "strata")$vars]
  layers <- if (length(strata)) do.call(paste, c(unname(strata), sep = ", ")) else character(nrow(rows))
  if (any(starts > -Inf)) {
    remark(paste("R's start.time keeps the events at that very time, and fails where it empties a stratum.",
                 "So survfit() was given the fit with the events up to that time as censored."), "")
  }
  curves_of <- function(places, start = -Inf, ...) {
    fit$y[fit$y[, ncol(fit$y) - 1] <= start, ncol(fit$y)] <- 0
    call <- as.call(c(quote(survfit), quote(.model), newdata = quote(.subjects), list(...)))
    within <- list2env(list(.model = fit, .subjects = rows[places, , drop = FALSE]), parent = scope)
    curves <- run(call, within)
    if (mended) curves <- with_mends(curves, call, within, function(...) NULL)
    # For a stratum that is an expression, such as strata(age > 60), R gives each row every curve.
    own <- match(unpadded(layers[places[1]]), unpadded(names(curves$strata)))
    if (is.na(own)) return(curves)
    parts <- unclass(curves)[intersect(c("time", "surv", "cumhaz", "std.err", "lower", "upper"), names(curves))]
    lapply(parts, some_rows, curve_numbers(curves) == own)
  }
  found <- sapply(predicted_parts, function(name) NA * ends, simplify = FALSE)
  too_many <- (nrow(rows) + 20 * length(unique(starts))) * as.numeric(fit$n) > MOST_CURVE_POINTS
  for (layer in split(seq_len(nrow(rows)), layers)) {
    first <- curves_of(layer[1], se.fit = FALSE)
    if (too_many) {
      found$fit[layer, ] <- as_powers_of(first, fit, rows[layer, , drop = FALSE], starts[layer], ends[layer, ])
    } else for (places in split(layer, match(starts[layer], starts))) {
      curves <- curves_of(places, starts[places[1]], se.fit = !is.null(level), conf.int = c(level, 0.95)[1], conf.type = conf.type)
      read <- read_curves_at(curves, ends[places[1], ], length(places), mended)
      for (name in names(read)) found[[name]][places, ] <- read[[name]]
    }
    late <- !extend & ends[layer, , drop = FALSE] > pmax(max(first$time), starts[layer])
    found <- lapply(found, function(part) `[<-`(part, layer, , replace(part[layer, ], late, NA)))
  }
  if (too_many) found[-1] <- list(unchecked(
    "R needs the whole curve of each row for this, and there are too many. To check it, predict for fewer rows."
  ))
  found
}

# What summary(curves, times, extend = TRUE) gives, by row and time, for curves of one stratum.
# That function itself stops on a curve with a single point.
read_curves_at <- function(curves, times, count, mended) {
  passed <- findInterval(times, head(curves$time, length(curves$surv) / count))
  parts <- list(fit = curves$surv, se.fit = c(curves$std.err) * c(curves$surv), lower = curves$lower, upper = curves$upper)
  parts <- Filter(length, parts)
  Map(function(part, at_first) {
    if (mended) part[is.na(part) & c(curves$cumhaz) == 0] <- at_first
    t(rbind(at_first, matrix(part, ncol = count))[1 + passed, , drop = FALSE])
  }, parts, ifelse(names(parts) == "se.fit", 0, 1))
}

# The survival of the rows of one stratum, from the curve of the first of them.
as_powers_of <- function(curve, fit, rows, starts, ends) {
  remark("R cannot hold a curve for each of so many rows, so one in each stratum was raised to R's relative risks.", "")
  predictor <- predict(fit, rows, type = "lp", reference = "zero")
  hazard <- function(times) c(0, curve$cumhaz)[findInterval(times, curve$time) + 1]
  exp((hazard(starts) - hazard(ends)) * exp(predictor - predictor[1]))
}

unpadded <- function(labels) gsub(" +(,|$)", "\\1", labels)

# strata() pads its labels to the widest one present, so R may not know those of a few new rows.
with_strata_as_fitted <- function(fit) {
  known <- unlist(fit$xlevels[untangle.specials(terms(fit), "strata")$vars], use.names = FALSE)
  as_fitted <- function(...) {
    found <- eval(`[[<-`(sys.call(), 1, quote(survival::strata)), parent.frame())
    place <- match(unpadded(levels(found)), unpadded(known))
    `levels<-`(found, ifelse(is.na(place) | levels(found) %in% known, levels(found), known[place]))
  }
  environment(fit$terms) <- list2env(list(strata = as_fitted), parent = environment(fit$terms))
  fit
}

with_strata_in_use <- function(fit) {
  fit$model <- model.frame(fit)
  for (name in untangle.specials(terms(fit), "strata")$vars) {
    fit$model[[name]] <- droplevels(fit$model[[name]])
    fit$xlevels[[name]] <- levels(fit$model[[name]])
  }
  fit
}

mend("survival_at",
  paste("R's curves have no limits where the error is 0, lose their digits where they are tiny, and",
        "belong to another stratum if one has no row in use."),
  function(x, call, scope) {
    if (inherits(eval(call[[2]], scope), "coxph")) run(call, scope, mended = TRUE) else x
  }
)

# ---- The parametric models

# For the standard distribution of a fit's errors: log(1 - F(z)), its inverse, and the density.
error_tails <- function(fit) {
  family <- c(survreg.distributions[[fit$dist]]$dist, fit$dist)[1]
  if (family == "extreme") return(list(upper = \(z) -exp(z), residual = \(p) log(-p), density = \(z) exp(z - exp(z))))
  stem <- c(gaussian = "norm", logistic = "logis", t = "t")[[family]]
  of <- function(prefix, ...) function(x) do.call(paste0(prefix, stem), c(list(x), as.list(unname(fit$parms)), list(...)))
  list(upper = of("p", lower.tail = FALSE, log.p = TRUE), residual = of("q", lower.tail = FALSE, log.p = TRUE),
       density = of("d"))
}

survreg_survival_at <- function(fit, rows, starts, ends, level, scope, mended) {
  asking <- list(object = with_own_frame(fit), newdata = rows)
  design <- predicted_rows(asking)
  estimable <- replace(coef(fit), is.na(coef(fit)), 0)
  location <- predict(`$<-`(asking$object, "coefficients", estimable), rows, type = "lp") + inestimable_rows(asking)
  if (length(design$lost_offset)) {
    remark("R leaves the offset out of predictions for new data, so it was added.", "")
    location <- location + design$lost_offset
  }
  # With the scales 1, 2, ..., the spread of R's quantiles tells which stratum R takes a row for.
  spread <- function(scales) {
    changed <- modifyList(asking$object, list(coefficients = 0 * estimable, scale = replace(fit$scale, TRUE, scales)))
    c(predict(changed, rows, type = "uquantile", p = 0.9) - predict(changed, rows, type = "uquantile", p = 0.1))
  }
  stratum <- round(spread(seq_along(fit$scale)) / spread(1))
  scale <- unname(fit$scale[stratum])
  tails <- error_tails(fit)
  logged <- !is.null(survreg.distributions[[fit$dist]]$trans)
  if (logged) {
    starts <- pmax(starts, 0)
    ends <- pmax(ends, 0)
  }
  free <- matrix(starts == if (logged) 0 else -Inf, nrow(ends), ncol(ends))
  # The residual whose upper tail is the chance that is asked for, with the estimates moved a little.
  residual <- function(shift = 0, stretch = 0) {
    z <- function(times) ((if (logged) log(times) else times) - location - shift * scale) / (scale * exp(stretch))
    ifelse(free, z(ends), tails$residual(pmin(tails$upper(z(ends)) - tails$upper(z(starts)), 0)))
  }
  z <- ifelse(ends == starts, -Inf + 0 * location, residual())
  beyond <- function(times) {
    chance <- 1 - psurvreg(c(times), location, scale, fit$dist, fit$parms)
    replace(chance, which(times == (if (logged) 0 else -Inf) & !is.na(location)), 1)
  }
  found <- list(fit = matrix(beyond(ends) / beyond(starts), nrow(ends)))
  if (!all(free)) remark("R has no conditional survival for this model, so this is a ratio of its probabilities.", "")
  if (length(faint <- which(beyond(starts) < 1e-3))) found$fit[faint, ] <- exp(tails$upper(z[faint, ]))
  if (is.null(level)) return(found)
  slope <- function(moved, step = 1e-3) (8 * (moved(step) - moved(-step)) - moved(2 * step) + moved(-2 * step)) / (12 * step)
  by_location <- slope(\(step) residual(shift = step)) / scale
  by_scale <- slope(\(step) residual(stretch = step))
  scales <- outer(stratum, seq_len(nrow(fit$var) - length(estimable)), "==")
  error <- z
  for (k in seq_len(ncol(z))) {
    gradient <- cbind(by_location[, k] * design$x, by_scale[, k] * scales)
    error[, k] <- sqrt(pmax(rowSums(gradient %*% fit$var * gradient), 0))
  }
  error[is.infinite(z)] <- 0
  margin <- qnorm((1 + level) / 2) * error
  c(found, list(se.fit = ifelse(is.infinite(z), 0, tails$density(z) * error),
                lower = exp(tails$upper(z + margin)), upper = exp(tails$upper(z - margin))))
}
