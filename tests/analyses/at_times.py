import survbridge as sb
from tests.analyses import trial
from tests.analyses.cox import show

TIMES = [300, 2, 100.5, 2000]


def survival_at_times():
    data, new = trial(), trial(20, seed=21)[:5]
    cox = sb.coxph("Surv(time, status) ~ arm + age + strata(sex)", data, weights="weight")
    cox.predict(new, "survival", times=TIMES)
    show(cox.predict(new, "survival", times=TIMES, conf_int=0.9, conf_type="log-log", extend=True))
    cox.predict(new, "survival", se_fit=True, times=[50, 90], given="time", origin="given")
    aft = sb.survreg("Surv(time, status) ~ arm + age + strata(sex)", data, dist="lognormal")
    aft.predict(new, "survival", times=TIMES, conf_int=0.9, na_action="omit")
    aft.predict(new, "survival", se_fit=True, times=TIMES, given=new.time)


ANALYSES = {"survival at given times": survival_at_times}
