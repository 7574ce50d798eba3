# What the regression models share.
library(survival)

# `exponentiate` is one value, or one for each row.
wald_frame <- function(estimate, variance, exponentiate = FALSE, conf.level = 0.95) {
  error <- sqrt(diag(as.matrix(variance)))
  z <- estimate / error
  shown <- function(x) replace(x, which(rep_len(exponentiate, length(x))), exp(x[rep_len(exponentiate, length(x))]))
  data.frame(term = as.character(names(estimate)), estimate = shown(estimate), std_error = error, statistic = z,
             p_value = 2 * pnorm(-abs(z)), conf_low = shown(qnorm((1 - conf.level) / 2, estimate, error)),
             conf_high = shown(qnorm((1 + conf.level) / 2, estimate, error)))
}

holds_text <- function(column) is.character(column) || is.factor(column)

to_frame.anova <- function(x) data.frame(term = row.names(x), x, check.names = FALSE)

prediction_frame <- function(x) {
  if (is.null(x)) return(data.frame(column = character(), fit = numeric(), se_fit = numeric()))
  if (!is.matrix(x$fit)) return(data.frame(fit = x$fit, se_fit = x$se.fit))
  columns <- if (is.null(colnames(x$fit))) seq_len(ncol(x$fit)) else colnames(x$fit)
  data.frame(column = columns, fit = c(t(x$fit)), se_fit = c(t(x$se.fit)))
}

prediction_printout <- function(x, labels) {
  table <- if (inherits(x, "survival_at")) to_frame(x, digits = 10) else prediction_frame(x)
  if (is_unchecked(table)) table else printout(data.frame(labels, head(table, length(labels))), row.names = FALSE)
}

# The model frame, with a column for each column of a matrix, and with numbers in the place of IDs.
model_columns <- function(fit) {
  frame <- as.list(model.frame(fit))
  names(frame) <- sub("^cluster\\(.*", "(cluster)", gsub("`", "", names(frame)))
  columns <- function(value, name) {
    if (name %in% c("(cluster)", "(id)")) value <- match(value, unique(value))
    if (!is.matrix(value)) return(setNames(list(as.vector(value)), name))
    parts <- if (is.Surv(value)) colnames(value) else seq_len(ncol(value))
    setNames(lapply(seq_along(parts), function(k) unname(unclass(value)[, k])), paste0(name, ".", parts))
  }
  frame <- frame[order(match(names(frame), c("(weights)", "(cluster)", "(id)"), nomatch = 0))]
  do.call(c, unname(Map(columns, frame, names(frame))))
}

# The call of a method with its arguments named in full, and a scope for it in which `.fit` is the fit.
method_call <- function(call, scope) {
  scope <- new.env(parent = scope)
  scope$.fit <- eval(call[[2]], scope)
  generic <- sub(".*::", "", deparse1(call[[1]]))
  methods <- lapply(setdiff(class(scope$.fit), "coxph.penal"), function(class) utils::getS3method(generic, class, TRUE))
  call <- match.call(c(Filter(is.function, methods), get(generic, scope, mode = "function"))[[1]], call)
  call[[2]] <- quote(.fit)
  names(call)[2] <- ""
  list(call = call, scope = scope)
}

# As method_call(), with `collapse` cut to the rows in use. R wants it so, and sums a missing row
# into its group as NA.
on_rows_in_use <- function(call, scope, asking = method_call(call, scope)) {
  scope <- asking$scope
  groups <- eval(asking$call$collapse, scope)
  if (is.null(groups) || isFALSE(groups)) return(`[[<-`(asking, "call", call_without(asking$call, "collapse")))
  frame <- model.frame(scope$.fit)
  if (!is.null(asking$call$newdata)) {
    rows <- eval(asking$call$newdata, scope)
    found <- eval(call_without(asking$call, c("collapse", "se.fit", "terms", "na.action")), scope)
    used <- which(complete.cases(found))
    # Unless it is told to pass them, R also drops the rows that lack only a status.
    absolute <- !is.na(pmatch(c(asking$call$type, "lp")[1], c("expected", "survival")))
    if (absolute && any(c("na.omit", "na.exclude") %in% as.character(asking$call$na.action))) {
      used <- intersect(used, which(!is.na(eval(formula(scope$.fit)[[2]], rows, scope))))
    }
    scope$.rows <- rows[used, , drop = FALSE]
    asking$call$newdata <- quote(.rows)
  } else {
    rows <- eval(scope$.fit$call$data, environment(terms(scope$.fit)))
    used <- match(row.names(frame), row.names(rows))
    if (!is.null(scope$.fit$na.action)) class(scope$.fit$na.action) <- "omit"
  }
  if (isTRUE(groups)) groups <- frame[[intersect(c("(cluster)", "(id)"), names(frame))[1]]]
  asking$call$collapse <- if (length(groups) == NROW(rows)) groups[used] else groups
  asking
}

call_without <- function(call, arguments) call[!seq_along(call) %in% match(arguments, names(call))]
