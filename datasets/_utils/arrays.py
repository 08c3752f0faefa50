"""Small operations on arrays that every layer uses."""

import numpy as np
from numpy.typing import ArrayLike


def period_codes(offsets: np.ndarray) -> np.ndarray:
    """The period code of each row, given where each period starts."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def ratio(numerator: np.ndarray, denominator: np.ndarray | float) -> np.ndarray:
    """The quotient, NaN where the denominator is not positive."""
    out = np.full(np.shape(numerator), np.nan)
    return np.divide(numerator, denominator, out=out, where=np.asarray(denominator) > 0)


def mean_where_defined(values: np.ndarray) -> np.ndarray:
    """The mean along the last axis, leaving out NaN. It is NaN where nothing is defined."""
    defined = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(defined, values, 0).sum(axis=-1) / defined.sum(axis=-1)


def without_nan(values: ArrayLike) -> np.ndarray:
    """The values that are defined, as a flat array."""
    flat = np.asarray(values, float).ravel()
    return flat[~np.isnan(flat)]
