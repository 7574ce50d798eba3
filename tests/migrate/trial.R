# A small trial, analysed as such scripts usually go.
library(survival)
library(fitdistrplus)

trial <- read.table(header = TRUE, text = "
days died arm age
  34    1   1  71
  61    1   1  64
  90    0   1  NA
 122    1   1  58
 150    1   1  69
 201    0   1  55
 240    1   1  62
  75    1   2  73
 180    1   2  66
 260    0   2  51
 310    1   2  68
 355    1   2  49
 400    0   2  60
 420    1   2  57")
trial$arm <- factor(trial$arm, labels = c("control", "drug"))
trial$age.group <- cut(trial$age, c(40, 60, 80))  # older is worse
table(trial$arm, trial$died)

km <- survfit(Surv(days, died) ~ arm, trial, conf.t = "log-log")
summary(km, times = c(100, 200))$surv
test <- survdiff(Surv(days, died) ~ arm, data = trial)
if (test$pvalue < 0.1) cat("p =", format(test$pvalue, digits = 2), "\n")

ratio <- function(name, level = 0.9) {
  fit <- coxph(as.formula(paste("Surv(days, died) ~", name)), data = trial)
  exp(c(coef(fit), confint(fit, level = level)))
}
confint(coxph(Surv(days, died) ~ age, trial))
sum(residuals(coxph(Surv(days, died) ~ age, trial))) < 1e-9
summary(trial)
for (name in c("arm", "age")) print(unname(ratio(name)))

months <- trial$days / 30.4
weibull <- fitdist(months, "weibull")
shape <- weibull$estimate["shape"]
noise <- rnorm(3) + shape
twice <- 2 * noise

par(mfrow = c(1, 2))
plot(km, lty = 1:2, xlab = "Days")
legend("bottomleft", levels(trial$arm), lty = 1:2)
plot(trial$age, months, pch = 19, col = "red", main = "By age")
abline(h = mean(months), lty = 3)
