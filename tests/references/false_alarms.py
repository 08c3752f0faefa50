"""The designs of the study of false alarms: a test, and the markets on which it is tried."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zlib import crc32

import numpy as np

import interbank as ib
from interbank.datasets._utils.notices import collected
from references import plain_markets as plain

LEVEL = 0.05
TRUE, LASTING, TURNOVER = "plain", "lasting", "entry and exit"
ROLLOVERS, CUT, FALSE = "rollovers", "cut history", "alternative"
UNMATCHED, ROUND, MERGED = "unmatched positions", "round amounts", "merged rollovers"
EXCUSES = {
    TURNOVER: {"banks_absent"},
    ROLLOVERS: {"repeated_rows"},
    UNMATCHED: {"positions_unseen"},
}
"""The codes of the warnings that name each market's own difficulty. No other counts."""


class Design(NamedTuple):
    """The test `rejects(net, seed)`, on `cases` of `market(rng, kind)` for each of the kinds."""

    rejects: Callable
    market: Callable
    kinds: tuple[str, ...]
    cases: int = 30


def outcomes(name, kind, cases, first=0):
    """For each market: whether the test rejected, and whether a warning named the cause."""
    design, found = DESIGNS[name], []
    for case in range(first, first + cases):
        rng = np.random.default_rng([crc32(f"{name} {kind}".encode()), case])
        net = design.market(rng, kind)
        with collected() as raised:
            rejected = design.rejects(net, int(rng.integers(2**31)))
        found.append((rejected, any(x.code in EXCUSES.get(kind, ()) for x in raised)))
    return np.array(found, bool).T


def _stands_out(table):
    return table["verdict"].isin(["over", "under"]).any()


def _null_test(statistic, null, pooled, net, seed):
    # Pooled, 40 draws would reject only beyond all of them, which hides a null that is too narrow.
    draws = {"draws": 99, "max_draws": 99} if pooled else {"draws": 20}
    options = {"null": null, "pooled": pooled, "alpha": LEVEL, "seed": seed, "workers": 1}
    return _stands_out(ib.null_test(net, statistic, **draws, **options))


def _motif_test(null, net, seed):
    two = net.select(periods=net.periods[3:5])  # each further period takes more draws
    return _stands_out(ib.motif_test(two, null=null, alpha=LEVEL, draws=20, seed=seed, workers=1))


def _link_test(net, seed):
    return len(ib.validate_links(net.select(periods=net.periods[-1]), alpha=LEVEL)) > 0


def _fit(model, net, seed):
    name = model if isinstance(model, str) else ""
    budget = {} if name in ("fitness", "relationship", "pricing") else {"simulations": 200}
    return ib.fit(model, net, seed=seed, workers=1, **budget)


def _check(model, net, seed):
    table = _fit(model, net, seed).check(simulations=59, seed=seed, workers=1)
    return table["p_value"]["joint"] <= LEVEL


def _fit_as_null(model, statistic, last, net, seed):
    """The fit is to the whole market, and the test to its `last` periods."""
    part = net.select(periods=net.periods[-last:])
    return _null_test(statistic, _fit(model, net, seed), True, part, seed)


def _keep(rng, kind):
    return 0.0 if kind in (TRUE, FALSE, ROUND) else rng.choice([0.5, 0.8, 0.95])


def _links(effects, alternative, rng, kind):
    present = plain.presence(8, 20, kind == TURNOVER)
    effects = effects | {"keep": _keep(rng, kind)}
    if kind == FALSE:
        effects |= {"keep": 0.5} | alternative
    return plain.as_network(plain.lasting_links(rng, present, **effects), present)


def _dated(rng, rows, present, kind):
    repeats = kind in (ROLLOVERS, MERGED)
    net = plain.dated_trades(rng, rows, present, repeats=repeats, round_amounts=kind == ROUND)
    return net.merge_repeats() if kind == MERGED else net


def _trades(size, per_period, rng, kind):
    present = plain.presence(*size, kind == TURNOVER)
    options = {"keep": _keep(rng, kind), "affinity": 1.5 if kind == FALSE else 0}
    rows = plain.lasting_trades(rng, present, per_period=per_period, **options)
    return _dated(rng, rows, present, kind)


def _matched(as_null, rng, kind):
    present = plain.presence(6 if as_null else 3, 25, kind == TURNOVER)
    rows = plain.matched_loans(
        rng,
        present,
        n_rounds=3 if as_null else int(rng.integers(1, 16)),
        keep=_keep(rng, kind) if as_null else 0,
        unmatched=kind == UNMATCHED,
        groups=3 if kind == FALSE else 1,
    )
    return _dated(rng, rows, present, kind)


def _remembered(rng, kind):
    present = plain.presence(6, 20, kind == TURNOVER)
    options = {"w": rng.choice([0.3, 1, 3]), "unseen": 6 if kind == CUT else 0}
    if kind == FALSE:
        options |= {"w": 0.3, "reciprocity": 0.5}
    rows = plain.remembered_trades(rng, present, **options)
    return _dated(rng, rows, present, kind)


