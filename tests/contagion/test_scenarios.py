"""Scenarios as supervisors write them, and the warning that an answer is not about the shock."""

import ctypes
import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interbank as ib
from interbank.contagion import tables
from interbank.contagion.amplification import largest_eigenvalue
from interbank.contagion.claims import Claims
from interbank.datasets._utils.notices import collected
from interbank.simulators.capacity import physical_memory
from references import contagion as ref
from references.contagion import warns
from references.saved_files import saved, workbook

pytestmark = pytest.mark.filterwarnings("error::interbank.InterbankWarning")

CHAIN = ref.network([[0, 3, 0], [0, 0, 4], [0, 0, 0]], "ABC")
SHEETS = ref.figures([8, 5, 2], [53, 24, 10], "ABC")


def direct(shock, **options):
    return ib.stress(CHAIN, SHEETS, shock=shock, rule="cascade", **options).direct_loss.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "bank,loss\nA,1.5\nC,2\n",
        "A,1.5\nC,2\n",
        "Institut;Verlust\nC;2\nA;1,5\n",
        ",bank,country,total_assets,Credit losses\n0,A,DE,53,1.5\n1,C,FR,10,2\n",
        ",name,x\n0,A,1.5\n1,C,2\n",
        "Adverse scenario\n\nbank,date,impairments\nA,2018-12-31,1.5\nC,2018-12-31,2\n",
    ],
)
def test_losses_by_bank_from_a_file(tmp_path, content):
    assert direct(saved(tmp_path, content)) == [1.5, 0, 2]


def test_losses_by_bank_from_tables(tmp_path):
    table = pd.DataFrame({"bank": ["C", "A"], "loss": [2, 1.5]})
    book = workbook(tmp_path / "losses.xlsx", Adverse=[list(table), *table.to_numpy().tolist()])
    for shock in (table, table.set_index("bank"), table.set_index("bank").loss, book):
        assert direct(shock) == [1.5, 0, 2]


@pytest.mark.parametrize(
    ("kind", "bases"),
    [
        ("amounts", [1, 1, 1]),
        ("shares", [50, 20, 10]),
        ("shares_of_total_assets", [53, 24, 10]),
        ("shares_of_capital", [8, 5, 2]),
    ],
)
def test_a_named_option_says_what_the_numbers_are(kind, bases):
    for shock in (0.02, pd.Series(0.02, list("ABC"))):
        assert direct(shock, shock_as=kind) == pytest.approx(0.02 * np.array(bases))


@pytest.mark.parametrize("content", ["bank,loss (%)\nA,2\n", "bank,loss\nA,2%\n"])
def test_percentages_are_never_taken_for_amounts(tmp_path, content):
    with pytest.raises(ib.InputError, match="shock_as"):
        direct(saved(tmp_path, content))
    assert direct(saved(tmp_path, content), shock_as="shares") == [1, 0, 0]


def test_amounts_that_look_like_shares_get_a_warning():
    with warns("shock_may_be_shares"):
        assert direct(pd.Series(0.02, list("ABC"))) == [0.02] * 3


def test_banks_that_a_table_of_losses_misses_are_named(tmp_path):
    with warns("shock_not_matched") as notices:
        assert direct(saved(tmp_path, "bank,loss\nA,2\nB,1\nc,1\n")) == [2, 1, 0]
    (notice,) = notices
    assert "c" in notice.about and "'C' / 'c'" in notice


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("bank,baseline,adverse\nA,1,2\n", {}, "which column"),
        ("bank,scenario,loss\nA,base,1\nA,adverse,2\n", {}, "several values for the bank A"),
        ("bank,year,loss\nA,2016,1\nA,2017,2\n", {}, "given for 2016 and 2017"),
        ("bank,loss\nA,-1\n", {}, "at least 0"),
        ("bank,loss\nA,1\nB,\n", {}, "the bank B"),
        ("bank,loss\nA,much\n", {}, "row 2"),
        ("bank,loss\nX,1\n", {}, "Unknown bank"),
        ("bank,loss\nA,2\n", {"shock_as": "shares"}, "2% as 0.02"),
        ("bank,loss\nA,2\n", {"shock_as": "share"}, "Unknown shock_as"),
    ],
)
def test_unclear_losses_are_refused(tmp_path, content, options, message):
    with pytest.raises(ib.InputError, match=message):
        direct(saved(tmp_path, content), **options)


