"""A loan's rate beside those of its day and maturity, of its lender and of its borrower."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._utils.arrays import period_codes, ratio, read_only
from ._utils.errors import InputError
from ._utils.kernel import kernel
from .network import TemporalNetwork

BASIS_POINTS = 100.0  # in one per cent
ROUNDING = 1e-9  # basis points. Equal rates must have no spread, whatever the unit of money
TOLERANCE = 1e-22  # of a column's sum of squares, which leaves its effects right to ten digits


def has_rates(net: TemporalNetwork) -> bool:
    """Whether any loan has a rate."""
    return net.rate is not None and not np.isnan(net.rate).all()


def rates_of(net: TemporalNetwork) -> np.ndarray:
    """Each row's rate in per cent, or NaN."""
    return np.full(len(net.lender), np.nan) if net.rate is None else net.rate


def kept_maturity(net: TemporalNetwork) -> str | None:
    """The name of the kept column that holds maturities, if there is one."""
    return next((name for name in (net.maturity_column, "maturity") if name in net.columns), None)


def days_and_maturities(net: TemporalNetwork) -> np.ndarray:
    """For each row, a code of its period, day and maturity. Each period has a run of codes."""

    def compute() -> np.ndarray:
        import pandas as pd

        codes, keys = period_codes(net.offsets), []
        if net.time is not None:
            keys.append(net.time.astype("M8[D]").view(np.int64))
        if maturity := kept_maturity(net):
            values = net.columns[maturity]
            keys.append(values.astype("M8[D]") if values.dtype.kind == "M" else values)
        for key in keys:
            own, distinct = pd.factorize(key)  # a missing value is -1
            codes = pd.factorize(codes * (len(distinct) + 1) + own + 1)[0]
        return read_only(codes)

    return net.memo("days and maturities", compute)


def weights_of(net: TemporalNetwork) -> np.ndarray:
    """Each row's amount, or else its number of trades."""
    if net.amount is not None:
        return net.amount
    return np.ones(len(net.lender)) if net.count is None else net.count.astype(float)


def weighted_means(
    net: TemporalNetwork, values: np.ndarray, group: np.ndarray, n_groups: int = 0
) -> np.ndarray:
    """For each group of rows, the mean by amount of the values that are not NaN."""
    weights = np.where(np.isnan(values), 0, weights_of(net))
    totals = np.bincount(group, weights * np.nan_to_num(values), n_groups)
    return ratio(totals, np.bincount(group, weights, n_groups))


def spreads(net: TemporalNetwork) -> np.ndarray:
    """In basis points, each row's rate less the mean by amount of its day and maturity."""

    def compute() -> np.ndarray:
        rates, group = rates_of(net), days_and_maturities(net)
        above = BASIS_POINTS * (rates - weighted_means(net, rates, group)[group])
        return read_only(np.where(np.abs(above) < ROUNDING, 0, above))

    return net.memo("spreads", compute)


@dataclass(frozen=True, eq=False)
class Effects:
    """The fixed effects of one period's loans: day and maturity, lender, and borrower.

    No effect spans two periods, so each period is a least-squares problem of its own.

    Attributes:
        rows: the loans. One that is alone in any of its effects is left out, since that effect
            explains it whole.
        codes: the three effects of each loan, as places in one vector. Lenders come first, then
            borrowers, and then days and maturities.
    """

    n_banks: int
    rows: np.ndarray
    codes: np.ndarray

    @classmethod
    def of(cls, net: TemporalNetwork, rows: np.ndarray) -> Effects:
        """The effects of some rows of one period."""
        n, day = net.n_banks, days_and_maturities(net)[rows]
        first_day = day.min() if len(day) else 0
        codes = np.stack([net.lender[rows], n + net.borrower[rows], 2 * n + day - first_day])
        while not (has_company := (np.bincount(codes.ravel())[codes] > 1).all(axis=0)).all():
            rows, codes = rows[has_company], codes[:, has_company]
        return cls(n, rows, np.ascontiguousarray(codes, np.uint32))

    @cached_property
    def counts(self) -> np.ndarray:
        """The loans of each effect."""
        return np.bincount(self.codes.ravel(), minlength=2 * self.n_banks)

    @cached_property
    def components(self) -> np.ndarray:
        """For each loan, the part of the market whose banks' effects can be compared."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.codes[:2].astype(np.int32)
        graph = coo_array((np.ones(len(self.rows), bool), tuple(ends)), (2 * self.n_banks,) * 2)
        return connected_components(graph, directed=False)[1][ends[0]]

    @property
    def freedom(self) -> int:
        """The loans less the effects that are free: each component, and the days, lose one."""
        n_components = np.count_nonzero(np.bincount(self.components))
        return max(0, int(len(self.rows) - np.count_nonzero(self.counts) + n_components + 1))

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least-squares effects of a value for each loan, and what they leave of it."""
        left = values - values.mean()
        effects = np.zeros(len(self.counts))
        if not _conjugate_gradients(self.codes, 1 / self.counts.clip(1), left, effects):
            raise InputError(
                "The banks' effects on rates cannot be told apart, as few loans connect them. "
                "Use longer periods."
            )
        return effects, left


@kernel
def _conjugate_gradients(
    codes: np.ndarray, scale: np.ndarray, left: np.ndarray, effects: np.ndarray
) -> bool:
    """Solve the normal equations in `effects`, and take the fitted values from `left`."""
    lender, borrower, day = codes[0], codes[1], codes[2]
    gradient, direction, pushed = np.zeros((3, len(effects)))
    floor = 0.0
    for row in range(len(left)):
        floor += TOLERANCE * left[row] ** 2
        gradient[lender[row]] += left[row]
        gradient[borrower[row]] += left[row]
        gradient[day[row]] += left[row]
    size = previous = np.inf
    for _ in range(100 + 10 * len(effects)):
        previous, size = size, (scale * gradient**2).sum()
        if size <= floor:
            break
        for k in range(len(effects)):
            direction[k], pushed[k] = scale[k] * gradient[k] + size / previous * direction[k], 0
        curvature = 0.0
        for row in range(len(left)):
            fitted = direction[lender[row]] + direction[borrower[row]] + direction[day[row]]
            curvature += fitted**2
            pushed[lender[row]] += fitted
            pushed[borrower[row]] += fitted
            pushed[day[row]] += fitted
        for k in range(len(effects)):
            effects[k] += size / curvature * direction[k]
            gradient[k] -= size / curvature * pushed[k]
    for row in range(len(left)):
        left[row] -= effects[lender[row]] + effects[borrower[row]] + effects[day[row]]
    return size <= floor
