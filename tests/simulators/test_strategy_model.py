import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from interbank.datasets._utils.errors import InputError
from interbank.datasets.network import TemporalNetwork
from interbank.simulators.models.strategy import kernel as stages
from interbank.simulators.models.strategy.model import StrategyModel
from interbank.simulators.models.strategy.state import BANK, LOAN
from interbank.simulators.models.strategy.terms import QUOTES, set_terms
from interbank.validation.statistics.registry import all_statistics
from references import strategy as reference

VARIANTS = [
    {},
    {"beta": 0, "burn_in": 0},
    {"beta": math.inf, "epsilon": 1, "burn_in": 0},
    {"beta": math.inf, "epsilon": 0, "n_lines": 3},
    {"n_lines": 18},
    {"eta": 0.2, "eta_is": "sd"},
    {"eta": 1.0},
    {"uniform_shock": (0.6, 1.2)},
    {"reversed_screening": True},
    {"reference_rate": 0.3},
    {"quote": "all_borrowers"},
    {"quote": "clients", "n_lines": 2},
    {"quote": "latest_loans", "n_lines": 2, "reference_rate": 0.02},
    {"recovery": 0.1, "fire_sale_price": 0.9, "reserve_ratio": 0.1, "entrant_spread": 0.2},
]

models = st.builds(
    StrategyModel,
    beta=st.floats(0, 100) | st.just(math.inf),
    epsilon=st.floats(0, 1),
    eta=st.floats(0, 0.5),
    quote=st.sampled_from(QUOTES),
    n_lines=st.integers(1, 5),
    uniform_shock=st.sampled_from([None, None, (0.6, 1.2)]),
    recovery=st.floats(0, 1),
    reversed_screening=st.booleans(),
    reserve_ratio=st.floats(0, 0.2),
    fire_sale_price=st.floats(0.05, 1),
    reference_rate=st.floats(0, 0.1),
    entrant_spread=st.floats(0, 0.9),
)


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_kernel_follows_the_plain_reference_draw_for_draw(changes):
    model = StrategyModel(**{"burn_in": 5, **changes})
    trades, seen = reference.run(model, 20, 60, seed=3)
    run = model.run(n_banks=20, n_periods=60, seed=3)
    assert len(trades) > 20
    np.testing.assert_allclose(run.loans.drop(columns="period"), trades, rtol=1e-7)
    np.testing.assert_array_equal(run.lines["lender"], seen["lines"].ravel())
    ours = run.activity.assign(equity=run.balance_sheets["equity"])
    for name in ("quote", "fitness", "lent", "demand", "unmet", "bad_debt", "failed", "equity"):
        np.testing.assert_allclose(ours[name], seen[name].ravel(), rtol=1e-7, atol=1e-9)


def assert_books_close(rules, banks, loans):
    live = banks[~banks["failed"]]
    assets = [
        live["cash"],
        rules.reserve_ratio * live["deposits"],
        live["long_term"],
        live["claims"],
    ]
    gap = sum(assets) - (live["deposits"] + live["debt"] + live["equity"])
    assert (np.abs(gap) <= 1e-8 * np.abs(assets).sum(axis=0)).all()
    np.testing.assert_allclose(banks["debt"], loans["principal"].sum(axis=1), atol=1e-9)
    held = loans[loans["creditor"] != stages.ESTATE]
    claims = np.bincount(held["creditor"], held["principal"], len(banks))
    np.testing.assert_allclose(banks["claims"], claims, atol=1e-9)


@given(models, st.integers(7, 25), st.integers(0, 2**32))
def test_balance_sheets_close_after_every_stage(model, n_banks, seed):
    rules, rng, shape = model._rules(), np.random.default_rng(seed), (n_banks, model.n_lines)
    banks, queue = np.zeros(n_banks, BANK), np.empty(n_banks, np.int32)
    lines, loans = np.empty(shape, np.int32), np.zeros(shape, LOAN)
    stages.open_market(rules, rng, banks, lines)
    step = [
        lambda: set_terms(rules, banks, lines),
        lambda: stages.rewire(rules, rng, banks, lines),
        lambda: stages.shock_deposits(rules, rng, banks),
        lambda: stages.repay(rules, banks, loans),
        lambda: stages.lend(
            rules, banks, lines, loans, queue[: stages.queue_borrowers(rng, banks, queue)]
        ),
        lambda: stages.sell_assets(rules, banks, loans),
        lambda: stages.replace_failed(rules, rng, banks, lines, loans),
    ]
    for _ in range(15):
        for stage in step:
            stage()
            assert_books_close(rules, banks, loans)
        assert all(len({j, *lenders}) == model.n_lines + 1 for j, lenders in enumerate(lines))
        assert not ((banks["claims"] > 1e-9) & (banks["debt"] > 0)).any()


@given(models, st.integers(0, 2**32))
def test_reported_balance_sheets_close_over_a_long_run(model, seed):
    sheets = replace(model, burn_in=0).run(n_banks=30, n_periods=500, seed=seed).balance_sheets
    funding = sheets[["deposits", "interbank_liabilities", "equity"]].sum(axis=1)
    np.testing.assert_allclose(sheets["total_assets"], funding, rtol=1e-8)
    assert (sheets["equity"] > 0).all()
    assert (sheets.select_dtypes(float) >= 0).all(axis=None)


