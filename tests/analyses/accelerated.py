import pandas as pd

import survbridge as sb


def accelerated_life_tests():
    fit = sb.survreg("Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor())
    shapes, factors = fit.equal_shapes_test(), fit.acceleration_factor(130, pd.Series([130, 190]))
    for result in (shapes, factors, fit.activation_energy()):
        repr(result), result.to_frame(), result.to_dict()
    fit.life_stress_plot({"temp": 130}, method="wald")

    data, use = sb.datasets.capacitor(), {"temperature": 165, "voltage": 150}
    one = sb.survreg("Surv(time, status) ~ inverse_power(voltage)", data, dist="lognormal")
    both = one.update(". ~ . + eyring(temperature)", data)
    both.anova(), both.predict(use), both.activation_energy(method="wald", side="lower")
    both.acceleration_factor(use, level=0.9, method="wald").to_frame()
    repr(sb.tbl_regression(both))
    both.life_stress_plot(use, stress="voltage")


ANALYSES = {"accelerated life tests": accelerated_life_tests}
