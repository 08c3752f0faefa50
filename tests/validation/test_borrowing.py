import numpy as np
import pytest

import interbank as ib
from interbank.validation.statistics import borrowing


def test_against_pandas():
    net = ib.TrustModel(burn_in=0, steps_per_period=15).simulate(n_banks=25, n_periods=3, seed=1)
    frame = net.to_frame()
    overall = frame.groupby("borrower")[["count", "amount"]].sum()
    by_period = frame.groupby(["period", "borrower"])["count"].sum().groupby("period")
    spread = np.log(overall["amount"] / overall["count"]).std(ddof=0)
    assert borrowing.loan_size_spread(net) == pytest.approx(spread)
    assert borrowing.lasting_borrowing_cv(net) == pytest.approx(
        overall["count"].std(ddof=0) / overall["count"].mean()
    )
    np.testing.assert_allclose(
        borrowing.borrowing_cv(net), by_period.std(ddof=0) / by_period.mean()
    )


@pytest.mark.parametrize("statistic", borrowing.STATISTICS, ids=lambda s: s.name)
def test_undefined_without_trades(statistic):
    empty = ib.TemporalNetwork.from_codes([], [], [], banks=3, periods=2)
    assert np.isnan(statistic.function(empty)).all()
