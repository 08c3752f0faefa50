"""Banks that enter and leave, on markets drawn here without the package's simulator."""

import numpy as np
import pytest
from scipy.special import expit

import interbank as ib
from interbank.inference.models.fitness.presence import chance_of_staying, links_by_bank, presence

pytestmark = [
    pytest.mark.filterwarnings("ignore::interbank.InterbankWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def market(seed, moving=2, level=-0.5):
    """20 banks and 40 periods with a = 0.5. Halfway, the first banks leave and the last enter."""
    rng = np.random.default_rng(seed)
    mean, x = rng.normal(level, 0.5, (2, 20)), rng.normal(0, np.sqrt(0.2 / 0.75), (2, 20))
    adjacency = np.zeros((40, 20, 20), bool)
    for t in range(40):
        lending, borrowing = mean + x
        adjacency[t] = rng.random((20, 20)) < expit(lending[:, None] + borrowing)
        away = np.arange(moving) if t >= 20 else 19 - np.arange(moving)
        adjacency[t, away] = adjacency[t, :, away] = False
        x = 0.5 * x + rng.normal(0, np.sqrt(0.2), (2, 20))
    rows = np.nonzero(adjacency & ~np.eye(20, dtype=bool))
    return ib.TemporalNetwork.from_codes(*rows, banks=20, periods=40)


@pytest.fixture(scope="module")
def fit():
    return ib.fit("fitness", market(1), seed=1)


def test_entry_and_exit_are_not_read_as_persistence(fit):
    a = fit.summary().loc["a"]
    assert abs(a["median"] - 0.5) < 3 * a["sd"] < 0.2
    assert {w.code: w.about for w in fit.warnings} == {"entry_and_exit": ("0", "1", "18", "19")}
    misread = ib.fit("fitness", market(1), structure="scalar", absent_banks="observed")
    assert misread.summary().loc["a", "low"] > 0.8


@pytest.mark.parametrize("method", ["kf-ssi", "n-ssi"])
def test_the_papers_estimators_are_hardly_moved(method):
    moved, steady = (
        ib.fit("fitness", market(1, moving), method=method, seed=1).summary() for moving in (2, 0)
    )
    assert abs(moved["median"]["a"] - steady["median"]["a"]) < 2 * moved["sd"]["a"]


def test_banks_that_have_gone_are_in_no_forecast_simulation_or_response(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    fit = ib.load(tmp_path / "fit.nc")
    assert fit.forecast().query("lender < 2 or borrower < 2")["probability"].sum() < 0.01
    links = links_by_bank(fit.simulate(seed=1))
    assert (links[20:, :2].sum(), links[:20, 18:].sum()) == (0, 0)
    assert links[:20, :2].sum(axis=0).all()
    assert fit.paths().query("bank == 0")["mean"].isna().sum() == 2 * 20
    assert set(fit.rank_banks(horizon=1, draws=10).index) == set(range(2, 20))
    with pytest.raises(ib.InputError, match="not in the market"):
        fit.impulse_response({0: -1})
    assert fit.impulse_response({0: -1}, period=5, horizon=1, draws=10)["response"][0] < 0


def test_quiet_banks_of_a_sparse_market_are_not_taken_to_have_gone():
    absent = [~presence(links_by_bank(market(seed, 0, -2))).all(axis=0) for seed in range(20)]
    assert np.mean(absent) < 0.02  # 1% at either end


def test_a_thin_last_period_is_no_exit():
    links = np.full((12, 30), 20)
    links[-1, 2:], links[-1, :2] = 0, 1
    assert chance_of_staying(links).min() > 0.95
