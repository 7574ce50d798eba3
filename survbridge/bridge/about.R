# What the Python side asks about R itself.

# The version of each package, or NA for one that is not installed.
versions <- function(packages) {
  one <- function(name) {
    if (name == "R") return(as.character(getRversion()))
    if (!nzchar(system.file(package = name))) return(NA_character_)
    utils::packageDescription(name, fields = "Version")
  }
  vapply(packages, one, "", USE.NAMES = FALSE)
}

folders <- function() list(temporary = tempdir(), libraries = .libPaths())
