import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from interbank import InputError, InterbankWarning, MemoryModel, TemporalNetwork
from interbank.simulators.models.memory import model as memory
from references import memory as reference

KERNELS = ("dense", "sparse")


def simulate(kernel, model, like, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "dense_is_faster", lambda *sizes: kernel == "dense")
        return model.simulate(like, seed=seed)


def activity(net):
    trades = reference.trades_of(net)
    return Counter((t[0], t[1], role, t[role]) for t in trades for role in (2, 3))


TINY = TemporalNetwork.from_codes(
    period=[0, 0, 1, 1, 2, 2],
    lender=[0, 1, 0, 2, 2, 1],
    borrower=[1, 2, 2, 1, 0, 2],
    side=[0, 0, 1, 1, 0, 0],
    amount=[1.0, 5.0, 2.0, 2.0, 0.3, 1.0],
    banks=3,
    periods=3,
)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "model",
    [
        MemoryModel(w=(0.2, 1.0, 0.1), window=1, reciprocity=0.3, memory_of="volume"),
        MemoryModel(w={"borrower": (0.1, 2.0, 0.5)}),
    ],
)
def test_whole_histories_come_as_often_as_enumeration_says(kernel, model):
    chances, n = reference.outcome_probabilities(model, TINY), 2500
    seen = Counter(tuple(reference.trades_of(simulate(kernel, model, TINY, k))) for k in range(n))
    assert set(seen) <= set(chances)
    expected, observed = np.array([(n * p, seen[outcome]) for outcome, p in chances.items()]).T
    rare = expected < 5
    pooled = [np.append(x[~rare], [x[rare].sum()] * bool(rare.any())) for x in (observed, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3


def surprise(model, net, like):
    """How far the chosen banks' log chances are from their expectation, in standard errors."""
    gap = variance = 0.0
    for _, acceptor, chances in reference.choice_probabilities(model, net, like):
        assert chances[acceptor] > 0
        possible = chances[chances > 0]
        mean = possible @ np.log(possible)
        gap += np.log(chances[acceptor]) - mean
        variance += possible @ (np.log(possible) - mean) ** 2
    return gap / np.sqrt(variance)


@pytest.fixture(scope="module")
def market():
    model = MemoryModel(trades_per_period=1500, memory_of="volume", lender_side_share=0.5)
    return model.simulate(n_banks=90, n_periods=4, seed=1)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "settings",
    [
        {"w": 0.01},
        {"w": 100},
        {"w": 0.1, "window": 0},
        {"w": 0.1, "window": 1, "reciprocity": 0.3, "memory_of": "volume"},
        {"w": 0.1, "reciprocity": 1},
        {"w": (0.01, 10, 0.01, 1)},
        {"w": {"borrower": np.geomspace(0.01, 10, 90)}},
    ],
)
def test_choices_follow_the_plain_transcription(kernel, settings, market):
    model = MemoryModel(**settings)
    assert abs(surprise(model, simulate(kernel, model, market, 2), market)) < 3.7


def test_that_comparison_would_notice_a_doubled_w(market):
    net = MemoryModel(w=0.1).simulate(market, seed=2)
    assert surprise(MemoryModel(w=0.2), net, market) > 3.7


@st.composite
def markets(draw):
    n_banks, n_periods = draw(st.integers(2, 20)), draw(st.integers(1, 4))
    row = st.tuples(*(st.integers(0, n - 1) for n in (n_periods, n_banks, n_banks - 1, 2)))
    period, lender, step, side = np.array(draw(st.lists(row, max_size=80)), int).reshape(-1, 4).T
    return TemporalNetwork.from_codes(
        period,
        lender,
        (lender + 1 + step) % n_banks,
        side=side,
        amount=10.0 ** (step - 8),
        banks=n_banks,
        periods=n_periods,
    )


@pytest.mark.parametrize("kernel", KERNELS)
@given(
    like=markets(),
    model=st.builds(
        MemoryModel,
        w=st.sampled_from([5e-324, 1e-20, 1.0, 1e308]),
        window=st.sampled_from([None, 0, 1, 10**30]),
        reciprocity=st.floats(0, 1),
        memory_of=st.sampled_from(["trades", "volume"]),
    ),
)
def test_activity_is_kept_but_for_noted_trades_of_a_bank_with_itself(kernel, like, model):
    net = simulate(kernel, model, like, 1)
    assert not activity(net) - activity(like)
    missing = activity(like) - activity(net)
    assert all(missing[t, s, 2, bank] == missing[t, s, 3, bank] for t, s, _, bank in missing)
    assert len({key[:2] for key in missing}) == len(missing) // 2  # one bank a period and side
    dropped = like.n_trades - net.n_trades
    assert [note.split(" of ")[0] for note in net.notes] == [f"Dropped {dropped}"] * bool(dropped)
    assert net.ordered and (net.banks, net.periods) == (like.banks, like.periods)


def test_quoting_banks_keep_their_amounts(market):
    def quotes(net):
        trades = reference.trades_of(net)
        return Counter((*t[:2], reference.quoter_and_acceptor(t)[0], t[4]) for t in trades)

    net = MemoryModel().simulate(market, seed=3)
    assert (quotes(market) - quotes(net)).total() == market.n_trades - net.n_trades


def test_a_row_with_a_count_is_that_many_trades():
    like = TemporalNetwork.from_codes(
        [0, 2], [0, 1], [2, 3], count=[3, 2], amount=[6.0, 1.0], banks=4, periods=3
    )
    net = MemoryModel(memory_of="volume").simulate(like, seed=1)
    assert net.offsets.tolist() == [0, 3, 3, 5]
    assert net.amount.tolist() == [2, 2, 2, 0.5, 0.5]
    assert net.side is None and net.count is None


def test_a_seed_repeats_the_market():
    model = MemoryModel(trades_per_period=100)
    assert model.simulate(seed=1) == model.simulate(seed=1) != model.simulate(seed=2)


@pytest.mark.parametrize(
    "setting",
    [
        {"trades_per_period": 50},
        {"lender_side_share": 0.5},
        {"activity_spread": 2},
        {"activity_persistence": 0},
    ],
)
def test_a_synthetic_setting_that_data_overrules_is_named(setting):
    with pytest.warns(InterbankWarning, match=f"^{next(iter(setting))} has no effect"):
        net = MemoryModel(**setting).simulate(TINY, seed=1)
    assert net == MemoryModel().simulate(TINY, seed=1)


@pytest.mark.filterwarnings("error")
def test_a_size_that_the_data_has_raises_no_warning():
    model = MemoryModel(trades_per_period=300)
    assert model.simulate(model.simulate(seed=1), seed=2).n_trades > 2300


def test_a_wide_market_needs_no_table_of_pairs():
    model = MemoryModel(trades_per_period=5000)
    model.simulate(n_banks=5000, n_periods=1, seed=1)
    tracemalloc.start()
    net = model.simulate(n_banks=50_000, n_periods=2, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert net.n_trades == 10_000 and peak < 400 * net.n_banks


def test_the_synthetic_market_is_skewed_and_persistent():
    model = MemoryModel(trades_per_period=60_000, activity_spread=0.8, activity_persistence=0.7)
    net = model.simulate(n_banks=200, n_periods=2, seed=1)
    lending = np.log([np.bincount(s.lender, s.count, 200) for s in net.snapshots()])
    assert lending.std() == pytest.approx(0.8, abs=3 * 0.8 / np.sqrt(2 * 200))
    assert np.corrcoef(lending)[0, 1] == pytest.approx(0.7, abs=3 * (1 - 0.7**2) / np.sqrt(200))
    assert (net.side == 0).mean() == pytest.approx(0.72, abs=3 * 0.45 / np.sqrt(120_000))


LABELLED = TemporalNetwork.from_codes(
    np.repeat([0, 1], 90),
    np.tile([0, 1, 2], 60),
    np.tile([1, 2, 0], 60),
    banks=["A", "B", "C"],
    periods=["Q1", "Q2"],
)


@pytest.mark.parametrize(
    ("labelled", "plain"),
    [
        ({"Q2": 9, "Q1": 0.1}, [0.1, 9]),
        ({"period": {"Q2": 9, "Q1": 0.1, "Q3": 1}}, np.array([0.1, 9])),
        (pd.Series({"C": 30, "A": 0.1, "B": 1}), {"borrower": [0.1, 1, 30]}),
    ],
)
def test_w_takes_labels(labelled, plain):
    nets = [MemoryModel(w=w).simulate(LABELLED, seed=1) for w in (labelled, plain, 1)]
    assert nets[0] == nets[1] != nets[2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"w": 0}, "w must be a finite number above 0"),
        ({"w": "1"}, "w must be"),
        ({"w": [1, np.nan]}, r"w\[1\] must be"),
        ({"w": []}, "w is empty"),
        ({"w": [1, 2, 3]}, "3 values for 2 periods"),
        ({"w": {"A": 1, "B": 1}}, "no value for borrower 'C'"),
        ({"w": {"Q1": 1, "Q22": 1}}, "Did you mean 'Q2'"),
        ({"window": -1}, "window"),
        ({"window": 1.5}, "window"),
        ({"reciprocity": 1.1}, "reciprocity"),
        ({"memory_of": "volumes"}, "Did you mean 'volume'"),
        ({"memory_of": "volume"}, "needs amounts"),
        ({"trades_per_period": 0}, "trades_per_period"),
    ],
)
def test_bad_parameters_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        MemoryModel(**settings).simulate(LABELLED)


def test_labels_that_fit_both_banks_and_periods_are_refused():
    with pytest.raises(InputError, match="both the banks and the periods"):
        MemoryModel(w={0: 1, 1: 2}).simulate(n_banks=2, n_periods=2)


def test_amounts_mistaken_for_counts_are_refused_before_allocating():
    like = TemporalNetwork.from_codes([0], [0], [1], count=[10**13], banks=2, periods=1)
    with pytest.raises(InputError, match="column of trade counts"):
        MemoryModel().simulate(like)
