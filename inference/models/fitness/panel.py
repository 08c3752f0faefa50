"""What the estimators see of a network: the degrees of the fitnesses that can be measured."""

from dataclasses import dataclass, replace

import numpy as np

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError, Remark
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.static import is_symmetric

FEWEST_PERIODS = 3  # a mean, a variance and a persistence need as many
FEW_PERIODS = 20  # the market's persistence then has an SD of about 1 / sqrt(20), or 0.2
UNDIRECTED = "The model is undirected, so a loan either way counts as one link."


@dataclass(frozen=True, eq=False)
class Panel:
    """Degrees by period and coordinate. Periods that are not `observed` tell nothing."""

    layout: Layout
    degrees: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, net: TemporalNetwork, layout: Layout, empty_periods: str) -> "Panel":
        """The panel of a network on the layout's banks."""
        require_choice("empty_periods", empty_periods, ("missing", "observed"))
        observed = (np.diff(net.offsets) > 0) | (empty_periods == "observed")
        return cls(layout, layout.degrees(as_modelled(net, layout.directed)), observed)

    @property
    def n_periods(self) -> int:
        """The number of periods, observed or not."""
        return len(self.degrees)

    def first(self, n_periods: int) -> "Panel":
        """The opening periods."""
        return Panel(self.layout, self.degrees[:n_periods], self.observed[:n_periods])

    def followed_by(self, later: "Panel") -> "Panel":
        """These periods and then those."""
        degrees = np.concatenate([self.degrees, later.degrees])
        return Panel(self.layout, degrees, np.concatenate([self.observed, later.observed]))


def as_modelled(net: TemporalNetwork, directed: bool) -> TemporalNetwork:
    """The network itself, or for the undirected model its links taken both ways."""
    if directed or is_symmetric(net):
        return net
    links = net.links
    ends = np.concatenate([[links.lender, links.borrower], [links.borrower, links.lender]], axis=1)
    rows = np.unique([np.tile(links.period, 2), *ends], axis=1)
    both_ways = TemporalNetwork.from_codes(*rows, banks=net.banks, periods=net.periods)
    return replace(both_ways, notes=(*net.notes, UNDIRECTED))


def prepare(net: TemporalNetwork, directed: bool, empty_periods: str) -> tuple[Panel, list[str]]:
    """The panel to fit, and warnings on whatever it leaves out."""
    modelled = as_modelled(net, directed)
    everything = Panel.of(modelled, Layout.all_free(net.banks, directed), empty_periods)
    n_observed, notes = int(everything.observed.sum()), []
    if n_observed < FEWEST_PERIODS:
        raise InputError(
            f"Too few periods: the fitness model learns from changes over time, and needs at "
            f"least {FEWEST_PERIODS} periods with links; the data has {n_observed}. Use a shorter "
            "period, or static_fitness for single snapshots."
        )
    if n_observed < FEW_PERIODS:
        notes.append(
            f"Only {n_observed} periods: persistence, and so the recovery time, is barely "
            f"measured with fewer than {FEW_PERIODS}. Use a shorter period if you can."
        )
    if empty := [net.periods[t] for t in np.flatnonzero(np.diff(net.offsets) == 0)]:
        treatment = {
            "missing": 'not observed. If the market truly froze, set empty_periods="observed"',
            "observed": "a market in which nobody lent, which can dominate the estimate",
        }
        notes.append(f"Empty snapshot in {listing(empty)}: taken as {treatment[empty_periods]}.")
    if modelled is not net:
        notes.append(UNDIRECTED)
    layout = _hold_constant_slots(modelled, everything.layout, n_observed)
    for reason, banks in held_banks(layout).items():
        notes.append(Remark(f"{reason} ({len(banks)}): {listing(banks, most=60)}."))
    return Panel.of(modelled, layout, empty_periods), notes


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


def _hold_constant_slots(net: TemporalNetwork, layout: Layout, n_observed: int) -> Layout:
    """Hold slots whose pairs are never or always linked. Each round can reveal more of them."""
    held = layout.held
    while layout.size:
        totals = layout.degrees(net).sum(axis=0)
        most = n_observed * layout.n_partners
        verdict = np.where(totals == 0, -1, totals == most)
        if not verdict.any():
            return layout
        held = held + np.sign(held)  # earlier rounds outrank this one
        held[layout.free] = verdict
        layout = replace(layout, held=held)
    raise InputError(
        "No link ever changes: every pair of banks is linked in all periods or in none, so there "
        "are no dynamics to fit. Use a shorter period, or keep only the larger loans."
    )
