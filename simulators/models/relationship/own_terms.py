"""The user's own terms, matched to a network's banks and periods by label."""

from collections.abc import Mapping

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import counted, listing
from ....datasets.covariates import Covariate
from ....datasets.joins import near_matches
from ....datasets.network import TemporalNetwork

SAME = "same_"


class OwnTerms:
    """The values of the user's terms in one network."""

    def __init__(self, tables: Mapping[str, Covariate], net: TemporalNetwork) -> None:
        self._tables, self._net = tables, net
        self._places = {name: table.places(net.banks) for name, table in tables.items()}

    def known(self, period: int, banks: np.ndarray) -> dict[str, np.ndarray]:
        """Each term among these banks, with NaN where the user gave no value."""
        label = self._net.periods[period]
        return {
            name: table.of_pairs(self._places[name][banks], label)
            for name, table in self._tables.items()
        }

    def terms(self, period: int, banks: np.ndarray) -> dict[str, np.ndarray]:
        """Each term among these banks, which must all have values.

        They are centred. That changes only the banks' effects, and keeps those small.
        """
        terms = self.known(period, banks)
        for name, values in terms.items():
            np.fill_diagonal(values, 0)
            if np.isnan(values).any():
                raise self._lacking(name, period, banks, np.isnan(values))
            values -= values.sum() / (values.size - len(values))
            np.fill_diagonal(values, 0)
        return terms

    def _lacking(self, name: str, period: int, banks: np.ndarray, gaps: np.ndarray) -> InputError:
        table, label = self._tables[name], self._net.periods[period]
        what = f"attribute {name.removeprefix(SAME)}" if table.of_banks else f"covariate {name}"
        if table.layer(label) is None:
            return InputError(
                f"The {what} has no values for the period {label}. Its periods are "
                f"{listing(table.periods, 4)}: label them as the data's are, and give them all."
            )
        when = f" in {label}" if table.periods else ""
        labels = np.array([str(self._net.banks[code]) for code in banks])
        absent = (gaps & gaps.T).sum(axis=1) == len(banks) - 1
        if absent.any():
            return InputError(
                f"The {what} has no value{when} for {counted(int(absent.sum()), 'bank')} of the "
                f"data: {listing(labels[absent])}. Banks are matched by label, and the table's "
                f"labels are {listing(table.banks, 3)}. Add the missing banks to it, or leave them "
                f"out of the data.{near_matches(self._net.banks, table.banks)}"
            )
        lender, borrower = labels[np.argwhere(gaps)[0]]
        return InputError(
            f"The {what} has no value{when} for {counted(int(gaps.sum()), 'pair')} of banks, such "
            f"as {lender} lending to {borrower}. Give every pair a value, also where it is 0."
        )
