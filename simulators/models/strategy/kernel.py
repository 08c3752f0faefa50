"""The strategy model's market, one function for each of the seven stages of a step.

`banks` is an array of `BANK` records. `lines[j]` lists the possible lenders of bank j, in the
order in which it tries them, and `loans[j, k]` is what it owes on the k-th of them.
"""

import math
from typing import Any

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel
from .state import (
    START_DEPOSITS,
    START_EQUITY,
    START_LIQUIDITY,
    START_LONG_TERM,
    StrategyParameters,
)
from .terms import loan_rate, set_terms, total_assets

LARGEST_EXPONENT = 50.0
ESTATE = -1  # the creditor of a loan whose lender has failed


@kernel
def run_market(
    rules: StrategyParameters,
    rng: np.random.Generator,
    burn_in: int,
    banks: np.ndarray,
    lines: np.ndarray,
    loans: np.ndarray,
    history: np.ndarray,
    line_history: np.ndarray,
    trades: np.ndarray,
) -> int:
    """Fill `line_history`, `trades` and, unless it is empty, `history`. Returns the trades."""
    open_market(rules, rng, banks, lines)
    queue = np.empty(len(banks), np.int32)
    n_trades = 0
    for step in range(-burn_in, len(line_history)):
        set_terms(rules, banks, lines)
        rewire(rules, rng, banks, lines)
        if step >= 0:
            _keep_lines(lines, line_history[step])
        shock_deposits(rules, rng, banks)
        repay(rules, banks, loans)
        n_borrowers = queue_borrowers(rng, banks, queue)
        lend(rules, banks, lines, loans, queue[:n_borrowers])
        if step >= 0:
            n_trades = _keep_trades(step, loans, queue[:n_borrowers], trades, n_trades)
        sell_assets(rules, banks, loans)
        replace_failed(rules, rng, banks, lines, loans)
        if step >= 0 and len(history):
            for i in range(len(banks)):
                history[step, i] = banks[i]
    return n_trades


@kernel
def open_market(
    rules: StrategyParameters, rng: np.random.Generator, banks: np.ndarray, lines: np.ndarray
) -> None:
    """Identical banks with random lines."""
    for j in range(len(banks)):
        _found_bank(rules, banks[j], 1.0)
        _draw_lines(rng, lines, j)


@kernel
def rewire(
    rules: StrategyParameters, rng: np.random.Generator, banks: np.ndarray, lines: np.ndarray
) -> None:
    """Stage 2: each line may move to one random candidate, more likely to a fitter one."""
    for j in range(len(banks)):
        for k in range(lines.shape[1]):
            candidate = _draw_candidate(rng, lines, j)
            gain = banks[candidate].fitness - banks[lines[j, k]].fitness
            # An infinite beta times no gain would be NaN.
            exponent = 0.0 if gain == 0 else rules.beta * gain
            exponent = max(-LARGEST_EXPONENT, min(LARGEST_EXPONENT, exponent))
            if rng.random() * (1 + math.exp(-exponent)) < 1:
                lines[j, k] = candidate
            banks[lines[j, k]].n_clients += 1


@kernel
def shock_deposits(rules: StrategyParameters, rng: np.random.Generator, banks: np.ndarray) -> None:
    """Stage 3: deposits move, and cash with them."""
    for bank in banks:
        draw = rng.random() if rules.uniform_shock else rng.standard_normal()
        deposits = bank.deposits * max(0.0, rules.shock_base + rules.shock_scale * draw)
        bank.cash += (1 - rules.reserve_ratio) * (deposits - bank.deposits)
        bank.deposits = deposits


@kernel
def repay(rules: StrategyParameters, banks: np.ndarray, loans: np.ndarray) -> None:
    """Stage 4: each debtor repays in full, selling assets if it must, or defaults."""
    for j in range(len(banks)):
        if banks[j].debt == 0:
            continue
        interest = 0.0
        for k in range(loans.shape[1]):
            interest += loans[j, k].rate * loans[j, k].principal
        paid = _pay(rules, banks[j], banks[j].debt, interest)
        _close_loans(banks, loans, j, paid)
    for bank in banks:
        bank.claims = 0.0  # every loan is closed, so what is left is rounding error
    _mark_insolvent(banks)


@kernel
def queue_borrowers(rng: np.random.Generator, banks: np.ndarray, queue: np.ndarray) -> int:
    """Put the banks that are short of cash into `queue` in random order, and count them."""
    n = 0
    for j in range(len(banks)):
        if banks[j].cash < 0 and not banks[j].failed:
            place = int(rng.random() * (n + 1))
            queue[n] = queue[place]
            queue[place] = j
            n += 1
    return n


