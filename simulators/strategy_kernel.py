"""The strategy model's market, one function for each of the seven stages of a step.

`banks` is an array of `BANK` records. `lines[j]` lists the possible lenders of bank j, in the
order in which it tries them, and `loans[j, k]` is what it owes on the k-th of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from interbank.datasets.kernel import inline_kernel, kernel

START_DEPOSITS, START_EQUITY, START_LONG_TERM = 135.0, 15.0, 120.0
START_LIQUIDITY = START_DEPOSITS + START_EQUITY - START_LONG_TERM  # cash and reserves
FULL_HAIRCUT = 1 - 1e-9
LARGEST_EXPONENT = 50.0
ESTATE = -1  # the creditor of a loan whose lender has failed

QUOTES = ("lender_size", "all_borrowers", "clients", "latest_loans")
LENDER_SIZE, ALL_BORROWERS, CLIENTS, LATEST_LOANS = range(len(QUOTES))

SHEET = ("cash", "long_term", "claims", "deposits", "debt", "equity")
_TERMS = ("opening_cash", "opening_assets", "soundness", "haircut", "capacity", "quote", "fitness")
_FLOWS = ("demand", "unmet", "lent", "bad_debt", "sold")
# Read when the market closes. They are NaN for a bank that failed before it opened.
_AT_MARKET = ("market_assets", "market_equity")
BANK = np.dtype(
    [(name, "f8") for name in (*SHEET, *_TERMS, *_FLOWS, *_AT_MARKET, "latest_rate")]
    + [("n_clients", "i4"), ("n_granted", "i4"), ("failed", "?")],
    align=True,
)
LOAN = np.dtype([("creditor", "i8"), ("principal", "f8"), ("rate", "f8"), ("loss_share", "f8")])
TRADE = np.dtype(
    [("step", "i8"), ("lender", "i4"), ("borrower", "i4"), ("amount", "f8"), ("rate", "f8")]
)


class Rules(NamedTuple):
    """The parameters as the kernels read them.

    The screening costs change sign when they are reversed. Deposits are multiplied by
    `shock_base + shock_scale * u`, where u is standard normal or uniform on (0, 1).
    """

    beta: float
    epsilon: float
    quote: int
    uniform_shock: bool
    shock_base: float
    shock_scale: float
    recovery: float
    lender_screening: float
    borrower_screening: float
    reserve_ratio: float
    fire_sale_price: float
    rate_floor: float
    reference_rate: float
    entrant_spread: float


@kernel
def run_market(
    rules: Rules,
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
    rules: Rules, rng: np.random.Generator, banks: np.ndarray, lines: np.ndarray
) -> None:
    """Identical banks with random lines."""
    for j in range(len(banks)):
        _found_bank(rules, banks[j], 1.0)
        _draw_lines(rng, lines, j)


@kernel
def set_terms(rules: Rules, banks: np.ndarray, lines: np.ndarray) -> None:
    """Stage 1: haircuts, capacities, quotes and fitness, from the opening balance sheets."""
    _assess_borrowers(rules, banks)
    if rules.quote == LENDER_SIZE:
        _quote_by_size(rules, banks)
    elif rules.quote == ALL_BORROWERS:
        _quote_for_all(rules, banks)
    elif rules.quote == CLIENTS:
        _quote_for_clients(rules, banks, lines)
    else:
        for bank in banks:
            bank.quote = bank.latest_rate
    _score_lenders(rules, banks)
    for bank in banks:
        bank.demand = bank.unmet = bank.lent = bank.bad_debt = bank.sold = 0.0
        bank.n_clients = bank.n_granted = 0
        bank.failed = False


@kernel
def rewire(rules: Rules, rng: np.random.Generator, banks: np.ndarray, lines: np.ndarray) -> None:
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
def shock_deposits(rules: Rules, rng: np.random.Generator, banks: np.ndarray) -> None:
    """Stage 3: deposits move, and cash with them."""
    for bank in banks:
        draw = rng.random() if rules.uniform_shock else rng.standard_normal()
        deposits = bank.deposits * max(0.0, rules.shock_base + rules.shock_scale * draw)
        bank.cash += (1 - rules.reserve_ratio) * (deposits - bank.deposits)
        bank.deposits = deposits


@kernel
def repay(rules: Rules, banks: np.ndarray, loans: np.ndarray) -> None:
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
    rules: Rules, banks: np.ndarray, lines: np.ndarray, loans: np.ndarray, queue: np.ndarray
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
        bank.market_assets = math.nan if bank.failed else _assets(rules, bank)
        bank.market_equity = math.nan if bank.failed else bank.equity


@kernel
def sell_assets(rules: Rules, banks: np.ndarray, loans: np.ndarray) -> None:
    """Stage 6: a bank still short of cash sells assets, or defaults on what it just borrowed."""
    for j in range(len(banks)):
        if banks[j].cash < 0 and not banks[j].failed and not _pay(rules, banks[j], 0.0, 0.0):
            _close_loans(banks, loans, j, False)
    _mark_insolvent(banks)


@kernel
def replace_failed(
    rules: Rules, rng: np.random.Generator, banks: np.ndarray, lines: np.ndarray, loans: np.ndarray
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
def _assess_borrowers(rules: Rules, banks: np.ndarray) -> None:
    most_equity = most_leverage = 0.0
    for bank in banks:
        most_equity = max(most_equity, bank.equity)
        most_leverage = max(most_leverage, bank.long_term / bank.equity)
    for bank in banks:
        bank.opening_cash = bank.cash
        bank.opening_assets = _assets(rules, bank)
        bank.soundness = bank.equity / most_equity  # one less the proxy for default
        bank.haircut = bank.long_term / bank.equity / most_leverage if most_leverage > 0 else 0.0
        can_borrow = bank.haircut < FULL_HAIRCUT
        bank.capacity = (1 - bank.haircut) * bank.opening_assets if can_borrow else 0.0


@kernel
def _quote_by_size(rules: Rules, banks: np.ndarray) -> None:
    """The part of the loan rate that depends on the lender, priced for an average borrower."""
    exposure = assets = 0.0
    for bank in banks:
        exposure += bank.soundness * bank.capacity
        assets += bank.opening_assets
    exposure, assets = exposure / len(banks), assets / len(banks)
    for bank in banks:
        cost = rules.lender_screening * bank.opening_assets
        if exposure == 0:
            bank.quote = rules.rate_floor
        elif rules.lender_screening > 0:
            bank.quote = cost / exposure
        else:
            # Reversed, the lender's part alone would be negative.
            cost -= rules.borrower_screening * assets
            bank.quote = max(rules.rate_floor, cost / exposure)


@kernel
def _quote_for_all(rules: Rules, banks: np.ndarray) -> None:
    for i in range(len(banks)):
        total = 0.0
        for j in range(len(banks)):
            if j != i:
                total += _loan_rate(rules, banks[i], banks[j], 0.0)
        banks[i].quote = total / (len(banks) - 1)


@kernel
def _quote_for_clients(rules: Rules, banks: np.ndarray, lines: np.ndarray) -> None:
    for bank in banks:
        bank.quote, bank.n_clients = 0.0, 0
    for j in range(len(banks)):
        for k in range(lines.shape[1]):
            lender = banks[lines[j, k]]
            lender.quote += _loan_rate(rules, lender, banks[j], 0.0)
            lender.n_clients += 1
    for bank in banks:
        bank.quote = bank.quote / bank.n_clients if bank.n_clients else rules.rate_floor


@kernel
def _score_lenders(rules: Rules, banks: np.ndarray) -> None:
    most_cash, least_quote = 0.0, math.inf
    for bank in banks:
        most_cash, least_quote = max(most_cash, bank.cash), min(least_quote, bank.quote)
    for bank in banks:
        liquidity = bank.cash / most_cash if most_cash > 0 else 0.0
        bank.fitness = rules.epsilon * liquidity + (1 - rules.epsilon) * (least_quote / bank.quote)


@kernel
def _assets(rules: Rules, bank: Any) -> float:
    return bank.cash + rules.reserve_ratio * bank.deposits + bank.long_term + bank.claims


@kernel
def _loan_rate(rules: Rules, lender: Any, borrower: Any, reference_rate: float) -> float:
    """The rate at which the lender expects no profit, with a floor on its spread."""
    if borrower.capacity == 0:
        return rules.rate_floor
    screening = (
        rules.lender_screening * lender.opening_assets
        - rules.borrower_screening * borrower.opening_assets
    )
    shortfall = borrower.capacity - rules.recovery * borrower.opening_assets
    expected_loss = (1 - borrower.soundness) * shortfall
    rate = (screening + expected_loss) / (borrower.soundness * borrower.capacity)
    return max(rules.rate_floor + reference_rate, rate)


@kernel
def _grant(rules: Rules, lender: Any, borrower: Any, loan: Any, principal: float) -> None:
    loan.principal = principal
    loan.rate = _loan_rate(rules, lender, borrower, rules.reference_rate)
    loan.loss_share = max(0.0, 1 - rules.recovery / (1 - borrower.haircut))
    borrower.cash += principal
    borrower.debt += principal
    lender.cash -= principal
    lender.claims += principal
    lender.lent += principal
    rates = lender.latest_rate * lender.n_granted + _loan_rate(rules, lender, borrower, 0.0)
    lender.n_granted += 1
    lender.latest_rate = rates / lender.n_granted


@kernel
def _pay(rules: Rules, bank: Any, principal: float, interest: float) -> bool:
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
def _found_bank(rules: Rules, bank: Any, size: float) -> None:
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
