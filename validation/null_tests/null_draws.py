"""What `null=` means, and drawing from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.notices import (
    DataWarning,
    InterpretationWarning,
    ModelWarning,
    Notice,
    warn,
)
from ...datasets.network import TemporalNetwork
from ...simulators.base import (
    Model,
    as_model,
    can_simulate,
    model_name,
    simulate_like,
    underlying,
    warnings_of_seed,
)
from ...simulators.models.compensation.model import CompensationModel
from ...simulators.models.fitness.static import is_symmetric
from ...simulators.nulls.model import NULLS, NullModel
from ...simulators.parallel.seeds import child_seed
from ...simulators.registry import SHIPPED, model_names
from ..goodness.like_with_like import Form, simulated_form
from ..goodness.unlike_data import absences, warning_of_absences, warning_of_repeats
from .sequential import Block

NAMED_NULLS: dict[str, Model] = {
    **{keep: NullModel(keep=keep) for keep in NULLS},
    "compensation": CompensationModel(positions="network"),
    # Given the degrees, which are all that its fit uses, the static fitness model is this null.
    "fitness": NullModel(keep="degree"),
}
# Branches of the root seed: the draws that are counted, and those that prepare the test.
COUNTED, PREPARATORY = 0, 1
PILOT_DRAWS = 10


def as_null(null: str | Model) -> Model:
    """The named null, or the model or fit itself."""
    if isinstance(null, str):
        if null in NAMED_NULLS:
            return NAMED_NULLS[null]
        if null in SHIPPED:
            raise InputError(
                f"The {null} model needs parameters to serve as a null: pass the model itself, "
                "or a fit of it (on the command line, the file of a saved fit)."
            )
        if null in model_names():
            text = (
                f"The {null} model serves as the null at its default parameters, which were not "
                "fitted to this data. To test the model and not those values, pass a fit of it."
            )
            warn(Notice(text, InterpretationWarning, "null_at_defaults", about=[null]))
            return as_model(null)
        raise unknown("null", null, [*NAMED_NULLS, *(n for n in model_names() if n not in SHIPPED)])
    if not can_simulate(null):
        raise InputError(
            f"null must be one of {', '.join(NAMED_NULLS)}, or a model or fit with a method "
            f"simulate(like=, seed=); got {null!r}."
        )
    return null


def null_name(null: Model) -> str:
    """What to call a null in messages."""
    if isinstance(null, NullModel):
        return null.keep
    return model_name(underlying(null))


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
        return np.array(
            [self.measure(simulate_like(self.null, self.net, s), block.wanted) for s in seeds]
        )


def pilot_draws(null: Model, net: TemporalNetwork, root: int) -> list[TemporalNetwork]:
    """Draws that are not counted, to see what the null gives and to raise its complaints here."""
    if pairs_trades(null) and len(net.lender) and not (net.ordered or net.has_repeats):
        text = (
            "The strength null pairs single trades, but no pair has more than one in any period. "
            "If the rows are sums of trades, name their counts with count= (--count), or use the "
            "degree null."
        )
        warn(Notice(text, DataWarning, "no_repeated_trades"))
    warn(*warnings_of_seed(null, net))
    fakes = [preparatory_draw(null, net, root, k) for k in range(PILOT_DRAWS)]
    source = f"the {null_name(null)} null"
    warn(*warning_of_absences(net, [absences(fake) for fake in fakes], source))
    if simulated_form(null, fakes[0], net).counts:
        warn(*warning_of_repeats(net))
    return fakes


def preparatory_draw(null: Model, net: TemporalNetwork, root: int, k: int = 0) -> TemporalNetwork:
    """The k-th of the draws that are set apart from the counted ones."""
    return simulate_like(null, net, child_seed(root, PREPARATORY, k))


def pairs_trades(null: Model) -> bool:
    """Whether this is the one `NullModel` whose draws are trades rather than bare links."""
    return isinstance(null, NullModel) and null.keep == "strength"


def forgets(null: Model) -> bool:
    """Whether it redraws each period on its own, and so says nothing on what periods share."""
    return isinstance(underlying(null), NullModel | CompensationModel)


def form_of_draws(null: Model, fake: TemporalNetwork, net: TemporalNetwork) -> Form:
    """What the null's draws have, judging by one of them."""
    form = simulated_form(null, fake, net)
    if isinstance(underlying(null), CompensationModel):
        return form._replace(counts=False)  # its loans count its rounds, not the data's trades
    return form._replace(counts=form.counts or pairs_trades(null))


def warn_of_undirected_data(null: Model, net: TemporalNetwork, root: int) -> None:
    """Say so if only the null has one-way links."""
    if not len(net.lender) or not is_symmetric(net):
        return
    if not is_symmetric(preparatory_draw(null, net, root)):
        text = (
            f"Every link of the data runs both ways, but those of the {null_name(null)} null do "
            "not, and that alone moves clustering, cores and motifs. For undirected data, use the "
            "reciprocity null."
        )
        warn(Notice(text, ModelWarning, "undirected_data"))


def warn_of_other_density(null: Model, net: TemporalNetwork, fake: TemporalNetwork) -> None:
    """Say so if the number of links alone would decide most tests."""
    ours, theirs = len(net.links.lender), len(fake.links.lender)
    if abs(theirs - ours) > max(0.2 * ours, 4 * math.sqrt(ours)):
        text = (
            f"A draw of the {null_name(null)} null has {theirs:,} links where the data has "
            f"{ours:,}, and that alone moves most statistics. To ask about the pattern of links, "
            "use the degree null or a fit that matches their number."
        )
        warn(Notice(text, ModelWarning, "other_density"))