@pytest.mark.parametrize("runs", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_means_agree_with_a_separate_implementation(runs):
    outcomes, scores = {}, []
    for statistic, epsilon, beta, mean, rounding, sd in reference.separate_values():
        if (epsilon, beta) not in outcomes:
            model = StrategyModel(beta=beta, epsilon=epsilon, burn_in=0)
            seeds = range(len(outcomes) * runs, (len(outcomes) + 1) * runs)
            outcomes[epsilon, beta] = pd.DataFrame(model.run(seed=s).outcomes() for s in seeds)
        gap = abs(outcomes[epsilon, beta][statistic].mean() - mean) - rounding
        scores.append(gap / (sd * math.sqrt(1 / runs + 1 / reference.SEPARATE_RUNS)))
    assert len(scores) == 126
    assert max(scores) < 3.6  # the two-sided 5% level, shared among the 126 cells


def test_blind_choice_gives_the_clusters_of_random_lines():
    outcomes = StrategyModel(beta=0).run(seed=1).outcomes()
    assert outcomes["clusters"] == pytest.approx(100 * (1 - (98 / 99) ** 99), abs=0.6)


def test_identical_banks_switch_half_the_time_even_at_infinite_beta():
    outcomes = StrategyModel(beta=math.inf, eta=0).run(n_periods=101, seed=1).outcomes()
    assert outcomes["line_switching"] == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(10_000))
    assert outcomes["loans_per_period"] == outcomes["failures"] == 0
    assert math.isnan(outcomes["rationing"])
    assert math.isnan(outcomes["fitness_degree_corr"])


def test_outcomes_follow_their_definitions():
    model = StrategyModel(n_lines=2, burn_in=10, core_threshold=0.75)
    trades, seen = reference.run(model, 30, 80, seed=2)
    lines = seen.pop("lines")
    rows = pd.DataFrame({name: values.ravel() for name, values in seen.items()})
    rows["step"], rows["bank"] = np.divmod(rows.index, 30)
    rows["n"] = np.concatenate([np.bincount(step.ravel(), minlength=30) for step in lines])
    rows["most"] = rows.groupby("step")["n"].transform("max")
    rows["core"] = rows["n"] >= 0.75 * rows["most"]
    steps, core = rows.groupby("step"), rows[rows["core"]].groupby("step")
    served = rows[rows["core"].to_numpy()[30 * rows["step"] + lines[:, :, 0].ravel()]]
    clusters = steps["n"].apply(np.count_nonzero)
    moved = [len(set(lines[t, j]) - set(lines[t - 1, j])) for t in range(1, 80) for j in range(30)]
    tails = {name: rows[name].nlargest(720) for name in ("fitness", "n")}
    expected = {
        "max_indegree": rows["most"].mean(),
        "line_centralisation": (rows["most"] - rows["n"]).sum() / 80 / 29**2,
        "clusters": clusters.mean(),
        "cluster_size": (1 + 60 / clusters).mean(),
        "line_switching": np.mean(moved) / 2,
        "fitness_degree_corr": np.mean([g["fitness"].corr(g["n"]) for _, g in steps]),
        "tail_fitness": 1 + 1 / np.log(tails["fitness"] / tails["fitness"].min()).mean(),
        "tail_indegree": 1 + 1 / np.log(tails["n"] / tails["n"].min()).mean(),
        "failures": rows["failed"].mean(),
        "failures_sd": steps["failed"].mean().std(ddof=0),
        "bad_debt": rows["bad_debt"].sum() / 80,
        "rationing": rows["unmet"].sum() / rows["demand"].sum(),
        "credit": rows["lent"].sum() / 80,
        "credit_sd": steps["lent"].sum().std(ddof=0),
        "loans_per_period": len(trades) / 80,
        "loan_rate_median": np.median([trade[-1] for trade in trades]),
        "core_count": core.size().mean(),
        "core_turnover": rows["core"].astype(int).groupby(rows["bank"]).diff().abs().mean(),
        "core_client_rationing": served["unmet"].sum() / served["demand"].sum(),
        "core_cash_sd": core["opening_cash"].mean().std(ddof=0),
        "core_indegree_sd": core["n"].mean().std(ddof=0),
        "core_rate_iqr": np.ptp(core["quote"].mean().quantile([0.25, 0.75])),
    }
    for prefix, group in (("core", rows[rows["core"]]), ("periphery", rows[~rows["core"]])):
        trading = group.dropna(subset="market_equity")
        equity = trading["market_equity"]
        expected |= {
            f"{prefix}_indegree": group["n"].mean(),
            f"{prefix}_equity": equity.mean(),
            f"{prefix}_leverage": trading["lent"].sum() / equity.sum(),
            f"{prefix}_asset_leverage": trading["market_assets"].sum() / equity.sum(),
            f"{prefix}_rate": group["quote"].median(),
            f"{prefix}_loan": group.query("lent > 0")["lent"].mean(),
            f"{prefix}_bad_debt": group.query("bad_debt > 0")["bad_debt"].mean(),
            f"{prefix}_failures": group["failed"].mean(),
        }
    assert model.run(n_banks=30, n_periods=80, seed=2).outcomes() == pytest.approx(expected)


