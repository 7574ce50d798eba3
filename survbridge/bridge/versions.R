versions <- function(packages) {
  one <- function(name) {
    if (name == "R") return(as.character(getRversion()))
    if (!nzchar(system.file(package = name))) return(NA_character_)
    utils::packageDescription(name, fields = "Version")
  }
  vapply(packages, one, "", USE.NAMES = FALSE)
}
