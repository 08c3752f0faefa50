"""What the estimators see of a network: the degrees of the fitnesses that can be measured."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import DataWarning, ModelWarning, Notice
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.static import is_symmetric
from .presence import links_by_bank, presence

FEWEST_PERIODS = 3  # a mean, a variance and a persistence need as many
FEW_PERIODS = 20  # the market's persistence then has an SD of about 1 / sqrt(20), or 0.2
ABSENT = -40.0  # added to an absent bank's fitnesses, so that its pairs drop out of every sum
UNDIRECTED = Notice(
    "The model is undirected, so a loan either way counts as one link.", DataWarning, "undirected"
)


@dataclass(frozen=True, eq=False)
class Panel:
    """Degrees by period and coordinate.

    Attributes:
        observed: by period. One that is not observed tells nothing.
        present: by period and bank. An absent bank's fitnesses are missing observations, and it
            is no possible partner for the others.
    """

    layout: Layout
    degrees: np.ndarray
    observed: np.ndarray
    present: np.ndarray

    @classmethod
    def of(
        cls,
        net: TemporalNetwork,
        layout: Layout,
        empty_periods: str,
        absent_banks: str = "observed",
    ) -> "Panel":
        """The panel of a network on the layout's banks."""
        require_choice("empty_periods", empty_periods, ("missing", "observed"))
        require_choice("absent_banks", absent_banks, ("missing", "observed"))
        net = as_modelled(net, layout.directed)
        observed = (np.diff(net.offsets) > 0) | (empty_periods == "observed")
        present = presence(links_counted_once(net, layout.directed)) | (absent_banks == "observed")
        return cls(layout, layout.degrees(net), observed, present)

    @property
    def n_periods(self) -> int:
        """The number of periods, observed or not."""
        return len(self.degrees)

    @cached_property
    def absence(self) -> np.ndarray:
        """What to add to the state of each period, to leave out the banks that are absent."""
        return np.where(self.present[:, self.layout.owner], 0.0, ABSENT)

    @cached_property
    def n_partners(self) -> np.ndarray:
        """By period and coordinate, the links that could have been seen."""
        layout = self.layout
        is_open = np.tile(self.present, 1 + layout.directed) & (layout.held == 0)
        partners = np.array([layout.sum_over_partners(row) for row in is_open]) * is_open
        return partners[:, layout.free] * self.observed[:, None]

    def part(self, periods: slice) -> "Panel":
        """Some of the periods."""
        arrays = self.degrees, self.observed, self.present
        return Panel(self.layout, *(array[periods] for array in arrays))

    def begins_with(self, other: "Panel") -> bool:
        """Whether the other's periods are the first of these, and tell the same."""
        first = self.part(slice(other.n_periods))
        return all(
            np.array_equal(getattr(first, name), getattr(other, name))
            for name in ("degrees", "observed", "present")
        )


def links_counted_once(net: TemporalNetwork, directed: bool) -> np.ndarray:
    """`links_by_bank`, where an undirected link is not counted both ways."""
    return links_by_bank(as_modelled(net, directed)) // (1 if directed else 2)


def as_modelled(net: TemporalNetwork, directed: bool) -> TemporalNetwork:
    """The network itself, or for the undirected model its links taken both ways."""
    if directed or is_symmetric(net):
        return net
    links = net.links
    ends = np.concatenate([[links.lender, links.borrower], [links.borrower, links.lender]], axis=1)
    rows = np.unique([np.tile(links.period, 2), *ends], axis=1)
    both_ways = TemporalNetwork.from_codes(*rows, banks=net.banks, periods=net.periods)
    return replace(both_ways, notes=(*net.notes, UNDIRECTED))


