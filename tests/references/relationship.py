"""The relationship model written out pair by pair, with one dense design for all the unknowns."""

from itertools import combinations

import numpy as np

import interbank as ib

NAMES = ["last_link", "habit", "reverse_link", "reverse_habit", "shared_partners", "size_match"]
STATES = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def matrices(net):
    links = np.zeros((net.n_periods, net.n_banks, net.n_banks))
    links[net.links.period, net.links.lender, net.links.borrower] = 1
    return links


def terms(links, t, half_life=3):
    """The six terms of period t, from their definitions."""
    weights = 0.5 ** (np.arange(t)[::-1] / half_life)
    habit = np.sqrt(np.average(links[:t], axis=0, weights=weights))
    rows = np.maximum(habit, habit.T)
    shared = [
        [a @ b / np.sqrt((a @ a) * (b @ b)) if a.any() and b.any() else 0 for b in rows]
        for a in rows
    ]
    degrees = links[t].sum(axis=1), links[t].sum(axis=0)
    s, r = (np.log(1 + d) - np.log(1 + d[d > 0]).mean() for d in degrees)
    return np.array([links[t - 1], habit, links[t - 1].T, habit.T, shared, np.outer(s, r)])


class DensePeriod:
    """Each pair's four states, with their statistics: seven coefficients' and then the degrees."""

    def __init__(self, links, t):
        x, n = terms(links, t), links.shape[1]
        self.pairs = list(combinations(range(n), 2))
        self.design = np.zeros((len(self.pairs), 4, 7 + 2 * n))
        self.observed = np.zeros(7 + 2 * n)
        for k, (i, j) in enumerate(self.pairs):
            for s, (there, back) in enumerate(STATES):
                row = self.design[k, s]
                row[:6], row[6] = there * x[:, i, j] + back * x[:, j, i], there * back
                row[[7 + i, 7 + n + j]], row[[7 + j, 7 + n + i]] = there, back
                self.observed += row * (links[t, i, j] == there and links[t, j, i] == back)

    def at(self, coefficients, ridge=0.0002):
        """At the best effects: the log-likelihood, the effects' information, and the chances."""
        effects, degrees = np.zeros(self.design.shape[2] - 7), self.design[..., 7:]
        for _ in range(60):
            unknowns = np.concatenate([coefficients, effects])
            weights = np.exp(self.design @ unknowns)
            chances = weights / weights.sum(axis=1, keepdims=True)
            mean = np.einsum("ps,psk->pk", chances, degrees)
            centred = (degrees - mean[:, None]).reshape(-1, len(effects))
            information = centred.T * chances.ravel() @ centred + ridge * np.eye(len(effects))
            step = np.linalg.solve(information, self.observed[7:] - mean.sum(0) - ridge * effects)
            if np.abs(step).max() < 1e-9:
                break
            effects += step / max(1, np.abs(step).max())
        value = self.observed @ unknowns - np.log(weights.sum(axis=1)).sum()
        return value - ridge * effects @ effects / 2, information, chances


def market(
    seed,
    *,
    n_banks=50,
    n_periods=12,
    level=-3.0,
    habit=0.0,
    last_link=0.0,
    mutual=0.0,
    same_country=0.0,
    affinity=0.0,
    drift=0.0,
    turnover=0.0,
    hidden=0,
):
    """Links of the p1 model with free degrees, as matrices by period. Bank k is in country k % 3.

    `habit` and `level` may have a value for each period. Pairs have fixed affinities with the SD
    `affinity`, banks' effects walk with steps of SD `drift`, and the share `turnover` of banks
    enter or leave. The `hidden` periods come before the first that is returned.
    """
    rng, n, total = np.random.default_rng(seed), n_banks, hidden + n_periods
    habit, level = (
        np.pad(np.broadcast_to(x, n_periods), (hidden, 0), "edge") for x in (habit, level)
    )
    effects, country = rng.normal(0, 0.6, (2, n)), np.arange(n) % 3
    lasting = rng.normal(0, affinity, (n, n)) + same_country * (country[:, None] == country)
    moves, enters = rng.random(n) < turnover, rng.random(n) < 0.5
    when, above = rng.integers(hidden + 1, total + 1, n), np.triu(np.ones((n, n), bool), 1)
    links = np.zeros((total, n, n), bool)
    for t in range(total):
        log_odds = effects[0][:, None] + effects[1] + lasting
        if t:
            share = np.average(links[:t], axis=0, weights=0.5 ** (np.arange(t)[::-1] / 3))
            log_odds += level[t] + habit[t] * np.sqrt(share) + last_link * links[t - 1]
        else:
            log_odds += max(level[0], -2.8)  # or a market whose links last would start empty
        present = ~moves | (enters == (t >= when))
        odds = np.exp(log_odds) * np.outer(present, present) * (1 - np.eye(n))
        weights = np.array([np.ones((n, n)), odds, odds.T, odds * odds.T * np.exp(mutual)])
        state = (rng.random((n, n)) * weights.sum(axis=0) > weights.cumsum(axis=0)).sum(axis=0)
        links[t] = (above & (STATES[state, 0] > 0)) | (above & (STATES[state, 1] > 0)).T
        effects += rng.normal(0, drift, (2, n))
    return links[hidden:]


def network(links):
    return ib.TemporalNetwork.from_codes(
        *np.nonzero(links), banks=links.shape[1], periods=len(links)
    )
