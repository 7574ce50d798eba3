# Helpers for the other files here. Each of those defines reference_<method>(call, data, ...),
# which runs a quoted call on a data frame and returns the numbers that survbridge compares:
#
#   source("r_reference/common.R")
#   source("r_reference/releases.R")
#   source("r_reference/survdiff.R")
#   reference_survdiff(quote(survdiff(Surv(time, status) ~ x, data = data)), survival::aml)

# Evaluates `call` where `data` is known, after setting the arguments in `...`. The formula keeps
# that scope, so methods that rebuild the model frame find the data too.
run <- function(call, data, ..., .scope = parent.frame()) {
  changes <- list(...)
  for (name in names(changes)) call[[name]] <- changes[[name]]
  scope <- new.env(parent = .scope)
  scope$data <- data
  scope$ns <- splines::ns
  eval(call, scope)
}

# Marks a quantity that R cannot give. The report shows it as "not checked", with the reason.
unchecked <- function(reason) structure(reason, class = "unchecked")

# Gives the value, or marks it as unchecked if R stops with an error.
attempt <- function(value) {
  tryCatch(value, error = function(e) unchecked(paste("R stopped:", conditionMessage(e))))
}

# survfit() and survdiff() cannot group by a back-quoted name, such as `study arm`, unless it is
# wrapped. These two wrap such names in the formula of a call, and unwrap them in the labels.
wrap_quoted_names <- function(call, data) {
  variables <- as.list(attr(terms(eval(call[[2]]), data = data), "variables"))[-(1:2)]
  quoted <- vapply(variables, function(v) is.name(v) && make.names(v) != as.character(v), NA)
  if (!any(quoted)) return(call)
  variables[quoted] <- lapply(variables[quoted], function(v) bquote(identity(.(v))))
  call[[2]][[3]] <- Reduce(function(a, b) bquote(.(a) + .(b)), variables)
  call
}

unwrap_labels <- function(labels, data) {
  for (name in names(data)) {
    wrapped <- deparse1(bquote(identity(.(as.name(name)))))
    labels <- gsub(wrapped, name, labels, fixed = TRUE)
  }
  labels
}
