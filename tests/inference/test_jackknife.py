"""The exact fit's robust errors, against refits on the trades that are left."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import interbank as ib
from interbank.datasets._utils.arrays import period_codes
from interbank.datasets.activity import activity_of
from interbank.inference.models.memory import jackknife as module
from interbank.inference.models.memory.choices import observed_choices, scored_choices
from interbank.inference.models.memory.jackknife import jackknife
from interbank.inference.models.memory.likelihood import gathered, most_likely_log_w
from interbank.inference.priors.prior import as_prior
from references import memory as reference

MODEL = ib.MemoryModel()
W = {"w": as_prior("loguniform(0.001, 10000)")}
RECIPROCITY = {"reciprocity": as_prior("uniform(0, 1)")}


@pytest.fixture(scope="module")
def market():
    w = {"borrower": np.random.default_rng(1).lognormal(0, 0.7, 20)}
    truth = ib.MemoryModel(w=w, reciprocity=0.3, trades_per_period=600, activity_spread=0.5)
    return truth.simulate(n_banks=20, n_periods=6, seed=1)


def errors(net, priors, medians, **options):
    return jackknife(MODEL, net, priors, medians, **options)


def refitted(net, codes, start, parameters, first=0, penalty=lambda x: 0):
    _, chosen, average = observed_choices(MODEL, net)

    def loss(x, kept):
        w, reciprocity = parameters(x)
        mix = (1 - reciprocity, reciprocity)
        return penalty(x) - np.log((w + chosen @ mix) / (w + average @ mix))[kept].sum()

    scored = np.arange(len(codes)) >= first
    refits = [
        optimize.minimize(loss, start, (scored & (codes != code),), method="L-BFGS-B").x
        for code in np.unique(codes[scored])
    ]
    return np.sqrt((len(refits) - 1) * np.var(refits, axis=0))


# One Newton step is off by about the size of the step, here up to a tenth.
@pytest.mark.parametrize("warm_up", [0, 2])
def test_errors_of_w_equal_those_of_refitting(market, warm_up):
    found = errors(market, W, {"w": 1.0}, warm_up=warm_up)
    assert found["freedom"].to_numpy().tolist() == [19, 5 - warm_up, 19]
    groupings = activity_of(market).quoter, period_codes(market.offsets)
    for error, codes in zip(found["error"][:2], groupings, strict=True):
        first = market.offsets[warm_up]
        expected = refitted(market, codes, [0], lambda x: (np.exp(x[0]), 0), first)
        assert error.to_numpy() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("priors", "options", "start", "parameters"),
    [
        (W | RECIPROCITY, {}, [0, 0.3], lambda x: (np.exp(x[0]), x[1].clip(0, 1))),
        (RECIPROCITY, {"fixed_w": 1.0}, [0.3], lambda x: (1.0, x[0].clip(0, 1))),
    ],
)
def test_errors_of_reciprocity_equal_those_of_refitting(market, priors, options, start, parameters):
    found = errors(market, priors, dict.fromkeys(priors, 0.5), **options)["error"]
    expected = refitted(market, activity_of(market).quoter, start, parameters)
    assert found.sel(grouping="bank").to_numpy() == pytest.approx(expected, rel=0.1)


def test_errors_of_each_periods_w_equal_those_of_refitting(market):
    period = period_codes(market.offsets)
    found = errors(market, W, {f"w[{t}]": 1.0 for t in range(6)}, step_sd=0.2)["error"]
    expected = refitted(
        market,
        activity_of(market).quoter,
        np.zeros(6),
        lambda x: (np.exp(x[period]), 0),
        penalty=lambda x: (np.diff(x) ** 2).sum() / (2 * 0.2**2),
    )
    assert found.sel(grouping="bank").to_numpy() == pytest.approx(expected, rel=0.1)
    assert found.sel(grouping="period").isnull().all()


def test_borrowers_left_out_leave_the_choices_among_the_others(market):
    left_out = np.isin(market.borrower, [2, 5, 11])
    ours = gathered(scored_choices(MODEL, market, left_out=left_out), market.offsets, False)
    expected = 0.0
    plain = reference.choice_probabilities(MODEL, market, market)
    for k, (_, acceptor, chances) in enumerate(plain):
        if not left_out[k]:
            others = 1 - chances[[2, 5, 11]].sum() * market.side[k]
            expected += np.log(chances[acceptor] / others)
    assert ours.by_period(1.0).sum() == pytest.approx(expected, abs=1e-3)


def test_borrowers_that_always_quote_give_the_errors_of_quoting_banks(market):
    side = np.zeros_like(market.side)
    side[0] = 1  # the first choice of all says nothing on w
    found = errors(replace(market, side=side), W, {"w": 1.0})["error"]
    assert found.sel(grouping="borrower").item() == pytest.approx(found[0].item(), rel=1e-3)


def test_a_search_takes_the_place_of_a_step_that_is_too_long(market, monkeypatch):
    monkeypatch.setattr(module, "LONGEST_STEP", 0)
    expected = refitted(market, period_codes(market.offsets), [0], lambda x: (np.exp(x[0]), 0))
    found = errors(market, W, {"w": 1.0})["error"].sel(grouping="period")
    assert found.to_numpy() == pytest.approx(expected, rel=0.005)


def test_a_prior_that_says_much_narrows_the_errors(market):
    found = errors(market, {"w": as_prior("lognormal(0, 0.01)")}, {"w": 1.0})["error"]
    assert found.max() < 0.01 < errors(market, W, {"w": 1.0})["error"].min()


@pytest.mark.parametrize("seed", range(5))
def test_a_market_without_memory_has_finite_errors(seed):
    net = ib.MemoryModel(w=1e9, trades_per_period=300).simulate(n_banks=12, n_periods=3, seed=seed)
    found = errors(net, W | RECIPROCITY, {"w": 3000.0, "reciprocity": 0.5})["error"]
    assert (found < np.log(1e7)).all()


def test_one_period_gives_no_errors_by_period(market):
    found = errors(market.select(periods=slice(1)), W, {"w": 1.0})["error"]
    assert found.isnull().to_numpy().tolist() == [[False], [True], [False]]


def test_a_warm_up_is_exact_for_a_window_that_it_spans():
    model = ib.MemoryModel(window=2, trades_per_period=300)
    whole = model.simulate(n_banks=15, n_periods=7, seed=1)
    late = whole.select(periods=slice(3, None))
    warmed = gathered(scored_choices(model, late, warm_up=2), late.offsets, False).by_period(0.7)
    known = gathered(scored_choices(model, whole), whole.offsets, False).by_period(0.7)
    assert warmed == pytest.approx([0, 0, *known[5:]])


def test_the_email_log(data_dir):
    columns = {"lender": "Sender", "borrower": "Recipient", "time": "EventDate"}
    with pytest.warns(ib.InterbankWarning, match="self-trades"):
        net = ib.read(data_dir / "email-2010.csv.gz", period="month", **columns)
    found = errors(net, W, {"w": 0.3})["error"].to_numpy().ravel()
    assert found == pytest.approx([0.087, 0.136], abs=0.001)
    warmed = gathered(scored_choices(MODEL, net, warm_up=2), net.offsets, False).pooled()
    assert np.exp(most_likely_log_w(warmed)) == pytest.approx(0.3821, abs=1e-4)