def _trusted(rng, kind):
    if kind == FALSE:
        return _remembered(rng, TRUE)
    present = plain.presence(6, 20, kind == TURNOVER)
    model = ib.TrustModel(tau=rng.uniform(1, 3), beta=rng.uniform(0.25, 0.75), burn_in=300)
    return _dated(rng, plain.trusted_loans(rng, present, model, 40), present, kind)


def _strategic(rng, kind):
    if kind == FALSE:
        return _remembered(rng, TRUE)
    present = plain.presence(6, 20, kind == TURNOVER)
    model = ib.StrategyModel(beta=np.exp(rng.uniform(0, 3.5)), epsilon=rng.random())
    return _dated(rng, plain.strategic_loans(rng, present, model, 40), present, kind)


def _drifting(rng, kind):
    present = plain.presence(12, 16, kind == TURNOVER)
    if kind == FALSE:
        return plain.as_network(plain.lasting_links(rng, present, keep=0.3, mean=-1.2), present)
    return plain.as_network(plain.drifting_links(rng, present), present)


def _habitual(rng, kind):
    present = plain.presence(10, 25, kind == TURNOVER)
    options = {"unseen": 12 if kind == CUT else 0, "groups": 3.0 if kind == FALSE else 0}
    return plain.as_network(plain.habitual_links(rng, present, **options), present)


def _priced(rng, kind):
    unseen = 6 if kind == CUT else 0
    present = plain.presence(6 + unseen, 20, kind == TURNOVER)
    net = _dated(rng, plain.remembered_trades(rng, present, w=1), present, kind)
    rate = plain.rates_for(rng, net, pair_sd=5 if kind == FALSE else 0)
    # The tickets and rollovers of one loan, which share its amount, keep its rate.
    _, first, loan = np.unique(net.amount, return_index=True, return_inverse=True)
    net = replace(net, rate=rate[first][loan])
    return net.select(periods=net.periods[unseen:])


OF_LINKS = (TRUE, LASTING, TURNOVER, FALSE)
OF_TRADES = (TRUE, LASTING, TURNOVER, ROLLOVERS, FALSE)
NULLS = {
    "density": ("reciprocity", partial(_links, {"spread": 0, "mean": -1.5}, {"mutual": 2})),
    "degree": ("reciprocity", partial(_links, {}, {"mutual": 2})),
    "reciprocity": ("clustering", partial(_links, {"mutual": 1.5}, {"groups": 4})),
    "fitness": ("clustering", partial(_links, {}, {"groups": 4})),
    "strength": ("deviance", partial(_trades, (8, 20), 150)),
    "compensation": ("clustering", partial(_matched, True)),
}
DESIGNS = {}
for _name, (_statistic, _market) in NULLS.items():
    _kinds = OF_TRADES if _name in ("strength", "compensation") else OF_LINKS
    _null = ib.CompensationModel(n_rounds=3) if _name == "compensation" else _name
    DESIGNS |= {
        f"`{_name}` null, {how}": Design(test, _market, _kinds, 150 if how == "pooled" else 50)
        for how, test in (
            ("pooled", partial(_null_test, _statistic, _null, True)),
            ("by period", partial(_null_test, _statistic, _null, False)),
            ("motifs", partial(_motif_test, _null)),
        )
    }
OF_AGENTS = (CUT, TURNOVER, ROLLOVERS, FALSE)
DESIGNS |= {
    "`degree` null, pooled persistence": Design(
        partial(_null_test, "jaccard", "degree", True),
        partial(_links, {}, {"keep": 0.15}),
        (TRUE, FALSE),
        cases=150,
    ),
    "Link test": Design(
        _link_test, partial(_trades, (3, 40), 1000), (*OF_TRADES, ROUND, MERGED), cases=150
    ),
    "Memory fit as null": Design(
        partial(_fit_as_null, "memory", "reciprocity", 2), _remembered, (TRUE, CUT, FALSE), 50
    ),
    "Relationship fit as null": Design(
        partial(_fit_as_null, "relationship", ["jaccard", "clustering"], 3),
        _habitual,
        (TRUE, CUT, FALSE),
    ),
    "Memory check": Design(partial(_check, "memory"), _remembered, (TRUE, *OF_AGENTS), 50),
    "Trust check": Design(partial(_check, ib.TrustModel(burn_in=300)), _trusted, OF_AGENTS, 50),
    "Compensation check": Design(
        partial(_check, "compensation"),
        partial(_matched, False),
        (TRUE, TURNOVER, ROLLOVERS, UNMATCHED, FALSE),
    ),
    "Strategy check": Design(partial(_check, "strategy"), _strategic, OF_AGENTS),
    "Pricing check": Design(partial(_check, "pricing"), _priced, (TRUE, *OF_AGENTS)),
    "Fitness check": Design(partial(_check, "fitness"), _drifting, (CUT, TURNOVER, FALSE)),
    "Relationship check": Design(
        partial(_check, "relationship"), _habitual, (TRUE, CUT, TURNOVER, FALSE)
    ),
}
