# The Examples sections of the installed help pages that document any of `topics`, by page.
# Code marked \dontrun stays a comment, as it does for example(); code marked \donttest is included.
help_examples <- function(package, topics) {
  pages <- tools::Rd_db(package)
  found <- list()
  for (name in names(pages)) {
    tags <- vapply(pages[[name]], attr, "", "Rd_tag")
    aliases <- unlist(pages[[name]][tags == "\\alias"])
    if (!any(aliases %in% topics) || !"\\examples" %in% tags) next
    file <- tempfile()
    tools::Rd2ex(pages[[name]], file, commentDontrun = TRUE, commentDonttest = FALSE)
    found[[sub("[.]Rd$", "", basename(name))]] <- paste(readLines(file), collapse = "\n")
    unlink(file)
  }
  found
}
