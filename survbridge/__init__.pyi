from . import datasets as datasets
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import FormulaError as FormulaError
from .errors import InputError as InputError
from .errors import RError as RError
from .errors import RUnavailableError as RUnavailableError
from .errors import SurvbridgeError as SurvbridgeError
from .errors import SurvbridgeWarning as SurvbridgeWarning
from .errors import UnsupportedError as UnsupportedError
from .frame.surv import Surv as Surv
from .survival.survdiff import survdiff as survdiff
from .validation.report import Report as Report
from .validation.validate import validate as validate

__version__: str
