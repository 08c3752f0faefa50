"""Contagion as a statistic: how much harm the failure of a single bank does."""

from dataclasses import dataclass, field

import numpy as np

from ...contagion.accounts import Accounts, ByBank, Capital
from ...contagion.amplification import warn_of_amplification
from ...contagion.exposures import Exposures
from ...contagion.rules import Rule
from ...contagion.systems import Checks, systems_of
from ...contagion.tables import harm_in, share_lost
from ...datasets._utils.arguments import require_choice
from ...datasets._utils.notices import collected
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
    lgd: float | ByBank = 1.0,
    minimum: float = 0.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
) -> Statistic:
    """The fragility of a network, given its banks' capital, for `fit.check` and `null_test`.

    Parameters
    ----------
    capital, rule, lgd, minimum, alpha, beta, missing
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
    checks = Checks(Rule.of(rule, lgd, alpha, beta, minimum), missing)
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
        # The data is measured first. Its simulations would say the same a thousand times over.
        if (net.banks, net.periods) in self.warned_of:
            with collected():
                systems = systems_of(exposures, self.accounts, self.checks)
        else:
            self.warned_of.add((net.banks, net.periods))
            systems = systems_of(exposures, self.accounts, self.checks)
            warn_of_amplification(systems, self.checks.rule, net.banks)
        values = np.full(net.n_periods, np.nan)
        for t, system in enumerate(systems):
            if len(banks := np.flatnonzero(system.trading)):
                harm = harm_in(system, 0, self.checks.rule, banks)
                lost = share_lost(system, harm)[banks].mean()
                values[t] = lost if self.measure == "lost" else harm.toppled.sum()
        return values
