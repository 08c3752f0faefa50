"""Fit, check and test generative models of interbank lending networks.

The names in `__init__.pyi` are imported on first use, since PyMC, statsmodels and matplotlib take
seconds to load.
"""

import lazy_loader

from .datasets._utils.version import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
