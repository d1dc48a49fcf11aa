from .analysis.forecast import forecast as forecast
from .analysis.history import smooth as smooth
from .analysis.responses import irf as irf
from .data.reading import read_data as read_data
from .errors import DataError as DataError
from .errors import IndeterminacyError as IndeterminacyError
from .errors import InputError as InputError
from .errors import ModelError as ModelError
from .errors import NoStableSolutionError as NoStableSolutionError
from .errors import QpmError as QpmError
from .errors import QpmWarning as QpmWarning
from .errors import SolutionError as SolutionError
from .inference.density import log_posterior as log_posterior
from .inference.equation import estimate_equation as estimate_equation
from .inference.estimate import estimate as estimate
from .inference.likelihood import log_likelihood as log_likelihood
from .inference.storage import load_posterior as load_posterior
from .language.loading import load_model as load_model
from .report.plotting import plot as plot
from .solver.export import save_model as save_model
from .solver.policy import optimal_policy as optimal_policy
from .solver.solve import solve as solve
from .study.near_term.interface import forecast_cpi as forecast_cpi
from .study.near_term.interface import nowcast as nowcast

__version__: str
from .analysis.doctor.checkup import check_model as check_model
