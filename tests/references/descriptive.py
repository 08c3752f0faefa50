"""Plain versions of the link test and the descriptive statistics, on one period at a time."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
from scipy import stats

from interbank.datasets.network import TemporalNetwork


def random_market(seed, n_banks=12, n_periods=3, trades=60, loyal=0.3):
    """Banks of unequal size, some trades going to a favourite, with sides and tied amounts."""
    rng = np.random.default_rng(seed)
    size = rng.dirichlet(np.full(n_banks, 0.7))
    lender, borrower = rng.choice(n_banks, (2, n_periods * trades), p=size)
    favourite = rng.permutation(n_banks)[lender]
    borrower = np.where(rng.random(len(lender)) < loyal, favourite, borrower)
    kept = np.flatnonzero(lender != borrower)
    return TemporalNetwork.from_codes(
        kept // max(trades, 1),
        lender[kept],
        borrower[kept],
        banks=n_banks,
        periods=n_periods,
        amount=rng.integers(1, 4, len(kept)),
        side=rng.integers(2, size=len(kept)),
    )


def active_graphs(net):
    """Each period as a networkx graph of the banks that traded in it."""
    graphs = [net.to_networkx(period) for period in net.periods]
    for graph in graphs:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    return graphs


def own_cells(lent, borrowed):
    """Each bank's missing trades with itself, by alternating the margins. None if they diverge."""
    banks = sorted({*lent, *borrowed})
    a, b = (np.array([side.get(bank, 0) for bank in banks], float) for side in (lent, borrowed))
    if ((a + b == a.sum()) & (a * b > 0)).any():
        return None
    y, before = b, 0
    while not np.allclose(y, before, rtol=1e-13, atol=0):
        x = np.divide(a, y.sum() - y, out=np.zeros_like(a), where=a > 0)
        y, before = np.divide(b, x.sum() - x, out=np.zeros_like(b), where=b > 0), y
    return dict(zip(banks, x * y, strict=True))


def validated(graph, alpha, correction, self_trades):
    """{(lender, borrower): (verdict, p)}, from every one of the tests."""
    lent = {i: a for i, a in graph.out_degree(weight="count") if a}
    borrowed = {j: b for j, b in graph.in_degree(weight="count") if b}
    pairs = [(i, j) for i in lent for j in borrowed if i != j]
    own = dict.fromkeys(graph, 0) if self_trades or not pairs else own_cells(lent, borrowed)
    if not pairs or own is None:
        return {}
    x = [graph[i].get(j, {"count": 0})["count"] for i, j in pairs]
    a, b = np.round([(lent[i] + own[i], borrowed[j] + own[j]) for i, j in pairs]).T
    x, urn = np.array(x), (round(sum(lent.values()) + sum(own.values())), a, b)
    over, under = stats.hypergeom.sf(x - 1, *urn), stats.hypergeom.cdf(x, *urn)
    tests = [(pair, "under", p) for pair, p in zip(pairs, under, strict=True)]
    tests += [(pair, "over", p) for pair, p, k in zip(pairs, over, x, strict=True) if k]
    p_values = np.minimum([p for *_, p in tests], 1)
    if correction == "fdr":
        passed = stats.false_discovery_control(p_values) <= alpha
    else:
        passed = p_values < (alpha / len(tests) if correction == "bonferroni" else alpha)
    return {pair: (verdict, p) for pair, verdict, p in itertools.compress(tests, passed)}


def exact_log_tail(x, a, b, n):
    """The logarithm of the tail on which x lies, in whole-number arithmetic."""
    tail = range(x, min(a, b) + 1) if x * n > a * b else range(x + 1)
    ways = sum(math.comb(a, k) * math.comb(n - a, b - k) for k in tail)
    return math.log(ways) - math.log(math.comb(n, b))


def split_errors(graph, core):
    """Links missing inside the core plus links present inside the periphery."""
    pairs = itertools.permutations if graph.is_directed() else itertools.combinations
    missing = sum(not graph.has_edge(i, j) for i, j in pairs(core, 2))
    return missing + sum(i not in core and j not in core for i, j in graph.edges)


def best_split(graph):
    """The fewest errors of any core, and the size of the largest core that has so few."""
    cores = (c for k in range(len(graph) + 1) for c in itertools.combinations(graph, k))
    errors, smallness = min((split_errors(graph, core), -len(core)) for core in cores)
    return errors, -smallness


def jaccard(one, other, weighted):
    a, b = (
        Counter({(i, j): amount if weighted else 1 for i, j, amount in graph.edges(data="amount")})
        for graph in (one, other)
    )
    return (a & b).total() / (a | b).total() if a or b else math.nan


def main_lenders(graph):
    lent = {j: {i: d["amount"] for i, d in graph.pred[j].items()} for j in graph if graph.pred[j]}
    return {j: {i for i in by if by[i] == max(by.values())} for j, by in lent.items()}


def switching(before, after):
    old, new = main_lenders(before), main_lenders(after)
    switched = [not old[j] & new[j] for j in old.keys() & new.keys()]
    return np.mean(switched) if switched else math.nan


def dependence_on_lender(graph):
    loans = [[d["amount"] for d in graph.pred[j].values()] for j in graph if graph.pred[j]]
    return np.mean([max(amounts) / sum(amounts) for amounts in loans])


def total_degree_assortativity(graph):
    ends = [(graph.degree[i], graph.degree[j]) for i, j in graph.edges]
    return np.corrcoef(np.transpose(ends + [end[::-1] for end in ends]))[0, 1]


def freeman(degrees, of_star):
    degrees = np.array([degree for _, degree in degrees])
    return (degrees.max() - degrees).sum() / of_star
