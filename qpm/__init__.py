"""Solve, estimate and forecast with Quarterly Projection Models.

The public names are those of `__init__.pyi`, each imported on first use. Everything else is internal.
"""

import lazy_loader as _lazy_loader

from qpm._shadowing import refuse_hidden_packages as _refuse_hidden_packages

__version__ = "0.1.0"

_refuse_hidden_packages()
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
