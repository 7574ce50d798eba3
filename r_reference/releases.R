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

# Whether the installed release has a trait. The newest stands for a package that is absent.
has <- function(name) {
  span <- .traits[[name]]
  if (is.null(span)) stop("releases.R has no trait called ", name)
  installed <- nzchar(system.file(package = span$package))
  version <- if (installed) utils::packageVersion(span$package) else package_version(.tried[[span$package]][2])
  version >= span$since && version < span$before
}

tried("R", "4.2", "4.6")
tried("survival", "3.5-3", "3.8-12")
tried("fitdistrplus", "1.1-8", "1.2-6")
tried("interval", "1.1-1.0", "1.1-1.0")
tried("cmprsk", "2.2-11", "2.2-12")
tried("survminer", "0.4.9", "0.4.9")

# survival::strata() and survival::cluster() in a formula are special terms, and no covariates.
trait("specials_with_package", "survival", since = "3.8-1")

# ---- survival: curves

# A curve's limits are missing where it is 0 or 1 with a standard error of 0.
trait("no_limits_at_zero_error", "survival", before = "3.8-4")
# The restricted mean is the area from t0, without t0 added.
trait("restricted_mean_from_t0", "survival", since = "3.8-4")
# summary(times) of curves keeps the order of the times, and sums counts only if they increase.
trait("summary_in_given_order", "survival", since = "3.6-5")
# summary() of curves takes data.frame. Earlier releases ignore it.
trait("summary_data_frame", "survival", since = "3.6-5")
# summary() of curves takes dosum. Earlier releases ignore it.
trait("summary_dosum", "survival", since = "3.7-0")
# A transition of competing risks is labelled "1:2", not "1.2".
trait("transitions_with_colon", "survival", since = "3.7-2")
# fit[i] loses start.time and t0.
trait("subscript_drops_start", "survival")
# summary() of competing risks sorts the levels of strata.
trait("states_summary_sorts_groups", "survival", before = "3.6-5")
# fit[i, ] of competing risks loses n.transition. 3.8-6 does, and 3.8-11 does not.
trait("subscript_drops_transitions", "survival", since = "3.6-1", before = "3.8-11")
# fit[i, ] of competing risks keeps the n.id of every group.
trait("subscript_keeps_n_id", "survival", since = "3.6-1")
# Curves list no time between a subject's rows, take entry and time0, and weight competing risks.
trait("curves_by_subject", "survival", since = "3.6-1")
# The faults of the curves before they were rewritten, which docs/survfit.md and its sister pages list.
trait("faults_of_curves_by_row", "survival", before = "3.6-1")
# The faults that came with that rewriting.
trait("faults_of_curves_by_subject", "survival", since = "3.6-1")
# Whether the variance is robust depends on only the rows that start.time keeps.
trait("variance_chosen_after_start", "survival", since = "3.6-1")
# survfit() makes a curve for each level of a cluster() term. 3.8-6 does not, and 3.8-11 does.
trait("survfit_groups_by_cluster", "survival", since = "3.8-7")
# Curves still list some times at which a subject only passes from one row to the next.
trait("curves_keep_some_middle_times", "survival", since = "3.6-1", before = "3.8-12")
# By default, the band of a plotted cumulative hazard is plain, and not on the log scale.
trait("plain_hazard_band", "survival", since = "3.7-1", before = "3.8-6")
# With id, (start, stop] data and groups, curves leave out some of their events.
trait("curves_lose_events_in_groups", "survival", since = "3.8-12")
# residuals() and pseudo() of curves put states before times, and take weighted and data.frame.
trait("curve_residuals_rewritten", "survival", since = "3.6-1")

# ---- survival: multi-state Cox models

