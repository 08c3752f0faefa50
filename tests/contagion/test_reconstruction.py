"""Networks rebuilt from totals."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank.contagion.reconstruction.gravity import Gravity
from interbank.contagion.reconstruction.max_entropy import max_entropy
from references import contagion as ref

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

# The seven banks of Anand, Craig and von Peter (2015).
ASSETS, LIABILITIES = np.array([[7, 5, 3, 1, 3, 0, 1], [4, 5, 5, 0, 0, 2, 4]], float)
METHODS = [{"n_rounds": 2}, {"method": "gravity", "links": 14}, {"method": "max_entropy"}]


def sheets(assets=ASSETS, liabilities=LIABILITIES, banks=None):
    banks = list("ABCDEFG"[: len(assets)] if banks is None else banks)
    return pd.DataFrame({"bank": banks, "assets": assets, "liabilities": liabilities})


def test_maximum_entropy_of_the_seven_banks():
    (net,) = ib.reconstruct(sheets(), method="max_entropy")
    assert len(net.lender) == 26
    row = [0, 2.530487, 2.182358, 0, 0, 0.737924, 1.549230]
    np.testing.assert_allclose(ref.matrix(net)[0], row, atol=1e-6)
    np.testing.assert_allclose(ref.matrix(net), ref.proportional_fitting(ASSETS, LIABILITIES))


@given(seed=st.integers(0, 10_000), n_banks=st.integers(2, 12), spread=st.floats(0, 8))
def test_maximum_entropy_meets_the_totals_of_any_matrix(seed, n_banks, spread):
    claims = ref.random_system(seed, n_banks)[0] ** spread
    claims *= ref.random_system(seed, n_banks)[0] > 0
    rebuilt = max_entropy(claims.sum(1), claims.sum(0)).matrix.toarray()
    for axis in (0, 1):
        np.testing.assert_allclose(rebuilt.sum(axis), claims.sum(axis), 1e-8, 1e-10 * claims.sum())
    assert not rebuilt.diagonal().any()


@pytest.mark.parametrize("rule", ["cascade", "debtrank", "clearing"])
def test_a_large_even_network_gives_the_losses_of_its_links(rule, monkeypatch):
    claims, capital, size = ref.random_system(1, n_banks=60, density=0.1)
    (net,) = ib.reconstruct(ref.network(claims), method="max_entropy")
    figures = ref.figures(capital / 30, size)
    quick = ib.systemic_importance(net, figures, rule=rule, lgd=0.9)
    monkeypatch.setattr("interbank.contagion.exposures.factored", lambda claims: claims)
    plain = ib.systemic_importance(net, figures, rule=rule, lgd=0.9)
    pd.testing.assert_frame_equal(quick, plain, rtol=1e-9)
    assert plain.failures.any()


def test_gravity_draws_each_link_with_its_probability():
    assert Gravity.with_links(ASSETS, LIABILITIES, 14).z == pytest.approx(0.12643758, abs=1e-8)
    nets = ib.reconstruct(sheets(), method="gravity", links=14, draws=400, seed=1)
    odds = 0.12643758 * np.outer(ASSETS, LIABILITIES) * (1 - np.eye(7))
    p, drawn = odds / (1 + odds), np.array([ref.matrix(net) for net in nets])
    assert (np.abs((drawn > 0).mean(0) - p) <= 4 * np.sqrt(p * (1 - p) / 400)).all()
    assert (drawn.sum(2) <= ASSETS + 1e-9).all()
    assert (drawn.sum(1) <= LIABILITIES + 1e-9).all()
    missed = 1 - drawn.sum() / 400 / ASSETS.sum()
    assert f"leaves out {100 * missed:.2g}% of the volume" in nets[0].notes[-1]


def test_compensation_keeps_the_totals_but_for_one_bank_that_is_left_with_itself():
    for net in ib.reconstruct(sheets(), n_rounds=1, draws=30, seed=1):
        unlent, unraised = ASSETS - ref.matrix(net).sum(1), LIABILITIES - ref.matrix(net).sum(0)
        np.testing.assert_allclose(unlent, unraised, atol=1e-9)
        assert (np.abs(unlent) > 1e-9).sum() <= 1


def test_the_rounds_come_from_the_density_the_network_or_a_fit():
    market = ib.CompensationModel(n_rounds=4).simulate(n_banks=60, n_periods=1, seed=1)
    (net,) = ib.reconstruct(market, n_rounds=4, draws=1, seed=2)
    density = ib.validation.density(net)[0]
    posterior = pd.DataFrame({"n_rounds": [3, 5]})
    fit = ib.Fit(model=ib.CompensationModel(), data=net, method="abc", draws=posterior, seed=1)
    for known, rounds in [({}, "4"), ({"density": density}, "4"), ({"n_rounds": fit}, "3 to 5")]:
        assert f"with {rounds} rounds" in ib.reconstruct(net, draws=2, **known)[0].notes[-1]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_draws_depend_on_neither_the_unit_nor_the_order_of_rows(method):
    first = ib.reconstruct(sheets(), draws=3, seed=1, **method)
    other = sheets(1000 * ASSETS[::-1], 1000 * LIABILITIES[::-1], "GFEDCBA")
    for a, b in zip(first, ib.reconstruct(other, draws=3, seed=1, **method), strict=True):
        np.testing.assert_allclose(1000 * ref.matrix(a), ref.matrix(b), rtol=1e-8)


def test_what_does_not_add_up_is_with_the_outside():
    (net,) = ib.reconstruct(sheets(liabilities=1.25 * LIABILITIES), method="max_entropy")
    np.testing.assert_allclose(ref.matrix(net).sum(0), LIABILITIES)
    assert "The other 5 of liabilities is taken to be with the outside" in net.notes[0]


def test_a_dominant_bank_turns_to_the_outside_for_what_the_others_cannot_lend_it():
    (net,) = ib.reconstruct(sheets([8, 1, 1], [30, 5, 5]), method="max_entropy")
    np.testing.assert_allclose(ref.matrix(net), [[0, 4, 4], [1, 0, 0], [1, 0, 0]])


def test_each_period_has_its_own_totals():
    both = sheets([1, 2, 3, 0], [2, 1, 0, 3], "ABAB").assign(period=[1, 1, 2, 2])
    (net,) = ib.reconstruct(both, method="max_entropy")
    rows = net.to_frame()[["period", "lender", "amount"]].values.tolist()
    assert rows == [[1, "A", 1], [1, "B", 2], [2, "A", 3]]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (sheets(), {}, "sparse extreme"),
        (sheets(liabilities=None), {"n_rounds": 9}, "taken to equal its interbank assets"),
        (sheets(liabilities=1000 * LIABILITIES), {"n_rounds": 9}, "different units"),
        (sheets(), {"links": 2}, "comes no nearer"),
        (sheets(), {"method": "gravity", "links": 4}, "Losses on that part are not counted"),
        (sheets([1, np.nan, 1], [1, 1, 1]), {"missing": "drop", "n_rounds": 1}, "the bank B"),
    ],
)
def test_doubts_are_said(source, options, message):
    with pytest.warns(ib.InterbankWarning, match=message):
        ib.reconstruct(source, draws=5, seed=1, **options)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (sheets([8, 1, 1], [8, 1, 1]), {}, "No network can meet these totals: the bank A"),
        (sheets([1, np.nan, 1], [1, 1, 1]), {}, "missing or negative for the bank B"),
        (sheets([0, 0, 0], [1, 1, 1]), {}, "No bank has interbank assets"),
        (ref.figures([1], [9]), {}, "no interbank assets or liabilities"),
        ({"A": 1}, {}, "takes balance sheets"),
        (sheets(), {"density": 0.9}, "at most 26 links"),
        (sheets(), {"density": 0.2, "links": 9}, "only one"),
        (sheets(), {"method": "gravity"}, "needs density"),
        (sheets(), {"method": "max_entropy", "links": 9}, "drop links"),
    ],
)
def test_bad_input_is_refused(source, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.reconstruct(source, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quarter", "rounds", "failures", "in_one_round", "jaccards", "covered"),
    [
        ("1998 Q1", 3, 2.0, 4.1, (0.07, 0.12, 0.07), 0.67),
        ("1998 Q3", 4, 1.3, 7.1, (0.10, 0.17, 0.10), 0.62),
    ],
)
def test_argentina_from_its_totals(
    data_dir, quarter, rounds, failures, in_one_round, jaccards, covered
):
    net, figures = ref.argentina(data_dir, quarter)
    methods = [{"method": "max_entropy"}, {"method": "gravity"}, {}, {"n_rounds": 1}]
    rebuilt = [ib.reconstruct(net, draws=100, seed=1, **method) for method in methods]
    assert f"with {rounds} rounds" in rebuilt[2][0].notes[0]
    even, gravity, *compensation = (
        ib.systemic_importance(nets, figures, rule="cascade").groupby("draw").failures.sum()
        for nets in rebuilt
    )
    assert even.tolist() == [0]
    assert gravity.mean() <= 0.3 + 4 * gravity.sem()
    for found, expected in zip(compensation, (failures, in_one_round), strict=True):
        # The expected value is rounded, and is itself a mean of about as many draws.
        assert found.mean() == pytest.approx(expected, abs=0.05 + 4 * found.sem())
    lost = ib.systemic_importance(net, figures).set_index("bank").lost.loc[lambda x: x > 0]
    for nets in rebuilt[:3]:
        banks = ib.stress_summary(ib.systemic_importance(nets, figures)).set_index("bank")
        assert banks.lost.corr(lost, method="spearman") > 0.98
    in_band = lost.between(banks.lost_low[lost.index], banks.lost_high[lost.index])
    assert in_band.mean() == pytest.approx(covered, abs=2 * in_band.sem())
    true = ref.matrix(net) > 0
    for nets, expected in zip(rebuilt, jaccards, strict=False):
        drawn = np.array([ref.matrix(each) > 0 for each in nets])
        assert (drawn & true).sum() / (drawn | true).sum() == pytest.approx(expected, abs=0.01)
