# Times one call in R. Arguments: a folder of columns, the call, its answer, the calls in a timing.
# The last is the seconds for repeats. Prints the seconds, the peak megabytes and the answer.
library(survival)
invisible(loadNamespace("fitdistrplus"))
arguments <- commandArgs(trailingOnly = TRUE)
files <- list.files(arguments[1], "[.]bin$", full.names = TRUE)
columns <- lapply(files, function(file) readBin(file, "double", file.size(file) / 8))
data <- as.data.frame(setNames(columns, sub("[.]bin$", "", basename(files))))
data[data == Inf] <- NA
if (!is.null(data$group)) data$group <- factor(data$group, labels = c("Control", "Treatment"))
call <- str2lang(arguments[2])
calls <- as.integer(arguments[4])

held <- sum(gc(reset = TRUE)[, 2])
once <- function() {
  start <- Sys.time()
  for (i in seq_len(calls)) fit <<- eval(call)
  as.numeric(Sys.time() - start, units = "secs") / calls
}
seconds <- once()
heap <- gc()
peak <- sum(heap[, ncol(heap)]) - held
seconds <- min(seconds, replicate(ceiling(as.numeric(arguments[5]) / (seconds * calls)), once()))
cat(format(c(seconds, peak, eval(str2lang(arguments[3]))), digits = 15), "\n")
