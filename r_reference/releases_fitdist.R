# fitdist() and fitdistcens() take calcvcov, and method = "mme" gives sd, cor and vcov.
trait("calcvcov", "fitdistrplus", since = "1.2-1")
# gofstat() takes results of fitdistcens().
trait("gofstat of censored fits", "fitdistrplus", since = "1.2-1")
# descdist() takes print, in sixth place.
trait("descdist print", "fitdistrplus", since = "1.1-11")
# descdist() draws the observed point in red, not in dark blue.
trait("descdist red point", "fitdistrplus", since = "1.2-1")
# cdfcomp(), denscomp(), qqcomp() and ppcomp() return what they drew.
trait("comp plots return points", "fitdistrplus", since = "1.2-1")
# The criterion of a fit is a mean over the rows, moments or quantiles, not a sum.
trait("fitdist minimises a mean", "fitdistrplus", since = "1.2-2")
# The covariance of method = "mme" is that of one value: it is not divided by n.
trait("mme covariance lacks n", "fitdistrplus", since = "1.2-1", before = "1.2-2")
# The covariance of method = "mme" is wrong for logis, unif, beta and nbinom.
trait("mme covariance of four families", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" takes the orders to be 1, 2, ..., whatever was matched.
trait("mme covariance ignores order", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" counts rows, not weights.
trait("mme covariance counts rows", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" loses digits, or is NULL, for narrow data or in far units.
trait("mme covariance loses digits", "fitdistrplus", since = "1.2-1")
# A weighted fitdistcens() has n times the log-likelihood, and so 1 / n of the covariance.
trait("weighted fitdistcens times n", "fitdistrplus", since = "1.2-2", before = "1.2-3")
# The log-likelihood leaves out the weights for method = "mse", and for unif by "mle".
trait("fitdist loglik ignores weights", "fitdistrplus")
# The log-likelihood of matched moments is -Inf where a density underflows.
trait("fitdist loglik underflows", "fitdistrplus")
# method = "mse" sorts the values but not their weights.
trait("mse weights unsorted", "fitdistrplus")
# unif by "mle" is the range of the values, whatever the censoring or the bounds.
trait("unif by range", "fitdistrplus")
# gofstat() takes 1 - F, which is 0 far in the upper tail.
trait("gofstat takes 1 - F", "fitdistrplus")
