"""Networks and capital put together, period by period, and checked against each other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice
from ..datasets._utils.arrays import ratio
from ..datasets._utils.errors import InputError
from ..datasets._utils.notices import DataWarning, InterpretationWarning, Notice, warn
from ..datasets._utils.words import listing, number, percent
from ..datasets.joins import named, near_matches
from ..datasets.labels import Label
from .accounts import Accounts
from .claims import Claims
from .exposures import Exposures
from .rules import Banks, Rule

MISSING = ("error", "drop", "keep")
# All interbank claims over all capital: 0.2 to 0.5 for Argentine and US banks, and 3 for large
# European ones. A factor of 1,000 either way takes each of them outside this range.
PLAUSIBLE_CLAIMS = (0.005, 50.0)
SLACK = 1e-9  # of total assets, for balance sheets that add up but for rounding
FLOWS = Notice(
    "The amounts are flows: all the loans made in a period, added up. A failure costs only what is "
    "outstanding, so losses are overstated where loans were repaid or rolled over, and understated "
    'where older ones still run. Read the data with end= (--end), or with amounts="stocks" '
    "(--amounts stocks) if the rows are balances.",
    InterpretationWarning,
    "amounts_are_flows",
)
FAULTS = {
    "no_capital": "Capital is missing for {}.",
    "no_total_assets": "Total assets are missing for {}.",
    "lends_too_much": "Interbank claims exceed total assets for {}.",
    "owes_too_much": "Interbank debts exceed total assets less capital for {}.",
}
ODDITIES = {
    "figures_do_not_add_up": (
        "The figures do not add up for {}: interbank claims exceed total assets, or interbank "
        "debts exceed total assets less capital. They were used as they are."
    ),
    "negative_capital": (
        "Capital is negative for {}. Such a bank has failed before any shock, and passes on losses "
        "in every scenario. The ranking of banks counts only the losses and failures beyond those."
    ),
    "already_under_minimum": (
        "Capital is under the minimum before any shock for {}. Such a bank counts as failed in "
        "every scenario. Where each bank fails in turn, it stands until its first loss."
    ),
}
TO_DROP = 'leave such banks out with missing="drop" (--missing drop)'
AS_DEBTORS = "can be made to fail, but never fail otherwise, and their own losses do not count"


@dataclass(frozen=True, eq=False)
class BankingSystem:
    """One period. The arrays have an entry for each bank of the network.

    Attributes:
        claims: those of each draw, among the banks that are kept.
        kept: whether a bank has results.
        trading: whether it lends to or borrows from a bank that is kept, in any draw.
        dropped: whether it was left out in spite of having links.
    """

    period: Label
    claims: Sequence[Claims]
    banks: Banks
    kept: np.ndarray
    trading: np.ndarray
    dropped: np.ndarray

    @property
    def at_stake(self) -> np.ndarray:
        """The capital that contagion can take from each bank."""
        return np.maximum(self.banks.capital, 0) * self.trading

    @property
    def shown_capital(self) -> np.ndarray:
        """That of the banks with results, and NaN for those kept without their figures."""
        return np.where(self.banks.known, self.banks.capital, np.nan)[self.kept]


@dataclass(frozen=True)
class Checks:
    """What the figures must be good for, and what to do with banks whose figures are not.

    Attributes:
        sized_shock: whether the shock is a share of assets, which needs total assets.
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
        if self.rule.minimum:
            return "A minimum ratio of capital"
        return "A shock that is a share of assets" if self.sized_shock else ""


def systems_of(exposures: Exposures, accounts: Accounts, checks: Checks) -> list[BankingSystem]:
    """The system of each period. What is wrong with the figures is refused, or warned of."""
    _require_figures(exposures, accounts, checks)
    labels = pd.Index([str(bank) for bank in exposures.banks])
    tables = accounts.in_unit(exposures.unit, "the loans").match(exposures.periods)
    lgds = checks.rule.lgd_by_period(labels, exposures.periods)
    systems, flagged = [], defaultdict[str, dict[Label, np.ndarray]](dict)
    for t, period in enumerate(exposures.periods):
        claims = [draw[t] for draw in exposures.claims]
        system, found = _system(period, claims, tables[t].reindex(labels), lgds[t], checks)
        systems.append(system)
        for code, marked in found.items():
            if marked.any():
                flagged[code][period] = marked
    said = {}
    for code, by_period in flagged.items():
        banks = labels[np.any(list(by_period.values()), axis=0)]
        who = named(banks) + (f" in {listing(by_period, 4)}" if len(systems) > 1 else "")
        if code == "no_lgd":
            raise InputError(
                f"lgd needs a share from 0 to 1, such as 0.45 for 45%, for every bank that "
                f"borrows. It has none for {who}.{near_matches(labels, checks.rule.banks_with_lgd)}"
            )
        said[code] = Notice((FAULTS | ODDITIES)[code].format(who), DataWarning, code, about=banks)
    if faults := [said[code] for code in FAULTS if code in said]:
        hint = near_matches(labels, accounts.banks)
        _report_faults(faults, hint, exposures, systems, checks.missing)
    warn(*(said[code] for code in ODDITIES if code in said))
    _warn_of_amounts(exposures, systems)
    return systems