# Their ties are Breslow's by default.
trait("states_default_breslow", "survival", since = "3.7-2")
# Efron's ties are their default, but asking for them gives Breslow's.
trait("states_swap_ties", "survival", before = "3.7-2")
# residuals() gives a column for each transition, and rmap numbers the baselines.
trait("states_residuals_by_transition", "survival", since = "3.8-4")
# Where a list of formulas drops rows, the strata go to other rows. 3.8-3 does so, and 3.8-6 does not.
trait("states_strata_misplaced", "survival", before = "3.8-4")
# means and assign are for the rows of cmap. In 3.8-6 they are still for the coefficients.
trait("states_means_by_column", "survival", since = "3.8-11")

# ---- survival: regression and concordance

# A Cox model's linear.predictors hold the offset as given, not measured from its mean.
trait("cox_raw_offset", "survival", since = "3.5-6")
# anova() of one Cox model fits the smaller models without the offset. Earlier releases stop.
trait("cox_anova_drops_offset", "survival", since = "3.5-6")
# A Cox model with an id has n.id.
trait("cox_n_id", "survival", since = "3.7-0")
# Weighted Schoenfeld residuals get the weights of other rows.
trait("cox_schoenfeld_weights_misplaced", "survival", before = "3.8-10")
# A Cox curve along an id path keeps the time at which the path starts, not 0.
trait("cox_path_from_start", "survival", since = "3.8-0")
# The errors of a Cox curve along an id path treat each row as if it had held from the first time.
trait("cox_path_errors_wrong", "survival", before = "3.8-0")
# summary(times) of Cox curves by strata and rows of newdata keeps only the first row.
trait("cox_summary_first_row_only", "survival", before = "3.6-5")
# survival has brier().
trait("brier", "survival", since = "3.5-6")
# coxph.detail() gives x and y in the order of rorder. Earlier releases always sort them by time.
trait("detail_rows_in_rorder", "survival", since = "3.5-6")
# coxph.detail() gives wtrisk.
trait("detail_wtrisk", "survival", since = "3.5-6")
# concordance() takes a formula with several predictors.
trait("concordance_several", "survival", since = "3.5-4")
# With strata, concordance() stops on ranks, on several predictors, and mostly if it is not to keep them.
trait("concordance_strata_stop", "survival", since = "3.5-4")
# concordance() crashes R when (start, stop] data have the time weights "S" or "I", or over 10 strata "I".
trait("concordance_timewt_crashes", "survival", before = "3.6-5")
# With those time weights, it can still crash on an event of weight 0.
trait("concordance_zero_weight_crashes", "survival", since = "3.6-5")
# For (start, stop] data, concordance() counts tied.y beyond ymax too.
trait("concordance_ties_beyond_ymax", "survival", before = "3.6-5")
# survreg() refuses an interval (0, t] under a log. Later releases still do for "loglogistic".
trait("survreg_refuses_zero", "survival", before = "3.7-1")
# survreg()'s robust variance leaves the case weights out of the scores.
trait("survreg_robust_unweighted", "survival", before = "3.8-0")

# ---- survival: covariates that change with time

# coxph() with tt(), strata and (start, stop] data overruns its memory, and may crash R.
trait("tt_crashes_with_strata", "survival", before = "3.5-6")
# survSplit() takes timefix, leaves the columns of ~ . in their places, and may take id from the data.
trait("split_in_place", "survival", since = "3.8-8")
# survcheck() calls the one state of a 0/1 status "event", not "1". 3.8-3 does not, and 3.8-6 does.
trait("survcheck_names_event", "survival", since = "3.8-4")

# ---- competing risks

# With strata, finegray() multiplies by the case weights of other rows.
trait("finegray_weights_misplaced", "survival")
# After a stratum with no rows in use, finegray() gives each stratum the censoring of the next.
trait("finegray_counts_empty_strata", "survival")
# The p-value of Gray's test is 1 - F, which is 0 far in the upper tail.
trait("gray_takes_one_minus_f", "cmprsk")
# The censoring weights of crr() are wrong at time 0, and at times that are nearly tied.
trait("crr_weights_at_near_ties", "cmprsk")
# crr() reports no convergence if its last step gains less than the rounding error.
trait("crr_search_stalls", "cmprsk")
# ---- survminer

