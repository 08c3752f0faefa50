"""Periods whose labels are not dates, and their order."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..._utils.words import listing
from ...labels import Label, natural_order
from ..reading import Reading
from ..tables.table import Column, distinct, first_with
from .calendar_text import month_number

STEP = re.compile(r"-?\d+(\.\d+)?")


class Steps(NamedTuple):
    """Periods that are not dates: each row's position in `labels`, or -1."""

    codes: np.ndarray
    labels: list[Label]


def parse_steps(
    text: pa.ChunkedArray, column: Column, reading: Reading, keep_integers: bool
) -> Steps:
    """Each distinct label as a period."""
    codes, cells = distinct(text)
    labels = label_order([cell for cell in cells if cell is not None], reading)
    for label, following in pairwise(labels):
        if all(map(STEP.fullmatch, (label, following))) and float(label) == float(following):
            problem = f"is the same number as the period {label!r}. Spell periods in one way."
            raise column.refuse(first_with(codes, cells.index(following)), problem)
    position = {label: k for k, label in enumerate(labels)}
    whole = keep_integers and all(re.fullmatch(r"-?\d+", label) for label in labels)
    return Steps(
        np.array([position.get(cell, -1) for cell in cells], np.int64)[codes],
        [int(label) if whole else label for label in labels],
    )


def label_order(labels: list[Any], reading: Reading) -> list[Any]:
    """Periods that are not dates, by their numbers where they have them and else as they come."""
    texts = [str(label) for label in labels]
    if set(texts) <= set(reading.period_order):
        return sorted(labels, key=lambda label: reading.period_order.index(str(label)))
    if all(map(STEP.fullmatch, texts)):
        return sorted(labels, key=float)
    numbered = all(re.fullmatch(r"\D*(\d+\D*|\d{4}\D.*)", text) for text in texts)
    if numbered and len({re.sub(r"\d+", "0", text) for text in texts}) == 1:
        return sorted(labels, key=natural_order)
    if all(map(month_number, texts)):
        problem = "The months have no year, so they were put in calendar order."
        reading.notes.doubt(problem, "order_of_periods")
        return sorted(labels, key=lambda label: month_number(label) or 0)
    if len(labels) > 1:
        reading.notes.doubt(
            f"The periods are not dates, so they keep the order in which they come: "
            f"{listing(texts, 4)}. If that is wrong, put dates such as 2024-03 in their names.",
            "order_of_periods",
        )
    return labels
