"""Whether a statistic means the same in the data as in a model's simulations.

A network may or may not have amounts, counts of trades, sides, an order of trades and further
columns. A statistic that depends on one that only the data or only the model has would tell them
apart for that reason alone. A function declares nothing, so the data is put into the simulations'
form, a feature at a time, to see whether the statistic changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...datasets._utils.arrays import period_codes
from ...datasets._utils.errors import InputError
from ...datasets.columns import as_fields
from ...datasets.network import TemporalNetwork
from ...simulators.base import underlying
from ...simulators.parallel.seeds import generator
from ...simulators.registry import declared_trades
from ...simulators.seeding import is_users
from ..statistics.registry import is_built_in
from ..statistics.statistic import Statistic, values_of

FEATURES = {
    "amounts": "amounts",
    "sides": "sides",
    "order": "the order of trades",
    "counts": "counts of trades",
    "rows": "the layout of the rows",
    "rates": "rates",
    "columns": "times or kept columns",
}
WITHOUT_THEM = {
    "amounts": 'Choose another, or read the data with amount="none" (--amount none).',
    "sides": 'Choose another, or read the data with side="none" (--side none).',
}
OF_ROWS = ("order", "rows")
"""Built-in statistics read links, so only rounding could make these seem to matter to them."""
FEW_REPEATS = 20
"""Two networks from one model can have this many repeated trades and none, by luck alone."""


class Form(NamedTuple):
    """What a network has.

    `summed` is whether a row may stand for several trades, and `columns` names the further ones.
    """

    amounts: bool
    sides: bool
    order: bool
    counts: bool
    summed: bool
    columns: frozenset[str]


class Obstacle(NamedTuple):
    """A feature that a statistic depends on, and whether it is the data that lacks it."""

    feature: str
    data_lacks_it: bool


def form_of(net: TemporalNetwork) -> Form:
    """What this network has."""
    summed = net.count is not None
    counts = bool(net.ordered or summed or net.has_repeats)
    further = frozenset(net.rows()) - {"lender", "borrower", "count", "amount", "side"}
    amounts, sides = net.amount is not None, net.side is not None
    return Form(amounts, sides, bool(net.ordered), counts, summed, further)


def simulated_form(model: object, fake: TemporalNetwork, net: TemporalNetwork) -> Form:
    """What the model's simulations have, by its own word or else by one of them, `fake`."""
    form, own = form_of(fake), form_of(net)
    if (declared := gives_trades(model)) is not None:
        return form._replace(counts=declared)
    if form.counts == own.counts or not counts_by_luck(model, fake):
        return form
    repeating = net if own.counts else fake
    few = repeating.n_trades - len(repeating.links.lender) <= FEW_REPEATS
    return form._replace(counts=own.counts) if few else form


def gives_trades(model: object) -> bool | None:
    """Whether a model declares single trades or bare links, in an attribute or in its entry."""
    model = underlying(model)
    return getattr(model, "gives_trades", declared_trades(type(model)))


def counts_by_luck(model: object, fake: TemporalNetwork) -> bool:
    """Whether only repeated pairs can show that a user's model gives trades and not bare links."""
    is_silent = is_users(underlying(model)) and gives_trades(model) is None
    return is_silent and not fake.ordered and fake.count is None


def obstacles(
    statistics: Sequence[Statistic], net: TemporalNetwork, simulated: Form
) -> dict[str, Obstacle]:
    """By name, the statistics that cannot be compared between the data and such simulations."""
    found: dict[str, Obstacle] = {}
    if simulated == form_of(net):
        return found
    values = {statistic.name: values_of(statistic, net) for statistic in statistics}
    defined = [s for s in statistics if not np.isnan(values[s.name]).all()]
    for obstacle, recast in _recast(net, simulated):
        for statistic in defined:
            if statistic.name in found or (obstacle.feature in OF_ROWS and is_built_in(statistic)):
                continue
            if obstacle.feature in statistic.needs or not gives_same(
                statistic, recast, values[statistic.name]
            ):
                _require_repeatable(statistic, net, values[statistic.name])
                found[statistic.name] = obstacle
    return found


