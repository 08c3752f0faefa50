"""One step of the trust model: deposit shocks, repayment, the search for a lender, interest.

Square arrays are indexed by borrower, then lender.
"""

from typing import Any, NamedTuple

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel

SHEET = ("external", "liquidity", "lending", "deposits", "borrowing", "equity", "first_equity")
TALLIES = ("requests", "split", "unfilled", "unmet", "interest_paid", "interest_base")
BANK = np.dtype(
    [(name, np.float64) for name in (*SHEET, "shock", "income", *TALLIES)]
    + [("n_creditors", np.int64)]
)
LOAN = np.dtype(
    [("step", np.int64), ("lender", np.int32), ("borrower", np.int32), ("amount", np.float64)]
)


class TrustParameters(NamedTuple):
    """The parameters that a step needs. Amounts up to `dust` are rounding, not money."""

    beta: float
    sigma: float
    gamma: float
    mu: float
    trust_up: float
    trust_down: float
    r0: float
    r1: float
    rates_follow_trust: bool
    dust: float


@kernel
def advance(
    banks: np.ndarray,
    trust: np.ndarray,
    contacts: np.ndarray,
    debt: np.ndarray,
    creditors: np.ndarray,
    balances: np.ndarray,
    loans: np.ndarray,
    rules: TrustParameters,
    rng: np.random.Generator,
    step: int,
    last_step: int,
) -> tuple[int, int]:
    """Run from `step` up to `last_step`, or until `loans` might not hold another step.

    Returns the step reached and the number of loans written. Each step's closing debts are added
    to `balances`, unless that is empty.
    """
    n_banks, row = len(banks), 0
    refused = np.empty(n_banks, np.int32)
    while step < last_step and row + n_banks * n_banks <= len(loans):
        first_row = row
        _draw_shocks(banks, rules, rng)
        for i in range(n_banks):
            bank = banks[i]
            bank.deposits += bank.shock
            bank.liquidity += bank.shock
            # No branch on the sign of the shock alone, which the processor cannot foresee.
            if min(bank.shock, bank.n_creditors) > 0:
                _repay(banks, debt, creditors, i)
            elif max(bank.shock, _spare(bank, rules)) < 0:
                bank.requests += 1
                place = _first_able_contact(banks, contacts, rules, i)
                _mark_down(trust, contacts, rules, i, place)
                if place < n_banks - 1:
                    j = contacts[i, place]
                    _lend(banks, trust, debt, creditors, rules, loans[row], i, j, -bank.shock)
                    row += 1
                    if place > 0:
                        _demote_refusers(trust, contacts, refused, i, place)
                else:
                    row = _split_request(
                        banks, trust, contacts, debt, creditors, rules, loans, row, i
                    )
                    _sort_contacts(trust, contacts, i)
        for loan in range(first_row, row):
            loans[loan].step = step
        if rules.r0 > 0 or rules.r1 > 0:
            _pay_interest(banks, trust, debt, creditors, rules)
        if len(balances):
            _record_balances(banks, debt, creditors, balances)
        step += 1
    return step, row


@inline_kernel
def _spare(bank: Any, rules: TrustParameters) -> float:
    """Liquidity above the floor."""
    return bank.liquidity - rules.mu * (bank.external + bank.lending + bank.liquidity)


@inline_kernel
def _draw_shocks(banks: np.ndarray, rules: TrustParameters, rng: np.random.Generator) -> None:
    """Mean-reverting changes of deposits that sum to zero."""
    total = 0.0
    for i in range(len(banks)):
        bank = banks[i]
        target = (1 - rules.gamma) * (bank.first_equity + bank.deposits + bank.borrowing)
        noise = rules.sigma * bank.deposits * rng.standard_normal()
        bank.shock = rules.beta * (target - bank.deposits) + noise
        total += bank.shock
    mean = total / len(banks)
    for i in range(len(banks)):
        banks[i].shock -= mean


@inline_kernel
def _repay(banks: np.ndarray, debt: np.ndarray, creditors: np.ndarray, i: int) -> None:
    """Share the inflow among the creditors, in proportion to what each is owed."""
    bank = banks[i]
    share = min(1.0, bank.shock / bank.borrowing)
    bank.borrowing = 0.0
    for k in range(bank.n_creditors):
        j = creditors[i, k]
        payment = share * debt[i, j]
        debt[i, j] -= payment
        bank.borrowing += debt[i, j]
        bank.liquidity -= payment
        banks[j].liquidity += payment
        banks[j].lending -= payment
    if share == 1.0:
        bank.n_creditors = 0


