# Everything that depends on a release of R's packages. Python reads the calls of tried() and
# trait() too, so their arguments must be plain strings. No other file compares a version.

.tried <- list()
.traits <- list()

# The oldest release that validation works with, and the newest that it was run with.
tried <- function(package, oldest, newest) .tried[[package]] <<- c(oldest, newest)

# A convention or a fault that the releases from `since` on have, up to but not including `before`.
trait <- function(name, package, since = "0.0", before = "9999.0") {
  .traits[[name]] <<- list(package = package, since = since, before = before)
}

# Whether the installed release has a trait.
has <- function(name) {
  span <- .traits[[name]]
  if (is.null(span)) stop("releases.R has no trait called ", name)
  version <- utils::packageVersion(span$package)
  version >= span$since && version < span$before
}

tried("R", "4.2", "4.6")
tried("survival", "3.5-3", "3.8-11")
tried("fitdistrplus", "1.1-8", "1.2-4")
tried("interval", "1.1-1.0", "1.1-1.0")
