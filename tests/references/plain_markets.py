"""Synthetic markets for the study of false alarms, made without the package's simulators.

Each generator gives rows of period, lender, borrower and amount, in time order. `present` says
which bank is in the market in which period.
"""

import numpy as np
from scipy.special import expit

import interbank as ib
from references import strategy
from references.compensation import compensation_loans
from references.trust import trust_market

DAYS = 20  # trading days in a period


def presence(n_periods, n_banks, turnover=False):
    """With turnover, two banks enter and two leave, at a third and two thirds of the periods."""
    present = np.ones((n_periods, n_banks), bool)
    if turnover:
        early, late = n_periods // 3, 2 * n_periods // 3
        present[:early, 0] = present[:late, 1] = present[early:, 2] = present[late:, 3] = False
    return present


def as_network(rows, present, *, trades=False, **columns):
    """Bare links, or single trades with their amounts."""
    period, lender, borrower = rows[:, :3].T.astype(int)
    if trades:
        columns |= {"amount": rows[:, 3], "ordered": True}
    n_periods, n_banks = present.shape
    return ib.TemporalNetwork.from_codes(
        period, lender, borrower, banks=n_banks, periods=n_periods, **columns
    )


def dated_trades(rng, rows, present, *, repeats=False, round_amounts=False):
    """Trades spread over the days. With `repeats`, a tenth are split and 30% are rolled over."""
    dated = []
    for period in range(len(present)):
        own = rows[rows[:, 0] == period]
        for k, (_, lender, borrower, amount) in enumerate(own):
            first = k * DAYS // len(own)
            tickets = rng.integers(2, 5) if repeats and rng.random() < 0.1 else 1
            days = rng.geometric(0.7) if repeats else 1
            size = 5 * np.ceil(amount) if round_amounts else amount / tickets
            for day in range(first, min(first + days, DAYS)):
                dated += [(period, lender, borrower, size, period * DAYS + day)] * tickets
    dated = np.array(sorted(dated, key=lambda row: row[4]))
    time = np.busday_offset("2021-01-04", dated[:, 4].astype(int))
    return as_network(dated, present, trades=True, time=time)


def only_present(rows, present):
    period, lender, borrower = rows[:, :3].T.astype(int)
    return rows[present[period, lender] & present[period, borrower]]


def _rows_of(links, present):
    return only_present(np.argwhere(links).astype(float), present)


def _pair_states(rng, log_odds, mutual=0.0):
    """Holland and Leinhardt's (1981) model: each pair has no link, one of two, or both."""
    log_weight = np.stack([0 * log_odds, log_odds, log_odds.T, log_odds + log_odds.T + mutual])
    return np.triu((log_weight + rng.gumbel(size=log_weight.shape)).argmax(axis=0), 1)


def _links_of(states):
    return (states & 1) + (states >> 1).T


def lasting_links(rng, present, *, keep=0.0, mean=-2.0, spread=0.8, mutual=0.0, groups=0.0):
    """Each period is a draw of one model, but a pair keeps its state with probability `keep`.

    `groups` adds to the log odds within each of four groups of banks, which makes triangles.
    """
    n_periods, n_banks = present.shape
    group = np.arange(n_banks) % 4
    log_odds = mean + np.add.outer(*rng.normal(0, spread, (2, n_banks)))
    log_odds += groups * (np.equal.outer(group, group) - 0.5)
    states, links = _pair_states(rng, log_odds, mutual), []
    for _ in range(n_periods):
        fresh = _pair_states(rng, log_odds, mutual)
        states = np.where(rng.random(states.shape) < keep, states, fresh)
        links.append(_links_of(states))
    return _rows_of(np.array(links), present)


def lasting_trades(rng, present, *, keep=0.0, per_period=150, affinity=0.0):
    """Partners at random, but a trade is made again in the next period with probability `keep`.

    `affinity` is the SD of a fixed log preference of each pair, which is the same both ways.
    """
    n_periods, n_banks = present.shape
    liking = np.triu(rng.normal(0, affinity, (n_banks, n_banks)), 1)
    rate = np.outer(*rng.lognormal(0, 0.8, (2, n_banks))) * np.exp(liking + liking.T)
    np.fill_diagonal(rate, 0)
    rate *= per_period / rate.sum()
    counts, rows = rng.poisson(rate), []
    for period in range(n_periods):
        counts = rng.binomial(counts, keep) + rng.poisson((1 - keep) * rate)
        pairs = rng.permutation(np.repeat(np.argwhere(counts), counts[counts > 0], axis=0))
        rows += [(period, *pair, rng.lognormal()) for pair in pairs]
    return only_present(np.array(rows), present)


def matched_loans(rng, present, *, n_rounds, keep=0.0, unmatched=False, groups=1):
    """The compensation model. A period repeats the last one's luck with probability `keep`.

    Supply equals demand unless some is `unmatched`. With several `groups`, each trades alone.
    """
    size = rng.lognormal(0, 1, present.shape[1])
    assets, liabilities = size * rng.lognormal(0, 0.7, (2, len(size)))
    excess = rng.lognormal(0, 0.7) if unmatched else 1
    rows, seed = [], int(rng.integers(2**31))
    for period, here in enumerate(present):
        seed = seed if rng.random() < keep else int(rng.integers(2**31))
        for group in range(groups):
            inside = here & (np.arange(len(size)) % groups == group)
            supply, demand = assets * inside, liabilities * inside
            demand *= excess * supply.sum() / demand.sum()
            loans = compensation_loans(supply, demand, n_rounds, seed + group)
            rows += [(period, *loan) for loan in loans]
    return np.array(rows)


