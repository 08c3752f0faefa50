import numpy as np
import pytest

import interbank as ib
from interbank.validation.incomplete_periods import incomplete_periods


def market(links, trades_a_link=1, n_banks=40):
    pairs = np.argwhere(~np.eye(n_banks, dtype=bool))
    rng = np.random.default_rng(1)
    lender, borrower = np.vstack([rng.permutation(pairs)[:n] for n in links]).T
    period = np.repeat(np.arange(len(links)), links)
    count = np.repeat(np.broadcast_to(trades_a_link, len(links)), links)
    return ib.TemporalNetwork.from_codes(
        period, lender, borrower, count=count, banks=n_banks, periods=len(links)
    )


@pytest.mark.parametrize(
    ("links", "short"),
    [
        ([500, 120, 800, 160], [1, 3]),
        ([100, 500, 480, 510], [0]),
        ([500, 510, 100, 110, 490, 505], [2, 3]),
        ([500, 490, 510, 505, 495, 90, 80] * 3, [5, 6, 12, 13, 19, 20]),
        ([500, 0, 510, 490], []),
        ([500, 480, 1300, 510, 490], []),
        ([900, 910, 890, 300, 310, 290, 305], []),
        ([200, 260, 340, 440, 570, 740], []),
        ([12, 4, 11, 13], []),
        ([400], []),
    ],
)
def test_gaps_are_told_from_trends_breaks_spikes_and_chance(links, short):
    assert incomplete_periods(market(links)).tolist() == short


def test_a_market_that_always_swings_has_no_gaps():
    links = np.exp(np.random.default_rng(1).normal(5, 0.6, 60)).astype(int)
    assert not len(incomplete_periods(market(links)))


def test_a_part_of_a_month_shows_in_the_trades_before_the_links():
    assert incomplete_periods(market([500, 510, 490, 400], [10, 10, 10, 3])).tolist() == [3]


@pytest.mark.parametrize("name", ["compensation", "fitness"])
def test_a_fit_names_them_once_with_the_remedy(name):
    options = {"simulations": 60} if name == "compensation" else {}
    with pytest.warns(ib.InterbankWarning):
        fit = ib.fit(name, market([130, 30, 200, 40], n_banks=20), seed=1, **options)
    (said,) = [text for text in fit.warnings if "may be incomplete" in text]
    assert "30 and 40 links" in said
    assert "--exclude-period 1,3" in said


def test_of_the_real_data_only_two_argentine_quarters_are_short(data_dir):
    with pytest.warns(ib.InterbankWarning):
        argentina = ib.read(
            data_dir / "argentina-1998.csv",
            lender="IDENT_ACREEDORA",
            borrower="IDENT_DEUDORA",
            time="FECHA_Q",
        )
        email = ib.read(data_dir / "email-2010.csv.gz", period="month")
    assert incomplete_periods(argentina).tolist() == [1, 3]
    assert not len(incomplete_periods(email))
