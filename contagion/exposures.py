"""The networks that are put under stress: one observed, several given, or draws from a fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_integer
from ..datasets._utils.errors import InputError
from ..datasets._utils.notices import ModelWarning, Notice, warn
from ..datasets.labels import Label
from ..datasets.network import TemporalNetwork
from ..datasets.units import Unit
from ..simulators.base import Model, model_name
from ..simulators.parallel.runner import Runner
from ..simulators.parallel.seeds import Seed, child_seeds
from .claims import Claims
from .reconstruction.max_entropy import factored


@runtime_checkable
class Fitted(Protocol):
    """What this layer reads of an `interbank.Fit`, which is defined above it."""

    @property
    def model(self) -> Model: ...
    @property
    def data(self) -> TemporalNetwork: ...
    @property
    def draws(self) -> pd.DataFrame: ...
    def simulate(self, *, seed: Seed = None) -> TemporalNetwork: ...


Networks = TemporalNetwork | Iterable[TemporalNetwork] | Fitted
AMOUNT_FACTS = ("amount_kind", "currency", "unit", "secured_share")
DRAWS = 200  # gives a probability to within 0.035, its largest standard error
OTHER_BANKS = 0.25  # of the volume; compensation fits to real data stay under 0.1


@dataclass(frozen=True, eq=False)
class Exposures:
    """The claims of each draw in each period, as `claims[draw][period]`.

    Attributes:
        is_sample: whether these are draws, so that results get a column `draw`.
        facts: the `AMOUNT_FACTS` of the data.
        notes: how the networks of each period were rebuilt, if they were.
    """

    banks: tuple[Label, ...]
    periods: tuple[Label, ...]
    claims: Sequence[Sequence[Claims]]
    is_sample: bool
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Mapping[Label, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Networks, draws: int, seed: Seed, runner: Runner) -> "Exposures":
        """From what the user gave. `draws` and `seed` are for a fit."""
        if isinstance(given, Fitted):
            return cls._of_fit(given, require_integer("draws", draws, at_least=1), seed, runner)
        if isinstance(given, TemporalNetwork):
            return cls.of_networks([given], is_sample=False)
        nets = list(given) if isinstance(given, Iterable) else []
        if not nets or not all(isinstance(net, TemporalNetwork) for net in nets):
            raise InputError(
                "net must be a network from interbank.read, a list of networks or a fit; got "
                f"{type(given).__name__}. From balance sheets alone, call interbank.reconstruct."
            )
        return cls.of_networks(nets, is_sample=True)

    @classmethod
    def of_networks(cls, nets: Sequence[TemporalNetwork], *, is_sample: bool) -> "Exposures":
        """Networks of the same periods. A bank that one of them lacks has no links in it."""
        periods = [str(period) for period in nets[0].periods]
        labels = {str(bank): bank for own in {net.banks: 0 for net in nets} for bank in own}
        code_of = {text: code for code, text in enumerate(labels)}
        codes, claims = {}, []
        for net in nets:
            if [str(period) for period in net.periods] != periods:
                raise InputError("The networks in the list must all have the same periods.")
            if net.banks not in codes:
                codes[net.banks] = np.array([code_of[str(bank)] for bank in net.banks], np.int32)
            claims.append(_claims(net, codes[net.banks], len(labels)))
        return cls(
            tuple(labels.values()), nets[0].periods, claims, is_sample, amount_facts(nets[0])
        )

    @classmethod
    def _of_fit(cls, fit: Fitted, draws: int, seed: Seed, runner: Runner) -> "Exposures":
        seeds, name = child_seeds(seed, draws), model_name(fit.model)
        if (first := fit.simulate(seed=seeds[0])).amount is None:
            raise InputError(
                f"The {name} model gives links but no amounts, so no loss can be worked out from "
                "its fit. Fit the relationship model to data with amounts, or use "
                "interbank.reconstruct."
            )
        rest = runner.map(partial(_simulate, fit), seeds[1:], label="Simulating")
        exposures = cls.of_networks([first, *rest], is_sample=True)
        _warn_of_other_banks(exposures, fit.data, name)
        return replace(exposures, facts=amount_facts(fit.data))

    @property
    def unit(self) -> Unit:
        """The unit of money that the data states, if any."""
        return Unit(self.facts.get("currency"), self.facts.get("unit"))

    def only(self, codes: Sequence[int]) -> "Exposures":
        """The periods with these codes."""
        claims = [[draw[t] for t in codes] for draw in self.claims]
        return replace(self, periods=tuple(self.periods[t] for t in codes), claims=claims)

    def networks(self) -> list[TemporalNetwork]:
        """A network for each draw."""
        nets, is_dated = [], len(self.periods) > 1
        notes = tuple(
            f"In {period}: {note}" if is_dated else str(note)
            for period, own in self.notes.items()
            for note in own
        )
        for draw in self.claims:
            links = [claims.snapshot() for claims in draw]
            rows: dict[str, Any] = {
                name: np.concatenate([getattr(period, name) for period in links])
                for name in ("lender", "borrower", "amount")
            }
            offsets = np.cumsum([0, *(len(period.lender) for period in links)])
            labels: dict[str, Any] = {"banks": self.banks, "periods": self.periods}
            nets.append(
                TemporalNetwork(offsets=offsets, notes=notes, **self.facts, **labels, **rows)
            )
        return nets


def amount_facts(net: TemporalNetwork) -> dict[str, Any]:
    """What is known of a network's amounts, which holds for any that is drawn from it."""
    return {name: getattr(net, name) for name in AMOUNT_FACTS}


def require_amounts(net: TemporalNetwork) -> np.ndarray:
    """The amounts of the network's rows."""
    if net.amount is None:
        raise InputError(
            "The network has no amounts, so it does not say how much is at stake. Name their "
            "column with amount= (--amount)."
        )
    return net.amount


def _claims(net: TemporalNetwork, codes: np.ndarray, n_banks: int) -> list[Claims]:
    lender, borrower, amount = codes[net.lender], codes[net.borrower], require_amounts(net)
    return [
        factored(Claims.of_links(n_banks, lender[a:b], borrower[a:b], amount[a:b]))
        for a, b in pairwise(net.offsets)
    ]


def _simulate(fit: Fitted, seed: int) -> TemporalNetwork:
    return fit.simulate(seed=seed)


def _warn_of_other_banks(simulated: Exposures, data: TemporalNetwork, model: str) -> None:
    """Most models make up banks of their own, which have only the labels of the real ones."""
    if data.amount is None:
        text = (
            f"The data of this fit has no amounts, so those of the {model} model are in no unit of "
            "money. Losses can be compared with capital only if that is on the model's own scale."
        )
        warn(Notice(text, ModelWarning, "amounts_without_unit"))
        return
    (observed,) = Exposures.of_networks([data], is_sample=False).claims
    theirs = np.array([(c.lent, c.borrowed) for c in observed])
    ours = sum(np.array([(c.lent, c.borrowed) for c in draw]) for draw in simulated.claims)
    gap = np.abs(ours / len(simulated.claims) - theirs).sum() / theirs.sum()
    if gap > OTHER_BANKS:
        text = (
            f"The {model} model does not keep what each bank lends and borrows: its totals differ "
            f"from the data's by {gap:.0%} of the volume. So the results do not describe the real "
            "banks of these names. A relationship fit or interbank.reconstruct keeps the totals."
        )
        warn(Notice(text, ModelWarning, "totals_not_kept"))
