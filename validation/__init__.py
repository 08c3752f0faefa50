"""Statistics of networks, and tests on them.

The plain functions are imported on first use, as in `interbank.validation.density(net)`.
"""

import importlib
from typing import Any

_NAMES_BY_MODULE = {
    "activity": [
        *("active_banks", "lenders", "borrowers", "links", "trades", "volume", "density"),
        *("two_way_links", "reciprocity", "mean_degree", "max_out_degree", "max_in_degree"),
        *("centralisation", "out_centralisation", "in_centralisation"),
        *("dependence_on_lender", "dependence_on_borrower", "net_lending_share"),
        *("out_degrees", "in_degrees", "trades_out", "trades_in", "out_strengths", "in_strengths"),
        *("exposures", "link_trades"),
    ],
    "cores": [
        *("core_size", "core_errors", "undirected_core_size", "undirected_core_errors"),
        *("max_k_core", "components", "largest_component"),
        *("strong_components", "largest_strong_component"),
    ],
    "goodness": ["ccdf_envelope", "joint_test", "ks_test", "monte_carlo_p", "welch_test"],
    "link_test": [
        "over_links",
        "under_links",
        "over_links_lender_side",
        "over_links_borrower_side",
    ],
    "mixing": [
        *("assortativity", "directed_assortativity", "total_degree_assortativity"),
        *("clustering", "transitivity"),
    ],
    "persistence": ["jaccard", "weighted_jaccard", "jaccard_matrix", "switching"],
    "power_law": ["out_degree_exponent", "in_degree_exponent", "exposure_exponent"],
    "registry": ["all_statistics", "statistic_named"],
    "statistic": ["Statistic"],
    "tables": ["against_degree", "bank_table", "ccdf", "core_periphery", "k_cores"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