def _require_figures(exposures: Exposures, accounts: Accounts, checks: Checks) -> None:
    if not accounts.has("capital"):
        raise InputError(
            "The balance sheets have no capital. Name its column with capital= in "
            "interbank.read_balance_sheets (--capital)."
        )
    if checks.use_of_total_assets and not accounts.has("total_assets"):
        raise InputError(
            f"{checks.use_of_total_assets} needs each bank's total assets. Name their column with "
            "total_assets= in interbank.read_balance_sheets (--total-assets)."
        )
    if set(map(str, accounts.banks)).isdisjoint(map(str, exposures.banks)):
        raise InputError(
            f"No bank of the network has capital. The network has {named(exposures.banks, 3)}, and "
            f"the capital is that of {named(accounts.banks, 3)}. Use the same labels in both: "
            "bank= (--bank-column) names the column of labels in balance sheets."
            + near_matches(exposures.banks, accounts.banks)
        )


def _system(
    period: Label, claims: list[Claims], table: pd.DataFrame, lgd: np.ndarray, checks: Checks
) -> tuple[BankingSystem, dict[str, np.ndarray]]:
    """The system, and the banks that each of `FAULTS` and `ODDITIES` applies to."""
    capital, size = table["capital"].to_numpy(), table["total_assets"].to_numpy()
    lent, borrowed = np.max([(draw.lent, draw.borrowed) for draw in claims], axis=0)
    lends_too_much = lent > size * (1 + SLACK)
    owes_too_much = (borrowed > 0) & (borrowed > size * (1 + SLACK) - capital)
    faults = {"no_capital": np.isnan(capital)}
    if checks.use_of_total_assets:
        faults |= {"no_total_assets": ~(size >= 0), "lends_too_much": lends_too_much}
    if checks.rule.name == "clearing":
        faults["owes_too_much"] = owes_too_much
    has_links, known, found = (lent > 0) | (borrowed > 0), np.ones(len(table), bool), {}
    for code, is_at_fault in faults.items():
        found[code] = is_at_fault & known & has_links
        known &= ~is_at_fault
    kept = known | has_links if checks.missing == "keep" else known
    capital, size = np.where(known, capital, 0.0), np.where(known, size, 0.0)
    buffer = capital - checks.rule.minimum * np.nan_to_num(size)
    has_lgd = (lgd >= 0) & (lgd <= 1)
    found["no_lgd"] = kept & (borrowed > 0) & ~has_lgd
    banks = Banks(capital, size, buffer, np.where(has_lgd, lgd, 0.0), known)
    found["figures_do_not_add_up"] = known & (lends_too_much | owes_too_much)
    found["negative_capital"] = capital < 0
    found["already_under_minimum"] = (capital >= 0) & (banks.limit < 0)
    among = [draw.among(kept) for draw in claims]
    trading = np.any([(draw.lent > 0) | (draw.borrowed > 0) for draw in among], axis=0)
    return BankingSystem(period, among, banks, kept, trading, has_links & ~kept), found


def _report_faults(
    faults: list[Notice],
    hint: str,
    exposures: Exposures,
    systems: list[BankingSystem],
    missing: str,
) -> None:
    text = " ".join(faults) + hint
    banks = [bank for fault in faults for bank in fault.about]
    if missing == "keep":
        text += f" Such banks were kept as debtors: they {AS_DEBTORS}. So losses are understated."
        warn(Notice(text, DataWarning, "banks_kept_without_figures", about=banks))
        return
    gone = _volume_gone(exposures, systems)
    if missing == "error":
        raise InputError(
            f'{text} Mend the figures, or use missing="keep" (--missing keep), under which such '
            f"banks {AS_DEBTORS}. Or {TO_DROP}, which would remove {gone}."
        )
    text += f" Such banks were left out, and their loans and debts with them: {gone}."
    warn(Notice(text, DataWarning, "banks_left_out", about=banks))


def _volume_gone(exposures: Exposures, systems: list[BankingSystem]) -> str:
    given = np.sum([[claims.lent.sum() for claims in draw] for draw in exposures.claims], axis=0)
    gone = given - [sum(claims.lent.sum() for claims in system.claims) for system in systems]
    text = f"{100 * gone.sum() / given.sum():.3g}% of the volume"
    if len(systems) == 1:
        return text
    worst = np.nanargmax(ratio(gone, given))
    return f"{text}, and up to {100 * gone[worst] / given[worst]:.3g}% in {systems[worst].period}"


def _warn_of_amounts(exposures: Exposures, systems: list[BankingSystem]) -> None:
    """Where the amounts may not be what a failure would cost."""
    claims = sum(system.claims[0].lent[system.banks.known].sum() for system in systems)
    capital = sum(system.at_stake.sum() for system in systems)
    low, high = PLAUSIBLE_CLAIMS
    if claims and capital and not low <= claims / capital <= high:
        text = (
            f"Interbank claims are {number(claims / capital, 2)} times the banks' capital, where "
            "0.1 to 5 times is usual. Check that both are in the same unit, and not one in "
            "thousands and the other in millions."
        )
        warn(Notice(text, DataWarning, "units_may_differ"))
    if exposures.facts.get("amount_kind") == "flows":
        warn(FLOWS)
    if secured := exposures.facts.get("secured_share"):
        text = (
            f"The data marks {percent(secured)} of the volume as repos or other secured loans, and "
            "they are tested as if they had no collateral. That overstates the losses. Keep only "
            "the unsecured loans with where= (--where)."
        )
        warn(Notice(text, InterpretationWarning, "secured_loans"))
