"""The memory model, transcribed plainly. A trade is (period, side, lender, borrower, amount)."""

from collections import Counter, defaultdict

import numpy as np


def trades_of(net):
    period = np.repeat(np.arange(net.n_periods), np.diff(net.offsets))
    side = np.zeros(len(period), int) if net.side is None else net.side
    amount = np.ones(len(period)) if net.amount is None else net.amount
    columns = period, side, net.lender, net.borrower, amount
    return list(zip(*(column.tolist() for column in columns), strict=True))


def quoter_and_acceptor(trade):
    _, side, lender, borrower, _ = trade
    return (lender, borrower) if side else (borrower, lender)


def w_table(model, net):
    """w by period and borrower."""
    if isinstance(model.w, dict):
        return np.tile(model.w["borrower"], (net.n_periods, 1))
    return np.ones((net.n_periods, net.n_banks)) * np.reshape(model.w, (-1, 1))


def remembered(model, net, history, period):
    loans = np.zeros((net.n_banks, net.n_banks))
    unit = np.mean(net.amount) if model.memory_of == "volume" else None
    for when, _, lender, borrower, amount in history:
        if model.window is None or when >= period - model.window:
            loans[lender, borrower] += amount / unit if unit else 1
    return loans


def to_accept(net, period):
    remaining = np.zeros((2, net.n_banks))
    for trade in trades_of(net):
        if trade[0] == period:
            remaining[trade[1], quoter_and_acceptor(trade)[1]] += 1
    return remaining


def weights(model, w, loans, remaining, side, quoter):
    """How much each bank weighs as the counterparty of a quote."""
    lent, borrowed = loans[quoter], loans[:, quoter]
    same, opposite = (lent, borrowed) if side else (borrowed, lent)
    memory = (1 - model.reciprocity) * same + model.reciprocity * opposite
    weight = remaining[side] * ((w if side else w[quoter]) + memory)
    weight[quoter] = 0
    return weight


def choice_probabilities(model, net, like=None):
    """For each trade of `net`: its period, the bank that accepted, and every bank's chance."""
    like, trades = like or net, trades_of(net)
    w, unit = w_table(model, net), np.mean(like.amount) if model.memory_of == "volume" else None
    for period in range(net.n_periods):
        loans = remembered(model, like, trades[: net.offsets[period]], period)
        remaining = to_accept(like, period)
        for trade in trades[net.offsets[period] : net.offsets[period + 1]]:
            _, side, lender, borrower, amount = trade
            quoter, acceptor = quoter_and_acceptor(trade)
            weight = weights(model, w[period], loans, remaining, side, quoter)
            yield period, acceptor, weight / weight.sum()
            remaining[side, acceptor] -= 1
            loans[lender, borrower] += amount / unit if unit else 1


def log_likelihood(model, net):
    by_period = np.zeros(net.n_periods)
    for period, acceptor, chances in choice_probabilities(model, net):
        by_period[period] += np.log(chances[acceptor])
    return by_period


def outcome_probabilities(model, like):
    """The chance of every sequence of trades on a tiny market, by following every branch."""
    outcomes, w = defaultdict(float), w_table(model, like)

    def follow(period, quotes, remaining, history, chance):
        if not quotes:
            if period + 1 == like.n_periods:
                outcomes[history] += chance
                return
            trades = [trade for trade in trades_of(like) if trade[0] == period + 1]
            quotes = Counter((t[1], quoter_and_acceptor(t)[0], t[4]) for t in trades)
            follow(period + 1, quotes, to_accept(like, period + 1), history, chance)
            return
        loans = remembered(model, like, history, period)
        for quote, count in quotes.items():
            side, quoter, amount = quote
            weight = weights(model, w[period], loans, remaining, side, quoter)
            shares = weight / weight.sum() if weight.any() else np.eye(like.n_banks)[quoter]
            for bank in np.flatnonzero(shares).tolist():
                left = remaining.copy()
                left[side, bank] -= 1
                pair = (quoter, bank) if side else (bank, quoter)
                made = () if bank == quoter else ((period, side, *pair, amount),)
                step = count / quotes.total() * shares[bank]
                follow(period, quotes - Counter([quote]), left, history + made, chance * step)

    follow(-1, Counter(), None, (), 1.0)
    return outcomes
