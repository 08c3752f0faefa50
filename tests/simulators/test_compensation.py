import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import interbank as ib
from interbank.app.reproduce.compensation import dark_markets
from interbank.datasets.synthetic.balance_sheets import synthetic_balance_sheets
from interbank.simulators.models.compensation.positions import drawn_positions, observed_positions
from interbank.validation.statistics.samples import in_degrees, out_degrees
from references.compensation import compensation_loans


def network(rows, n_banks, n_periods=1):
    period, lender, borrower, amount = np.transpose(rows)
    return ib.TemporalNetwork.from_codes(
        period, lender, borrower, amount=amount, banks=n_banks, periods=n_periods
    )


def test_pairs_trade_as_in_the_plain_reference():
    rows = [(0, 1, 5.0), (1, 2, 1.3), (2, 0, 0.4), (3, 1, 2.2), (0, 4, 0.9), (4, 3, 3.1)]
    n = 3000
    like = network([(t, *row) for t in range(n) for row in rows], 5, n)
    links = ib.CompensationModel(n_rounds=2).simulate(like, seed=1).links
    ours, plain = np.zeros((2, n, 5, 5, 2))
    ours[links.period, links.lender, links.borrower] = np.column_stack([links.count, links.amount])
    assets, liabilities = observed_positions(like)
    for t in range(n):
        for lender, borrower, amount in compensation_loans(assets[t], liabilities[t], 2, seed=t):
            plain[t, lender, borrower] += 1, amount
    error = np.sqrt((ours.var(axis=0) + plain.var(axis=0)) / n)
    assert (np.abs(ours.mean(axis=0) - plain.mean(axis=0)) <= 4 * error).all()


@given(
    n_banks=st.integers(2, 40),
    n_rounds=st.integers(1, 20),
    sampling=st.sampled_from(["FC", "HC", "NC"]),
    seed=st.integers(0, 2**32),
)
def test_positions_are_conserved_and_nothing_that_could_trade_is_left(n_banks, seed, **parameters):
    model = ib.CompensationModel(**parameters)
    run = model.run(n_banks=n_banks, seed=seed)
    banks, market = run.positions, run.market.iloc[0]
    np.testing.assert_allclose(banks["lent"] + banks["unplaced"], banks["assets"], rtol=1e-9)
    np.testing.assert_allclose(banks["borrowed"] + banks["unmet"], banks["liabilities"], rtol=1e-9)
    assert market["unmet"] - market["unplaced"] == pytest.approx(
        market["dark_market"] * min(market["supply"], market["demand"])
    )
    assert run.network == model.simulate(n_banks=n_banks, seed=seed)
    one_round = ib.CompensationModel(n_rounds=1).run(n_banks=n_banks, seed=seed).positions
    offering = one_round.index[one_round["unplaced"] > 1e-9 * one_round["assets"]]
    wanting = one_round.index[one_round["unmet"] > 1e-9 * one_round["liabilities"]]
    assert all(lender == borrower for lender in offering for borrower in wanting)


def test_positions_of_a_network_are_its_banks_totals_in_each_period():
    like = network([(0, 0, 1, 3.0), (0, 0, 2, 6.0), (2, 3, 0, 1.5)], 5, 3)
    run = ib.CompensationModel(n_rounds=3).run(like, seed=1)
    made = run.network.to_frame()
    assert made.to_numpy().tolist() == [[0, 0, 1, 3, 3], [0, 0, 2, 3, 6], [2, 3, 0, 3, 1.5]]
    np.testing.assert_array_equal(run.market["dark_market"], [0, np.nan, 0])


def test_rounding_leaves_no_loans_of_dust():
    like = network([(0, 0, k, 0.1) for k in range(1, 8)] + [(0, 8, 9, 0.7)], 10)
    assert ib.CompensationModel(n_rounds=49).simulate(like, seed=1).amount.min() > 0.09 / 49


def test_without_amounts_a_trade_is_one_unit_and_the_network_says_so():
    like = ib.TemporalNetwork.from_codes([0, 0], [0, 0], [1, 2], count=[4, 1], banks=3, periods=1)
    made = ib.CompensationModel(n_rounds=2).simulate(like, seed=1)
    assert made.links.amount.tolist() == [4, 1]
    assert "for want of amounts" in made.notes[0]


def test_an_empty_like_only_gives_the_banks():
    like = ib.TemporalNetwork.from_codes([], [], [], banks=list("abcde"), periods=1)
    sheets = synthetic_balance_sheets(50, np.random.default_rng(1))
    for model in (ib.CompensationModel(), ib.CompensationModel(sheets=sheets)):
        made = model.simulate(like, seed=1)
        assert made.banks == like.banks
        assert made.n_trades > 15
    with pytest.raises(ib.InputError, match="network with trades"):
        ib.CompensationModel(positions="network").simulate(like)


