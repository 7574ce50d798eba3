import importlib.util
import tempfile
from pathlib import Path

import survbridge as sb
from tests.analyses import trial

AWKWARD = r"<b>50% & _x_ $ \ {} *a* ≥65"
CAN_SAVE = all(map(importlib.util.find_spec, ["great_tables", "docx"]))


def shown(table, ending="tex"):
    repr(table), table._repr_html_(), table.to_frame()
    if CAN_SAVE:
        with tempfile.TemporaryDirectory() as folder:
            table.save(Path(folder) / f"table.{ending}")


def regression_tables():
    data = trial()
    fit = sb.coxph("Surv(time, status) ~ arm * sex + age + cluster(site)", data)
    table = sb.tbl_regression(fit, exponentiate=True, label={"arm": AWKWARD}, title="Table 2")
    shown(table), table.to_dict(), fit.to_frame(exponentiate=True, conf_level=0.9)
    weibull = sb.survreg("Surv(time, status) ~ factor(weight) + age + strata(sex)", data)
    shown(sb.tbl_regression(weibull, include="weight", conf_level=0.9, intercept=True), "docx")
    weibull.to_frame(exponentiate=True), weibull._repr_html_()


def curve_tables():
    data = trial()
    curves = [sb.survfit(f"Surv(time, status) ~ {by}", data) for by in ("1", "arm")]
    shown(sb.tbl_survfit(curves, times=[365, 180, 2000], label={"arm": AWKWARD}))
    shown(sb.tbl_survfit(curves[1], probs=[0.5, 0.9], scale=30.4375), "html")
    shown(sb.tbl_survfit(sb.survfit("Surv(time, cause) ~ sex", data), times=365))


ANALYSES = {"tables of regressions": regression_tables, "tables of curves": curve_tables}
