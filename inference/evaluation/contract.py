"""The contract between a model and the rest of the package."""

import dataclasses
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterbankWarning
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.base import (
    Model,
    as_model,
    model_name,
    parameters_of,
    simulate_like,
    with_parameters,
)
from ...simulators.models.memory.model import MemoryModel
from ...simulators.parallel.runner import Runner
from ...simulators.seeding import global_random_state
from ..declaration import declaration_of
from ..fitting import fit_quietly, methods_of
from ..loading import load

SIMULATIONS, CHECK_SIMULATIONS = 80, 40  # close to the fewest that a fit and a check accept


def check_model(model: str | Model, *, like: TemporalNetwork | None = None) -> None:
    """Check that a model works wherever the shipped ones do. They pass the same checks.

    The model must be a frozen dataclass. Its simulations must follow from the seed alone, keep
    the banks and periods of the data, and be the same in another process. If it has
    `default_priors`, it is also fitted to its own simulation, saved, loaded and checked.

    Parameters
    ----------
    model : str or model
        A registered name, or an instance.
    like : TemporalNetwork, optional
        The market to simulate. By default it is a synthetic one of 15 banks and 12 periods,
        with single trades in time order.

    Raises
    ------
    AssertionError
        With a line for each rule that the model breaks, and how to mend it.

    Examples
    --------
    >>> import interbank as ib
    >>> ib.testing.check_model(ib.CompensationModel(n_rounds=2))
    """
    model = as_model(model)
    like = _synthetic_market() if like is None else require_network(like, "like")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterbankWarning)
        broken = [fault for rule in BASIC_RULES if (fault := _fault(rule, model, like))]
        # These would only repeat a basic fault, in less helpful words.
        broken = broken or [fault for rule in FURTHER_RULES if (fault := _fault(rule, model, like))]
    if broken:
        raise AssertionError("\n- ".join([f"{model_name(model)} breaks the contract:", *broken]))


def _synthetic_market() -> TemporalNetwork:
    net = MemoryModel(trades_per_period=150).simulate(n_banks=15, n_periods=12, seed=1)
    banks, periods = (tuple(f"bank {k}" for k in net.banks), tuple(f"t{t}" for t in net.periods))
    return dataclasses.replace(net, banks=banks, periods=periods, side=None)


def _fault(
    rule: Callable[[Model, TemporalNetwork], None], model: Model, like: TemporalNetwork
) -> str | None:
    try:
        rule(model, like)
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return f"{rule.__doc__} {cause}"
    return None


def _require(holds: object, remedy: str) -> None:
    if not holds:
        raise InputError(remedy)


def _is_frozen(model: Model, like: TemporalNetwork) -> None:
    """It must be a frozen dataclass that can be rebuilt from its fields."""
    copy = with_parameters(model, parameters_of(model))
    try:
        setattr(copy, next(iter(parameters_of(model)), "parameter"), None)
    except dataclasses.FrozenInstanceError:
        return
    raise InputError("Decorate it with @dataclass(frozen=True).")


def _keeps_the_market(model: Model, like: TemporalNetwork) -> None:
    """It must simulate trades among the banks and periods of like."""
    net = simulate_like(model, like, 2)
    _require(
        (net.banks, net.periods) == (like.banks, like.periods),
        "Pass banks=like.banks and periods=like.periods to TemporalNetwork.from_codes.",
    )
    _require(net.n_trades, "It made none: give it other parameters, or another like.")
    _require((net.lender != net.borrower).all(), "No bank may lend to itself.")


def _follows_its_seed(model: Model, like: TemporalNetwork) -> None:
    """Its seed alone must decide a simulation."""
    remedy = "Draw every random number from np.random.default_rng(seed)."
    before = global_random_state()
    first, again, other = (simulate_like(model, like, seed) for seed in (2, 2, 3))
    _require(first == again, f"The same seed gave two networks. {remedy}")
    _require(first != other, f"Two seeds gave the same network. {remedy}")
    _require(before == global_random_state(), f"It used the global generator. {remedy}")


def _runs_in_a_worker(model: Model, like: TemporalNetwork) -> None:
    """It must give the same network in another process."""
    there = Runner(workers=2).map(lambda seed: simulate_like(model, like, seed), [2])
    _require(there == [simulate_like(model, like, 2)], "Keep all its state in its fields.")


def _is_fitted_and_stored(model: Model, like: TemporalNetwork) -> None:
    """Under its default priors and summaries, it must be fitted, saved, loaded and checked."""
    declared, method = declaration_of(model), next(iter(methods_of(model).values()))
    if not declared.priors and not declared.methods:
        return
    budget = SIMULATIONS if "simulations" in method.options else None
    fit = fit_quietly(model, simulate_like(model, like, 1), simulations=budget, seed=1, workers=1)
    _require(np.isfinite(fit.draws.to_numpy()).all(), "Its estimates are not finite.")
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder) / "fit.nc")
        loaded = load(folder, model=type(model))
    _require(
        loaded.summary().equals(fit.summary()) and loaded.simulate(seed=2) == fit.simulate(seed=2),
        "The loaded fit differs from the saved one. Keep all its state in its fields.",
    )
    checks = loaded.check(seed=1, simulations=CHECK_SIMULATIONS, workers=1)
    _require(checks["p_value"].notna().any(), "No statistic of its simulations can be checked.")


BASIC_RULES = (_is_frozen, _keeps_the_market, _follows_its_seed)
FURTHER_RULES = (_runs_in_a_worker, _is_fitted_and_stored)