def prepare(
    net: TemporalNetwork, directed: bool, empty_periods: str, absent_banks: str
) -> tuple[Panel, list[Notice]]:
    """The panel to fit, and warnings on whatever it leaves out."""
    modelled = as_modelled(net, directed)
    panel = Panel.of(modelled, Layout.all_free(net.banks, directed), empty_periods, absent_banks)
    n_observed, notices = int(panel.observed.sum()), []
    if n_observed < FEWEST_PERIODS:
        raise InputError(
            f"Too few periods: the fitness model learns from changes over time, and needs at "
            f"least {FEWEST_PERIODS} periods with links; the data has {n_observed}. Use a shorter "
            "period, or static_fitness for single snapshots."
        )
    if n_observed < FEW_PERIODS:
        text = (
            f"Only {n_observed} periods: persistence, and so the recovery time, is barely "
            f"measured with fewer than {FEW_PERIODS}. Use a shorter period if you can."
        )
        notices.append(Notice(text, ModelWarning, "few_periods"))
    if empty := [net.periods[t] for t in np.flatnonzero(np.diff(net.offsets) == 0)]:
        treatment = {
            "missing": 'not observed. If the market truly froze, set empty_periods="observed"',
            "observed": "a market in which nobody lent, which can dominate the estimate",
        }
        text = f"Empty snapshot in {listing(empty)}: taken as {treatment[empty_periods]}."
        notices.append(Notice(text, DataWarning, "empty_periods", about=empty))
    if modelled is not net:
        notices.append(UNDIRECTED)
    if not panel.present.all():
        notices.append(_entries_and_exits(net, panel.present))
    panel = _hold_constant_slots(modelled, panel)
    for reason, banks in held_banks(panel.layout).items():
        text = f"{reason} ({len(banks)}): {listing(banks, most=60)}."
        notices.append(Notice(text, DataWarning, "banks_held_fixed", "remark", banks))
    return panel, notices


def _entries_and_exits(net: TemporalNetwork, present: np.ndarray) -> Notice:
    moved = np.flatnonzero(~present.all(axis=0))
    spells = []
    for code in moved:
        first, last = np.flatnonzero(present[:, code])[[0, -1]]
        spells.append(f"{net.banks[code]} ({net.periods[first]} to {net.periods[last]})")
    text = (
        f"In the market for part of the time ({len(moved)}): {listing(spells)}. Their other "
        "periods are taken as missing, and those that have left are in no forecast or response. "
        'To read such silence as a fall in fitness, set absent_banks="observed".'
    )
    return Notice(text, DataWarning, "entry_and_exit", "remark", [net.banks[k] for k in moved])


def held_banks(layout: Layout) -> dict[str, list]:
    """The banks that are left out or held fixed, under the reason."""
    held = np.stack(layout.ends(layout.held))
    first = np.abs(held) == np.abs(held).max()
    absent = (first & (held < 0)).all(axis=0)
    found = {"Left out, having no link in any period": absent}
    roles = [("Lending", "lend to"), ("Borrowing", "borrow from")]
    for side, (role, verb) in enumerate(roles if layout.directed else [("Fitness", "link to")]):
        never, always, early = (held[side] < 0) & ~absent, held[side] > 0, first[side]
        prefix, rest = f"{role} held fixed, as they", "bank that is not itself held fixed"
        found[f"{prefix} never {verb} anyone"] = never & early
        found[f"{prefix} always {verb} everyone"] = always & early
        found[f"{prefix} never {verb} a {rest}"] = never & ~early
        found[f"{prefix} always {verb} every {rest}"] = always & ~early
    return {
        reason: [layout.banks[code] for code in np.flatnonzero(which)]
        for reason, which in found.items()
        if which.any()
    }


def _hold_constant_slots(net: TemporalNetwork, panel: Panel) -> Panel:
    """Hold slots whose pairs are never or always linked. Each round can reveal more of them."""
    while panel.layout.size:
        layout, totals = panel.layout, panel.degrees.sum(axis=0)
        verdict = np.where(totals == 0, -1, totals == panel.n_partners.sum(axis=0))
        if not verdict.any():
            return panel
        held = layout.held + np.sign(layout.held)  # earlier rounds outrank this one
        held[layout.free] = verdict
        layout = replace(layout, held=held)
        panel = replace(panel, layout=layout, degrees=layout.degrees(net))
    raise InputError(
        "No link ever changes: every pair of banks is linked in all periods or in none, so there "
        "are no dynamics to fit. Use a shorter period, or keep only the larger loans."
    )