def test_a_rationed_banks_gap_does_not_lower_its_assets():
    # Nobody can lend while banks are alike. Halving deposits leaves each 38.85 short of cash,
    # with long-term assets of 120, reserves of 1.35 and equity of 15.
    run = StrategyModel(uniform_shock=(0.5, 0.5), burn_in=0).run(n_banks=9, n_periods=1, seed=1)
    assert run.activity["unmet"].tolist() == pytest.approx([38.85] * 9)
    assert run.outcomes()["core_asset_leverage"] == pytest.approx(121.35 / 15)


@pytest.mark.filterwarnings("error")
def test_the_smallest_run_has_every_table_and_outcome():
    run = StrategyModel(burn_in=0, eta=0).run(n_banks=3, n_periods=1, seed=1)
    sizes = [len(t) for t in (run.balance_sheets, run.activity, run.lines, run.loans, run.market)]
    assert sizes == [3, 3, 3, 0, 1]
    assert math.isnan(run.outcomes()["line_switching"])


def test_a_period_holds_the_loans_of_its_steps_or_the_lines_of_its_last():
    size = {"n_banks": 20, "seed": 4}
    by_step = StrategyModel().simulate(n_periods=30, **size)
    by_period = StrategyModel(steps_per_period=10).simulate(n_periods=3, **size)
    assert by_period == replace(by_step.merge_periods(10), periods=(0, 1, 2))
    by_step = StrategyModel(record="lines").simulate(n_periods=30, **size)
    by_period = StrategyModel(record="lines", steps_per_period=10).simulate(n_periods=3, **size)
    assert by_period == replace(by_step.select(periods=[9, 19, 29]), periods=(0, 1, 2))


def test_burn_in_discards_the_first_steps():
    whole = StrategyModel(burn_in=0).simulate(n_banks=20, n_periods=50, seed=4)
    later = StrategyModel(burn_in=20).simulate(n_banks=20, n_periods=30, seed=4)
    assert later == replace(whole.select(periods=slice(20, None)), periods=later.periods)


def test_run_keeps_the_labels_and_its_tables_agree():
    like = TemporalNetwork.from_codes([0], [0], [1], banks=list("ABCDEFGH"), periods=["Q1", "Q2"])
    model = StrategyModel(steps_per_period=40, n_lines=2)
    run = model.run(like, seed=1)
    assert run.network == model.simulate(like, seed=1)
    links = run.loans.groupby(["period", "lender", "borrower"])["amount"].sum()
    pd.testing.assert_frame_equal(links.reset_index(), run.network.to_frame().drop(columns="count"))
    assert len(run.loans.merge(run.lines)) == len(run.loans)
    market, activity = run.market, run.activity
    assert market["period"].tolist() == ["Q1"] * 40 + ["Q2"] * 40
    np.testing.assert_allclose(market["credit"] + market["unmet"], market["demand"])
    interest = (run.loans["amount"] * run.loans["rate"]).sum()
    assert (market["rate"] * market["credit"]).sum() == pytest.approx(interest)
    assert market["failures"].sum() == activity["failed"].sum() > 0
    survivors = ~activity["failed"] & (activity["step"] > 0)
    sold = -run.balance_sheets.groupby("bank")["long_term_assets"].diff()
    np.testing.assert_allclose(activity["fire_sales"][survivors], sold[survivors], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("beta", -1),
        ("beta", math.nan),
        ("beta", -math.inf),
        ("epsilon", 1.1),
        ("eta", math.inf),
        ("eta_is", "std"),
        ("quote", "mean"),
        ("record", "line"),
        ("n_lines", 0),
        ("n_lines", 1.5),
        ("burn_in", -1),
        ("steps_per_period", 0),
        ("uniform_shock", 0.6),
        ("uniform_shock", (1.2, 0.6)),
        ("reversed_screening", "yes"),
        ("lender_screening", 0),
        ("reserve_ratio", 0.3),
        ("fire_sale_price", 0),
        ("rate_floor", 0),
        ("entrant_spread", 1),
        ("core_threshold", 0),
    ],
)
def test_bad_parameters_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        StrategyModel(**{name: value})


def test_impossible_markets_are_refused():
    with pytest.raises(InputError, match="at least 5 banks"):
        StrategyModel(n_lines=3).simulate(n_banks=4)
    with pytest.raises(InputError, match="GB"):
        StrategyModel(steps_per_period=10**9).simulate()
    with pytest.raises(InputError, match="Deposits grew"):
        StrategyModel(uniform_shock=(5, 6)).simulate(n_banks=5, seed=1)


def test_no_outcome_is_hidden_in_a_sweep_by_a_statistic_of_its_name():
    outcomes = StrategyModel().run(n_banks=10, n_periods=5, seed=1).outcomes()
    assert not set(outcomes) & {statistic.name for statistic in all_statistics()}
