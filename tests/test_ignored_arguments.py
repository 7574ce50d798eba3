"""An argument that would have no effect is refused or warned of, never passed over."""

import pytest

import survbridge as sb

BY_GROUP = "Surv(time, censor) ~ group"
BY_TREATMENT = 'Surv(left, right, type="interval2") ~ treatment'


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, _: sb.survreg(BY_GROUP, d, scale=-1), "scale must be at least 0"),
        (lambda d, _: sb.survreg(BY_GROUP, d).predict(p=0.5), "type is 'response'"),
        (lambda d, _: sb.coxph(BY_GROUP, d).predict(na_action="drop"), "na_action must be"),
        (lambda d, _: sb.Surv2fitdistcens(sb.Surv(d.time), event=d.censor), "its own censoring"),
        (lambda _, d: sb.ictest(BY_TREATMENT, d, scores="normal", rho=0), "Give only one"),
        (lambda _, d: sb.icfit(BY_TREATMENT, d).plot(dlink=abs), "only with dtype='link'"),
        (lambda _, d: sb.plotdistcens(d, NPMLE=False, Turnbull_confint=True), "NPMLE is False"),
    ],
)
def test_is_refused(remission, bcos, call, message):
    with pytest.raises(sb.InputError, match=message):
        call(remission, bcos)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, _: sb.survreg(BY_GROUP, d, cluster="time", robust=False), "cluster is ignored"),
        (lambda d, _: sb.fitdist(d.time, "exp", "mme", start={"rate": 1}), "start is not used"),
        (lambda _, d: sb.ictest(BY_TREATMENT, d, exact=True, method="pclt"), "asymptotic"),
    ],
)
def test_gives_a_warning_where_r_passes_over_it(remission, bcos, call, message):
    with pytest.warns(sb.SurvbridgeWarning, match=message):
        call(remission, bcos)
