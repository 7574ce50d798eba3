"""The Cox and the parametric models as scikit-learn estimators, with scorers for censored times.

This needs the extra ``sklearn``, and so loads only when it is asked for by name.
"""

from survbridge.extras import require as _require

_require("sklearn", "scikit-learn", "sklearn", "survbridge.sklearn")

from survbridge.sklearn.estimators import AFTEstimator, CoxEstimator  # noqa: E402
from survbridge.sklearn.scoring import (  # noqa: E402
    brier_scorer,
    concordance_scorer,
    predict_survival,
)

__all__ = ["AFTEstimator", "CoxEstimator", "brier_scorer", "concordance_scorer", "predict_survival"]
