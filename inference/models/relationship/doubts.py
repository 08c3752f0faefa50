"""What a relationship fit cannot estimate, or can only bound, and how that is said."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.model import margins_of
from ....simulators.models.relationship.own_terms import SAME
from .maximum import Normal, Search

# In log odds. In synthetic markets the correction is sound while it moves a coefficient by up to
# about 4, and overshoots where it moves one by 6 or more, as on the BIS claims.
LARGEST_CORRECTION = 4.5
HELD_BY_PRIOR = 0.5  # standard errors; on real data other than BIS the prior moves 0.25 at most
CLEAR = 2.0  # standard errors from 0; a coefficient that may well be 0 is uncertain, not bounded
# Where links hardly change, these take large values of either sign, whatever the truth.
INDIRECT = ("reverse_link", "reverse_habit", "shared_partners", "size_match")


class Limits(NamedTuple):
    """The coefficients that the data only bounds, and those that it cannot measure at all."""

    overshot: bool
    bounds: list[str]
    unsure: list[str]
    strained: bool

    @classmethod
    def of(
        cls,
        search: Search,
        plain: Normal,
        estimate: Normal,
        free: list[str],
        with_own_prior: Collection[str],
    ) -> "Limits":
        """Judge by how far the correction, and the default prior, move each coefficient."""
        change = np.abs(plain.mean - estimate.mean) * search.scales
        is_default = np.array([name not in with_own_prior for name in free])
        pull = plain.covariance @ search.prior.precision @ (plain.mean * is_default)
        bounded = is_default & (pull * np.sign(plain.mean) > HELD_BY_PRIOR * plain.sd)
        if overshot := bool(change.max() > LARGEST_CORRECTION):
            bounded = (bounded | (change > LARGEST_CORRECTION / 2)) & ~np.isin(free, INDIRECT)
        bounded &= np.abs(plain.mean) > CLEAR * plain.sd
        bounds = [name for name, is_bound in zip(free, bounded, strict=True) if is_bound]
        unsure = [name for name in free if overshot and name not in bounds]
        strained = (change > LARGEST_CORRECTION / 2) & (change > CLEAR * plain.sd * search.scales)
        return cls(overshot, bounds, unsure, bool(strained.any()) and not overshot)

    def warnings(self) -> list[str]:
        """One warning, if any is due."""
        one = len(self.bounds) == 1
        sentences = [
            f"The coefficient{'' if one else 's'} of {listing(self.bounds)} "
            f"{'is a bound' if one else 'are bounds'}: much larger values fit about as well, so "
            "quote only the end of the interval that is nearer to 0."
        ] * bool(self.bounds)
        sentences += [
            "The terms foretell almost every link, as when a network hardly changes, and that "
            f"leaves too little to measure {listing(self.unsure, 20)}. Longer periods, or only "
            "the larger loans, may show more change."
        ] * bool(self.unsure)
        sentences += [
            "The terms foretell most links, as when a network seldom changes. The intervals are "
            "then somewhat too narrow, above all that of mutual, so do not rest a finding on one "
            "that only just leaves out 0."
        ] * self.strained
        return [" ".join(sentences)] * bool(sentences)


def why_inestimable(name: str, twins: list[str]) -> str:
    if twins:
        return f"the data cannot tell it from {listing(twins)}, which takes in its effect"
    if name.startswith(SAME):
        return "either all the banks share a value or no two do"
    return "it does not vary between pairs, beyond what the two banks' own activity explains"


def of_left_out(reasons: Mapping[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    sentences = [
        f"{listing(names)} {'is' if len(names) == 1 else 'are'} left out, because "
        + (reason if len(names) == 1 else reason.replace("it does", "they do"))
        for reason, names in by_reason.items()
    ]
    return [f"Not every term can be estimated: {'; '.join(sentences)}."] * bool(sentences)


def of_empty_periods(net: TemporalNetwork) -> list[str]:
    empty = [label for t, label in enumerate(net.periods) if t not in margins_of(net)]
    text = (
        f"There are no links in {listing(empty)}. Such a period is taken as not observed: the one "
        "after it follows on from the one before."
    )
    return [text] * bool(empty)
