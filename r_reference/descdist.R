# The description of a sample by its moments. See common.R for how to run this.
library(fitdistrplus)

reference_descdist <- function(call, data) {
  if (!has("descdist_print")) call$print <- NULL
  c(list(.package = "fitdistrplus"), unclass(run(call, data, graph = FALSE)))
}
