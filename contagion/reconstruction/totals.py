"""What each bank lends and borrows in all, made into totals that some network can meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError
from ...datasets._utils.files import PathLike
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import number
from ...datasets.balance_sheets import BalanceSheets
from ...datasets.joins import named
from ...datasets.labels import Label, natural_order
from ...datasets.network import TemporalNetwork
from ...simulators.models.compensation.positions import observed_positions
from ..accounts import TABLES, Accounts
from ..claims import sum_of_others
from ..exposures import amount_facts, require_amounts
from ..systems import MISSING, TO_DROP

Source: TypeAlias = BalanceSheets | pd.DataFrame | PathLike | TemporalNetwork
ROUNDING = 1e-9  # of the volume
# With one side this many times the other, the two columns may well be in different units.
LOPSIDED = 50


@dataclass(frozen=True, eq=False)
class Totals:
    """The arrays have a row for each period and a column for each bank.

    Attributes:
        assets, liabilities: what is to be placed among these banks. Both have the same sum.
        given: the two as they were given, with what is owed to or by the outside.
        links: the number in each period, where the totals are those of a network.
        facts, notes: as those of `Exposures`.
    """

    banks: tuple[Label, ...]
    periods: tuple[Label, ...]
    assets: np.ndarray
    liabilities: np.ndarray
    given: np.ndarray
    links: np.ndarray | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Mapping[Label, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, missing: str = "error") -> "Totals":
        """The banks are put in order, so that draws do not depend on the order of a file's rows."""
        require_choice("missing", missing, MISSING)
        if isinstance(source, TemporalNetwork):
            require_amounts(source)
            order = sorted(range(source.n_banks), key=lambda k: natural_order(source.banks[k]))
            given = np.array(observed_positions(source))[:, :, order]
            banks, links = tuple(source.banks[k] for k in order), np.diff(source.links.offsets)
            return cls(
                banks, source.periods, given[0], given[1], given, links, amount_facts(source)
            )
        if not isinstance(source, (BalanceSheets, *TABLES)):
            raise InputError(
                "reconstruct takes balance sheets from interbank.read_balance_sheets, or a network "
                f"from interbank.read; got {type(source).__name__}."
            )
        return cls._of_accounts(Accounts.of(source), missing)

    @classmethod
    def _of_accounts(cls, accounts: Accounts, missing: str) -> "Totals":
        sides = [side for side in ("assets", "liabilities") if accounts.has(side)]
        if not sides:
            raise InputError(
                "The balance sheets have no interbank assets or liabilities to build a network "
                "from. Name their columns with assets= and liabilities= (--assets, --liabilities)."
            )
        if len(sides) == 1:
            absent = "liabilities" if sides == ["assets"] else "assets"
            text = (
                f"The balance sheets have no interbank {absent}, so each bank's were taken to "
                f"equal its interbank {sides[0]}. That is an assumption, and the results rest on "
                f"it. If they are known, name their column with {absent}= (--{absent})."
            )
            warn(Notice(text, DataWarning, "one_side_assumed"))
        banks = tuple(sorted(accounts.banks, key=natural_order))
        given, inside, notes = [], [], []
        for period, table in accounts.tables.items():
            where = f"In {period}: " if len(accounts.tables) > 1 else ""
            own = table[[sides[0], sides[-1]]]
            if (bad := ~(own >= 0).all(axis=1)).any():
                fault = (
                    f"{where}Interbank totals are missing or negative for {named(bad.index[bad])}."
                )
                if missing == "error":
                    raise InputError(f"{fault} Write 0 where there is none, or {TO_DROP}.")
                gone = own[bad].abs().sum(axis=None) / own.abs().sum(axis=None)
                text = f"{fault} Such banks get no links: {100 * gone:.3g}% of the known totals."
                warn(Notice(text, DataWarning, "totals_missing", about=bad.index[bad]))
            given.append(own[~bad].reindex([str(b) for b in banks], fill_value=0).to_numpy().T)
            balanced, note = _balanced(given[-1], banks, where)
            inside.append(balanced)
            notes.append(note)
        periods = tuple(0 if period is None else period for period in accounts.tables)
        assets, liabilities = np.stack(inside, axis=1)
        facts = {"currency": accounts.unit.currency, "unit": accounts.unit.scale}
        by_period = dict(zip(periods, notes, strict=True))
        return cls(banks, periods, assets, liabilities, np.stack(given, 1), None, facts, by_period)


def _balanced(
    given: np.ndarray, banks: tuple[Label, ...], where: str
) -> tuple[np.ndarray, list[str]]:
    """The smaller side in full, and the same share of every bank's total on the larger side."""
    sums = given.sum(axis=1)
    short, long = np.argsort(sums, kind="stable")
    words, volume = ("assets", "liabilities"), sums[short]
    if not volume:
        raise InputError(f"{where}No bank has interbank {words[short]}, so there are no links.")
    others = sum_of_others(given[long])
    if (beyond := given[short] - others).max() > ROUNDING * volume:
        bank = int(beyond.argmax())
        raise InputError(
            f"{where}No network can meet these totals: the bank {banks[bank]} has interbank "
            f"{words[short]} of {number(given[short, bank])}, but all the other banks together "
            f"have interbank {words[long]} of {number(others[bank])}. Check its figures, or "
            "subtract its business with banks that are not in the table."
        )
    balanced = given.copy()
    balanced[long] *= volume / sums[long]
    outside = 1 - volume / sums[long]
    split = f"in the same share for every bank ({100 * outside:.3g}%)"
    if balanced.sum(axis=0)[hub := int(balanced.sum(axis=0).argmax())] > volume and outside:
        # With the same share as the rest, this bank would have to trade with itself.
        balanced[long] = given[long] * given[short, hub] / others[hub]
        balanced[long, hub] = sum_of_others(given[short])[hub]
        split = f"most of all for the bank {banks[hub]}, which could else only trade with itself"
    if outside <= ROUNDING:
        return balanced, []
    note = (
        f"Interbank assets add up to {number(sums[0])} and liabilities to "
        f"{number(sums[1])}. The other {number(sums[long] - volume)} of {words[long]} is taken to "
        f"be with the outside, {split}. No losses spread through the outside."
    )
    if sums[long] > LOPSIDED * volume:
        text = f"{where}{note} So large a gap suggests that the two columns are in different units."
        warn(Notice(text, DataWarning, "sides_far_apart"))
    return balanced, [note]
