"""Plots in one colour-blind-safe style.

Each draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

from interbank.plots.calibration import calibration_ranks
from interbank.plots.checks import ccdf, over_time
from interbank.plots.cores import core_periphery
from interbank.plots.estimates import posterior, w_over_time
from interbank.plots.fitness import fitness_paths, impulse_response, transition_matrix
from interbank.plots.model_choice import comparison, confusion
from interbank.plots.motifs import motif_scores, motif_verdicts
from interbank.plots.networks import validated_network
from interbank.plots.structure import against_degree, jaccard
from interbank.plots.sweeps import sweep

__all__ = [
    "against_degree",
    "calibration_ranks",
    "ccdf",
    "comparison",
    "confusion",
    "core_periphery",
    "fitness_paths",
    "impulse_response",
    "jaccard",
    "motif_scores",
    "motif_verdicts",
    "over_time",
    "posterior",
    "sweep",
    "transition_matrix",
    "validated_network",
    "w_over_time",
]
