"""Running PyMC's NUTS: quiet, seeded, in this process, with its troubles put into words."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_integer, require_number
from ....datasets._utils.notices import ConvergenceWarning, Notice
from ....datasets._utils.words import listing
from ....simulators.parallel.progress import progress_bar
from ....simulators.parallel.seeds import generator
from ...pymc_versions import convergence, group_of, import_pymc, scalar_draws, silenced

if TYPE_CHECKING:
    import xarray as xr

# The limits of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
LARGEST_R_HAT = 1.01
LEAST_ESS = 400
NUDGE = 0.01  # for the curvature at the mode, by differences of the gradient
KEPT_STATS = ("diverging", "energy", "lp", "acceptance_rate", "step_size", "tree_depth", "n_steps")
_SETTINGS = threading.RLock()  # PyTensor's belong to the process, so threads must take turns


@dataclass(frozen=True)
class NutsRun:
    """The draws of a run, the sampler's statistics, and what went wrong."""

    posterior: xr.Dataset
    sample_stats: xr.Dataset

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What R-hat, the effective sample sizes and any divergences say against the draws."""
        return tuple(_troubles(self.posterior, int(self.sample_stats["diverging"].sum())))

    @property
    def draws(self) -> pd.DataFrame:
        """A column for each scalar, the chains end to end."""
        return pd.DataFrame({name: x.ravel() for name, x in scalar_draws(self.posterior).items()})


@dataclass
class _StepCounter:
    """PyMC answers Ctrl-C by going on to the next chain. This ends the later ones at once."""

    per_chain: int
    advance: Callable[[int], None]
    done: int = 0

    def __call__(self, trace: Any, draw: Any) -> None:
        if self.done < draw.chain * self.per_chain:
            raise KeyboardInterrupt
        self.done += 1
        self.advance(1)


def sample_nuts(
    model: Any,
    *,
    seed: int,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.8,
    var_names: Sequence[str] | None = None,
    initvals: Mapping[str, Any] | None = None,
    init: str = "auto",
    compiled: bool = True,
    from_mode: bool = False,
    progress: bool | None = None,
) -> NutsRun:
    """Sample a PyMC model, one chain after another. `var_names` are the variables to keep.

    With `compiled=False` the graph is interpreted, which spares the compiler's time but suits
    only scalars: leave arrays to one NumPy step, as `numpy_density` does. `from_mode` starts the
    chains around the posterior's mode, already scaled to it, in place of `initvals` and `init`.
    """
    draws = require_integer("draws", draws, at_least=10)
    tune = require_integer("tune", tune)
    chains = require_integer("chains", chains, at_least=1)
    target_accept = require_number("target_accept", target_accept, above=0, below=1)
    with (
        quiet_pymc(compiled=compiled) as pm,
        progress_bar("Sampling", chains * (draws + tune), progress) as advance,
    ):
        steps = _StepCounter(draws + tune, advance)
        start: dict[str, Any] = {"target_accept": target_accept, "initvals": initvals, "init": init}
        if from_mode:
            start = _around_mode(pm, model, chains, target_accept, seed)
        try:
            result = pm.sample(
                draws,
                tune=tune,
                chains=chains,
                cores=1,
                model=model,
                random_seed=seed,
                var_names=var_names,
                nuts_sampler="pymc",
                callback=steps,
                quiet=True,
                compute_convergence_checks=False,
                **start,
            )
        except ValueError as error:
            if "Not enough samples" not in str(error):  # its answer to Ctrl-C while tuning
                raise
        if steps.done < chains * (draws + tune):
            raise KeyboardInterrupt
    posterior, stats = group_of(result, "posterior"), group_of(result, "sample_stats")
    stats = stats[[name for name in KEPT_STATS if name in stats]]
    return NutsRun(posterior, stats)


def _around_mode(
    pm: Any, model: Any, chains: int, target_accept: float, seed: int
) -> dict[str, Any]:
    """PyMC's own start takes a hundred long trajectories to learn scales that differ widely."""
    from pymc.blocking import DictToArrayBijection, RaveledVars
    from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt
    from scipy.optimize import minimize

    point = model.initial_point(random_seed=seed)
    first, layout = DictToArrayBijection.map({v.name: point[v.name] for v in model.value_vars})
    density = model.logp_dlogp_function(ravel_inputs=True, initial_point=point)
    density.set_extra_values({})

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = density(RaveledVars(x, layout))
        return -float(value), -gradient

    mode = minimize(loss, first, jac=True, method="L-BFGS-B").x
    nudges = enumerate(NUDGE * np.eye(len(mode)))
    curvature = [(loss(mode + h)[1][k] - loss(mode - h)[1][k]) / (2 * NUDGE) for k, h in nudges]
    variance = 1 / np.fmax(curvature, 1)
    starts = mode + np.sqrt(variance) * generator(seed).uniform(-3, 3, (chains, len(mode)))
    step = pm.NUTS(
        model=model,
        potential=QuadPotentialDiagAdapt(len(mode), mode, variance, 10),
        target_accept=target_accept,
        logp_dlogp_func=density,
        initial_point=point,
    )
    initvals = [DictToArrayBijection.rmap(RaveledVars(x, layout)) for x in starts]
    return {"step": step, "initvals": initvals}


@contextmanager
def quiet_pymc(*, compiled: bool) -> Iterator[Any]:
    """Yield PyMC with its chatter off and, unless `compiled`, with no use for a compiler."""
    with _SETTINGS:
        pm = import_pymc()
    import pytensor

    interpreted = pytensor.compile.mode.Mode(linker="vm_nogc", optimizer="o1").including("fusion")
    flags = {} if compiled else {"mode": interpreted, "cxx": ""}
    with (
        _SETTINGS,
        silenced("pymc"),
        warnings.catch_warnings(),
        pytensor.config.change_flags(**flags),
    ):
        # Overflow far out on a trajectory is ordinary, and matters only as a divergence.
        warnings.simplefilter("ignore", RuntimeWarning)
        yield pm


def _troubles(posterior: xr.Dataset, n_divergent: int) -> Iterator[Notice]:
    table = convergence(posterior)
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if len(apart := table.r_hat[table.r_hat > LARGEST_R_HAT]):
        yield Notice(
            f"The chains have not converged for {listing(apart.index, 4)}: R-hat reaches "
            f"{apart.max():.3f}, and should be under {LARGEST_R_HAT}. Raise tune and draws.",
            ConvergenceWarning,
            "chains_disagree",
            about=apart.index,
        )
    if len(few := ess[ess < LEAST_ESS]):
        yield Notice(
            f"The effective sample size of {listing(few.index, 4)} is as low as {few.min():.0f}; "
            f"intervals need about {LEAST_ESS}. Raise draws.",
            ConvergenceWarning,
            "few_effective_draws",
            about=few.index,
        )
    if n_divergent:
        yield Notice(
            f"The sampler diverged in {n_divergent:,} of its draws, so part of the posterior may "
            "be missing. Raise target_accept, to 0.95 or more.",
            ConvergenceWarning,
            "divergences",
        )
