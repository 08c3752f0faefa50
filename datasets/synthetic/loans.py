"""A synthetic book of overnight loans, with an optional crisis.

It shares no code with the simulators, so that methods can be judged on it.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from .._utils.arguments import require_choice, require_integer, require_number

FIRST_MONTH = pd.Period("2006-01", "M")
MONTHS_BEFORE_THE_FILE = 12
MATURITIES = np.array(["ON", "TN", "1W", "1M"])
MATURITY_SHARES = np.array([0.88, 0.06, 0.04, 0.02])
TERM_PREMIA = np.array([0.0, 1.0, 5.0, 14.0])  # basis points
OPENING_SECONDS = (8 * 3600, 18 * 3600)

USUAL_LENDERS = 4  # of each borrower
RENEWAL = 0.04  # the chance in a month that a usual lender is replaced
LOYALTY = 0.35  # the share of loans for which a borrower goes to a usual lender
MEMORY = 0.5 ** (1 / 3)  # past borrowing counts for half after three months
EXIT_SHARE, ENTRY_SHARE = 0.12, 0.04

CRISIS_AT = 0.7  # of the way through the book
CRISIS_VOLUME = 2 / 3
CRISIS_DISCOUNT = 30.0  # basis points
CUT_OFF_BANKS = 6
CUT_OFF_BORROWING = (0.25, 0.05)  # what is left in the first month, and after it
CUT_OFF_PREMIUM = 40.0  # basis points


def synthetic_loans(
    *,
    n_banks: int = 100,
    n_months: int = 48,
    trades_per_month: int = 3000,
    crisis: bool | Literal["volume"] = False,
    discount: float = 0.0,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
) -> pd.DataFrame:
    """A synthetic book of mostly overnight loans from January 2006, as a bank would file it.

    Parameters
    ----------
    n_banks : int
        At least 20. On the way 12% of them leave the market and 4% enter it.
    n_months : int
        The length of the book. The market has a year's past before it begins.
    trades_per_month : int
        The usual number of loans.
    crisis : bool or "volume"
        With True, a crisis begins 70% of the way through, which is October 2008 by default.
        Borrowers go to their usual lenders twice as often, and the number of loans falls by a
        third. Six borrowers are cut to a twentieth and pay 40 basis points more, and `discount`
        grows by 30. With "volume" the number of loans falls, and nothing else changes.
    discount : float
        The basis points that a lender would take off if it had supplied all of the borrower's
        past borrowing. It is the pricing model's `borrower_preference` with the sign reversed.
    seed : int, optional
        Books with the same seed are the same until the crisis.

    Returns
    -------
    pandas.DataFrame
        A row for each loan in time order, with `time`, `lender`, `borrower`, `amount` in millions,
        `rate` in per cent a year, and `maturity` (ON, TN, 1W or 1M). Its `attrs` hold the truth:
        `crisis_month` (None without a crisis), the banks `cut_off`, and `exits` and `entries`,
        which give a bank's first month out of the market or in it.

    Notes
    -----
    Each bank's wish to lend and to borrow wanders around its size. For 35% of its loans a borrower
    goes to one of four usual lenders, and otherwise it chooses by size. A usual lender is
    replaced about every two years. A rate is the sum of the day's level, a term premium, the
    borrower's risk, the lender's margin, an effect of the amount, the discount and noise.

    Examples
    --------
    >>> loans = synthetic_loans(trades_per_month=300, crisis=True, seed=1)
    >>> list(loans.columns)
    ['time', 'lender', 'borrower', 'amount', 'rate', 'maturity']
    >>> loans.attrs["crisis_month"], len(loans.attrs["cut_off"])
    ('2008-10', 6)
    """
    n_banks = require_integer("n_banks", n_banks, at_least=20, at_most=5000)
    n_months = require_integer("n_months", n_months, at_least=2, at_most=2400)
    trades_per_month = require_integer("trades_per_month", trades_per_month, at_least=1)
    require_choice("crisis", crisis, (False, True, "volume"))
    discount = require_number("discount", discount)
    if not isinstance(seed, np.random.SeedSequence | np.random.Generator | None):
        seed = require_integer("seed", seed)
    rng = np.random.default_rng(seed)

    banks, onset = _Banks(n_banks, n_months, rng), int(CRISIS_AT * n_months)
    full_crisis = bool(crisis) and crisis != "volume"
    months = []
    for month in range(-MONTHS_BEFORE_THE_FILE, n_months):
        banks.move_to(month)
        trades = trades_per_month * (CRISIS_VOLUME if crisis and month >= onset else 1)
        stressed_for = month - onset + 1 if full_crisis and month >= onset else 0
        months.append(banks.trade(FIRST_MONTH + month, trades, discount, stressed_for))

    labels = pd.Index([f"B{k + 1:0{len(str(n_banks))}}" for k in range(n_banks)])
    filed = months[MONTHS_BEFORE_THE_FILE:]
    rows = {name: np.concatenate([month[name] for month in filed]) for name in filed[0]}
    texts = {"lender": labels, "borrower": labels, "maturity": pd.Index(MATURITIES.tolist())}
    loans = pd.DataFrame(rows | {name: text.take(rows[name]) for name, text in texts.items()})
    loans.attrs = {
        "crisis_month": str(FIRST_MONTH + onset) if crisis else None,
        "cut_off": sorted(labels[banks.cut_off]) if full_crisis else [],
        "exits": _months_of(labels, banks.exit, n_months),
        "entries": _months_of(labels, banks.entry, n_months),
    }
    return loans


def _months_of(labels: pd.Index, months: np.ndarray, n_months: int) -> dict[str, str]:
    within = np.flatnonzero((months > 0) & (months < n_months))
    return {labels[bank]: str(FIRST_MONTH + int(months[bank])) for bank in within}


class _Banks:
    """The state of the market, which moves a month at a time."""

    def __init__(self, n_banks: int, n_months: int, rng: np.random.Generator) -> None:
        self.rng, self.n_banks = rng, n_banks
        self.log_size = 0.8 * rng.standard_normal(n_banks)
        tilt = 0.5 * rng.standard_normal(n_banks)
        self.log_wish = np.array([self.log_size + tilt, self.log_size - tilt])
        self.risk = 4 * rng.standard_normal(n_banks) - 3 * self.log_size
        self.margin = 2 * rng.standard_normal(n_banks)
        # Standard normal states that wander: lending, borrowing and risk, then activity and rates.
        self.bank_state, self.market_state = rng.standard_normal((3, n_banks)), np.zeros(2)

        by_borrowing = np.argsort(-self.log_wish[1])
        large = by_borrowing[3 : max(n_banks // 3, 3 + CUT_OFF_BANKS)]
        self.cut_off = rng.choice(large, CUT_OFF_BANKS, replace=False)
        smaller = np.argsort(self.log_size)[: int(0.8 * n_banks)]
        movers = rng.permutation(np.setdiff1d(smaller, self.cut_off))
        n_exits, n_entries = round(EXIT_SHARE * n_banks), round(ENTRY_SHARE * n_banks)
        self.entry, self.exit = np.full(n_banks, -np.inf), np.full(n_banks, np.inf)
        self.exit[movers[:n_exits]] = rng.integers(1, n_months, n_exits)
        self.entry[movers[n_exits : n_exits + n_entries]] = rng.integers(1, n_months, n_entries)

        # A bank in its own list marks a vacancy, which the first month fills.
        self.usual = np.repeat(np.arange(n_banks)[:, None], USUAL_LENDERS, axis=1)
        self.borrowed_from = np.zeros((n_banks, n_banks))

    def move_to(self, month: int) -> None:
        """Let the banks' wishes drift, and replace the usual lenders that left or fell away."""
        rng = self.rng
        self.bank_state = _wandered(self.bank_state, 0.9, rng)
        self.market_state = _wandered(self.market_state, np.array([0.5, 0.95]), rng)
        present = (self.entry <= month) & (month < self.exit)
        self.lending, self.borrowing = np.exp(self.log_wish + 0.25 * self.bank_state[:2]) * present
        borrower = np.indices(self.usual.shape)[0]
        vacant = (self.usual == borrower) | ~present[self.usual]
        vacant |= rng.random(self.usual.shape) < RENEWAL
        self.usual[vacant] = self._lenders_by_size(borrower[vacant])

    def trade(
        self, month: pd.Period, trades: float, discount: float, stressed_for: int
    ) -> dict[str, np.ndarray]:
        """A month's loans. `stressed_for` counts the months of the crisis, this one included."""
        rng, loyalty = self.rng, LOYALTY
        borrowing, risk = self.borrowing.copy(), self.risk + 2 * self.bank_state[2]
        if stressed_for:
            loyalty, discount = 2 * LOYALTY, discount + CRISIS_DISCOUNT
            borrowing[self.cut_off] *= CUT_OFF_BORROWING[min(stressed_for, 2) - 1]
            risk[self.cut_off] += CUT_OFF_PREMIUM

        days = np.arange(str(month), str(month + 1), dtype="datetime64[D]")
        days = days[np.is_busday(days)]
        n = rng.poisson(trades * len(days) / 21.75 * np.exp(0.03 * self.market_state[0]))
        day = rng.integers(len(days), size=n)
        time = days[day] + rng.integers(*OPENING_SECONDS, n).astype("timedelta64[s]")
        order = np.argsort(time, kind="stable")

        borrower = rng.choice(self.n_banks, n, p=borrowing / borrowing.sum())
        usual = self.usual[borrower, rng.integers(USUAL_LENDERS, size=n)]
        lender = np.where(rng.random(n) < loyalty, usual, self._lenders_by_size(borrower))
        sizes = self.log_size[lender] + self.log_size[borrower]
        amount = np.round(0.5 + np.exp(2.3 + 0.25 * sizes + 0.7 * rng.standard_normal(n)), 1)
        maturity = rng.choice(len(MATURITIES), n, p=MATURITY_SHARES)

        past = self.borrowed_from.sum(axis=0)[borrower]
        preference = self.borrowed_from[lender, borrower] / np.where(past > 0, past, 1)
        level = 300 + 30 * self.market_state[1] + 2 * rng.standard_normal(len(days))
        points = level[day[order]] + TERM_PREMIA[maturity] + risk[borrower] + self.margin[lender]
        points += 3 * rng.standard_normal(n) - 0.5 * np.log(amount) - discount * preference
        self.borrowed_from *= MEMORY
        np.add.at(self.borrowed_from, (lender, borrower), amount)
        return {
            "time": time[order],
            "lender": lender,
            "borrower": borrower,
            "amount": amount,
            "rate": np.round(points / 100, 3),
            "maturity": maturity,
        }

    def _lenders_by_size(self, borrower: np.ndarray) -> np.ndarray:
        lender = borrower.copy()
        while (own := lender == borrower).any():
            shares = self.lending / self.lending.sum()
            lender[own] = self.rng.choice(self.n_banks, own.sum(), p=shares)
        return lender


def _wandered(
    state: np.ndarray, persistence: float | np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The next value of standard normal AR(1) processes."""
    return persistence * state + np.sqrt(1 - persistence**2) * rng.standard_normal(state.shape)