@inline_kernel
def _first_able_contact(
    banks: np.ndarray, contacts: np.ndarray, rules: TrustParameters, i: int
) -> int:
    """The place of the first contact that can cover the whole outflow, or one past the last."""
    request = -banks[i].shock
    for place in range(contacts.shape[1]):
        if _spare(banks[contacts[i, place]], rules) >= request:
            return place
    return contacts.shape[1]


@inline_kernel
def _mark_down(
    trust: np.ndarray, contacts: np.ndarray, rules: TrustParameters, i: int, count: int
) -> None:
    """Trust falls in the first `count` contacts, which refused."""
    for place in range(count):
        trust[i, contacts[i, place]] *= 1 - rules.trust_down


@inline_kernel
def _lend(
    banks: np.ndarray,
    trust: np.ndarray,
    debt: np.ndarray,
    creditors: np.ndarray,
    rules: TrustParameters,
    loan: Any,
    i: int,
    j: int,
    amount: float,
) -> None:
    """Book a loan from j to i, which raises i's trust in j."""
    borrower, lender = banks[i], banks[j]
    if not _is_creditor(borrower, creditors, i, j):
        creditors[i, borrower.n_creditors] = j
        borrower.n_creditors += 1
    debt[i, j] += amount
    borrower.borrowing += amount
    borrower.liquidity += amount
    lender.lending += amount
    lender.liquidity -= amount
    trust[i, j] = min(1.0, trust[i, j] * (1 + rules.trust_up))
    loan.lender, loan.borrower, loan.amount = j, i, amount


@inline_kernel
def _is_creditor(borrower: Any, creditors: np.ndarray, i: int, j: int) -> bool:
    listed = False
    for k in range(borrower.n_creditors):
        listed |= creditors[i, k] == j
    return listed


@inline_kernel
def _split_request(
    banks: np.ndarray,
    trust: np.ndarray,
    contacts: np.ndarray,
    debt: np.ndarray,
    creditors: np.ndarray,
    rules: TrustParameters,
    loans: np.ndarray,
    row: int,
    i: int,
) -> int:
    """Nobody can lend it all: take what each contact can spare. Returns the next free row."""
    bank = banks[i]
    bank.split += 1
    remaining = -bank.shock
    for place in range(contacts.shape[1]):
        j = contacts[i, place]
        part = min(remaining, _spare(banks[j], rules))
        if part > rules.dust:
            _lend(banks, trust, debt, creditors, rules, loans[row], i, j, part)
            row += 1
            remaining -= part
    if remaining > rules.dust:
        bank.unfilled += 1
        bank.unmet += remaining
    return row


@inline_kernel
def _demote_refusers(
    trust: np.ndarray, contacts: np.ndarray, refused: np.ndarray, i: int, count: int
) -> None:
    """Restore the order of trust. The refusers and the rest are each still sorted, so merge."""
    for place in range(count):
        refused[place] = contacts[i, place]
    place, rest = 0, count
    for k in range(count):
        while rest < contacts.shape[1] and trust[i, contacts[i, rest]] > trust[i, refused[k]]:
            contacts[i, place] = contacts[i, rest]
            place += 1
            rest += 1
        contacts[i, place] = refused[k]
        place += 1


@inline_kernel
def _sort_contacts(trust: np.ndarray, contacts: np.ndarray, i: int) -> None:
    """A stable insertion sort by descending trust, for a list that is nearly in order."""
    for start in range(1, contacts.shape[1]):
        j, place = contacts[i, start], start
        while place > 0 and trust[i, contacts[i, place - 1]] < trust[i, j]:
            contacts[i, place] = contacts[i, place - 1]
            place -= 1
        contacts[i, place] = j


@inline_kernel
def _pay_interest(
    banks: np.ndarray,
    trust: np.ndarray,
    debt: np.ndarray,
    creditors: np.ndarray,
    rules: TrustParameters,
) -> None:
    """Interest on liquidity and on debts, less dividends, all booked together."""
    for i in range(len(banks)):
        banks[i].income = rules.r0 * (banks[i].liquidity - banks[i].equity)
    for i in range(len(banks)):
        bank = banks[i]
        bank.interest_base += bank.borrowing
        for k in range(bank.n_creditors):
            j = creditors[i, k]
            rate = rules.r0 * (2 - trust[i, j]) if rules.rates_follow_trust else rules.r1
            interest = rate * debt[i, j]
            bank.interest_paid += interest
            bank.income -= interest
            banks[j].income += interest
    for i in range(len(banks)):
        banks[i].liquidity += banks[i].income
        banks[i].equity += banks[i].income


@inline_kernel
def _record_balances(
    banks: np.ndarray, debt: np.ndarray, creditors: np.ndarray, balances: np.ndarray
) -> None:
    for i in range(len(banks)):
        for k in range(banks[i].n_creditors):
            balances[i, creditors[i, k]] += debt[i, creditors[i, k]]
