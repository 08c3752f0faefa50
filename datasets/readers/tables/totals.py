"""Rows, columns and sheets that are the sum of the others, whatever they are called."""

from bisect import bisect
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...labels import Label
from ..values.bank_labels import hints_at_total, is_code, is_total, without_total
from .column_names import is_figure
from .table import combined

ROUNDING = 0.01  # published totals are rounded apart from their parts
SAMPLE = 20_000  # rows that show whether a label holds a large share of all the amounts


def summing_labels(
    codes: np.ndarray, labels: Sequence[Label | None], keys: list[np.ndarray], amount: np.ndarray,
    least_sums: int = 2,
) -> dict[int, bool]:  # fmt: skip
    """The codes whose rows add up the others of the same `keys`, and whether that is sure.

    It is with `least_sums` such rows, or with fewer and a word for a sum in the label.
    """
    if not may_hold_total(codes, amount):
        return {}
    group = combined(*keys)
    cell = combined(group, codes)
    first, value = np.unique(cell, return_index=True)[1], np.bincount(cell, np.nan_to_num(amount))
    code, group, value = (x[value != 0] for x in (codes[first], group[first], value))
    sizes = np.bincount(group)
    is_sum = np.isclose(value, np.bincount(group, value)[group] - value, rtol=ROUNDING, atol=0)
    groups, sums, parts = (np.bincount(code, x) for x in (None, is_sum, sizes[group] - 1))
    # Among round numbers a sum comes by chance, but not in most groups and several times over.
    likely = (parts > groups) & (groups >= np.count_nonzero(sizes) / 2)
    is_sure = (groups >= least_sums) | ((groups > 1) & (parts > groups + 2))
    found = {}
    for k in np.flatnonzero((sums >= 0.9 * groups) & (groups > 0)).tolist():
        if hints_at_total(labels[k]):
            is_plain = is_total(labels[k]) and not is_code(labels[k])
            found[k] = bool(
                is_sure[k] or parts[k] > (1 if is_plain else groups[k] + is_code(labels[k]))
            )
        elif likely[k]:
            found[k] = bool(is_sure[k])
    return found


def beside_its_parts(is_total_row: np.ndarray, keys: list[np.ndarray], amount: np.ndarray) -> bool:
    """Whether some rows mostly stand with others of their `keys`, and are at least their sum."""
    group, amount = combined(*keys), np.nan_to_num(amount)
    whole, parts = (np.bincount(group, amount * x) for x in (is_total_row, ~is_total_row))
    both = (whole > 0) & (parts > 0)
    covers = (whole >= (1 - ROUNDING) * parts)[both]
    return bool(covers.sum() > 0.8 * len(covers) and 2 * both.sum() >= (whole > 0).sum())


def may_hold_total(codes: np.ndarray, amount: np.ndarray) -> bool:
    """A quick test for large tables. A total holds half of all it covers, as few banks do."""
    if len(codes) <= SAMPLE:
        return True
    some = np.random.default_rng(0).integers(len(codes), size=SAMPLE)
    shares = np.bincount(codes[some], np.nan_to_num(amount[some]))
    return bool(shares.max() >= 0.2 * shares.sum())


def named_totals(
    banks: list[np.ndarray], labels: list[Label], when: np.ndarray, amount: np.ndarray
) -> list[int]:
    """The labels such as "Total" or "AA Total" whose rows are what their name says.

    They add up a bank's lending or borrowing, or everything, for their time or for all. Or they
    always exceed that, as a total does that covers banks which are not listed. So does "Capital"
    where it stands among the borrowers.
    """
    code_of = {str(label): code for code, label in enumerate(labels)}
    named = [code for code, label in enumerate(labels) if is_total(label, code_of)]
    named = [code for code in named if not is_code(labels[code])]
    figures = [k for k, x in enumerate(labels) if is_figure(str(x)) and not is_code(x)]
    figures = [code for code in figures if code not in banks[0]]
    if not (named := named + figures):
        return []
    rows = pd.DataFrame({"lender": banks[0], "borrower": banks[1], "when": when})
    rows = rows.assign(amount=amount).groupby(list(rows), as_index=False).sum()
    is_named = rows["lender"].isin(named) | rows["borrower"].isin(named)
    plain, totals = rows[~is_named], rows[is_named]
    bank = {code: code_of.get(without_total(labels[code]), code) for code in named}
    meant = totals.replace({"lender": bank, "borrower": bank})
    is_sum, is_above = np.zeros((2, len(totals)), bool)
    for keys in (["lender", "when"], ["borrower", "when"], ["when"], ["lender"], ["borrower"]):
        parts = meant[keys].join(plain.groupby(keys)["amount"].agg(["sum", "size"]), on=keys)
        is_sum |= np.isclose(parts["sum"], totals["amount"], rtol=ROUNDING, atol=0)
        is_above |= ((parts["sum"] < totals["amount"]) & (parts["size"] > 1)).to_numpy()
    is_sum |= np.isclose(plain["amount"].sum(), totals["amount"], rtol=ROUNDING, atol=0)
    own = {k: ((totals["lender"] == k) | (totals["borrower"] == k)).to_numpy() for k in named}
    is_above |= is_sum
    return [
        code
        for code, its in own.items()
        if (code not in figures and 2 * is_sum[its].sum() > its.sum())
        or (its.sum() > (1 if code in figures else 3) and is_above[its].all())
    ]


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
            found[k] = hinted[k] or bool(len(parts) > 2 and np.count_nonzero(values[k]) > 1)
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
