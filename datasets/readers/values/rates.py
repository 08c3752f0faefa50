"""Interest rates as people write them, in per cent a year."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.words import counted
from ..reading import RATE_UNITS, Reading, flag
from ..tables.column_names import words_of
from ..tables.table import Column, matching, present_text

BASIS_POINTS = r"(?i)(bps?|basis.?points?)$"
PER_CENT = r"(?i)%|\b(pct|per ?cent)\b"
HIGHEST_FRACTION, LOWEST_PER_CENT, HIGHEST_PER_CENT = 0.25, -2, 30


def parse_rates(column: Column, name: str, is_text: bool, reading: Reading) -> np.ndarray | None:
    """The rates under the heading `name`, with NaN for none. None if no cell is a number.

    `is_text` says that they come from a file of text.
    """
    rates, marked = _numbers(column, reading)
    if np.isnan(rates).all():
        if "rate" in reading.columns and len(rates):
            raise column.refuse(0, f"is no rate, nor is any below it. Check {flag('rate')}.")
        reading.notes.say(f"The column {name} holds no rates.")
        return None
    unit = reading.rate_unit
    if unit is None and {"bp", "bps", "basis"} & set(words_of(name)):
        unit = "basis_points"
    if unit not in (None, "percent"):
        reading.notes.say(f"Converted the rates from {unit.replace('_', ' ')} to per cent.")
        return np.where(marked, rates, rates * RATE_UNITS[unit] / 100)
    # A spreadsheet stores 3.5% as 0.035, whatever the heading says.
    is_stated = re.search(PER_CENT, name.replace("_", " ")) and is_text
    step = len(rates) // 10_000 + 1
    plain = rates[::step][~marked[::step] & ~np.isnan(rates[::step])]
    if unit is None and len(plain) and not is_stated:
        _check_unit(plain, name, reading)
    return rates


def _numbers(column: Column, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The cells as numbers, and which carry their own unit. Those are given in per cent."""
    values, marked = column.values, np.zeros(len(column.values), bool)
    try:
        values[:100].cast(pa.float64())  # a failing cast is slow, so a few cells try it first
        rates = values.cast(pa.float64()).to_numpy()
        return np.where(infinite, np.nan, rates) if (
            infinite := np.isinf(rates)
        ).any() else rates, marked
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pc.replace_substring_regex(present_text(values), r"(?i)\s|p\.? ?a\.?$", "")
    in_points = matching(text, BASIS_POINTS)
    marked = in_points | matching(text, "%")
    # No rate runs into the thousands, so a comma is always a decimal mark.
    for pattern, plain in (
        (f"%|{BASIS_POINTS}", ""),
        ("[\N{MINUS SIGN}\N{EN DASH}]", "-"),
        (r"^\((.*)\)$|^(.*)-$", r"-\1\2"),
        (",", "."),
    ):
        text = pc.replace_substring_regex(text, pattern, plain)
    is_number = matching(text, r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?$")
    if is_number.any() and (unread := text.is_valid().to_numpy() & ~is_number).any():
        problem = f"is no number. Took {counted(unread.sum(), 'such cell')} as no rate."
        reading.notes.doubt(str(column.refuse(int(unread.argmax()), problem)), "unreadable_rates")
    rates = pc.if_else(is_number, text, None).cast(pa.float64()).to_numpy()
    return np.where(in_points, rates / 100, rates), marked


def _check_unit(rates: np.ndarray, name: str, reading: Reading) -> None:
    usual, high = np.quantile(np.abs(rates), [0.5, 0.99])
    is_large = usual > HIGHEST_PER_CENT or np.quantile(rates, 0.1) < LOWEST_PER_CENT
    if 0 < high < HIGHEST_FRACTION:
        looks, unit = "fractions, with 0.035 for 3.5%", "fraction"
    elif is_large or (usual > 12 and not (rates % 1).any()):
        looks, unit = "basis points", "basis_points"
    else:
        return
    reading.notes.doubt(
        f"The rates under {name} were taken as per cent a year, but look like {looks}. Give "
        f"{unit} or percent to {flag('rate_unit')}.",
        "unit_of_rates",
    )
