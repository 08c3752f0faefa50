"""Checks of the fitness model's parameters, which may be numbers, vectors or matrices."""

from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_number
from ....datasets._utils.arrays import read_only
from ....datasets._utils.errors import InputError


def numbers(name: str, value: Any, *, at_least: float | None = None) -> float | np.ndarray:
    """A number, or a vector with one for each fitness."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return require_number(name, value, at_least=at_least)
    vector = _array(name, value)
    if vector.ndim != 1 or (at_least is not None and (vector < at_least).any()):
        bound = "" if at_least is None else f", all at least {at_least:g}"
        raise InputError(f"{name} must be a number, or one number for each fitness{bound}.")
    return vector


def square_matrix(name: str, value: Any) -> np.ndarray:
    """A square matrix."""
    matrix = _array(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}.")
    return matrix


def covariance_matrix(name: str, value: Any) -> np.ndarray:
    """A symmetric, positive semi-definite matrix."""
    matrix = square_matrix(name, value)
    rounding = 1e-9 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
        raise InputError(f"{name} must be a covariance: symmetric, with no negative eigenvalue.")
    return matrix


def whole_numbers(name: str, value: Any) -> np.ndarray:
    """A vector of integers."""
    vector = _array(name, value)
    if vector.ndim != 1 or (vector != np.round(vector)).any():
        raise InputError(f"{name} must be a vector of whole numbers.")
    return read_only(vector.astype(np.int64))


def _array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, in rows of equal length.") from error
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    return read_only(array)