@kernel
def lend(
    rules: StrategyParameters,
    banks: np.ndarray,
    lines: np.ndarray,
    loans: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Stage 5: each bank in the queue tries its lines in order."""
    for j in queue:
        borrower = banks[j]
        borrower.demand = -borrower.cash
        for k in range(lines.shape[1]):
            lender = banks[lines[j, k]]
            principal = min(-borrower.cash, lender.cash, borrower.capacity)
            if principal > 0 and not lender.failed:
                loans[j, k].creditor = lines[j, k]
                _grant(rules, lender, borrower, loans[j, k], principal)
        borrower.unmet = 0.0 - borrower.cash
    for bank in banks:
        # A rationed bank's cash is negative, but that gap is owed to depositors: it is no asset.
        assets = total_assets(rules, bank) - min(bank.cash, 0.0)
        bank.market_assets = math.nan if bank.failed else assets
        bank.market_equity = math.nan if bank.failed else bank.equity


@kernel
def sell_assets(rules: StrategyParameters, banks: np.ndarray, loans: np.ndarray) -> None:
    """Stage 6: a bank still short of cash sells assets, or defaults on what it just borrowed."""
    for j in range(len(banks)):
        if banks[j].cash < 0 and not banks[j].failed and not _pay(rules, banks[j], 0.0, 0.0):
            _close_loans(banks, loans, j, False)
    _mark_insolvent(banks)


@kernel
def replace_failed(
    rules: StrategyParameters,
    rng: np.random.Generator,
    banks: np.ndarray,
    lines: np.ndarray,
    loans: np.ndarray,
) -> None:
    """Stage 7: entrants take the places of failed banks. `failed` stays set until the next step."""
    for j in range(len(banks)):
        if banks[j].failed:
            _found_bank(rules, banks[j], 1 + rules.entrant_spread * (2 * rng.random() - 1))
            _draw_lines(rng, lines, j)
        elif banks[j].debt > 0:
            for k in range(loans.shape[1]):
                if loans[j, k].principal > 0 and banks[loans[j, k].creditor].failed:
                    loans[j, k].creditor = ESTATE


@kernel
def _grant(
    rules: StrategyParameters, lender: Any, borrower: Any, loan: Any, principal: float
) -> None:
    loan.principal = principal
    loan.rate = loan_rate(rules, lender, borrower, rules.reference_rate)
    loan.loss_share = max(0.0, 1 - rules.recovery / (1 - borrower.haircut))
    borrower.cash += principal
    borrower.debt += principal
    lender.cash -= principal
    lender.claims += principal
    lender.lent += principal
    rates = lender.latest_rate * lender.n_granted + loan_rate(rules, lender, borrower, 0.0)
    lender.n_granted += 1
    lender.latest_rate = rates / lender.n_granted


@kernel
def _pay(rules: StrategyParameters, bank: Any, principal: float, interest: float) -> bool:
    """Pay, and close any gap in cash by a fire sale. If that is ruinous, mark the bank failed."""
    cash = bank.cash - principal - interest
    sale = max(0.0, -cash) / rules.fire_sale_price
    equity = bank.equity - interest - (1 - rules.fire_sale_price) * sale
    if sale > bank.long_term or equity <= 0:
        bank.failed = True
        return False
    bank.cash, bank.equity = max(0.0, cash), equity
    bank.long_term -= sale
    bank.sold += sale
    return True


@kernel
def _close_loans(banks: np.ndarray, loans: np.ndarray, j: int, paid: bool) -> None:
    """Pay the creditors of bank j their interest, or charge them their loss."""
    for k in range(loans.shape[1]):
        loan = loans[j, k]
        if loan.principal > 0 and loan.creditor != ESTATE:
            creditor = banks[loan.creditor]
            gain = (loan.rate if paid else -loan.loss_share) * loan.principal
            creditor.cash += loan.principal + gain
            creditor.equity += gain
            creditor.claims = max(0.0, creditor.claims - loan.principal)
            if not paid:
                creditor.bad_debt -= gain
        loan.principal = 0.0
    banks[j].debt = 0.0


@kernel
def _mark_insolvent(banks: np.ndarray) -> None:
    for bank in banks:
        if bank.equity <= 0:
            bank.failed = True


@kernel
def _found_bank(rules: StrategyParameters, bank: Any, size: float) -> None:
    bank.deposits, bank.equity = size * START_DEPOSITS, size * START_EQUITY
    bank.long_term = size * START_LONG_TERM
    bank.cash = size * (START_LIQUIDITY - rules.reserve_ratio * START_DEPOSITS)
    bank.claims = bank.debt = 0.0
    bank.latest_rate = rules.rate_floor


@kernel
def _draw_lines(rng: np.random.Generator, lines: np.ndarray, j: int) -> None:
    for k in range(lines.shape[1]):
        lines[j, k] = j
    for k in range(lines.shape[1]):
        lines[j, k] = _draw_candidate(rng, lines, j)


@inline_kernel
def _draw_candidate(rng: np.random.Generator, lines: np.ndarray, j: int) -> int:
    """A random bank that is neither j nor one of its lenders."""
    candidate, taken = j, True
    while taken:
        candidate = int(rng.random() * len(lines))
        taken = candidate == j
        for k in range(lines.shape[1]):
            taken |= lines[j, k] == candidate
    return candidate


@kernel
def _keep_lines(lines: np.ndarray, kept: np.ndarray) -> None:
    for j in range(lines.shape[0]):
        for k in range(lines.shape[1]):
            kept[j, k] = lines[j, k]


@kernel
def _keep_trades(
    step: int, loans: np.ndarray, queue: np.ndarray, trades: np.ndarray, n_trades: int
) -> int:
    for j in queue:
        for k in range(loans.shape[1]):
            loan = loans[j, k]
            if loan.principal > 0:
                trade = trades[n_trades]
                trade.step, trade.lender, trade.borrower = step, loan.creditor, j
                trade.amount, trade.rate = loan.principal, loan.rate
                n_trades += 1
    return n_trades
