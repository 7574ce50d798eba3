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
# concordance() takes a formula with several predictors.
trait("concordance_several", "survival", since = "3.5-4")
# With strata, concordance() stops on ranks, on several predictors, and mostly if it is not to keep them.
trait("concordance_strata_stop", "survival", since = "3.5-4")
# concordance() crashes R when (start, stop] data have the time weights "S" or "I", or over 10 strata "I".
trait("concordance_timewt_crashes", "survival", before = "3.6-5")
# For (start, stop] data, concordance() counts tied.y beyond ymax too.
trait("concordance_ties_beyond_ymax", "survival", before = "3.6-5")
# survreg() refuses an interval (0, t] under a log. Later releases still do for "loglogistic".
trait("survreg_refuses_zero", "survival", before = "3.7-1")
# survreg()'s robust variance leaves the case weights out of the scores.
trait("survreg_robust_unweighted", "survival", before = "3.8-0")
