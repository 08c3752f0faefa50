"""Networks and capital put together, period by period, and checked against each other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice
from ..datasets._utils.arrays import ratio
from ..datasets._utils.errors import InputError
from ..datasets._utils.words import listing, number
from ..datasets.labels import Label
from .accounts import Accounts, named
from .claims import Claims
from .exposures import Exposures, flows_note, warn
from .rules import Rule

MISSING = ("error", "drop")
# All interbank claims over all capital: 0.2 to 0.5 for Argentine and US banks, and 3 for large
# European ones. A factor of 1,000 either way takes each of them outside this range.
PLAUSIBLE_CLAIMS = (0.005, 50.0)
SLACK = 1e-9  # of total assets, for balance sheets that add up but for rounding
FLOWS = (
    "The amounts are flows: all the loans made in a period, added up. A failure costs only what is "
    "outstanding, so losses are overstated where loans were repaid or rolled over, and understated "
    'where older ones still run. Read the data with end= (--end), or with amounts="stocks" '
    "(--amounts stocks) if the rows are balances."
)
ODD = (
    "The figures do not add up for {}: interbank claims exceed total assets, or interbank debts "
    "exceed total assets less capital. They were used as they are."
)
INSOLVENT = (
    "Capital is negative for {}. Such a bank has failed before any shock, and passes on losses in "
    "every scenario. The ranking of banks counts only the losses and failures beyond those."
)
TO_DROP = 'or leave such banks out with missing="drop" (--missing drop)'


@dataclass(frozen=True, eq=False)
class Market:
    """One period. The arrays have an entry for each bank of the network.

    Attributes:
        claims: those of each draw, among the banks that are kept.
        kept: whether a bank has the figures that are needed. The others have no results.
        trading: whether it lends to or borrows from a bank that is kept, in any draw.
        dropped: whether it was left out in spite of having links.
    """

    period: Label
    claims: Sequence[Claims]
    capital: np.ndarray
    total_assets: np.ndarray
    kept: np.ndarray
    trading: np.ndarray
    dropped: np.ndarray

    @property
    def at_stake(self) -> np.ndarray:
        """The capital that contagion can take from each bank."""
        return np.maximum(self.capital, 0) * self.trading


@dataclass(frozen=True)
class Checks:
    """What the figures must be good for, and what to do with banks whose figures are not.

    Attributes:
        sized_shock: whether the shock is a share of other assets, which needs total assets.
    """

    rule: Rule
    missing: str = "error"
    sized_shock: bool = False

    def __post_init__(self) -> None:
        require_choice("missing", self.missing, MISSING)

    @property
    def use_of_total_assets(self) -> str:
        if self.rule.name == "clearing":
            return "The clearing rule"
        return "A shock that is a share of other assets" if self.sized_shock else ""


def markets_of(
    exposures: Exposures, accounts: Accounts, checks: Checks
) -> tuple[list[Market], list[str]]:
    """The market of each period, and warnings about it for the caller to give."""
    if not accounts.has("capital"):
        raise InputError(
            "The balance sheets have no capital. Name its column with capital= (--capital)."
        )
    if checks.use_of_total_assets and not accounts.has("total_assets"):
        raise InputError(
            f"{checks.use_of_total_assets} needs each bank's total assets. Name their column with "
            "total_assets= in interbank.read_balance_sheets (--total-assets)."
        )
    banks = pd.Index([str(bank) for bank in exposures.banks])
    if set(map(str, accounts.banks)).isdisjoint(map(str, exposures.banks)):
        raise InputError(
            f"No bank of the network has capital. The network has {named(banks, 3)}, and the "
            f"capital is that of {named(accounts.banks, 3)}. Use the same labels in both: bank= "
            "(--bank-column) names the column of labels in balance sheets."
        )
    tables, doubts = accounts.match(exposures.periods)
    doubts = doubts if None not in accounts.tables else []
    markets, flagged = [], defaultdict[str, dict[Label, np.ndarray]](dict)
    for t, (period, table) in enumerate(zip(exposures.periods, tables, strict=True)):
        claims = [draw[t] for draw in exposures.claims]
        market, found = _market(period, claims, table.reindex(banks), checks)
        markets.append(market)
        for words, marked in found.items():
            if marked.any():
                flagged[words][period] = marked
    said = {}
    for words, by_period in flagged.items():
        when = f" in {listing(by_period, 4)}" if len(markets) > 1 else ""
        said[words] = words.format(named(banks[np.any(list(by_period.values()), axis=0)]) + when)
    if faults := [text for words, text in said.items() if words not in (ODD, INSOLVENT)]:
        gone = _volume_gone(exposures, markets)
        if checks.missing == "error":
            remedy = f"Mend the figures, {TO_DROP}, which would remove {gone}."
            raise InputError(" ".join([*faults, remedy]))
        outcome = f"Such banks were left out, and their loans and debts with them: {gone}."
        doubts.append(" ".join([*faults, outcome]))
    doubts += [said[words] for words in (ODD, INSOLVENT) if words in said]
    return markets, doubts + _units(markets) + [FLOWS] * bool(flows_note(exposures))


def checked_markets(exposures: Exposures, accounts: Accounts, checks: Checks) -> list[Market]:
    """The same, with the warnings given."""
    markets, doubts = markets_of(exposures, accounts, checks)
    for text in doubts:
        warn(text)
    return markets


def _market(
    period: Label, claims: list[Claims], table: pd.DataFrame, checks: Checks
) -> tuple[Market, dict[str, np.ndarray]]:
    """The market, and the banks that each sentence applies to."""
    capital, size = table["capital"].to_numpy(), table["total_assets"].to_numpy()
    lent, borrowed = np.max([(draw.lent, draw.borrowed) for draw in claims], axis=0)
    lends_too_much = lent > size * (1 + SLACK)
    owes_too_much = (borrowed > 0) & (borrowed > size * (1 + SLACK) - capital)
    faults = {"Capital is missing for {}.": np.isnan(capital)}
    if checks.use_of_total_assets:
        faults["Total assets are missing for {}."] = np.isnan(size) | (size < 0)
        faults["Interbank claims exceed total assets for {}."] = lends_too_much
    if checks.rule.name == "clearing":
        faults["Interbank debts exceed total assets less capital for {}."] = owes_too_much
    has_links, kept, found = (lent > 0) | (borrowed > 0), np.ones(len(table), bool), {}
    for words, is_at_fault in faults.items():
        found[words] = is_at_fault & kept & has_links
        kept &= ~is_at_fault
    found |= {ODD: kept & (lends_too_much | owes_too_much), INSOLVENT: kept & (capital < 0)}
    among = [draw.among(kept) for draw in claims]
    trading = np.any([(draw.lent > 0) | (draw.borrowed > 0) for draw in among], axis=0)
    figures = np.where(kept, capital, 0.0), np.where(kept, size, 0.0)
    return Market(period, among, *figures, kept, trading, has_links & ~kept), found


def _volume_gone(exposures: Exposures, markets: list[Market]) -> str:
    given = np.sum([[claims.lent.sum() for claims in draw] for draw in exposures.claims], axis=0)
    gone = given - [sum(claims.lent.sum() for claims in market.claims) for market in markets]
    text, worst = (
        f"{100 * gone.sum() / given.sum():.3g}% of the volume",
        np.nanargmax(ratio(gone, given)),
    )
    if len(markets) == 1:
        return text
    return f"{text}, and up to {100 * gone[worst] / given[worst]:.3g}% in {markets[worst].period}"


def _units(markets: list[Market]) -> list[str]:
    claims = sum(market.claims[0].lent.sum() for market in markets)
    capital = sum(market.at_stake.sum() for market in markets)
    low, high = PLAUSIBLE_CLAIMS
    if not claims or not capital or low <= claims / capital <= high:
        return []
    return [
        f"Interbank claims are {number(claims / capital, 2)} times the banks' capital, where 0.1 "
        "to 5 times is usual. Check that both are in the same unit, and not one in thousands and "
        "the other in millions."
    ]