def refuse(
    found: Mapping[str, Obstacle], source: str, remedies: Mapping[str, str] = WITHOUT_THEM
) -> None:
    """Raise for the first obstacle, if any. `remedies` are for features that `source` lacks."""
    for name, (feature, data_lacks_it) in found.items():
        lacking = "the data does not have" if data_lacks_it else f"{source} does not give"
        remedy = None if data_lacks_it else remedies.get(feature)
        if feature == "rows":
            lacking = f"differs between the data and {source}"
            remedy = "Compute it from net.links or net.to_frame()."
        raise InputError(
            f"The statistic {name} depends on {FEATURES[feature]}, which {lacking}. "
            f"{remedy or 'Choose another statistic.'}"
        )


def _recast(net: TemporalNetwork, form: Form) -> Iterator[tuple[Obstacle, TemporalNetwork]]:
    """The data with one more feature removed or made up, until it has the form."""
    own, n_rows, rng = form_of(net), len(net.lender), generator(0)
    lacking = own.columns - form.columns
    for feature, names in (("rates", lacking & {"rate"}), ("columns", lacking - {"rate"})):
        if names:
            net = replace(net, **as_fields({k: x for k, x in net.rows().items() if k not in names}))
            yield Obstacle(feature, False), net
    if own.amounts != form.amounts:
        net = replace(net, amount=rng.lognormal(size=n_rows) if form.amounts else None)
        yield Obstacle("amounts", form.amounts), net
    if own.sides != form.sides:
        net = replace(net, side=rng.integers(2, size=n_rows) if form.sides else None)
        yield Obstacle("sides", form.sides), net
    if own.order != form.order:
        net = _of_rows(net, np.lexsort((rng.random(n_rows), period_codes(net.offsets))))
        yield Obstacle("order", form.order), net
    if own.counts != form.counts:
        count = rng.integers(1, 9, n_rows) if form.counts else None
        net = replace(net if form.counts else _summed(net), count=count)
        yield Obstacle("counts", form.counts), net
    if form.counts and form.summed != (net.count is not None):
        yield Obstacle("rows", False), _summed(net) if form.summed else _single_trades(net)


def _require_repeatable(statistic: Statistic, net: TemporalNetwork, value: np.ndarray) -> None:
    if not is_built_in(statistic) and not all(gives_same(statistic, net, value) for _ in range(3)):
        raise InputError(
            f"The statistic {statistic.name} gives two values for the same network. "
            "If it draws random numbers, give it a fixed seed."
        )


def gives_same(statistic: Statistic, net: TemporalNetwork, value: np.ndarray) -> bool:
    """Whether the statistic has this value on `net`, up to rounding."""
    try:
        other = values_of(statistic, net)
    except Exception:  # it worked on the data, so it failed for want of what was removed
        return False
    if statistic.kind == "sample":
        value, other = np.sort(value), np.sort(other)
    rounding = 1e-12 * np.abs(value[np.isfinite(value)]).max(initial=0)
    return other.shape == value.shape and np.allclose(other, value, 1e-9, rounding, equal_nan=True)


def _single_trades(net: TemporalNetwork) -> TemporalNetwork:
    assert net.count is not None
    shared = replace(net, amount=None if net.amount is None else net.amount / net.count)
    return replace(_of_rows(shared, np.repeat(np.arange(len(net.lender)), net.count)), count=None)


def _of_rows(net: TemporalNetwork, rows: np.ndarray) -> TemporalNetwork:
    period = period_codes(net.offsets)[rows]
    fields = as_fields({name: column[rows] for name, column in net.rows().items()})
    return TemporalNetwork.from_codes(period, banks=net.banks, periods=net.periods, **fields)


def _summed(net: TemporalNetwork) -> TemporalNetwork:
    """A row for each link and side."""
    pair = (period_codes(net.offsets) * net.n_banks + net.lender) * net.n_banks + net.borrower
    key = pair if net.side is None else 2 * pair + net.side
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    amount = None if net.amount is None else np.bincount(group, net.amount)
    return replace(_of_rows(net, first), count=np.bincount(group, net.count), amount=amount)
