"""From a user's shock and statistic, by bank and side, to vectors over the fitnesses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice, require_number
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label
from ....datasets.network import SIDES
from .layout import Layout

Shock = float | Mapping[Any, float]
SHOCK_SIDES = (*SIDES, "both")
DEGREE_SIDES = {"out_degree": "lender", "in_degree": "borrower"}
CLOSED_FORMS = ("density", *DEGREE_SIDES)
LARGEST_SHOCK = 100.0  # well inside the fitness that stands for a held one


def shock_vector(layout: Layout, shock: Shock, side: str) -> np.ndarray:
    """A user's shock, as a change in each coordinate."""
    require_choice("side", side, SHOCK_SIDES)
    slots = np.zeros(len(layout.held))
    if not hasattr(shock, "items"):
        for end in sides_of(layout, side):
            layout.ends(slots)[SIDES.index(end)][:] = shock_size(shock)
        return slots[layout.free]
    if not len(shock):  # type: ignore[arg-type]
        raise InputError("shock names no bank. Give one like {bank: -1.0}, or a number for all.")
    for key, size in shock.items():
        bank, which = key if isinstance(key, tuple) and len(key) == 2 else (key, side)
        require_choice("side", which, SHOCK_SIDES)
        for end in sides_of(layout, which):
            slot = layout.slot(bank, end)
            if layout.held[slot]:
                raise InputError(
                    f"Bank {bank!r} cannot be shocked as a {end}: that fitness is held fixed, "
                    "since none of its links ever changes and so nothing measures it. "
                    "Choose another bank or side."
                )
            slots[slot] += shock_size(size)
    return slots[layout.free]


def shock_size(size: object) -> float:
    """A shock to one fitness, checked."""
    return require_number("A shock's size", size, at_least=-LARGEST_SHOCK, at_most=LARGEST_SHOCK)


def sides_of(layout: Layout, side: str) -> tuple[str, ...]:
    """The slots of a bank that `side` means. An undirected bank has only one."""
    if not layout.directed:
        return SIDES[:1]
    return SIDES if side == "both" else (side,)


def shockable(layout: Layout, side: str) -> tuple[list[Label], np.ndarray]:
    """The banks that are free on a side, and a row of their coordinates for each."""
    require_choice("side", side, SHOCK_SIDES)
    coordinate = np.where(layout.held == 0, np.cumsum(layout.held == 0) - 1, -1)
    rows = np.stack([layout.ends(coordinate)[SIDES.index(s)] for s in sides_of(layout, side)], 1)
    codes = np.flatnonzero((rows >= 0).all(axis=1))
    if not len(codes):
        raise InputError(f"Every bank is held fixed on side {side!r}. Choose another side.")
    return [layout.banks[code] for code in codes], rows[codes]


def degree_weights(layout: Layout, statistic: str, of: Label | None) -> np.ndarray:
    """The weights on the slots' degrees that add up to a statistic with a closed form."""
    if (statistic == "density") != (of is None):
        raise InputError('of= names the bank whose "out_degree" or "in_degree" is followed.')
    if of is None:
        return np.full(len(layout.held), 0.5 / layout.n_pairs)
    return 1.0 * (np.arange(len(layout.held)) == layout.slot(of, DEGREE_SIDES[statistic]))
