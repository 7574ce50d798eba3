# A curve's limits are missing where it is 0 or 1 with a standard error of 0.
trait("no_limits_at_zero_error", "survival", before = "3.8-4")
# The restricted mean is the area from t0, without t0 added.
trait("restricted_mean_from_t0", "survival", since = "3.8-4")
# summary(times) of curves keeps the order of the times, and sums counts only if they increase.
trait("summary_in_given_order", "survival", since = "3.6-5")
# Curves list no time between a subject's rows, take entry and time0, and weight competing risks.
trait("curves_by_subject", "survival", since = "3.6-1")
# summary(times) of curves gives wrong counts of entries or transitions, or misnames them.
trait("summary_miscounts_entries", "survival", before = "3.8-10")
# The faults of the curves before they were rewritten, which docs/survfit.md lists.
trait("faults_of_curves_by_row", "survival", before = "3.6-1")
# The faults that came with that rewriting.
trait("faults_of_curves_by_subject", "survival", since = "3.6-1")
# survfit() makes a curve for each level of a cluster() term. 3.8-6 does not, and 3.8-11 does.
trait("survfit_groups_by_cluster", "survival", since = "3.8-7")
# Curves still list some times at which a subject only passes from one row to the next.
trait("curves_keep_some_middle_times", "survival", since = "3.6-1", before = "3.8-12")
