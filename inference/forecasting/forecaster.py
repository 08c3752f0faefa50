"""What a model supplies in order to forecast. Splitting, scoring and wording are done for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets.network import TemporalNetwork
from ...simulators.base import model_name
from ...simulators.models.fitness.static import is_symmetric
from ...simulators.registry import SHIPPED
from ..declaration import declaration_of
from ..estimate import Estimate
from .scores import possible_pairs

Chances = Callable[[TemporalNetwork, int], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Forecaster:
    """A model's way to forecast links, once it has learnt from some periods.

    A declaration's `forecaster(fit, net)` returns one that has learnt from `net` alone, which is
    `fit.data` or its first periods. A model with no declaration may instead have a method
    `forecast(past, steps)`, which is taken for `chances`.

    Attributes
    ----------
    chances : callable
        `chances(past, steps)` is the probability of each link so many periods after the network
        `past`: a matrix with lenders in rows, or its entries off the diagonal, row by row.
    directed : bool
        If false, each pair counts once, and only the entries above the diagonal are used.
    uses_estimate : bool
        False if the forecast does not rest on the fit's parameters, so that warnings about
        those do not bear on it.
    rivals : dict of callable
        Further forecasts by name. `held_out` gives each one's log loss, as `NAME_log_loss`.
    scores_empty_periods : bool
        Whether a period with no links was observed, and so is scored.

    Examples
    --------
    >>> Forecaster(chances=lambda past, steps: np.full((past.n_banks,) * 2, 0.1)).directed
    True
    """

    chances: Chances
    directed: bool = True
    uses_estimate: bool = True
    rivals: Mapping[str, Chances] = field(default_factory=dict)
    scores_empty_periods: bool = False


def forecaster_of(fit: Estimate, net: TemporalNetwork) -> Forecaster:
    """The fit's forecaster, having learnt from `net` as far as the model can learn again."""
    require_forecasts(fit.model, fit.method)
    if (learn := declaration_of(fit.model).forecaster) is not None:
        return learn(fit, net)
    return Forecaster(chances=fit.model.forecast, directed=not is_symmetric(net))


def require_forecasts(model: Any, method: str | None) -> None:
    """Refuse a model that cannot forecast. One with estimators of its own needs a fit by those."""
    declared = declaration_of(model)
    if declared.forecaster is None and not hasattr(model, "forecast"):
        raise InputError(
            f"The {model_name(model)} model cannot forecast. Use one that can "
            f"({', '.join(_shipped())}), or give your own a method forecast(past, steps)."
        )
    if declared.forecaster and declared.methods and method not in (None, *declared.methods):
        raise InputError(f"A fit by {method} cannot forecast. Leave out the method.")


def usual_model() -> str:
    """The name of the model that forecasts where the user names none."""
    return _shipped()[0]


def _shipped() -> list[str]:
    """Those that forecast, with descriptions of real markets before mechanisms."""
    able = [name for name in SHIPPED if declaration_of(name).forecaster]
    return sorted(able, key=lambda name: not declaration_of(name).is_benchmark)


def of_pairs(chances: Chances, past: TemporalNetwork, steps: int, directed: bool) -> np.ndarray:
    """A forecast as a probability for each of the `possible_pairs`."""
    n, pairs = past.n_banks, possible_pairs(past.n_banks, directed)
    given = np.asarray(chances(past, steps), float)
    found = given[pairs] if given.shape == (n, n) else given
    if found.shape != pairs[0].shape:
        raise InputError(
            f"A forecast must be a matrix of {n} lenders by {n} borrowers; got the shape "
            f"{given.shape}."
        )
    if len(wrong := found[~((found >= 0) & (found <= 1))]):
        raise InputError(f"A forecast must hold probabilities from 0 to 1; got {wrong[0]}.")
    return found
