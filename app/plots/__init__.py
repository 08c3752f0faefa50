"""Plots in one colour-blind-safe style.

Each draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

from interbank.plots.checks import ccdf, over_time
from interbank.plots.estimates import posterior, w_over_time
from interbank.plots.fitness import fitness_paths, impulse_response, transition_matrix
from interbank.plots.motifs import motif_scores, motif_verdicts
from interbank.plots.networks import core_periphery, validated_network
from interbank.plots.structure import against_degree, jaccard
from interbank.plots.studies import calibration_ranks, comparison, confusion, sweep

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
