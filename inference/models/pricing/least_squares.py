"""Least squares net of the fixed effects, and its errors by the jackknife over banks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....datasets.network import SIDES, TemporalNetwork
from ....datasets.spreads import BASIS_POINTS, Effects, rates_of
from ....simulators.models.pricing.model import PricingModel, priced_periods, terms_by_period

ABSORBED = 1e-10  # the share of a term's squares below which only rounding is left of it


class Period(NamedTuple):
    """One period's loans. The rows of `raw` and `net` are the terms, and then the rate.

    `raw` holds them as they are, and `net` what the effects leave. `n_incomplete` counts the loans
    with a rate that lack a term, and `n_alone` those that an effect explains whole.
    `banks` holds the lender and the borrower of every loan that lacks nothing.
    """

    code: int
    effects: Effects
    raw: np.ndarray
    net: np.ndarray
    n_incomplete: int
    n_alone: int
    banks: np.ndarray


def net_of_effects(
    model: PricingModel, net: TemporalNetwork, names: Sequence[str]
) -> Iterator[Period]:
    """The periods that are fitted, one at a time."""
    priced, rates = set(priced_periods(model, net)), rates_of(net)
    for t, terms in enumerate(terms_by_period(model, net)):
        if t not in priced:
            continue
        start, stop = net.offsets[t : t + 2]
        table = np.array([*(terms[name] for name in names), BASIS_POINTS * rates[start:stop]])
        complete = np.flatnonzero(~np.isnan(table).any(axis=0))
        effects = Effects.of(net, start + complete)
        raw = table.take(effects.rows - start, axis=1)
        left = np.array([effects.solve(row)[1] for row in raw]) if raw.size else raw
        n_incomplete = int(np.count_nonzero(~np.isnan(table[-1]))) - len(complete)
        banks = np.array([net.lender[start + complete], net.borrower[start + complete]])
        yield Period(t, effects, raw, left, n_incomplete, len(complete) - len(effects.rows), banks)


class Sums:
    """All that a span's regression needs of its loans.

    Attributes:
        by_bank: for lenders and for borrowers, each bank's products of the terms and the rate.
        traded, compared: likewise, whether it has loans, and any that no effect explains whole.
        squares: those of each term and of the rate about their periods' means.
        freedom: the loans less the effects.
    """

    def __init__(self, n_banks: int, n_terms: int) -> None:
        self.by_bank = np.zeros((len(SIDES), n_banks, n_terms + 1, n_terms + 1))
        self.traded, self.compared = np.zeros((2, len(SIDES), n_banks), bool)
        self.squares, self.freedom = np.zeros(n_terms + 1), 0

    def add(self, period: Period) -> None:
        """Take in one more period."""
        np.put_along_axis(self.traded, period.banks, True, axis=1)
        if not period.raw.size:
            return
        n_banks = self.traded.shape[1]
        banks = period.effects.codes[:2] - np.array([[0], [n_banks]])
        for j, k in zip(*np.triu_indices(len(period.net)), strict=True):
            products = period.net[j] * period.net[k]
            for side, bank in enumerate(banks):
                self.by_bank[side, :, j, k] += np.bincount(bank, products, n_banks)
                self.by_bank[side, :, k, j] = self.by_bank[side, :, j, k]
        np.put_along_axis(self.compared, banks, True, axis=1)
        # Shifting by one of the values leaves exactly nothing of a constant.
        self.squares += (period.raw - period.raw[:, :1]).var(axis=1) * period.raw.shape[1]
        self.freedom += period.effects.freedom

    @property
    def n_compared(self) -> np.ndarray:
        """The lenders, and the borrowers, on whose loans the estimate rests."""
        return self.compared.sum(axis=1)

    def measurable(self) -> list[int]:
        """The terms that still vary, given the effects and the terms before them."""
        left, found = self.by_bank[0].sum(axis=0), []
        for k in range(len(left) - 1):
            if left[k, k] > ABSORBED * self.squares[k] > 0:
                left = left - np.outer(left[k], left[k]) / left[k, k]
                found.append(k)
        return found if self.freedom > len(found) else []


class Regression(NamedTuple):
    """A span's estimate. A term that cannot be measured there is NaN.

    Attributes:
        covariance: that of the coefficients if errors are independent and alike.
        without_bank: for lenders and for borrowers, the coefficients with each bank left out.
        leverage: for each term, the largest share of its variation that one bank's loans hold.
    """

    coefficients: np.ndarray
    covariance: np.ndarray
    without_bank: np.ndarray
    leverage: np.ndarray
    residual_squares: float

    @classmethod
    def of(cls, sums: Sums) -> "Regression":
        """Solve the normal equations, whole and without each bank."""
        size, kept = len(sums.squares) - 1, sums.measurable()
        coefficients, leverage = np.full((2, size), np.nan)
        covariance = np.full((size, size), np.nan)
        without_bank = np.full((*sums.traded.shape, size), np.nan)
        if not kept:
            return cls(coefficients, covariance, without_bank, leverage, 0.0)
        total = sums.by_bank[0].sum(axis=0)
        scale = np.sqrt(total.diagonal()[kept])  # a control may be in any unit
        own = sums.by_bank[..., kept, :][..., kept] / np.outer(scale, scale)
        with_rate = sums.by_bank[..., kept, -1] / scale
        inverse, cross = np.linalg.inv(own[0].sum(axis=0)), with_rate[0].sum(axis=0)
        residual_squares = max(total[-1, -1] - cross @ inverse @ cross, 0.0)
        variance = residual_squares / (sums.freedom - len(kept))
        # The ridge gives 0 to a term that only the bank left out could measure.
        others = own[0].sum(axis=0) - own + ABSORBED * np.eye(len(kept))
        solved = np.linalg.solve(others, (cross - with_rate)[..., None])[..., 0]
        coefficients[kept], without_bank[..., kept] = inverse @ cross / scale, solved / scale
        covariance[np.ix_(kept, kept)] = variance * inverse / np.outer(scale, scale)
        leverage[kept] = np.einsum("sbkk->sbk", own).max(axis=(0, 1))
        return cls(coefficients, covariance, without_bank, leverage, residual_squares)


def jackknife_errors(without_bank: np.ndarray, has_loans: np.ndarray) -> np.ndarray:
    """The standard error of each term, for lenders and for borrowers."""
    errors = np.full((len(SIDES), without_bank.shape[-1]), np.nan)
    for side, (values, counted) in enumerate(zip(without_bank, has_loans, strict=True)):
        if (n := counted.sum()) > 1:
            errors[side] = np.sqrt((n - 1) * values[counted].var(axis=0))
    return errors
