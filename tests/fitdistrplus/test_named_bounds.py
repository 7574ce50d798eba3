import pandas as pd
import pytest

import survbridge as sb


def test_bounds_in_a_series_go_by_name(bcos):
    fit = sb.fitdistcens(bcos, "weibull", lower=pd.Series({"scale": 5, "shape": 0.1}))
    assert fit.estimate.tolist() == pytest.approx([1.5000, 37.385], rel=1e-4)
