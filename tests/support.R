library(survival)
library(splines)

evaluate <- function(.code, ...) eval(str2expression(.code), list2env(list(...)))
