"""What stress tests take: networks, fits, capital and shocks, and what is wrong with them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from references import contagion as ref
from references.contagion import warns

pytestmark = pytest.mark.filterwarnings("error::interbank.InterbankWarning")

CHAIN = ref.network([[0, 3, 0], [0, 0, 4], [0, 0, 0]], "ABC")
CAPITAL = {"A": 5, "B": 2, "C": 1}
SHEETS = ref.figures([5, 2, 1], [53, 24, 10], "ABC")
TWO_QUARTERS = ib.TemporalNetwork.from_codes(
    [0, 1], [0, 0], [1, 1], banks=["A", "B"], periods=["2020Q1", "2020Q2"], amount=[3, 3]
)


def fit_of(model, data, **draws):
    return ib.Fit(model=model, data=data, method="abc", draws=pd.DataFrame(draws), seed=1)


def test_capital_may_be_a_dict_a_series_or_a_table_in_any_order():
    expected = ib.stress(CHAIN, CAPITAL, fail="C")
    assert expected.loss.tolist() == [3, 4, 0]
    for capital in (pd.Series(CAPITAL)[::-1], SHEETS, SHEETS.set_index("bank"), CAPITAL | {7: 1}):
        pd.testing.assert_frame_equal(ib.stress(CHAIN, capital, fail="C"), expected)


def test_labels_are_matched_as_text():
    net = ref.network([[0, 3], [0, 0]], ["1", "2"])
    assert ib.stress(net, pd.Series([1, 1], [1.0, 2.0]), fail=2).failed.all()


@pytest.mark.parametrize(
    "periods", [("2020Q1", "2020Q2"), ("2020 Q1", "2020 Q2"), ("2020-03-31", "2020-06-30")]
)
def test_capital_may_differ_by_period(periods):
    capital = pd.Series([5, 1, 2, 1], pd.MultiIndex.from_product([periods, ["A", "B"]]))
    table = ib.stress(TWO_QUARTERS, capital, fail="B")
    assert table.query("bank == 'A'").failed.tolist() == [False, True]
    with warns("figures_of_another_date") as notices:
        assert not ib.stress(TWO_QUARTERS, capital[:2], fail="B").query("bank == 'A'").failed.any()
    assert notices[0].about == ("2020Q2",)


def test_capital_of_another_date_is_used_with_a_warning():
    capital = pd.DataFrame({"period": "2019Q4", "bank": ["A", "B"], "capital": 2})
    with warns("figures_of_another_date"):
        ib.stress(TWO_QUARTERS, capital, fail="B")


@pytest.mark.parametrize("capital", [{"B": 2, "C": 1}, {"A": np.nan, "B": 2, "C": 1}])
def test_a_bank_without_capital_is_named_or_left_out_with_its_volume(capital):
    with pytest.raises(ib.InputError, match=r"missing for the bank A.*42\.9% of the volume"):
        ib.systemic_importance(CHAIN, capital)
    with pytest.warns(ib.InterbankWarning, match=r"the bank A.*42\.9% of the volume"):
        table = ib.systemic_importance(CHAIN, capital, missing="drop")
    assert table.set_index("bank").lost.to_dict() == {"B": 0, "C": 1}
    with pytest.warns(ib.InterbankWarning), pytest.raises(ib.InputError, match="needs the bank A"):
        ib.stress(CHAIN, capital, fail="A", missing="drop")


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_capital_in_another_unit_gets_a_warning(unit):
    with warns("units_may_differ"):
        ib.stress(CHAIN, unit * pd.Series(CAPITAL), fail="C")


def test_flows_get_a_warning_also_after_reconstruction():
    loans = CHAIN.to_frame()[["lender", "borrower", "amount"]]
    flows = ib.read(loans.assign(date=["2020-01-02 10:30", "2020-01-03 09:00"]), period="month")
    for net in (flows, ib.reconstruct(flows, method="max_entropy")):
        with warns("amounts_are_flows"):
            ib.stress(net, CAPITAL, fail="C")


def test_a_bank_with_negative_capital_is_not_blamed_on_the_others():
    claims = np.zeros((4, 4))
    claims[0, 1], claims[0, 2], claims[3, 2] = 1, 2, 1
    with warns("negative_capital"):
        table = ib.systemic_importance(ref.network(claims), {0: 4, 1: -1, 2: 1, 3: 2})
    assert table.lost.tolist() == [0, 0, 3 / 6, 0]
    assert not table.failures.any()


def test_a_ranking_that_means_nothing_gets_a_warning():
    net, capital = ref.network(1 - np.eye(12)), dict.fromkeys(range(12), 5)
    with warns("losses_feed_on_themselves"):
        assert (ib.systemic_importance(net, capital).lost == 1).all()
    with warns("failures_all_alike"):
        ib.systemic_importance(net, dict.fromkeys(range(12), 0.9), rule="cascade")
    assert (ib.systemic_importance(net, capital, rule="cascade").lost == 0.2).all()


def test_a_share_is_taken_of_the_assets_outside_the_network():
    table = ib.stress(CHAIN, SHEETS, rule="cascade", shock=0.01)
    np.testing.assert_allclose(table.loss, [0.5, 0.2, 0.1])
    with warns("shock_exceeds_assets"):
        ib.stress(CHAIN, SHEETS, shock={"C": 11})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"net": replace(CHAIN, amount=None)}, "no amounts"),
        ({"net": SHEETS}, "interbank.reconstruct"),
        ({"net": [CHAIN, TWO_QUARTERS]}, "same periods"),
        ({"capital": [5, 2, 1]}, "Series or dict"),
        ({"capital": {"A": "much", "B": 2, "C": 1}}, "numbers.*the bank A"),
        ({"capital": pd.Series([1, 2], ["A", "A"])}, "several values for the bank A"),
        ({"capital": {"x": 1}}, "same labels"),
        ({"rule": "clearing"}, "needs each bank's total assets"),
        ({"rule": "clearing", "capital": SHEETS.assign(total_assets=[53, 4, 4])}, "debts exceed"),
        ({"rule": "furfine"}, "Unknown rule"),
        ({"shock": 0.02}, "needs each bank's total assets"),
        ({"shock": 2}, "0.02 for 2%"),
        ({"shock": {"A": -1}}, "at least 0"),
        ({"shock": {"D": 1}}, "Unknown bank 'D'"),
        ({"fail": "D"}, "Unknown bank 'D'"),
        ({"fail": None}, "Nothing sets the scenario off"),
        ({"lgd": 1.5}, "lgd"),
        ({"alpha": 0.5}, "default costs"),
        ({"missing": "ignore"}, "Unknown missing"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ib.InputError, match=message):
        ib.stress(**{"net": CHAIN, "capital": CAPITAL, "fail": "C"} | change)


def test_draws_give_probabilities_and_bands():
    safer = ref.network([[0, 0, 0], [1, 0, 0], [0, 3, 0]], "CBA")
    table = ib.stress([CHAIN, safer, safer, safer], CAPITAL, rule="cascade", fail="C")
    assert table.draw.tolist() == np.repeat(range(4), 3).tolist()
    summary = ib.stress_summary(table).set_index("bank")
    assert summary.failure_probability.to_dict() == {"A": 0, "B": 0.25, "C": 1}
    assert summary.loc["B", ["loss", "loss_low", "loss_high"]].tolist() == [1.75, 1, 4]
    ranking = ib.stress_summary(ib.systemic_importance([CHAIN, safer], CAPITAL, rule="cascade"))
    assert ranking.contagion_probability.tolist() == [0, 0, 0.5]


def test_a_fit_gives_the_same_draws_wherever_they_run():
    claims, capital, _ = ref.random_system(2, n_banks=30)
    fit = fit_of(ib.CompensationModel(positions="network"), ref.network(claims), n_rounds=[2, 3])
    scenario = {"capital": dict(enumerate(capital)), "fail": 1, "lgd": 0.2, "draws": 6, "seed": 1}
    table = ib.stress(fit, **scenario)
    assert table.groupby("draw").loss.sum().nunique() == 6
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(ib.stress(fit, **scenario, executor=executor), table)


def test_a_fit_without_amounts_is_refused():
    with pytest.raises(ib.InputError, match="no amounts"):
        ib.stress(
            fit_of(ib.NullModel(keep="density"), CHAIN, attempts_per_link=[10]), CAPITAL, fail="C"
        )


def test_a_fit_that_does_not_keep_the_totals_gets_a_warning():
    @dataclass(frozen=True)
    class Reversed:
        p: float = 0

        def simulate(self, like, *, seed=None):
            return replace(like, lender=like.borrower, borrower=like.lender)

    with warns("totals_not_kept"):
        ib.stress(fit_of(Reversed(), CHAIN, p=[0.0]), CAPITAL, fail="C", draws=2)


class TestAsAStatistic:
    @pytest.fixture
    def hub(self):
        """Ten thin banks lend to a hub, and ten strong ones to another bank of the same size."""
        claims = np.zeros((22, 22))
        claims[2:12, 0] = claims[12:, 1] = 1
        return ref.network(claims), dict(enumerate([5, 5] + [0.95] * 10 + [2] * 10))

    def test_its_values_are_those_of_the_ranking(self, hub):
        net, capital = hub
        lost = ib.validation.contagion(capital).function(net)
        assert lost == pytest.approx([ib.systemic_importance(net, capital).lost.mean()])
        assert ib.validation.contagion(capital, measure="failures").function(net) == [10]

    def test_a_concentrated_market_is_more_fragile_than_its_null(self, hub):
        net, capital = hub
        statistic = ib.validation.contagion(capital, rule="cascade", measure="failures")
        with pytest.warns(ib.InterbankWarning, match="40 links where the data has 20"):
            table = ib.null_test(net, statistic, null="compensation", draws=40, alpha=0.1, seed=1)
        assert table[["statistic", "verdict"]].values.tolist() == [["cascade_failures", "over"]]
        fit = fit_of(ib.CompensationModel(positions="network"), net, n_rounds=[15])
        with pytest.warns(ib.InterpretationWarning, match="unmatched"):
            check = fit.check([statistic], simulations=60, seed=1)
        assert check.verdict["cascade_failures"] == "model too low"

    @pytest.mark.parametrize("null", ["density", "degree", "fitness"])
    def test_nulls_without_amounts_are_refused(self, hub, null):
        with pytest.raises(ib.InputError, match=r"depends on amounts.*compensation null"):
            ib.null_test(hub[0], ib.validation.contagion(hub[1]), null=null)
