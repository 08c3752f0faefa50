"""Fit, check and test generative models of interbank lending networks.

Names are imported on first use, since PyMC, statsmodels and matplotlib take seconds to load.
"""

import importlib
from typing import Any

from interbank.datasets.version import VERSION as __version__  # noqa: F401

_NAMES_BY_MODULE = {
    "datasets.balance_sheets": ["BalanceSheets"],
    "datasets.errors": ["InputError", "InterbankWarning"],
    "datasets.network": ["TemporalNetwork"],
    "datasets.readers.balance_sheets": ["read_balance_sheets"],
    "datasets.readers.read": ["read"],
    "datasets.writers": ["write"],
    "simulators.compensation.model": ["CompensationModel"],
    "simulators.fitness.model": ["FitnessModel"],
    "simulators.fitness.resilience": ["peak_and_recovery"],
    "simulators.fitness.static": ["static_fitness"],
    "simulators.memory.model": ["MemoryModel"],
    "simulators.nulls.model": ["NullModel"],
    "simulators.strategy.model": ["StrategyModel"],
    "simulators.trust.model": ["TrustModel"],
    "validation.census": ["triad_census"],
    "validation.describe": ["describe"],
    "validation.link_test": ["validate_links", "validated_network"],
    "validation.motifs": ["motif_tally", "motif_test"],
    "validation.null_test": ["null_test"],
    "validation.power_law": ["fit_power_law"],
    "validation.sweep": ["sweep"],
    "inference.calibration": ["calibration_study"],
    "inference.comparison": ["compare"],
    "inference.fitting": ["fit"],
    "inference.fit": ["Fit"],
    "inference.fitness.panel": ["select_active_banks"],
    "inference.loo": ["compare_loo"],
    "inference.smc": ["pymc_simulator"],
    "inference.storage": ["load"],
    "html_report.page": ["report"],
}
_SUBMODULES = ("plots", "validation")
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted([*_MODULE_OF, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
