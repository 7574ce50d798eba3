# A curve's limits are missing where it is 0 or 1 with a standard error of 0.
trait("no_limits_at_zero_error", "survival", before = "3.8-4")
# The restricted mean is the area from t0, without t0 added.
trait("restricted_mean_from_t0", "survival", since = "3.8-4")
# summary(times) of curves keeps the order of the times, and sums counts only if they increase.
trait("summary_in_given_order", "survival", since = "3.6-5")
