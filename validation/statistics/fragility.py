"""Contagion as a statistic: how much harm the failure of a single bank does."""

from dataclasses import dataclass, field

import numpy as np

from ...contagion.accounts import Accounts, Capital
from ...contagion.exposures import Exposures, warn
from ...contagion.markets import Checks, markets_of
from ...contagion.rules import Rule
from ...contagion.tables import single_failures
from ...datasets._utils.arguments import require_choice
from ...datasets.network import TemporalNetwork
from .statistic import Statistic

MEASURES = {
    "lost": "share of the other banks' capital lost when one bank fails, on average",
    "failures": "further failures as each bank fails in turn, in all",
}


def contagion(
    capital: Capital,
    *,
    measure: str = "lost",
    rule: str = "debtrank",
    lgd: float = 1.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
) -> Statistic:
    """The fragility of a network, given its banks' capital, for `fit.check` and `null_test`.

    Parameters
    ----------
    capital, rule, lgd, alpha, beta, missing
        As for `interbank.stress`.
    measure : {"lost", "failures"}
        Each bank that lends or borrows fails in turn. "lost" is the mean share of the others'
        capital that goes, and "failures" the sum of the further failures.

    Returns
    -------
    Statistic
        With a value for each period, and a name such as "debtrank_lost". It needs amounts, so
        nulls and models that give none are refused.

    Raises
    ------
    InputError
        If an option is unknown or out of range.

    Examples
    --------
    >>> net = TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1, amount=[3, 4])
    >>> contagion({0: 1, 1: 1, 2: 1}, measure="failures", rule="cascade").function(net)
    array([3.])
    """
    require_choice("measure", measure, MEASURES)
    checks = Checks(Rule(rule, lgd, alpha, beta), missing)
    function = _Fragility(Accounts.of(capital), checks, measure)
    return Statistic(f"{rule}_{measure}", function, MEASURES[measure], needs=("amounts",))


@dataclass(frozen=True, eq=False)
class _Fragility:
    accounts: Accounts
    checks: Checks
    measure: str
    warned_of: set[object] = field(default_factory=set)

    def __call__(self, net: TemporalNetwork) -> np.ndarray:
        exposures = Exposures.of_networks([net], is_sample=False)
        markets, doubts = markets_of(exposures, self.accounts, self.checks)
        # The data is measured first. Its simulations would say the same a thousand times over.
        if (net.banks, net.periods) not in self.warned_of:
            self.warned_of.add((net.banks, net.periods))
            for text in doubts:
                warn(text)
        values = np.full(net.n_periods, np.nan)
        for t, market in enumerate(markets):
            if len(banks := np.flatnonzero(market.trading)):
                lost, failures = single_failures(market, 0, self.checks.rule, banks)
                values[t] = lost.mean() if self.measure == "lost" else failures.sum()
        return values
