"""What `null=` means, and whether its draws can be compared with the data."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from interbank.datasets.arrays import period_codes
from interbank.datasets.errors import InputError, InterbankWarning, unknown
from interbank.datasets.network import TemporalNetwork, size_in_words
from interbank.simulators.compensation.model import CompensationModel
from interbank.simulators.fitness.static import StaticFitnessModel
from interbank.simulators.model import MODELS, Model, model_name
from interbank.simulators.nulls.model import NULLS, NullModel
from interbank.simulators.seeds import child_seed
from interbank.validation.sequential import Block

NAMED_NULLS: dict[str, Model] = {
    **{keep: NullModel(keep=keep) for keep in NULLS},
    "compensation": CompensationModel(positions="network"),
    "fitness": StaticFitnessModel(),
}
# Branches of the root seed: the draws that are counted, and those that prepare the test.
COUNTED, PREPARATORY = 0, 1


def as_null(null: str | Model) -> Model:
    """The named null, or the model or fit itself."""
    if isinstance(null, str):
        if null in NAMED_NULLS:
            return NAMED_NULLS[null]
        if null in MODELS:
            raise InputError(
                f"The {null} model needs parameters to serve as a null: pass the model itself, "
                "or a fit of it (on the command line, the file of a saved fit)."
            )
        raise unknown("null", null, NAMED_NULLS)
    if isinstance(null, type) or not callable(getattr(null, "simulate", None)):
        raise InputError(
            f"null must be one of {', '.join(NAMED_NULLS)}, or a model or fit with a method "
            f"simulate(like=, seed=); got {null!r}."
        )
    return null


def null_name(null: Model) -> str:
    """What to call a null in messages."""
    if isinstance(null, NullModel):
        return null.keep
    if isinstance(null, StaticFitnessModel):
        return "static fitness"
    return model_name(getattr(null, "model", null))


@dataclass(frozen=True)
class NullDraws:
    """Whole networks from a null, each measured. `measure` gives the values of the wanted tests."""

    null: Model
    net: TemporalNetwork
    root: int
    measure: Callable[[TemporalNetwork, np.ndarray], np.ndarray]

    def __call__(self, block: Block) -> np.ndarray:
        draws = range(block.first, block.first + block.size)
        seeds = (child_seed(self.root, COUNTED, k) for k in draws)
        return np.array([self.measure(draw(self.null, self.net, s), block.wanted) for s in seeds])


def draw(null: Model, net: TemporalNetwork, seed: int) -> TemporalNetwork:
    """One network from the null, on the banks and periods of the data."""
    fake = null.simulate(like=net, seed=seed)
    is_network = isinstance(fake, TemporalNetwork)
    if not is_network or (fake.n_banks, fake.n_periods) != (net.n_banks, net.n_periods):
        raise InputError(
            f"The null's simulate must return a TemporalNetwork with the banks and periods of "
            f"like ({size_in_words(net)}); got "
            f"{size_in_words(fake) if is_network else type(fake).__name__}."
        )
    return fake


def first_draw(null: Model, net: TemporalNetwork, root: int) -> TemporalNetwork:
    """A draw that is not counted, to see what the null gives and to raise its complaints here."""
    if gives_trades(null) and len(net.lender) and not (net.ordered or net.has_repeats):
        warnings.warn(
            "The strength null pairs single trades, but no pair has more than one in any period. "
            "If the rows are sums of trades, name their counts with count= (--count), or use the "
            "degree null.",
            InterbankWarning,
            stacklevel=3,
        )
    return draw(null, net, child_seed(root, PREPARATORY, 0))


def gives_trades(null: Model) -> bool:
    """Whether this is the one `NullModel` whose draws are trades rather than bare links."""
    return isinstance(null, NullModel) and null.keep == "strength"


def gives_counts(null: Model, fake: TemporalNetwork) -> bool:
    """Whether the null says how often pairs trade, judging by one of its draws."""
    if isinstance(getattr(null, "model", null), CompensationModel):
        return False  # its loans count its rounds, whatever the data's numbers of trades
    return gives_trades(null) or fake.ordered or fake.count is not None or fake.has_repeats


def warn_of_other_density(null: Model, net: TemporalNetwork, fake: TemporalNetwork) -> None:
    """Say so if the number of links alone would decide most tests."""
    ours, theirs = len(net.links.lender), len(fake.links.lender)
    if abs(theirs - ours) > max(0.2 * ours, 4 * math.sqrt(ours)):
        warnings.warn(
            f"A draw of the {null_name(null)} null has {theirs:,} links where the data has "
            f"{ours:,}, and that alone moves most statistics. To ask about the pattern of links, "
            "use the degree null or a fit that matches their number.",
            InterbankWarning,
            stacklevel=3,
        )


def losses(
    null: Model, net: TemporalNetwork, fake: TemporalNetwork
) -> Iterator[tuple[str, TemporalNetwork]]:
    """Each thing that the data has and the draws lack, with the data stripped of all so far."""
    if net.amount is not None and fake.amount is None:
        yield "amounts", (net := replace(net, amount=None))
    if net.side is not None and fake.side is None:
        yield "sides", (net := replace(net, side=None))
    if net.ordered and not fake.ordered:
        backwards = np.lexsort((-np.arange(len(net.lender)), period_codes(net.offsets)))
        yield "order", (net := _of_rows(net, backwards))
    if not gives_counts(null, fake):
        if net.count is not None or net.has_repeats:
            yield "counts", replace(_summed(net), count=None)
    elif net.count is None and fake.count is not None:
        yield "rows", _summed(net)
    elif net.count is not None and fake.count is None:
        shared = replace(net, amount=None if net.amount is None else net.amount / net.count)
        single = _of_rows(shared, np.repeat(np.arange(len(net.lender)), net.count))
        yield "rows", replace(single, count=None)


def _of_rows(net: TemporalNetwork, rows: np.ndarray) -> TemporalNetwork:
    optional = {name: getattr(net, name) for name in ("count", "amount", "side")}
    return TemporalNetwork.from_codes(
        period_codes(net.offsets)[rows],
        net.lender[rows],
        net.borrower[rows],
        banks=net.banks,
        periods=net.periods,
        **{name: column[rows] for name, column in optional.items() if column is not None},
    )


def _summed(net: TemporalNetwork) -> TemporalNetwork:
    """A row for each link and side."""
    pair = (period_codes(net.offsets) * net.n_banks + net.lender) * net.n_banks + net.borrower
    key = pair if net.side is None else 2 * pair + net.side
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    amount = None if net.amount is None else np.bincount(group, net.amount)
    return replace(_of_rows(net, first), count=np.bincount(group, net.count), amount=amount)