def test_lgd_is_that_of_the_debtor(tmp_path):
    for lgd in ({"B": 0.5, "C": 0.25}, saved(tmp_path, "bank,LGD\nB,50%\nC,25%\n")):
        assert ib.stress(CHAIN, SHEETS, fail=["B", "C"], lgd=lgd).loss.tolist() == [1.5, 1, 0]
    for lgd in ({"C": 0.25}, {"B": 45, "C": 0.25}):
        with pytest.raises(ib.InputError, match="none for the bank B"):
            ib.stress(CHAIN, SHEETS, fail="C", lgd=lgd)


def test_a_bank_under_the_minimum_fails_and_passes_on_losses():
    options = {"fail": "C", "rule": "cascade"}
    assert ib.stress(CHAIN, SHEETS, **options).failed.tolist() == [False, False, True]
    table = ib.stress(CHAIN, SHEETS, minimum=0.05, **options)
    assert (table.failed.tolist(), table.loss.tolist()) == ([False, True, True], [3, 4, 0])
    with warns("already_under_minimum"):
        assert ib.stress(CHAIN, SHEETS, minimum=0.16)["round"].tolist() == [0, pd.NA, pd.NA]
    with pytest.raises(ib.InputError, match="needs each bank's total assets"):
        ib.stress(CHAIN, SHEETS[["bank", "capital"]], fail="C", minimum=0.03)


def test_a_bank_that_starts_under_the_minimum_does_not_hide_the_others_harm():
    sheets = SHEETS.assign(capital=[8, 5, 0.2])
    with warns("already_under_minimum"):
        ranking = ib.systemic_importance(CHAIN, sheets, rule="cascade", minimum=0.05)
    assert ranking.lost.tolist() == pytest.approx([0, 3 / 8.2, 7 / 13])
    with warns("already_under_minimum", "losses_without_shock"):
        ib.stress(CHAIN, sheets, shock=1e-5, rule="cascade", minimum=0.05)


def test_a_debtor_without_capital_can_fail_but_passes_on_nothing_else():
    capital = {"A": 8, "C": 2}
    with warns("banks_kept_without_figures"):
        ranking = ib.systemic_importance(CHAIN, capital, missing="keep")
        table = ib.stress(CHAIN, capital, fail="C", missing="keep")
    assert ranking.lost.tolist() == [0, 0.3, 0]
    assert (table.loss.tolist(), table.failed.tolist()) == ([0, 4, 0], [False, False, True])
    assert table.capital.isna().tolist() == [False, True, False]


@pytest.mark.parametrize("rule", ["cascade", "debtrank", "clearing"])
def test_a_debtor_without_capital_costs_its_lenders_under_every_rule(rule):
    with warns("banks_kept_without_figures"):
        table = ib.stress(CHAIN, SHEETS.drop(1), fail="B", lgd=0.5, rule=rule, missing="keep")
    assert table.loss.tolist() == [1.5, 0, 0]


@pytest.mark.parametrize("rule", ["cascade", "debtrank", "clearing"])
def test_vulnerability_is_what_each_stress_test_costs_a_bank(rule, monkeypatch):
    monkeypatch.setattr(tables, "BANKS_A_TASK", 5)
    claims, capital, size = ref.random_system(7)
    net, sheets = ref.network(claims), ref.figures(capital, size)
    options = {"rule": rule, "lgd": dict(enumerate(np.linspace(0.3, 0.9, 12))), "minimum": 0.01}
    with collected():
        runs = [ib.stress(net, sheets, fail=bank, **options) for bank in range(12)]
        table, twice = (ib.vulnerability(x, sheets, **options) for x in (net, [net, net]))
    others = 1 - np.eye(12)
    loss, failed = (others * [run[name] for run in runs] for name in ("loss", "failed"))
    np.testing.assert_allclose(table.vulnerability, np.minimum(loss / capital, 1).sum(0) / 11)
    np.testing.assert_allclose(table.worst_loss, loss.max(0))
    np.testing.assert_allclose(loss[table.worst_failure.to_numpy(int), range(12)], loss.max(0))
    assert table.fatal_failures.tolist() == failed.sum(0).tolist() != [0] * 12
    summary = ib.stress_summary(twice)
    np.testing.assert_allclose(summary.vulnerability_high, table.vulnerability)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.floats(0.03, 0.5), st.floats(0.2, 5))
def test_the_largest_eigenvalue_is_that_of_numpy(seed, density, scale):
    claims, capital, _ = ref.random_system(seed, 25, density)
    slope = scale / capital * (np.arange(25) != seed % 25)
    expected = np.abs(np.linalg.eigvals(slope[:, None] * claims)).max()
    links = Claims.of_links(25, *np.nonzero(claims), claims[claims > 0])
    found = largest_eigenvalue(links, slope)
    assert found == pytest.approx(expected, rel=1e-3) if expected > 1.001 else found < 1.002


