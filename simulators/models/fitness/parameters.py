"""The fitness model's parameters, in any of their forms, and the `FitnessSystem` that they make."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice, require_number
from ....datasets._utils.arrays import read_only
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....datasets.labels import Label, distinct_labels
from ...base import check_integers
from ...parallel.seeds import Seed, generator
from .dynamics import Dense, Dynamics, Modes, is_stationary, require_stationary
from .layout import Layout
from .market import FitnessSystem

DEFAULT_SIZE = (50, 40)  # the banks of the paper's examples, and the weeks of its data
SPARSE_TRIES = 100  # by then a stationary B is too rare for the kept draws to be typical


@dataclass(frozen=True, kw_only=True, eq=False)
class FitnessParameters:
    """The fields of `FitnessModel`, which describes them, and their checks."""

    a: Any = None
    b: Any = None
    p: float = 1.0
    mu: Any = -0.3
    sigma2: Any = None
    sigma2_common: float | None = None
    B: Any = None
    Sigma: Any = None
    directed: bool = True
    n_banks: int | None = None
    banks: tuple[Label, ...] | None = None
    held: Any = None

    def __post_init__(self) -> None:
        require_choice("directed", self.directed, (True, False))
        vars(self).update(
            directed=bool(self.directed),
            mu=numbers("mu", self.mu),
            p=require_number("p", self.p, at_least=0, at_most=1),
            **self._checked_transition(),
            **self._checked_noise(),
        )
        if self.held is not None:
            vars(self)["held"] = whole_numbers("held", self.held)
        if self.banks is not None:
            vars(self)["banks"] = distinct_labels("banks", self.banks)
        check_integers(self, {"n_banks": {"at_least": 2}})
        if size := self.n_banks or fixed_size(self):
            average_dynamics(self, layout_of(self, self.banks or tuple(range(size))).size)
        else:
            require_stationary(abs(self.a), "B", "Choose a between -1 and 1.")

    def _checked_transition(self) -> dict[str, Any]:
        if self.B is None:
            a = numbers("a", 0.8 if self.a is None else self.a)
            return {"a": a, "b": require_number("b", 0 if self.b is None else self.b)}
        if self.a is not None or self.b is not None or self.p != 1:
            raise InputError("Give either B, or a, b and p: B holds them all.")
        return {"B": square_matrix("B", self.B)}

    def _checked_noise(self) -> dict[str, Any]:
        if self.Sigma is not None:
            if self.sigma2 is not None or self.sigma2_common is not None:
                raise InputError("Give either Sigma, or sigma2 and sigma2_common: not both.")
            return {"Sigma": covariance_matrix("Sigma", self.Sigma)}
        given = 0.1 if self.sigma2 is None else self.sigma2
        sigma2 = numbers("sigma2", given, at_least=0)
        if self.sigma2_common is not None:
            require_number("sigma2_common", self.sigma2_common, at_least=0)
            if np.ndim(sigma2):
                raise InputError("sigma2_common needs a single sigma2. Give Sigma instead.")
        return {"sigma2": sigma2}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.b, self.p, self.directed, self.n_banks))


def warn_of_explosive_draws(rejected: int, kept: int) -> None:
    """Say how many draws of a sparse B were left out."""
    if rejected:
        text = f"{rejected} of {rejected + kept} draws of B were explosive, and were left out."
        warn(Notice(text, ModelWarning, "explosive_draws"))


def market_of(
    model: FitnessParameters,
    banks: tuple[Label, ...] | None = None,
    *,
    start: Any = None,
    seed: Seed = None,
) -> FitnessSystem:
    """The model as arrays, for definite banks and a definite B."""
    market, rejected = draw_market(model, banks, start, seed)
    warn_of_explosive_draws(rejected, 1)
    return market


def draw_market(
    model: FitnessParameters, banks: tuple[Label, ...] | None, start: Any, seed: Seed
) -> tuple[FitnessSystem, int]:
    """`market_of`, and how many draws of B were explosive before this one."""
    layout = layout_of(model, banks)
    dynamics, rejected = average_dynamics(model, layout.size), 0
    if model.p < 1:
        dynamics, rejected = _sparse_dynamics(model, dynamics.dense(), generator(seed))
    zeros = np.zeros(layout.size)
    mean = dynamics.accumulate(zeros + model.mu)
    return FitnessSystem(layout, dynamics, mean, mean if start is None else zeros + start), rejected


def fixed_size(model: FitnessParameters) -> int | None:
    """The number of banks that labels, vectors and matrices imply, if there are any."""
    given = {name: vars(model)[name] for name in ("a", "mu", "sigma2", "B", "Sigma")}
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


def layout_of(model: FitnessParameters, banks: tuple[Label, ...] | None = None) -> Layout:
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


def average_dynamics(model: FitnessParameters, size: int) -> Dynamics:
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
    model: FitnessParameters, average: Dense, rng: np.random.Generator
) -> tuple[Dense, int]:
    for rejected in range(SPARSE_TRIES):
        matrix = model.b * (rng.random(average.B.shape) < model.p)
        np.fill_diagonal(matrix, model.a)
        if is_stationary((drawn := Dense(matrix, average.Sigma)).radius):
            return drawn, rejected
    raise InputError(f"{SPARSE_TRIES} draws of B in a row were explosive. Lower a, b or p.")


def numbers(name: str, value: Any, *, at_least: float | None = None) -> float | np.ndarray:
    """A number, or a vector with one for each fitness."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return require_number(name, value, at_least=at_least)
    vector = _array(name, value)
    if vector.ndim != 1 or (at_least is not None and (vector < at_least).any()):
        bound = "" if at_least is None else f", all at least {at_least:g}"
        raise InputError(f"{name} must be a number, or one number for each fitness{bound}.")
    return vector


def square_matrix(name: str, value: Any) -> np.ndarray:
    """A square matrix."""
    matrix = _array(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}.")
    return matrix


def covariance_matrix(name: str, value: Any) -> np.ndarray:
    """A symmetric, positive semi-definite matrix."""
    matrix = square_matrix(name, value)
    rounding = 1e-9 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
        raise InputError(f"{name} must be a covariance: symmetric, with no negative eigenvalue.")
    return matrix


def whole_numbers(name: str, value: Any) -> np.ndarray:
    """A vector of integers."""
    vector = _array(name, value)
    if vector.ndim != 1 or (vector != np.round(vector)).any():
        raise InputError(f"{name} must be a vector of whole numbers.")
    return read_only(vector.astype(np.int64))


def _array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, in rows of equal length.") from error
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    return read_only(array)