@pytest.mark.parametrize(
    ("sampling", "allowed"),
    [
        ("FC", {(0, 0), (1, 1)}),
        ("HC", {(0, 0), (0, 1), (1, 0), (1, 1)}),
        ("NC", {(i, j) for i in range(3) for j in range(3)}),
    ],
)
def test_samplings_take_shares_from_the_right_records(sampling, allowed):
    size, share = np.array([100, 104, 106]), np.array([0.1, 0.2, 0.3])
    sheets = ib.BalanceSheets(
        banks="abc", total_assets=size, assets=size * share, liabilities=size * share / 2
    )
    assets, liabilities = drawn_positions(sheets, sampling, 9000, np.random.default_rng(1))
    of_size_100 = np.isclose(assets, assets.round(-1))
    records = zip(assets[of_size_100] / 10 - 1, liabilities[of_size_100] / 5 - 1, strict=True)
    assert {(round(i), round(j)) for i, j in records} == allowed
    assert stats.binomtest(of_size_100.sum(), 9000, 1 / 3).pvalue > 0.001


def test_the_synthetic_table_resembles_the_banks_it_is_modelled_on(data_dir):
    def logs(sheets):
        size = sheets.total_assets
        return np.log([size, sheets.assets / size, sheets.liabilities / size])

    real, made = (
        logs(fdic(data_dir)),
        logs(synthetic_balance_sheets(40_000, np.random.default_rng(1))),
    )
    assert made[1:].max() <= 0
    # Cutting the shares off at 1 moves the moments by up to 0.06.
    np.testing.assert_allclose(made.mean(axis=1), real.mean(axis=1), atol=0.09)
    np.testing.assert_allclose(made.std(axis=1), real.std(axis=1), atol=0.09)
    np.testing.assert_allclose(np.corrcoef(made), np.corrcoef(real), atol=0.03)


def fdic(data_dir):
    with warnings.catch_warnings(action="ignore"):
        return ib.read_balance_sheets(
            data_dir / "fdic-2006q4.csv.gz",
            total_assets="ASSET",
            assets="FREPO",
            liabilities="FREPP",
        )


def test_dark_market_of_us_banks(data_dir):
    sheets = fdic(data_dir)
    assert len(sheets) == 2032
    assert sheets.liabilities.sum() / sheets.assets.sum() - 1 == pytest.approx(0.413, abs=5e-4)
    for sampling, median in {"FC": 0.44, "HC": 0.44, "NC": 0.05}.items():
        draws = dark_markets(sheets, sampling, 1000, seed=1)
        low, high = np.quantile(draws, 0.5 + np.array([-3, 3]) * 0.5 / np.sqrt(1000))
        assert low - 0.005 < median < high + 0.005


@pytest.mark.parametrize(
    ("quarter", "n_rounds", "links", "closest"),
    [("1998Q1", 3, 520, {2, 3}), ("1998Q3", 4, 783, {3})],
)
def test_argentine_banks_on_their_own_totals(argentina, quarter, n_rounds, links, closest):
    data, distances = argentina.select(periods=quarter), {}
    for rounds in range(1, 7):
        made = [ib.CompensationModel(n_rounds=rounds).simulate(data, seed=k) for k in range(100)]
        if rounds == n_rounds:
            counts = [len(net.links.lender) for net in made]
            assert np.mean(counts) == pytest.approx(links, abs=0.5 + 4 * stats.sem(counts))
        distances[rounds] = sum(
            stats.ks_2samp(degrees(data), np.concatenate([degrees(net) for net in made])).statistic
            for degrees in (out_degrees, in_degrees)
        )
    assert min(distances, key=distances.get) in closest


@pytest.fixture(scope="module")
def argentina(data_dir):
    with warnings.catch_warnings(action="ignore"):
        return ib.read(
            data_dir / "argentina-1998.csv",
            lender="IDENT_ACREEDORA",
            borrower="IDENT_DEUDORA",
            time="FECHA_Q",
            amount="PRESTAMOS",
        )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
def test_fifty_thousand_banks_and_five_million_trades_fit_in_4_gb():
    script = """
import pathlib, re, interbank as ib
model = ib.CompensationModel(n_rounds=15)
run = model.run(model.simulate(n_banks=50_000, n_periods=4, seed=1), seed=2)
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(run.network.n_trades, peak)
"""
    trades, kilobytes = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert trades > 5_000_000
    assert kilobytes < 4 * 2**20


def test_a_market_too_large_to_hold_is_refused():
    with pytest.raises(ib.InputError, match="Lower n_rounds"):
        ib.CompensationModel(n_rounds=10**12).simulate(n_banks=10)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"n_rounds": 0}, "n_rounds"),
        ({"n_rounds": 2.5}, "n_rounds"),
        ({"sampling": "hc"}, "Did you mean 'HC'"),
        ({"positions": "sheets"}, "needs sheets"),
        ({"sheets": [1, 2]}, "read_balance_sheets"),
        (
            {
                "positions": "network",
                "sheets": synthetic_balance_sheets(3, np.random.default_rng(1)),
            },
            "would ignore sheets",
        ),
    ],
)
def test_bad_parameters_are_refused(parameters, words):
    with pytest.raises(ib.InputError, match=words):
        ib.CompensationModel(**parameters)
