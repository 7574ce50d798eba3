import survbridge as sb
from tests.analyses.parametric import show
from tests.analyses.truncation import fleet

AGES = (500 + sb.qsurvreg([k / 41 for k in range(1, 41)], mean=6, scale=0.4)).round()


def three_parameters():
    fit = sb.reliability.weibull3(sb.Surv(AGES.clip(0, 1000), AGES < 1000))
    show(fit, fit.weibull_parameters(method="wald"))
    fit.coef(), fit.vcov(), fit.logLik(), fit.AIC(k=3)
    fit.b_life(10, method="wald"), fit.reliability([0, 520], side="lower")


def ranking():
    names = ["weibull", "lnorm", "exp", "weibull3"]
    fans = sb.reliability.rank_distributions(
        "Surv(hours, status) ~ 1", sb.datasets.genfan(), distributions=names
    )
    show(fans), fans.plot()


def known_shape():
    none = sb.reliability.weibayes(sb.Surv([1000, 1500], [0, 0]), shape=2, weights=[8, 4])
    show(none, none.b_life([1, 10]), none.reliability(500, level=0.9), none.mean_life())
    options = {"weights": "count", "subset": "exit < 700", "level": 0.9}
    show(sb.reliability.weibayes("Surv(entry, exit, failed) ~ 1", fleet(), shape=1.5, **options))


ANALYSES = {"weibull3": three_parameters, "ranking": ranking, "weibayes": known_shape}