def test_the_largest_eigenvalue_of_a_chain_a_ring_and_a_complete_network():
    banks, gains = np.arange(40), np.random.default_rng(1).uniform(0.5, 3, 40)
    assert largest_eigenvalue(Claims.of_links(40, banks[1:], banks[:-1], gains[1:]), gains) < 1
    ring = Claims.of_links(40, banks, np.roll(banks, 1), gains)
    assert largest_eigenvalue(ring, np.ones(40)) == pytest.approx(gains.prod() ** (1 / 40), 0.01)
    complete = Claims.of_factors(gains * (banks > 2), gains[::-1] * (banks < 35))
    expected = np.linalg.eigvals(complete.matrix.toarray()).real.max()
    assert largest_eigenvalue(complete, np.ones(40)) == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize(
    "way_in",
    [
        lambda net, capital, **options: ib.stress(net, capital, fail=0, **options),
        lambda net, capital, **options: ib.stress([net, net], capital, fail=0, **options),
        ib.systemic_importance,
        ib.vulnerability,
        lambda net, capital, **options: ib.validation.contagion(capital, **options).function(net),
    ],
    ids=["stress", "draws", "importance", "vulnerability", "statistic"],
)
def test_every_way_in_says_when_losses_feed_on_themselves(way_in):
    net, capital = ref.network(1 - np.eye(4)), dict.fromkeys(range(4), 1.5)
    with warns("losses_feed_on_themselves") as notices:
        way_in(net, capital)
    (notice,) = notices
    assert notice.level == "headline"
    assert "capital is 2," in notice and "under 0.49" in notice
    way_in(net, capital, lgd=0.49)
    way_in(net, capital, rule="cascade")


def test_a_loop_of_small_banks_is_no_headline():
    net = ref.network([[0, 2, 0], [2, 0, 0], [9, 0, 0]])
    with warns("losses_feed_on_themselves") as notices:
        ib.stress(net, {0: 1, 1: 1, 2: 500}, fail=2)
    (notice,) = notices
    assert (notice.level, notice.about) == ("warning", ("0", "1"))


def test_gravity_says_how_many_banks_are_badly_placed():
    rng = np.random.default_rng(0)
    assets = rng.lognormal(0, 2, 60)
    totals = pd.DataFrame({"assets": assets, "liabilities": rng.permutation(assets)})
    with warns("reconstruction_misses") as notices:
        nets = ib.reconstruct(totals, method="gravity", links=70, draws=20, seed=1)
    (notice,) = notices
    placed = np.mean([ref.matrix(net).sum(axis=1) for net in nets], axis=0)
    badly = np.flatnonzero(placed < assets / 2)
    assert sorted(map(int, notice.about)) == badly.tolist()
    assert f"{len(badly)} banks" in nets[0].notes[0]


def test_the_memory_of_windows_is_asked_for_and_never_assumed(monkeypatch):
    def fill(status):
        status[1] = 64 * 2**30
        return status[0] == ctypes.sizeof(status)

    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.delattr(ctypes, "windll", raising=False)
    assert physical_memory() == np.inf
    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert physical_memory() == 64 * 2**30


def test_the_adverse_losses_of_2016_take_twelve_banks_under_the_minimum(data_dir):
    sheets, losses = data_dir / "eba-2016.csv", data_dir / "eba-2016-adverse-losses.csv"
    with collected() as notices:
        nets = ib.reconstruct(sheets, method="max_entropy")
        table = ib.stress(nets, sheets, shock=losses, minimum=0.03, rule="clearing")
        assert table.failed.sum() == 12
        assert not ib.stress(nets, sheets, shock=losses, rule="clearing").failed.any()
        ib.stress(nets, sheets, shock=1e-5)
    codes = ["one_side_assumed", "already_under_minimum", "losses_feed_on_themselves"]
    assert [notice.code for notice in notices] == codes


def test_dropping_banks_without_capital_hides_a_harmful_debtor(data_dir):
    columns = {"lender": "IDENT_ACREEDORA", "borrower": "IDENT_DEUDORA", "amount": "PRESTAMOS"}
    net = ib.read(data_dir / "argentina-1998.csv", time="FECHA_Q", **columns).select(
        periods="1998Q3"
    )
    sheets = data_dir / "argentina-1998-capital.csv"
    with collected():
        kept, dropped = (ib.systemic_importance(net, sheets, missing=x) for x in ("keep", "drop"))
    assert set(kept.nlargest(6, "lost").bank) - set(dropped.bank) == {"44093"}
