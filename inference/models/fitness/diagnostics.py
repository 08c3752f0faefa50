"""The warnings on a fit of the fitness model, in words that name the cause."""

import math

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, ModelWarning, Notice
from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.layout import Layout
from ...forecasting.scores import linked
from .link_likelihood import Belief, link_probabilities
from .panel import Panel
from .posterior import LARGEST_RADIUS, Posterior, natural

LASTING_LINKS = 0.15  # a correlation; the model's own networks give about 0, or a little less
BANKS_EXAMINED, PAIRS_EXAMINED = 500, 1_000_000  # enough to measure it to 0.01, in a second
FEW_EFFECTIVE_DRAWS = 100  # with fewer, the end of a 90% interval is off by over 0.2 SD

BIASED = {
    "n-ssi": Notice(
        "N-SSI mistakes each snapshot's estimation noise for movement, so a is too small, sigma2 "
        "too large, and the bands miss the truth. It is here for comparison with the paper; "
        'prefer method="variational".',
        ModelWarning,
        "biased_estimator",
    ),
    "kf-ssi": Notice(
        "KF-SSI inherits the bias of the single-snapshot fits, and its bands are too narrow. "
        'It is here for comparison with the paper; prefer method="variational".',
        ModelWarning,
        "biased_estimator",
    ),
}
RESCALED = Notice(
    f"The full B came out explosive or with a unit root, and was scaled down to spectral radius "
    f"{LARGEST_RADIUS}. Do not trust recovery times: lower kappa, or use a steadier window.",
    ModelWarning,
    "matrix_rescaled",
)
ROUGH = Notice(
    "The data leaves the dynamics so ill determined that their intervals are only rough. Use more "
    'periods, or confirm them with method="nuts".',
    ConvergenceWarning,
    "rough_intervals",
)


def not_converged(panel: Panel, max_passes: int) -> Notice:
    """The warning for a loop that ran out of passes."""
    degree = panel.degrees[panel.observed].mean()
    cause = (
        f"With a mean degree of {degree:.2g} the snapshots say too little: use a longer period."
        if degree < 1
        else "Raise max_passes, or choose a simpler structure or a steadier window."
    )
    return Notice(
        f"The fit did not converge: the estimates were still moving after {max_passes} passes, "
        f"so do not rely on them. {cause}",
        ConvergenceWarning,
        "not_converged",
    )


def full_matrix_support(panel: Panel, shrunk: bool) -> list[Notice]:
    """Refuse a full B that the data cannot determine, and warn of one that it barely does."""
    n_periods, size = int(panel.observed.sum()), panel.layout.size
    facts = f"A full B has {size**2:,} entries, and the data has {n_periods:,} periods"
    if not shrunk and n_periods <= size + 2:
        raise InputError(
            f"{facts}; without shrinkage it needs more than {size + 2:,}. Use "
            'structure="mean-field", or method="variational", which shrinks B.'
        )
    if n_periods >= 10 * size:
        return []
    source = "come mostly from the prior" if shrunk else "are mostly noise"
    text = (
        f"{facts}, where about {10 * size:,} are needed to support it. Single entries {source}: "
        "do not interpret them."
    )
    return [Notice(text, ModelWarning, "matrix_undetermined")]


def of_estimate(net: TemporalNetwork, panel: Panel, posterior: Posterior) -> list[Notice]:
    """Warnings on an estimate: shocks that may never fade, and links that outlast the model's."""
    found = []
    radii = np.abs(natural(posterior.scale_draws)[:, :2]).max(axis=1)
    radius = max(np.quantile(radii, 0.95), posterior.dynamics.radius)
    if radius > 1 - 1 / panel.n_periods:
        text = (
            f"Recovery may take far longer than shown. Up to {radius:.1%} of a change may be left "
            f"a period later, and {panel.n_periods} periods cannot tell that from a unit root, "
            "under which shocks never fade. Trends and breaks have this effect."
        )
        found.append(Notice(text, ModelWarning, "near_unit_root"))
    if (lasting := _lasting_links(net, panel, posterior)) > LASTING_LINKS:
        text = (
            f"Links last from period to period beyond what the fitnesses explain (correlation "
            f"{lasting:.2f}, where the model expects 0). Standing relationships are not in this "
            "model, so it can misjudge how much banks move, and its bands leave that error out."
        )
        found.append(Notice(text, ModelWarning, "lasting_links"))
    return found


def _lasting_links(net: TemporalNetwork, panel: Panel, posterior: Posterior) -> float:
    """The correlation of a pair's surprises in neighbouring periods. The model expects none.

    It is measured on evenly spaced banks and periods, so that it costs little at any size.
    """
    layout, stride = panel.layout, math.ceil(net.n_banks / BANKS_EXAMINED)
    banks, slots = net.banks[::stride], np.arange(len(layout.held)) % net.n_banks % stride == 0
    part = Layout(banks, layout.directed, layout.held[slots])
    states = (posterior.smoothed + panel.absence)[:, layout.owner % stride == 0]
    snapshots = net.select(banks=banks).snapshots()
    starts = np.flatnonzero(panel.observed[:-1] & panel.observed[1:])
    n_steps = min(len(starts), PAIRS_EXAMINED // part.n_pairs)
    chosen = starts[np.linspace(0, len(starts) - 1, n_steps).astype(int)]
    products = squares = 0.0
    for start in chosen:
        before, after = (
            linked(snapshots[t], part.directed)
            - link_probabilities(part, Belief.certain(states[t]), n_seen=10**9)
            for t in (start, start + 1)
        )
        products += before @ after
        squares += (before @ before + after @ after) / 2
    return products / squares if squares else 0.0
