"""Plain enumerations of what each null should draw, and a plain swap chain."""

from collections import Counter
from itertools import combinations, permutations


def degrees(n, links, two_way):
    """For each bank: its out-degree, its in-degree and, if asked, its number of two-way ties."""
    return tuple(
        (
            sum(i == bank for i, _ in links),
            sum(j == bank for _, j in links),
            sum(i == bank and (j, i) in links for i, j in links) if two_way else 0,
        )
        for bank in range(n)
    )


def graphs_like(n, links, two_way):
    """Every graph with the degrees of `links`, found lender by lender."""
    wanted = degrees(n, links, two_way)

    def extend(bank, so_far, room):
        if bank == n:
            if degrees(n, so_far, two_way) == wanted:
                yield frozenset(so_far)
            return
        free = [j for j in range(n) if j != bank and room[j]]
        for chosen in combinations(free, wanted[bank][0]):
            left = [room[j] - (j in chosen) for j in range(n)]
            if max(left) < n - bank:
                yield from extend(bank + 1, so_far | {(bank, j) for j in chosen}, left)

    return set(extend(0, set(), [row[1] for row in wanted]))


def graphs_with(n, n_links):
    """Every graph with so many links."""
    return {frozenset(links) for links in combinations(permutations(range(n), 2), n_links)}


def pairings(trades):
    """Each set of trades with these margins, and how many pairings without self-trades give it."""
    lenders, borrowers = zip(*trades, strict=True)
    paired = (tuple(sorted(zip(lenders, order, strict=True))) for order in permutations(borrowers))
    return Counter(rows for rows in paired if all(i != j for i, j in rows))


def swap_chain(links, picks):
    """Swap the borrowers of each pair of positions, unless that repeats a link or makes a loop."""
    links = list(links)
    for first, second in picks:
        (a, b), (c, d) = links[first], links[second]
        if a != d and c != b and (a, d) not in links and (c, b) not in links:
            links[first], links[second] = (a, d), (c, b)
    return links
