from dataclasses import dataclass, replace

import numpy as np
import pytest

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.simulators import registry
from interbank.validation.goodness.unlike_data import absences, warning_of_absences
from interbank.validation.null_tests.persistence import measures_persistence, widening
from interbank.validation.statistics.registry import resolve
from references import plain_markets as plain

QUICK = {"draws": 60, "max_draws": 60, "alpha": 0.2, "seed": 1, "workers": 1}


def market(keep, turnover=False):
    present = plain.presence(8, 40, turnover)
    rows = plain.lasting_links(np.random.default_rng(1), present, keep=keep, spread=0)
    return plain.as_network(rows, present)


def codes(test, *arguments, **options):
    with collected() as raised:
        test(*arguments, **options)
    return {notice.code for notice in raised}


@pytest.mark.parametrize("keep", [0, 0.5, 0.8, 1])
def test_the_widening_is_that_of_a_markov_chain(keep):
    net, lags = market(keep), np.abs(np.subtract.outer(range(8), range(8)))
    fakes = [ib.NullModel(keep="density").simulate(like=net, seed=k) for k in range(10)]
    # A sum of squares over 1,560 pairs is good to about 6%, and so its root to 3%.
    assert widening(net, fakes, counts=False) == pytest.approx(
        np.sqrt((keep**lags).sum() / 8), rel=3 * 0.03
    )


def test_one_period_repeated_is_no_more_evidence_than_itself():
    net = market(1)
    options = QUICK | {"draws": 200, "max_draws": 200}
    pooled = ib.null_test(net, "clustering", pooled=True, **options)
    alone = ib.null_test(net.select(periods=0), "clustering", **options)
    assert pooled.sd[0] == pytest.approx(alone.sd[0], rel=3 * np.sqrt(2 / (2 * 200)))


def test_only_statistics_of_all_periods_are_widened_and_not_those_of_persistence():
    names, net = ["reciprocity", "jaccard", "out_degree_ccdf"], market(0.9)
    for pooled, widened in ((True, {"reciprocity", "out_degree_ccdf"}), (False, {names[2]})):
        options = QUICK | {"pooled": pooled, "correction": "none"}
        factors = ib.null_test(net, names, null="density", **options).attrs["widening"]
        assert {name for name in names if factors[name] > 1} == widened


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda net: len({*zip(net.lender, net.borrower, strict=True)}), True),
        (lambda net: ib.validation.jaccard(net), True),
        (lambda net: np.mean(ib.validation.reciprocity(net)), False),
        (lambda net: np.mean(net.lender % 2 == net.borrower % 2), False),
    ],
)
def test_a_users_function_of_persistence_is_recognised(function, expected):
    assert measures_persistence(resolve(function)[0], market(0.5)) == expected


def test_a_rare_event_that_never_happened_is_no_finding():
    def rare(net):
        return [np.sum((x.lender < 1) & (x.borrower == 39)) > 0 for x in net.snapshots()]

    present = plain.presence(8, 40)
    rows = plain.lasting_links(np.random.default_rng(1), present, keep=1, mean=-5.5, spread=0)
    with collected():
        table = ib.null_test(
            plain.as_network(rows, present), rare, null="density", pooled=True, **QUICK
        )
    assert (table.observed[0], table.p_value[0]) == (0, 1)


def test_the_fitness_null_keeps_the_degrees():
    net = market(0)
    assert "fixed_by_null" in codes(ib.null_test, net, "max_out_degree", null="fitness", **QUICK)


@pytest.mark.parametrize(
    ("null", "turnover", "expected"),
    [("density", True, {"banks_absent"}), ("density", False, set()), ("degree", True, set())],
)
def test_a_null_that_ignores_entry_and_exit_says_so(null, turnover, expected):
    net = market(0, turnover)
    assert codes(ib.null_test, net, "clustering", null=null, pooled=True, **QUICK) == expected


def test_a_null_that_keeps_entry_and_exit_is_silent_whatever_its_number_of_links():
    rng, present = np.random.default_rng(1), plain.presence(8, 20, turnover=True)
    net = plain.as_network(plain.lasting_trades(rng, present), present, trades=True)
    assert not warning_of_absences(net, [absences(net) * [1, 0.5]] * 5, "the null")


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"repeats": True}, {"repeated_rows"}), ({"round_amounts": True}, set())],
)
def test_what_counts_trades_warns_of_rollovers_and_not_of_round_amounts(options, expected):
    rng, present = np.random.default_rng(1), plain.presence(2, 20)
    rows = plain.lasting_trades(rng, present, per_period=400)
    net = plain.dated_trades(rng, rows, present, **options)
    testing = QUICK | {"pooled": True}
    assert codes(ib.validate_links, net) == codes(ib.validated_network, net) == expected
    assert codes(ib.null_test, net, "deviance", null="strength", **testing) == expected
    assert not codes(ib.null_test, net, "clustering", **testing)
    assert not codes(ib.validate_links, net.merge_repeats())


@pytest.mark.parametrize(
    ("statistic", "lost"), [("mean_rate", "rates"), (lambda net: len({*net.time}), "times")]
)
def test_a_statistic_of_a_column_that_the_null_lacks_is_refused(statistic, lost):
    rng, present = np.random.default_rng(1), plain.presence(2, 10)
    net = plain.dated_trades(rng, plain.lasting_trades(rng, present), present)
    with pytest.raises(ib.InputError, match=f"depends on {lost}"):
        ib.null_test(replace(net, rate=plain.rates_for(rng, net)), statistic, **QUICK)


@dataclass(frozen=True)
class Sparse:
    """Single trades, too few for a pair to repeat."""

    gives_trades = True

    def simulate(self, like=None, *, seed=None):
        lender = np.random.default_rng(seed).permutation(like.n_banks - 1)[:4]
        shape = {"banks": like.banks, "periods": like.periods}
        return ib.TemporalNetwork.from_codes(0 * lender, lender, lender + 1, **shape)


class Bare(Sparse):
    gives_trades = False


def test_a_model_declares_whether_it_gives_trades_and_by_name_that_it_is_not_fitted(monkeypatch):
    net = ib.TemporalNetwork.from_codes([0] * 60, [0, 1] * 30, [1, 2] * 30, banks=9, periods=1)
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))
    ib.register_model("sparse", Sparse)
    assert "null_at_defaults" in codes(ib.null_test, net, "trades", null="sparse", **QUICK)
    with collected(), pytest.raises(ib.InputError, match="depends on counts of trades"):
        ib.null_test(net, "trades", null=Bare(), **QUICK)


def test_a_statistic_of_amounts_that_the_null_only_approximates_is_flagged():
    rng, present = np.random.default_rng(1), plain.presence(4, 12)
    net = plain.dated_trades(rng, plain.lasting_trades(rng, present, per_period=40), present)
    null, options = ib.RelationshipModel(chain_length=200), QUICK | {"pooled": True}
    assert "amounts_are_approximate" in codes(ib.null_test, net, "volume", null=null, **options)
    assert not codes(ib.null_test, net, "clustering", null=null, **options)
