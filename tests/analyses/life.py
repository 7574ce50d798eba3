"""Life data analysis: B-lives, reliability and probability plots."""

import pandas as pd

import survbridge as sb
from survbridge.plotting.canvas import offscreen


def fans():
    fit = sb.survreg("Surv(hours, status) ~ 1", sb.datasets.genfan())
    lives = fit.b_life([1, 10])
    repr(lives), lives.to_frame(), lives.to_dict()
    repr(fit.b_life(10, method="wald"))
    fit.reliability([0, 8000], side="lower", level=0.9).to_frame()
    fit.hazard(5000)
    fit.mean_life()
    parameters = fit.weibull_parameters()
    repr(parameters), parameters.to_frame()
    with offscreen():
        fit.probability_plot(method="wald")


def motors():
    fit = sb.survreg("Surv(time, status) ~ I(1000 / (temp + 273.15))", sb.datasets.imotor())
    use = pd.DataFrame({"temp": [130.0, None]})
    fit.b_life(10, use).to_frame()
    repr(fit.b_life([10, 50], method="wald"))
    fit.reliability(20_000, use, method="wald")
    with offscreen():
        fit.probability_plot("lognormal", use[:1], method="wald")


def inspections():
    fit = sb.fitdistcens(sb.datasets.bcos(), "gamma")
    fit.b_life(10)
    fit.hazard(12, method="wald")
    known_shape = sb.fitdistcens(sb.datasets.bcos(), "weibull", fix_arg={"shape": 1.5})
    known_shape.weibull_parameters().to_frame()
    with offscreen():
        known_shape.probability_plot()


ANALYSES = {"life of fans": fans, "life of motors": motors, "life by inspection": inspections}
