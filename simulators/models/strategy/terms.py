"""The terms of credit in the strategy model: haircuts, rates, quotes and lenders' fitness."""

import math
from typing import Any

import numpy as np

from ....datasets._utils.kernel import kernel
from .state import StrategyParameters

FULL_HAIRCUT = 1 - 1e-9
QUOTES = ("lender_size", "all_borrowers", "clients", "latest_loans")
LENDER_SIZE, ALL_BORROWERS, CLIENTS = range(3)


@kernel
def set_terms(rules: StrategyParameters, banks: np.ndarray, lines: np.ndarray) -> None:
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
def _assess_borrowers(rules: StrategyParameters, banks: np.ndarray) -> None:
    most_equity = most_leverage = 0.0
    for bank in banks:
        most_equity = max(most_equity, bank.equity)
        most_leverage = max(most_leverage, bank.long_term / bank.equity)
    for bank in banks:
        bank.opening_cash = bank.cash
        bank.opening_assets = total_assets(rules, bank)
        bank.soundness = bank.equity / most_equity  # one less the proxy for default
        bank.haircut = bank.long_term / bank.equity / most_leverage if most_leverage > 0 else 0.0
        can_borrow = bank.haircut < FULL_HAIRCUT
        bank.capacity = (1 - bank.haircut) * bank.opening_assets if can_borrow else 0.0


@kernel
def _quote_by_size(rules: StrategyParameters, banks: np.ndarray) -> None:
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
def _quote_for_all(rules: StrategyParameters, banks: np.ndarray) -> None:
    for i in range(len(banks)):
        total = 0.0
        for j in range(len(banks)):
            if j != i:
                total += loan_rate(rules, banks[i], banks[j], 0.0)
        banks[i].quote = total / (len(banks) - 1)


@kernel
def _quote_for_clients(rules: StrategyParameters, banks: np.ndarray, lines: np.ndarray) -> None:
    for bank in banks:
        bank.quote, bank.n_clients = 0.0, 0
    for j in range(len(banks)):
        for k in range(lines.shape[1]):
            lender = banks[lines[j, k]]
            lender.quote += loan_rate(rules, lender, banks[j], 0.0)
            lender.n_clients += 1
    for bank in banks:
        bank.quote = bank.quote / bank.n_clients if bank.n_clients else rules.rate_floor


@kernel
def _score_lenders(rules: StrategyParameters, banks: np.ndarray) -> None:
    most_cash, least_quote = 0.0, math.inf
    for bank in banks:
        most_cash, least_quote = max(most_cash, bank.cash), min(least_quote, bank.quote)
    for bank in banks:
        liquidity = bank.cash / most_cash if most_cash > 0 else 0.0
        bank.fitness = rules.epsilon * liquidity + (1 - rules.epsilon) * (least_quote / bank.quote)


@kernel
def total_assets(rules: StrategyParameters, bank: Any) -> float:
    """Cash, reserves, long-term assets and claims on other banks."""
    return bank.cash + rules.reserve_ratio * bank.deposits + bank.long_term + bank.claims


@kernel
def loan_rate(
    rules: StrategyParameters, lender: Any, borrower: Any, reference_rate: float
) -> float:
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
