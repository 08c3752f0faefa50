"""Giving a user's model its seed, and finding out whether it follows it."""

import random
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..datasets._utils.notices import ModelWarning, Notice

Result = TypeVar("Result")

SHORT_SEEDS = 2**31  # suits np.random.seed, scikit-learn and R, and leaves room to add to it
TRIED_SEEDS = range(1, 7)  # even a model with two equally likely networks rarely gives six alike
REMEDY = "Draw every random number from np.random.default_rng(seed), made inside simulate."

_uses_global_generator: WeakKeyDictionary[type, bool] = WeakKeyDictionary()
_one_at_a_time = threading.RLock()


def is_users(model: Any) -> bool:
    """Whether the code that simulates is not this package's."""
    return not str(getattr(model.simulate, "__module__", "")).startswith("interbank.")


def seeded(model: Any, simulate: Callable[..., Result], seed: int) -> Result:
    """`simulate(seed=seed)`. A user's model gets a seed that every generator accepts."""
    if not is_users(model):
        return simulate(seed=seed)
    seed %= SHORT_SEEDS
    if _uses_global_generator.get(type(model)) is False:
        return simulate(seed=seed)
    with _one_at_a_time:  # threads share those generators
        before = global_random_state()
        result = simulate(seed=seed)
        _uses_global_generator.setdefault(type(model), global_random_state() != before)
        return result


def global_random_state() -> tuple[object, ...]:
    """The state of NumPy's and Python's global generators."""
    _, key, *rest = np.random.get_state()  # noqa: NPY002
    return np.asarray(key).tobytes(), rest, random.getstate()


def seed_warnings(name: str, settings: Iterable[Callable[[int], Any]]) -> list[str]:
    """What to say of a model that does not follow its seed. It takes three simulations if it does.

    Each of `settings` gives a network from a seed. Later ones are tried only while the networks
    are alike, as they rightly are at a probability of 0 or 1.
    """
    all_alike = False
    for simulate in settings:
        try:
            first = simulate(TRIED_SEEDS[0])
            if simulate(TRIED_SEEDS[0]) != first:
                text = (
                    f"The {name} model does not follow its seed: one seed gave two different "
                    "networks. The result cannot be repeated, and workers that copy one generator "
                    f"repeat each other's networks, which makes intervals too narrow. {REMEDY}"
                )
                return [Notice(text, ModelWarning, "seed_not_followed")]
            if any(simulate(seed) != first for seed in TRIED_SEEDS[1:]):
                return []
            all_alike |= first.n_trades > 0
        except Exception:  # failures are counted and reported by the work itself
            continue
    if not all_alike:
        return []
    ignored = (
        f"The {name} model ignores its seed: {len(TRIED_SEEDS)} seeds gave the same network. "
        f"Unless it is meant to have no randomness, its intervals and p-values are wrong. {REMEDY}"
    )
    return [Notice(ignored, ModelWarning, "seed_ignored")]
