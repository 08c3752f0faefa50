"""The relationship model written out pair by pair, with one dense design for all the unknowns."""

from itertools import combinations

import numpy as np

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