# surv_pvalue() takes its weighted tests and its test for trend from survMisc, and rounds them.
trait("survminer_tests_by_survmisc", "survminer", before = "0.5.2")

# ---- fitdistrplus

# fitdist() and fitdistcens() take calcvcov, and method = "mme" gives sd, cor and vcov.
trait("calcvcov", "fitdistrplus", since = "1.2-1")
# AIC() and BIC() of a fit give no number.
trait("fitdist_has_no_aic", "fitdistrplus", before = "1.2-1")
# AIC() with another k than 2 is NaN where the log-likelihood is infinite.
trait("aic_of_infinite_loglik", "fitdistrplus", since = "1.2-1")
# gofstat() takes results of fitdistcens().
trait("gofstat_of_censored_fits", "fitdistrplus", since = "1.2-1")
# descdist() takes print, in sixth place.
trait("descdist_print", "fitdistrplus", since = "1.1-11")
# descdist() draws the observed point in red, not in dark blue.
trait("descdist_red_point", "fitdistrplus", since = "1.2-1")
# cdfcomp(), denscomp(), qqcomp() and ppcomp() return what they drew.
trait("comp_plots_return_points", "fitdistrplus", since = "1.2-1")
# A bootstrap has a method of density().
trait("bootdist_density", "fitdistrplus", since = "1.2-1")
# quantile() of a bootstrap of one parameter passes it by position, whatever its name.
trait("bootstrap_quantiles_by_position", "fitdistrplus")
# prefit() gives the density its parameters by position, whatever their names.
trait("prefit_by_position", "fitdistrplus")
# The criterion of a fit is a mean over the rows, moments or quantiles, not a sum.
trait("fitdist_minimises_a_mean", "fitdistrplus", since = "1.2-2")
# The covariance of method = "mme" is that of one value: it is not divided by n.
trait("mme_covariance_lacks_n", "fitdistrplus", since = "1.2-1", before = "1.2-2")
# The covariance of method = "mme" is wrong for logis, unif, beta and nbinom.
trait("mme_covariance_of_four_families", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" takes the orders to be 1, 2, ..., whatever was matched.
trait("mme_covariance_ignores_order", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" counts rows, not weights.
trait("mme_covariance_counts_rows", "fitdistrplus", since = "1.2-1")
# The covariance of method = "mme" loses digits, or is NULL, for narrow data or in far units.
trait("mme_covariance_loses_digits", "fitdistrplus", since = "1.2-1")
# A weighted fitdistcens() has n times the log-likelihood, and so 1 / n of the covariance.
trait("weighted_fitdistcens_times_n", "fitdistrplus", since = "1.2-2", before = "1.2-3")
# The log-likelihood leaves out the weights for method = "mse", and for unif by "mle".
trait("fitdist_loglik_ignores_weights", "fitdistrplus")
# The log-likelihood of matched moments is -Inf where a density underflows.
trait("fitdist_loglik_underflows", "fitdistrplus")
# method = "mse" sorts the values but not their weights.
trait("mse_weights_unsorted", "fitdistrplus")
# unif by "mle" is the range of the values, whatever the censoring or the bounds.
trait("unif_by_range", "fitdistrplus")
# gofstat() takes 1 - F, which is 0 far in the upper tail.
trait("gofstat_takes_one_minus_f", "fitdistrplus")

# ---- stats and dplyr, which only translations follow

# wilcox.test() of small samples is exact with ties and zeros too.
trait("wilcox_exact_with_ties", "stats", since = "4.6.0")
# arrange() and group_by() sort text with capitals first, whatever the locale.
trait("dplyr_sorts_in_c_locale", "dplyr", since = "1.1.0")
# distinct() gives its columns in the order of its arguments, and not in that of the table.
trait("distinct_in_given_order", "dplyr", since = "1.1.0")
# slice_min() and slice_max() take rows with NA where the others are too few.
trait("slice_min_takes_na", "dplyr", since = "1.1.0")
