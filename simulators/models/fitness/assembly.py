"""From a fitness model's parameters, in any of their forms, to a `Market` of arrays."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ....datasets._utils.errors import InputError, InterbankWarning
from ....datasets.labels import Label
from ...parallel.seeds import Seed, generator
from .dynamics import Dense, Dynamics, Modes, is_stationary, require_stationary
from .layout import Layout
from .market import Market

if TYPE_CHECKING:
    from .model import FitnessModel

DEFAULT_SIZE = (50, 40)
SPARSE_TRIES = 100


def warn_of_explosive_draws(rejected: int, kept: int) -> None:
    """Say how many draws of a sparse B were left out."""
    if rejected:
        warnings.warn(
            f"{rejected} of {rejected + kept} draws of B were explosive, and were left out.",
            InterbankWarning,
            stacklevel=3,
        )


def market_of(
    model: FitnessModel,
    banks: tuple[Label, ...] | None = None,
    *,
    start: Any = None,
    seed: Seed = None,
) -> Market:
    """The model as arrays, for definite banks and a definite B."""
    market, rejected = draw_market(model, banks, start, seed)
    warn_of_explosive_draws(rejected, 1)
    return market


def draw_market(
    model: FitnessModel, banks: tuple[Label, ...] | None, start: Any, seed: Seed
) -> tuple[Market, int]:
    """`market_of`, and how many draws of B were explosive before this one."""
    layout = layout_of(model, banks)
    dynamics, rejected = average_dynamics(model, layout.size), 0
    if model.p < 1:
        dynamics, rejected = _sparse_dynamics(model, dynamics.dense(), generator(seed))
    zeros = np.zeros(layout.size)
    mean = dynamics.accumulate(zeros + model.mu)
    return Market(layout, dynamics, mean, mean if start is None else zeros + start), rejected


def fixed_size(model: FitnessModel) -> int | None:
    """The number of banks that labels, vectors and matrices imply, if there are any."""
    given = {name: getattr(model, name) for name in ("a", "mu", "sigma2", "B", "Sigma")}
    lengths = {name: len(value) for name, value in given.items() if np.ndim(value)}
    ways = 1 + model.directed
    if model.held is not None:
        slots, free = len(model.held), int((model.held == 0).sum())
    else:
        slots = free = ways * len(model.banks) if model.banks else max(lengths.values(), default=0)
    if set(lengths.values()) - {free} or slots % ways or 0 < slots < 2 * ways:
        sizes = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(
            f"The sizes do not fit ({sizes or 'no vectors'}; {slots} fitnesses, {free} of them "
            f"free). With directed={model.directed}, give {ways} for each of 2 or more banks."
        )
    return slots // ways or None


def layout_of(model: FitnessModel, banks: tuple[Label, ...] | None = None) -> Layout:
    """The model's fitnesses on these banks, or on its own."""
    fixed = fixed_size(model)
    banks = banks or model.banks or tuple(range(model.n_banks or fixed or DEFAULT_SIZE[0]))
    if fixed is not None and {len(banks), model.n_banks or fixed} != {fixed}:
        raise InputError(
            f"This model's parameters are for {fixed} banks, not "
            f"{len(banks) if len(banks) != fixed else model.n_banks}. "
            "Only a model with numbers for a, b, mu and sigma2 takes any size."
        )
    if model.banks is not None and banks != model.banks:
        if strangers := sorted(set(map(str, banks)) - set(map(str, model.banks))):
            raise InputError(f"This model has no bank {strangers[0]!r}: use its own banks.")
        banks = model.banks
    if model.held is None:
        return Layout.all_free(banks, model.directed)
    layout = Layout(banks, model.directed, model.held)
    if layout.size < 2 or (model.directed and not 0 < layout.split < layout.size):
        raise InputError("held must leave at least one lender and one borrower free.")
    return layout


def average_dynamics(model: FitnessModel, size: int) -> Dynamics:
    """The VAR, with p * b off the diagonal of B."""
    a, b = (0.0, 0.0) if model.B is not None else (model.a, model.b * model.p)
    q = 0.0 if model.sigma2 is None else model.sigma2
    common = q if model.sigma2_common is None else model.sigma2_common
    dynamics: Dynamics = Modes(size, a - b, a + (size - 1) * b, q, common)
    mixed = (np.ndim(a) or np.ndim(q)) and (b != 0 or model.sigma2_common is not None)
    if mixed or model.B is not None or model.Sigma is not None:
        written = dynamics.dense()
        dynamics = Dense(
            written.B if model.B is None else model.B,
            written.Sigma if model.Sigma is None else model.Sigma,
        )
    remedy = f"With {size} fitnesses, a + {size - 1} p b and a - p b must lie between -1 and 1."
    require_stationary(dynamics.radius, "B", remedy if model.B is None else "Scale it down.")
    return dynamics


def _sparse_dynamics(
    model: FitnessModel, average: Dense, rng: np.random.Generator
) -> tuple[Dense, int]:
    for rejected in range(SPARSE_TRIES):
        matrix = model.b * (rng.random(average.B.shape) < model.p)
        np.fill_diagonal(matrix, model.a)
        if is_stationary((drawn := Dense(matrix, average.Sigma)).radius):
            return drawn, rejected
    raise InputError(f"{SPARSE_TRIES} draws of B in a row were explosive. Lower a, b or p.")
