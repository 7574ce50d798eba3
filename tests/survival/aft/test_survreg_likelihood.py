"""Each row's log-likelihood and derivatives, against arithmetic of several hundred digits."""

import numpy as np
import pytest

from survbridge.frame.surv import EXACT, INTERVAL_CENSORED, LEFT_CENSORED, RIGHT_CENSORED
from survbridge.survival.aft.families import Extreme, Gaussian, Logistic, Student
from survbridge.survival.aft.likelihood import row_derivatives

# The t distribution with 4 degrees of freedom has an algebraic distribution function.
FAMILIES = {
    "1 - exp(-exp(z))": (Extreme(), [-80, -12, -0.3, 1.5, 5]),
    "1 / (1 + exp(-z))": (Logistic(), [-90, -2, 0.4, 60]),
    "Rmpfr::pnorm(z)": (Gaussian(), [-25, -1, 0.4, 9, 20]),
    "1 / 2 + z * (z^2 + 6) / (2 * sqrt(z^2 + 4)^3)": (Student(4), [-1e3, -1, 0.4, 300]),
}
DIFFERENCES = """{
    precise <- function(x) Rmpfr::mpfr(x, 1200)
    cdf <- function(z) eval(str2lang(formula))
    h <- precise(1e-25)
    g <- function(eta, s) {
        at <- function(y) cdf((y - eta * h) / exp(s * h))
        y <- precise(z)
        log(switch(kind + 1, 1 - at(y), (at(y + h^2) - at(y - h^2)) / (2 * h^2), at(y),
                   at(y + width) - at(y)))
    }
    g0 <- g(0, 0)
    lapply(list(g0, (g(1, 0) - g(-1, 0)) / (2 * h), (g(1, 0) + g(-1, 0) - 2 * g0) / h^2,
                (g(0, 1) - g(0, -1)) / (2 * h), (g(0, 1) + g(0, -1) - 2 * g0) / h^2,
                (g(1, 1) + g(-1, -1) - g(1, -1) - g(-1, 1)) / (4 * h^2)), Rmpfr::asNumeric)
}"""


@pytest.mark.parametrize("kind", [EXACT, RIGHT_CENSORED, LEFT_CENSORED, INTERVAL_CENSORED])
@pytest.mark.parametrize("formula", FAMILIES)
def test_derivatives_are_exact_in_far_tails_and_narrow_intervals(r, formula, kind):
    r.require("Rmpfr")
    family, points = FAMILIES[formula]
    widths = [1e-10, 0.02, 0.06, 3] if kind == INTERVAL_CENSORED else [0]
    z, width = (grid.ravel().astype(float) for grid in np.meshgrid(points, widths))
    expected = r(DIFFERENCES, formula=formula, z=z, width=width, kind=kind)
    with np.errstate(all="ignore"):
        found = row_derivatives(family, kind, z, width, 0)
    # In an interval a second derivative can be a small difference of terms near 1.
    floor = 1e-9 if kind == INTERVAL_CENSORED else 1e-40
    np.testing.assert_allclose(np.array(found), np.array(expected), rtol=1e-8, atol=floor)


def test_tails_that_underflow_still_have_a_logarithm(r):
    z = np.array([60.0, 500.0, 1e5])
    with np.errstate(all="ignore"):
        student, normal = Student(1000).upper(z), Gaussian().upper(z)
        np.testing.assert_allclose(Extreme().lower(-z)[0], -z)
    np.testing.assert_allclose(student[0], r("pt(-z, 1000, log.p = TRUE)", z=z), rtol=1e-11)
    # Mills' ratio gives the curvature as -1 + 1/z^2 - 6/z^4 + 50/z^6.
    np.testing.assert_allclose(normal[2], -1 + z**-2 - 6 * z**-4 + 50 * z**-6, rtol=1e-10)
