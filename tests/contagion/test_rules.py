"""The rules of contagion against published examples and independent solutions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

import interbank as ib
from interbank.contagion import linear_solve, scenarios
from references import contagion as ref

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

LGD = np.linspace(0.1, 1, 12)
SETTINGS = [
    {"rule": "cascade"},
    {"rule": "cascade", "lgd": 0.6},
    {"rule": "debtrank"},
    {"rule": "debtrank", "lgd": 0.4},
    {"rule": "clearing"},
    {"rule": "clearing", "alpha": 0.6, "beta": 0.8},
    {"rule": "cascade", "minimum": 0.01, "lgd": dict(enumerate(LGD))},
    {"rule": "debtrank", "minimum": 0.01, "lgd": dict(enumerate(LGD))},
    {"rule": "clearing", "minimum": 0.01, "alpha": 0.97, "lgd": dict(enumerate(LGD))},
]
SEEDS = st.integers(0, 10_000)


def losses(claims, capital, size, shock=None, **options):
    amounts = dict(enumerate(shock)) if np.ndim(shock) else shock
    return ib.stress(ref.network(claims), ref.figures(capital, size), shock=amounts, **options)


@pytest.mark.parametrize(
    ("rule", "shock", "left"),
    [
        ("clearing", 0.5, [1, 1, 0.5]),
        ("debtrank", 0.5, [6 / 7, 5 / 7, 3 / 7]),
        ("clearing", 1.5, [1, 0.9, -0.5]),
        ("debtrank", 1.5, [0.75, 0.5, -0.625]),
    ],
)
def test_the_ring_of_neva(rule, shock, left):
    ring = 0.5 * np.roll(np.eye(3), 1, axis=1)
    table = losses(ring, [1, 1, 1], [10.5, 5.5, 3.5], [0, 0, shock], rule=rule)
    np.testing.assert_allclose(1 - table.loss, left, atol=1e-10)
    assert table.failed.tolist() == [value < 0 for value in left]


@pytest.mark.parametrize(
    ("costs", "payments", "failed"),
    [
        ({}, [165 / 112, 159 / 112, 3 / 2], [True, True, False]),
        ({"alpha": 0.5, "beta": 0.7}, [0.5020199620, 0.5147049378, 0.5653806135], [True] * 3),
    ],
)
def test_the_three_banks_of_systemicrisk(costs, payments, failed):
    claims = 0.5 * (1 - np.eye(3))
    size, debts = 1 + np.array([1 / 2, 5 / 8, 3 / 4]), 1 + np.array([3 / 2, 1 / 2, 1 / 2])
    table = losses(claims, size - debts, size, rule="clearing", **costs)
    paid = debts * (1 - np.linalg.solve(claims, table.loss))
    np.testing.assert_allclose(paid, payments, atol=1e-9)
    assert table.failed.tolist() == failed


@pytest.fixture(params=["rounds", "dense solve", "sparse solve"])
def each_solver(request, monkeypatch):
    if request.param != "rounds":
        monkeypatch.setattr(scenarios, "PATIENCE", -1)
        monkeypatch.setattr(scenarios, "BLOCK_PATIENCE", -1)
    if request.param == "sparse solve":
        monkeypatch.setattr(linear_solve, "FEW_BANKS", 0)


@pytest.mark.usefixtures("each_solver")
class TestOnRandomSystems:
    def test_clearing_is_the_linear_programme(self):
        knock_on = 0
        for seed in range(15):
            claims, capital, size = ref.random_system(seed)
            shock = (size - claims.sum(1)) * np.random.default_rng(seed).uniform(0.3, 1, 12)
            table = losses(claims, capital, size, shock, rule="clearing")
            expected = ref.losses_by_linear_programme(claims, capital, size, shock)
            np.testing.assert_allclose(table.loss, expected, atol=1e-8)
            knock_on += (table["round"] > 0).sum()
        assert knock_on > 10

    def test_a_supervisors_scenario_is_the_linear_programme(self):
        """Bank 1 is named, and bank 2 has no capital. A minimum changes who fails, not who pays."""
        solvent_failures = 0
        for seed in range(6):
            claims, capital, size = ref.random_system(seed)
            shares, known = np.random.default_rng(seed).uniform(0.3, 1, 12), np.arange(12) != 2
            options = {"fail": 1, "lgd": dict(enumerate(LGD)), "minimum": 0.1, "missing": "keep"}
            given = np.where(known, capital, np.nan)
            net, sheets = ref.network(claims), ref.figures(given, size).assign(lent=1)
            sheets = ib.read_balance_sheets(sheets, capital="capital", assets="lent")
            shock = pd.DataFrame({"bank": range(12), "loss": shares})
            table = ib.stress(
                net, sheets, rule="clearing", shock=shock, shock_as="shares", **options
            )
            direct = shares * (size - claims.sum(1)) * known
            fixed = {1: LGD[1], 2: 0}
            expected = ref.losses_by_linear_programme(claims, capital, size, direct, fixed)
            np.testing.assert_allclose(
                table[["direct_loss", "loss"]].T, [direct, expected], atol=1e-8
            )
            under = (given - expected < 0.1 * size) | (np.arange(12) == 1)
            assert table.failed.tolist() == under.tolist()
            solvent_failures += (under & (expected < given)).sum()
        assert solvent_failures

    @pytest.mark.parametrize("rule", ["cascade", "debtrank"])
    def test_a_minimum_and_lgd_by_bank_are_the_plain_loop_on_the_capital_to_spare(self, rule):
        for seed in range(4):
            claims, capital, size = ref.random_system(seed)
            minimum = 0.8 * (capital / size).min()
            options = {"rule": rule, "lgd": dict(enumerate(LGD)), "minimum": minimum}
            table = losses(claims, capital, size, fail=[5, 11], **options)
            spare = capital - minimum * size
            expected = ref.plain_losses(ref.links_of(claims), spare, rule, [5, 11], lgd=LGD)
            np.testing.assert_allclose(table.loss, expected, atol=1e-9)

    @pytest.mark.parametrize(
        "costs", [(0.7, 0.9, 0), (0.7, 0.9, 0.1), (0.98, 0.95, 0.3), (1, 0, 0.3)], ids=str
    )
    def test_clearing_with_costs_is_the_greatest_clearing_vector(self, costs):
        options = dict(zip(("alpha", "beta", "minimum"), costs, strict=True))
        for seed in range(6):
            claims, capital, size = ref.random_system(seed)
            shock = (size - claims.sum(1)) * np.random.default_rng(seed).uniform(0, 0.8, 12)
            table = losses(claims, capital, size, shock, rule="clearing", **options)
            expected = ref.losses_with_costs(claims, capital, size, shock, *costs)
            np.testing.assert_allclose(table.loss, expected, atol=1e-10)

    @pytest.mark.parametrize("settings", SETTINGS[:4], ids=str)
    def test_cascade_and_debtrank_are_the_plain_loop(self, settings):
        for seed in range(6):
            claims, capital, size = ref.random_system(seed)
            shock = capital * np.random.default_rng(seed).random(12) ** 4
            table = losses(claims, capital, size, shock, fail=[1, 5], **settings)
            links = ref.links_of(claims)
            expected = ref.plain_losses(links, capital, named=[1, 5], shock=shock, **settings)
            np.testing.assert_allclose(table.loss / capital, expected / capital, atol=1e-10)

    @pytest.mark.parametrize("rule", ["cascade", "debtrank"])
    def test_single_failures_are_the_plain_loop(self, rule, monkeypatch):
        monkeypatch.setattr(scenarios, "WORTH_SPLITTING", 0)
        claims, capital, _ = ref.random_system(3, n_banks=40, density=0.05)
        claims[np.arange(1, 20), np.arange(21, 40)] = 0.5
        net, links = ref.network(claims), ref.links_of(claims)
        table = ib.systemic_importance(net, dict(enumerate(capital)), rule=rule, lgd=0.9)
        expected = [ref.plain_damage(links, capital, rule, bank, lgd=0.9) for bank in range(40)]
        np.testing.assert_allclose(table[["lost", "failures"]], expected, atol=1e-10)
        assert table.failures.any()


@pytest.mark.parametrize("settings", [SETTINGS[2], SETTINGS[5]], ids=str)
def test_running_ahead_on_a_loop_of_large_debts_changes_nothing(settings, monkeypatch):
    claims = ref.random_system(5, n_banks=80, density=0.4)[0] / 300
    claims[[0, 1, 2], [1, 2, 0]], claims[:3, 3:6] = 0.9, 2
    net, figures = ref.network(claims), ref.figures(np.ones(80), np.full(80, 8))
    assert len(net.lender) > scenarios.WORTH_SPLITTING
    quick = ib.systemic_importance(net, figures, **settings)
    monkeypatch.setattr(scenarios, "WORTH_SPLITTING", np.inf)
    plain = ib.systemic_importance(net, figures, **settings)
    np.testing.assert_allclose(quick[["lost", "failures"]], plain[["lost", "failures"]], 1e-9)


@pytest.mark.parametrize("n_banks", [3, 400])
def test_a_ring_that_barely_damps_is_solved_exactly(n_banks):
    """Rounds would take millions of steps here, and stopping early gives far too little."""
    gain = (1 - 1e-5) ** (1 / n_banks)
    ring = ref.network(gain * np.roll(np.eye(n_banks), 1, axis=1))
    table = ib.stress(ring, dict.fromkeys(range(n_banks), 1), shock={0: 1e-6})
    assert table.loss[0] == pytest.approx(1e-6 / (1 - gain**n_banks), rel=1e-7)


def test_a_loop_that_amplifies_turns_any_loss_into_failure_but_none_into_none():
    claims = np.zeros((4, 4))
    claims[[0, 1, 2, 3], [1, 0, 3, 2]] = 1 + 1e-6
    table = ib.stress(ref.network(claims), dict.fromkeys(range(4), 1), shock={0: 1e-14})
    np.testing.assert_allclose(table.loss, [1 + 1e-6, 1 + 1e-6, 0, 0], rtol=1e-12)
    assert table.failed.tolist() == [True, True, False, False]


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(scenarios, "PATIENCE", -1)
    for name in ("FEW_BANKS", "MOST_TO_FACTORISE", "LINKS_OF_A_RING"):
        monkeypatch.setattr(linear_solve, name, 0)
    monkeypatch.setattr(linear_solve.linalg, "gmres", lambda matrix, given, **_: (0 * given, 1))
    with pytest.raises(ib.InputError, match="do not converge"):
        losses(*ref.random_system(1), 0.01, lgd=0.2)


@pytest.mark.parametrize("unit", [1, 1e-3, 7e9])
def test_a_bank_whose_loss_equals_its_capital_survives(unit):
    net = ref.network(unit * np.array([[0, 0.1, 0.2], [0, 0, 0], [0, 0, 0]]))
    table = ib.stress(net, dict.fromkeys(range(3), 0.3 * unit), rule="cascade", fail=[1, 2])
    assert table.failed.tolist() == [False, True, True]


def test_rounds_count_the_steps_of_a_long_chain():
    chain = ref.network(2 * np.eye(300, k=-1))
    table = ib.stress(chain, dict.fromkeys(range(300), 1), rule="cascade", fail=0)
    assert table["round"].tolist() == list(range(300))


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
class TestEveryRule:
    @hypothesis_settings(max_examples=10)
    @given(seed=SEEDS, small=st.floats(0, 0.5), more=st.floats(0, 0.5))
    def test_losses_never_fall_as_the_shock_grows(self, settings, seed, small, more):
        system = ref.random_system(seed)
        first, second = (losses(*system, share, **settings) for share in (small, small + more))
        assert (second.loss >= first.loss - 1e-10 * first.capital).all()
        assert (second.failed >= first.failed).all()

    @hypothesis_settings(max_examples=10)
    @given(seed=SEEDS, unit=st.floats(1e-9, 1e12))
    def test_neither_the_unit_nor_the_order_of_banks_matters(self, settings, seed, unit):
        claims, capital, size = ref.random_system(seed)
        order = np.random.default_rng(seed).permutation(12)
        other = ref.network(unit * claims[np.ix_(order, order)], order.tolist())
        scenario = {"fail": 1, "shock": 0.1, **settings}
        first = losses(claims, capital, size, **scenario).iloc[order].reset_index()
        second = ib.stress(other, ref.figures(unit * capital, unit * size), **scenario)
        np.testing.assert_allclose(second.loss / unit, first.loss, rtol=1e-9)
        assert second[["bank", "failed"]].equals(first[["bank", "failed"]])

    def test_importance_is_the_stress_test_of_each_bank(self, settings, monkeypatch):
        monkeypatch.setattr(scenarios, "WORTH_SPLITTING", 0)
        claims, capital, size = ref.random_system(4)
        assert (capital > 0.01 * size).all()
        table = ib.systemic_importance(ref.network(claims), ref.figures(capital, size), **settings)
        for bank in range(12):
            others = losses(claims, capital, size, fail=bank, **settings).drop(bank)
            lost = np.minimum(others.loss, others.capital).sum() / others.capital.sum()
            assert table.lost[bank] == pytest.approx(lost, abs=1e-10)
            assert table.failures[bank] == others.failed.sum()


@pytest.mark.parametrize(
    ("quarter", "size", "largest"),
    [
        ("1998 Q1", (98, 416), {44077: 0.026085, 44059: 0.021619, 1: 0.019626}),
        ("1998 Q3", (94, 609), {44059: 0.034421, 5: 0.027268, 44077: 0.024702}),
    ],
)
def test_argentina(data_dir, quarter, size, largest):
    net, sheets = ref.argentina(data_dir, quarter)
    assert (net.n_banks, len(net.lender)) == size
    lost = ib.systemic_importance(net, sheets).set_index("bank").lost
    assert lost.nlargest(3).to_dict() == pytest.approx(largest, abs=5e-7)
    assert ib.systemic_importance(net, sheets, rule="cascade").failures.sum() == 2
