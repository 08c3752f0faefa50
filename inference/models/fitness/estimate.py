"""`fit_fitness`: choosing the structure, running an estimator, and gathering its warnings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice, require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice, as_notice
from ....datasets.network import TemporalNetwork, require_network
from ....simulators.capacity import require_memory
from ....simulators.models.fitness.model import FitnessModel
from ....simulators.models.fitness.static import LEAST_SMOOTHING, is_symmetric
from ....simulators.parallel.progress import progress_bar
from ....simulators.parallel.seeds import Seed, generator, root_seed
from ....simulators.parallel.worker import one_blas_thread
from ...forecasting.scores import linked, log_loss
from . import diagnostics, paper_estimators
from .link_likelihood import causal_filter, link_probabilities
from .panel import FEWEST_PERIODS, Panel, as_modelled, prepare
from .posterior import TIES, Posterior, as_fitness_model
from .result import GROUP, FitnessFit
from .shrinkage import PENALTIES
from .variational import CHAIN_STRUCTURES, Options, Variational, average_fit

SHARED = ("mean-field", "common-shock", "scalar")
STRUCTURES = {
    "variational": tuple(TIES),
    "kf-ssi": (*SHARED, "full"),
    "n-ssi": (*SHARED, "full"),
    "nuts": SHARED,
}
PAPER_METHODS = ("kf-ssi", "n-ssi")
FITTED = ("links", "density", "out_degree_ccdf", "in_degree_ccdf")
QUICK_WORK = 2e8  # periods * fitnesses^3 that the coupled smoother does in some seconds
LARGEST_FOR_NUTS = 20_000  # periods * fitnesses, whose 4,000 draws take 0.6 GB
# The prior SD of an entry of B that recovered synthetic matrices well, and the values around it.
KAPPA, KAPPA_GRID = 0.06, (0.015, 0.03, 0.06, 0.12)


def fit_fitness(
    model: FitnessModel,
    net: TemporalNetwork,
    *,
    method: str = "variational",
    structure: str | None = None,
    directed: bool | None = None,
    means: str = "bank",
    empty_periods: str = "missing",
    absent_banks: str = "missing",
    coupling_sd: float | None = None,
    penalty: str | None = None,
    kappa: float | str | None = None,
    smoothing: float | None = None,
    recentre: bool | None = None,
    max_passes: int = 200,
    draws: int = 1000,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    seed: Seed = None,
    progress: bool | None = None,
) -> FitnessFit:
    """Estimate the fitness VAR. The options are described on the model's page of the manual.

    Every parameter is estimated: `model` says only whether it is directed.
    """
    require_choice("method", method, STRUCTURES)
    require_choice("means", means, ("bank", "pooled"))
    require_choice("directed", directed, (None, True, False))
    if directed is None:
        directed = model.directed and not is_symmetric(require_network(net))
    panel, notices = prepare(net, directed, empty_periods, absent_banks)
    structure, choice = _choose_structure(panel, method, structure)
    is_paper, is_nuts = method in PAPER_METHODS, method == "nuts"
    is_shrunk = method == "variational" and structure == "full"
    given = _applicable(
        f'method="{method}" with structure="{structure}"',
        coupling_sd=(coupling_sd, not is_paper and structure not in CHAIN_STRUCTURES),
        penalty=(penalty, is_shrunk),
        kappa=(kappa, is_shrunk),
        smoothing=(smoothing, is_paper),
        recentre=(recentre, is_paper),
        tune=(tune, is_nuts),
        chains=(chains, is_nuts),
        target_accept=(target_accept, is_nuts),
    )
    if coupling_sd is not None:
        coupling_sd = require_number("coupling_sd", coupling_sd, at_least=1e-3)
    require_choice("penalty", penalty or PENALTIES[0], PENALTIES)
    options = Options(
        structure=structure,
        pooled=means == "pooled",
        coupling_sd=coupling_sd,
        penalty=penalty or PENALTIES[0],
        kappa=KAPPA if kappa in (None, "held-out") else require_number("kappa", kappa, above=0),
        max_passes=require_integer("max_passes", max_passes, at_least=1),
        draws=require_integer("draws", draws, at_least=10),
    )
    seed = root_seed(seed)
    if structure == "full":
        notices += diagnostics.full_matrix_support(panel, shrunk=is_shrunk)
    groups: dict[str, Any] = {}
    with one_blas_thread():  # more gain little on these matrices, and stall on a busy machine
        if is_nuts:
            posterior, found, cautions, groups = _by_nuts(panel, options, given, seed, progress)
        elif is_paper:
            posterior, found, cautions = _as_in_paper(panel, options, method, given, seed)
        else:
            with progress_bar("Smoothing", options.max_passes, progress) as advance:
                if kappa == "held-out":
                    options = replace(options, kappa=_held_out_kappa(net, panel, options))
                posterior, found, cautions = _variationally(panel, options, seed, advance)
    notices += [*choice, *cautions, *diagnostics.of_estimate(net, panel, posterior)]
    asked = {"structure": structure, "directed": directed, "means": means, **given}
    asked |= {
        "empty_periods": empty_periods,
        "absent_banks": absent_banks,
        "max_passes": options.max_passes,
        "draws": options.draws,
    }
    return FitnessFit(
        model=as_fitness_model(panel.layout, posterior.dynamics, posterior.mean, structure),
        data=as_modelled(net, directed),
        method=method,
        draws=posterior.table(structure),
        seed=seed,
        warnings=tuple(notices),
        fitted=FITTED,
        settings={**asked, **found},
        groups={GROUP: posterior.to_dataset(), **groups},
        n_chains=len(posterior.scale_draws) // options.draws,
    )


def _applicable(case: str, **options: tuple[Any, bool]) -> dict[str, Any]:
    """The options that were set. One that would have no effect is refused."""
    for name, (value, applies) in options.items():
        if value is not None and not applies:
            raise InputError(f"{name} has no effect on {case}. Leave it out.")
    return {name: value for name, (value, _) in options.items() if value is not None}


def _choose_structure(panel: Panel, method: str, structure: str | None) -> tuple[str, list[Notice]]:
    (n_periods, size), notes = panel.degrees.shape, []
    if structure is None:
        structure = "mean-field" if method in PAPER_METHODS else "common-shock"
        if method == "variational" and n_periods * size**3 > QUICK_WORK:
            structure = "scalar"
            text = (
                f'With {size:,} fitnesses, structure="scalar" was used for speed. It has no '
                "spillover between banks, so a response is the shocked banks' own links alone. "
                'structure="common-shock" estimates spillover, in time that grows with banks cubed.'
            )
            notes.append(Notice(text, ModelWarning, "structure_simplified"))
    require_choice(f"structure for the method {method}", structure, STRUCTURES[method])
    if method == "nuts" and n_periods * size > LARGEST_FOR_NUTS:
        raise InputError(
            f"NUTS is for small networks: this one has {n_periods * size:,} unknown fitnesses, and "
            f'the limit is {LARGEST_FOR_NUTS:,}. Use method="variational", or select fewer banks.'
        )
    matrices = 30 * n_periods if method == "variational" or structure == "full" else 8
    if method != "variational" or structure not in CHAIN_STRUCTURES:
        require_memory(
            8.0 * matrices * size**2,
            f'structure="{structure}" for {size:,} fitnesses and {n_periods:,} periods',
            'Use method="variational" with structure="scalar" or "diagonal".',
        )
    return structure, notes


def _variationally(
    panel: Panel, options: Options, seed: int, advance: Callable[[int], None]
) -> tuple[Posterior, dict[str, Any], list[Notice]]:
    state = Variational(panel, options).run(advance)
    found: dict[str, Any] = {"passes": state.n_passes, "converged": state.converged}
    cautions = [] if state.converged else [diagnostics.not_converged(panel, options.max_passes)]
    if state.converged and state.effective_draws < diagnostics.FEW_EFFECTIVE_DRAWS:
        cautions.append(diagnostics.ROUGH)
    if state.full is not None:
        found["kappa_used"] = options.kappa
        if state.full.rescaled:
            cautions.append(diagnostics.RESCALED)
    return state.posterior(generator(seed)), found, cautions


def _held_out_kappa(net: TemporalNetwork, panel: Panel, options: Options) -> float:
    n_fitted = panel.n_periods - max(1, panel.n_periods // 5)
    if panel.observed[:n_fitted].sum() < FEWEST_PERIODS or not panel.observed[n_fitted:].any():
        raise InputError('Too few periods with links for kappa="held-out". Give kappa a number.')

    def loss(kappa: float) -> float:
        state = Variational(panel.part(slice(n_fitted)), replace(options, kappa=kappa)).run()
        beliefs = causal_filter(panel, state.dynamics, state.mean, dense=True)
        total = 0.0
        for t, ((belief, _), snapshot) in enumerate(zip(beliefs, net.snapshots(), strict=True)):
            if t >= n_fitted and panel.observed[t]:
                among_present = belief._replace(mean=belief.mean + panel.absence[t])
                chances = link_probabilities(panel.layout, among_present, t)
                total += log_loss(chances, linked(snapshot, panel.layout.directed))
        return total

    return min(KAPPA_GRID, key=loss)


def _as_in_paper(
    panel: Panel, options: Options, method: str, given: dict[str, Any], seed: int
) -> tuple[Posterior, dict[str, Any], list[Notice]]:
    smoothing = require_number("smoothing", given.get("smoothing", 0.5), at_least=LEAST_SMOOTHING)
    fits = paper_estimators.Snapshots.of(panel, smoothing, options.pooled)
    offset = np.zeros(panel.layout.size)
    if given.get("recentre"):
        centre = average_fit(panel)
        offset += (centre.mean() if options.pooled else centre) - fits.mean
    fits, rng = fits._replace(mean=fits.mean + offset), generator(seed)
    if method == "n-ssi":
        estimate = paper_estimators.naive(panel, fits, options.structure, options.draws, rng)
    else:
        estimate = paper_estimators.filtered(
            panel, fits, options.structure, options.max_passes, options.draws, rng
        )
    cautions = [diagnostics.BIASED[method]]
    if not estimate.converged:
        cautions.append(diagnostics.not_converged(panel, options.max_passes))
    found = {"smoothing": smoothing, "converged": bool(estimate.converged)}
    noise = np.zeros(len(offset)) + estimate.noise
    return replace(estimate.posterior, offset=offset, measurement_noise=noise), found, cautions


def _by_nuts(
    panel: Panel, options: Options, given: dict[str, Any], seed: int, progress: bool | None
) -> tuple[Posterior, dict[str, Any], list[Notice], dict[str, Any]]:
    from .nuts import sample_posterior

    defaults = {"tune": 500, "chains": 4, "target_accept": 0.9}
    sampling = {name: given.get(name, default) for name, default in defaults.items()}
    posterior, run = sample_posterior(
        panel, options, draws=options.draws, seed=seed, progress=progress, **sampling
    )
    found = {**sampling, "converged": not run.warnings}
    return posterior, found, list(map(as_notice, run.warnings)), {"sample_stats": run.sample_stats}
