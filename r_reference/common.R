# Helpers for the other files here. Each of those defines reference_<method>(call, data, ...),
# which runs a quoted call on a data frame and returns the numbers that survbridge compares:
#
#   source("r_reference/common.R")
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

versions <- function(packages) {
  one <- function(name) {
    if (name == "R") return(as.character(getRversion()))
    if (!nzchar(system.file(package = name))) return(NA_character_)
    utils::packageDescription(name, fields = "Version")
  }
  vapply(packages, one, "", USE.NAMES = FALSE)
}
