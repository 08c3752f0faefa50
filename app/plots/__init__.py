"""Plots in one colour-blind-safe style.

Each draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

from .calibration import calibration_ranks
from .checks import ccdf, over_time
from .contagion import cascade, loss_distribution, systemic_banks
from .cores import core_periphery
from .drawings import motif_key, network
from .estimates import posterior, w_over_time
from .fitness import fitness_paths, impulse_response, transition_matrix
from .forest import forest
from .model_choice import comparison, confusion
from .monitoring import changes, monitor
from .motifs import motif_scores, motif_verdicts
from .networks import validated_network
from .null_tests import against_null
from .pricing import relationship_spread
from .spans import coefficients_over_time
from .structure import against_degree, jaccard
from .sweeps import sweep

__all__ = [
    "against_degree",
    "against_null",
    "calibration_ranks",
    "cascade",
    "ccdf",
    "changes",
    "coefficients_over_time",
    "comparison",
    "confusion",
    "core_periphery",
    "fitness_paths",
    "forest",
    "impulse_response",
    "jaccard",
    "loss_distribution",
    "monitor",
    "motif_key",
    "motif_scores",
    "motif_verdicts",
    "network",
    "over_time",
    "posterior",
    "relationship_spread",
    "sweep",
    "systemic_banks",
    "transition_matrix",
    "validated_network",
    "w_over_time",
]