def remembered_trades(rng, present, *, w, unseen=0, per_period=200, reciprocity=0.0):
    """The memory model: a borrower picks a lender by its remaining trades times w + past loans."""
    n_banks = present.shape[1]
    lending, borrowing = rng.lognormal(0, 0.8, (2, n_banks))
    loans, rows = np.zeros((n_banks, n_banks)), []
    for period in range(-unseen, len(present)):
        here = present[max(period, 0)]
        remaining = rng.multinomial(per_period, lending * here / (lending @ here))
        for borrower in rng.choice(n_banks, per_period, p=borrowing * here / (borrowing @ here)):
            past = (1 - reciprocity) * loans[:, borrower] + reciprocity * loans[borrower]
            weight = remaining * (w + past)
            weight[borrower] = 0
            if weight.any():
                lender = weight.cumsum().searchsorted(rng.random() * weight.sum(), "right")
                remaining[lender] -= 1
                loans[lender, borrower] += 1
                rows.append((period, lender, borrower, rng.lognormal()))
    return np.array([row for row in rows if row[0] >= 0])


def trusted_loans(rng, present, model, steps):
    """The trust model, after its burn-in."""
    n_steps = model.burn_in + steps * len(present)
    loans = trust_market(model, present.shape[1], n_steps, rng)["loans"]
    loans = loans[loans[:, 0] >= model.burn_in]
    loans[:, 0] = (loans[:, 0] - model.burn_in) // steps
    return only_present(loans, present)


def strategic_loans(rng, present, model, steps):
    """The strategy model, after its burn-in."""
    loans = np.array(strategy.run(model, present.shape[1], steps * len(present), rng)[0])
    loans[:, 0] //= steps
    return only_present(loans[:, :4], present)


def drifting_links(rng, present, *, a=0.5, sigma2=0.2):
    """The fitness model: each bank's two fitnesses follow a stationary AR(1)."""
    n_periods, n_banks = present.shape
    level = rng.normal(-0.6, 0.5, (2, n_banks))
    state, links = rng.normal(0, np.sqrt(sigma2 / (1 - a**2)), level.shape), []
    for _ in range(n_periods):
        state = a * state + rng.normal(0, np.sqrt(sigma2), level.shape)
        chance = expit(np.add.outer(*(level + state))) * (1 - np.eye(n_banks))
        links.append(rng.random(chance.shape) < chance)
    return _rows_of(np.array(links), present)


def habitual_links(rng, present, *, unseen=0, groups=0.0):
    """The relationship model, with `last_link` 0.5, `habit` 2.5 and `mutual` 1.

    `groups` adds to the log odds within four groups that are drawn anew in each period.
    """
    n_banks = present.shape[1]
    effects = -3.2 + np.add.outer(*rng.normal(0, 0.6, (2, n_banks)))
    here = np.vstack([np.tile(present[0], (unseen, 1)), present])
    links = np.zeros((len(here), n_banks, n_banks))
    for t in range(len(here)):
        log_odds, group = effects.copy(), rng.integers(4, size=n_banks)
        if t:
            weights = 0.5 ** (np.arange(t)[::-1] / 3)
            habit = np.sqrt(np.average(links[:t], axis=0, weights=weights))
            log_odds += 0.5 * links[t - 1] + 2.5 * habit
        log_odds += groups * (np.equal.outer(group, group) - 0.25)
        links[t] = _links_of(_pair_states(rng, log_odds, 1.0)) * np.outer(here[t], here[t])
    return _rows_of(links[unseen:], present)


def rates_for(rng, net, *, pair_sd=0.0):
    """The pricing model: 20 bp less for a borrower's only past lender, with heavy-tailed errors.

    `pair_sd` is that of a lasting price of each pair, in basis points, which the model lacks.
    """
    n_banks, rates = net.n_banks, []
    past, pair = np.zeros((n_banks, n_banks)), rng.normal(0, pair_sd, (n_banks, n_banks))
    day = np.unique(net.time, return_inverse=True)[1]
    level, premium = rng.normal(300, 10, day.max() + 1), rng.normal(0, 5, n_banks)
    for period in range(net.n_periods):
        rows = slice(*net.offsets[period : period + 2])
        i, j, amount = net.lender[rows], net.borrower[rows], net.amount[rows]
        share = past / np.maximum(past.sum(axis=0), 1e-12)
        lender, borrower = rng.normal(0, 2, (2, n_banks))
        effects = level[day[rows]] + lender[i] + borrower[j] + premium[j] + pair[i, j]
        rates.append(effects - 20 * share[i, j] + 2 * rng.standard_t(5, len(i)))
        past *= 0.5 ** (1 / 3)
        np.add.at(past, (i, j), amount)
    return np.concatenate(rates) / 100
