"""Rows, columns and sheets that are the sum of the others, whatever they are called."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...labels import Label
from ..values.bank_labels import hints_at_total
from .table import distinct

ROUNDING = 0.01  # published totals are rounded apart from their parts
SAMPLE = 50_000  # rows that show whether a label holds a large share of all the amounts


def summing_labels(
    codes: np.ndarray, labels: Sequence[Label | None], keys: list[Any], amount: np.ndarray
) -> dict[int, bool]:
    """The codes whose rows add up the others of the same `keys`, and whether that is sure."""
    if len(codes) > SAMPLE:
        # A total holds half of all that it covers, which few banks come near. Millions of
        # rows are a log of trades, in which only a name shows a total.
        some = np.random.default_rng(0).integers(len(codes), size=SAMPLE)
        shares = np.bincount(codes[some], np.nan_to_num(amount[some]))
        if shares.max() < 0.2 * shares.sum() or len(codes) > 40 * SAMPLE:
            return {}
    keys = [key if isinstance(key, np.ndarray) else distinct(key)[0] for key in keys]
    cells = pd.Series(amount).groupby([codes, *keys], sort=False).sum()
    cells = cells[cells != 0]
    groups = cells.groupby(level=list(range(1, len(keys) + 1)), sort=False)
    code, n_others = cells.index.get_level_values(0), groups.transform("size") - 1
    is_sum = np.isclose(cells, groups.transform("sum") - cells, rtol=ROUNDING, atol=0)
    facts = pd.DataFrame({"is_sum": is_sum, "n": n_others.to_numpy()}).groupby(code)
    found = facts.agg(share=("is_sum", "mean"), groups=("n", "size"), others=("n", "sum"))
    # Among round numbers a sum comes by chance, but not in most groups and several times over.
    likely = (found.others > found.groups) & (found.groups >= groups.ngroups / 2)
    hinted = {k: hints_at_total(labels[k]) for k in found.index[found.share >= 0.9]}
    return {k: bool(x or found.groups[k] > 1) for k, x in hinted.items() if x or likely[k]}


def summing_lines(values: np.ndarray, suspects: dict[int, np.ndarray]) -> set[int]:
    """The suspect rows that are the sum of all the others, or of a run beside them.

    Each suspect comes with the columns in which to compare it.
    """
    free, found = np.array(values.any(axis=1)), set()
    # A grand total shows only once the subtotals are out of the way.
    for k, columns in [*suspects.items()] * 2:
        if not free[k] or np.count_nonzero(line := values[k, columns]) < 2:
            continue
        others, widest = np.setdiff1d(np.flatnonzero(free), k), columns[line.argmax()]
        for run in (others, others[others < k][::-1], others[others > k]):
            fits = np.isclose(values[run, widest].cumsum(), line.max(), rtol=ROUNDING, atol=0)
            for parts in (values[np.ix_(run[: n + 1], columns)] for n in np.flatnonzero(fits)[:50]):
                is_sum = np.allclose(parts.sum(axis=0), line, rtol=ROUNDING, atol=0)
                if is_sum and np.count_nonzero(parts) > np.count_nonzero(line):
                    free[k] = False
                    found.add(k)
    return found


def summing_rows(values: np.ndarray, labels: Sequence[Label | None]) -> dict[int, bool]:
    """The rows of figures that add up a run beside them or all the rest, and whether that is sure.

    A sum of two comes by chance. It is sure only with a name such as "State banks", or where a
    larger total adds up once it is out of the way.
    """
    values = np.nan_to_num(values)
    hinted = [hints_at_total(x) or str(x).lower().endswith("banks") for x in labels]
    found: dict[int, bool] = {}
    for step in (1, -1, 1):
        rows = [k for k in range(len(values))[::step] if k not in found]
        for k, parts in _runs(values, rows, hinted):
            found[k] = hinted[k] or (len(parts) > 2 and np.count_nonzero(values[k]) > 1)
            if found[k]:
                inside = range(min(k, *parts) - 1, max(k, *parts) + 2)
                found.update({j: True for j in found if j in inside})
    for left_out in (list(found), [k for k in found if found[k]]):
        rest = np.setdiff1d(np.flatnonzero(values.any(axis=1)), left_out)
        matches = _adds_up(values[rest].sum(axis=0) - values[rest], values[rest], len(rest))
        for k in rest[matches & (len(rest) > 2)].tolist():
            found[k] = hinted[k] or len(rest) > (3 if values.shape[1] > 1 else 5)
    return found


def _adds_up(sums: np.ndarray, totals: np.ndarray, n_parts: int) -> np.ndarray:
    """Whether each figure that a total gives is the sum, but for the rounding of the parts."""
    slack = np.minimum(np.sqrt(n_parts), ROUNDING / 5 * np.abs(totals))
    return ((np.abs(sums - totals) <= slack) | (totals == 0)).all(axis=-1)


def _runs(values: np.ndarray, rows: list[int], hinted: list[bool]) -> Iterator[tuple[int, list]]:
    """Each row that adds up two or more of those just before it, with those parts."""
    running, sizes, starts = np.zeros((len(rows) + 1, values.shape[1])), [0.0], {0, 1}
    parts: list[int] = []
    for k in rows:
        size, n = np.abs(values[k]).sum(), len(parts)
        after = bisect(sizes, sizes[-1] - size)
        # Any run of one or two figures may match by chance, but few begin where a group does.
        is_telling = hinted[k] or np.count_nonzero(values[k]) > 2
        for start in sorted(starts | {after - 1, after} if is_telling else starts, reverse=True):
            is_run = size and 0 <= start <= n - 2
            if is_run and _adds_up(running[n] - running[start], values[k], n - start):
                yield k, parts[start:]
                starts.add(n)
                break
        else:
            running[n + 1] = running[n] + values[k]
            parts.append(k)
            sizes.append(sizes[-1] + size)
