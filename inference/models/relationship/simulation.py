"""Simulating from a fit, which knows the past of a market that begins within or after its data."""

from dataclasses import replace

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing
from ....datasets.labels import may_follow
from ....datasets.network import TemporalNetwork, require_network
from ....simulators.models.relationship.model import (
    RelationshipModel,
    chain_length,
    coefficients_of,
    warm_up_periods,
    with_coefficients,
)
from ....simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ...estimate import Estimate
from ...forecasting.periods import spliced


def simulate_fit(fit: Estimate, like: TemporalNetwork | None, seed: Seed) -> TemporalNetwork:
    """A network at one posterior draw. The chain's length is tried once, at the estimate."""
    like = fit.data if like is None else require_network(like, "like")
    root = root_seed(seed)
    drawn = fit.draw_model(int(generator(child_seed(root, 0)).integers(len(fit.draws))))
    assert isinstance(drawn, RelationshipModel)
    whole, estimate = like, fit.model
    if like is not fit.data and _is_same_market(fit.data, like):
        key = "with the past of", fit.data.memo("fingerprint", fit.data.fingerprint)
        whole = like.memo(key, lambda: spliced(fit.data, like))
        warm_up = _periods_to_copy(fit, whole, like)
        drawn, estimate = (_within(model, whole, warm_up) for model in (drawn, estimate))
    drawn = replace(drawn, chain_length=chain_length(estimate, whole))
    fake = drawn.simulate(whole, seed=child_seed(root, 1))
    return fake if whole.n_periods == like.n_periods else fake.select(periods=like.periods)


def _is_same_market(data: TemporalNetwork, like: TemporalNetwork) -> bool:
    """Whether most of its banks are the data's, and its periods are among or follow the data's."""
    shared = set(map(str, data.banks)).intersection(map(str, like.banks))
    is_within = str(like.periods[0]) in map(str, data.periods)
    return 2 * len(shared) > like.n_banks and (is_within or may_follow(data.periods, like.periods))


def _periods_to_copy(fit: Estimate, whole: TemporalNetwork, like: TemporalNetwork) -> int | None:
    """The fit's warm-up, or all that was observed before `like` begins if that is more."""
    warm_up, observed = warm_up_periods(fit.model, fit.data), np.diff(whole.offsets) > 0
    if observed.sum() <= len(warm_up):
        raise InputError(
            f"The fit takes {listing(fit.data.periods[t] for t in warm_up)} as given, to learn "
            "each pair's past, so it cannot simulate or test those periods alone. Include later "
            "ones, or fit with a shorter warm_up."
        )
    before = int(observed[: whole.period_code(like.periods[0])].sum())
    return max(len(warm_up), before) or fit.model.warm_up


def _within(
    model: RelationshipModel, net: TemporalNetwork, warm_up: int | None
) -> RelationshipModel:
    """The model without the spans that begin after the network ends."""
    breaks = [label for label in model.breaks if str(label) in map(str, net.periods)]
    values = {
        name: value[: len(breaks) + 1] if isinstance(value, tuple) else value
        for name, value in coefficients_of(model).items()
    }
    return with_coefficients(model, {**values, "breaks": breaks, "warm_up": warm_up})
