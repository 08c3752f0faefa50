"""Joining the rows of all the sources into one network."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._utils.errors import InputError
from .._utils.words import counted, listing
from ..columns import KEPT, MOMENT, Rows, as_fields
from ..labels import Label, natural_order
from ..network import TemporalNetwork
from .formats.typed_tables import arrow_column
from .loans.ends import days_from_dates, days_from_tenors
from .loans.lifecycle import standing_reports
from .loans.mergers import renamed
from .loans.reports import each_once
from .loans.stocks import are_listed_again, outstanding, settle_kind, standing_rows
from .part import Part
from .reading import Reading, flag
from .tables.table import Column, concatenated, distinct
from .tables.totals import summing_labels
from .timeline import Timeline, timeline_of
from .values.bank_labels import Register, is_total, report_lookalikes
from .values.calendar_text import odd_ones_out, times_in_names
from .values.clock_text import DAY
from .values.kept import kept_values
from .values.periods import WHOLE, Cut, is_whole, last_moments
from .values.steps import Steps, label_order
from .values.times import NO_TIME, Times, parse_times

SUMMARY = re.compile(r"(?i)\b(average|mean|summary)$")


def assemble(parts: list[Part], reading: Reading) -> TemporalNetwork:
    """The network of the parts' usable rows, in time order. Its notes are left in `reading`."""
    _require_alike(parts := _without_totals(parts, reading))
    starts = np.cumsum([0, *(len(part.lender) for part in parts)])
    reading.require_within("rows", int(starts[-1]), "The data has")
    place = _across([part.place for part in parts], starts)
    register, listed, rows = _joined(parts)
    cells = _further(parts, rows, reading)
    times, seen = _times(parts, starts, reading)
    keep = _usable(rows, times, cells.get("report"), place, reading)
    if not keep.any():
        raise _nothing_left(parts, reading)
    # A date on which every amount is zero is still a reporting date.
    seen_too = np.append(seen, (times.codes if isinstance(times, Steps) else times.clock)[~keep])
    overlap = _overlap(times, parts, starts)
    line, cut, grain = timeline_of(np.flatnonzero(keep), times, seen, reading)
    del times, keep
    is_dated = "time" not in rows and grain == "day" and cut.day_length == DAY
    loans = pd.DataFrame()
    if overlap or "borrows" in rows or cells.keys() & {"end", "tenor", "trade_id"}:
        loans = _loans(rows, cells, line, cut, grain, register, place, reading)
        loans["file"] = np.searchsorted(starts, line.order, "right") - 1
        are_snapshots = (
            "end" in cells and "listing" not in cells and are_listed_again(loans, reading)
        )
        reading.amounts = "stocks" if are_snapshots else reading.amounts
        loans = each_once(loans, parts, overlap, are_snapshots, reading)
        line = line.take(loans.index.to_numpy())
    has_ends = "end" in loans
    if has_ends:
        start, end = loans[["start", "end"]].to_numpy().T
        last = last_moments(np.array([seen_too.max(initial=line.clock.max())]), grain)
        index, period = outstanding(start, end, int(last[0] // DAY), cut, reading)
        line = line.take(index)._replace(period=period, instant=None)
    elif line.instant is None or reading.amounts == "stocks":
        cut = cut._replace(codes=line.period)
        kept = standing_rows(rows, line.order, cut, line.clock, seen_too, parts[0], reading)
        line = line.take(kept)._replace(instant=None)
    elif "amount" in rows or reading.amounts:
        settle_kind("flows", reading)
    if (gone := line.period < 0).any():
        what = "row{s} outside the boundaries of the periods"
        reading.notes.left_out(gone.sum(), what, place(int(line.order[gone.argmax()])))
    rows = {name: column.take(line.order) for name, column in rows.items() if name != "borrows"}
    if is_dated:
        rows["time"] = line.clock.view(MOMENT)
    if reading.rename and len(gone):
        # A loan that is still outstanding passes to the bank that takes over its lender.
        as_of = cut.bounds[line.period + 1] - 1 if has_ends else last_moments(line.clock, grain)
        gone |= ~renamed(rows, register, listed, cut, as_of, reading)
    if gone.all():
        raise _nothing_left(parts, reading)
    if gone.any() or (line.period[1:] < line.period[:-1]).any():
        again = np.argsort(np.where(gone, -1, line.period), kind="stable")[gone.sum() :]
        rows, line = {name: column[again] for name, column in rows.items()}, line.take(again)
    _record_facts(rows, parts, reading)
    banks = _in_natural_order(register.labels, listed, rows, reading)
    offsets, periods = _filled_periods(cut._replace(codes=line.period), reading)
    ordering = _ordering(rows, line.instant, parts, reading)
    return TemporalNetwork(
        banks=banks, periods=periods, offsets=offsets, **as_fields(rows) | ordering
    )


def _further(parts: list[Part], rows: Rows, reading: Reading) -> dict[str, pa.ChunkedArray]:
    """Add the further columns that the network keeps to `rows`, and return the others."""
    cells = {}
    for name in dict.fromkeys(name for part in parts for name in part.further):
        kind = next(part.further[name].type for part in parts if name in part.further)
        gaps = (pa.chunked_array([pa.nulls(len(part.lender), kind)]) for part in parts)
        values = concatenated([x.further.get(name, y) for x, y in zip(parts, gaps, strict=True)])
        if name.startswith(KEPT):
            rows[name] = kept_values(values, parts[0].delimiter, reading)
        elif name in ("rate", "time", "secured"):
            rows[name] = (values.fill_null(False) if name == "secured" else values).to_numpy()
        else:
            cells[name] = values
    return cells


def _loans(
    rows: Rows, cells: dict[str, pa.ChunkedArray], line: Timeline, cut: Cut, grain: str,
    register: Register, place: Callable[[int], str], reading: Reading,
) -> pd.DataFrame:  # fmt: skip
    """What tells one loan from another. Banks have the labels that `rename` gives them."""
    names = [name for name in ("lender", "borrower", "amount", "borrows") if name in rows]
    loans: Rows = {name: rows[name][line.order] for name in names}
    if reading.rename:
        renamed(loans, register, [], cut, last_moments(line.clock, grain), reading.quiet())
    loans["day"] = day = line.clock // cut.day_length
    for name in cells.keys() & {"trade_id", "listing"}:
        codes = np.where(cells[name].is_valid().to_numpy(), distinct(cells[name])[0], -1)
        loans[name] = codes[line.order]
    for name, days_from in (("end", days_from_dates), ("tenor", days_from_tenors)):
        if name in cells and (cut.day_length != DAY or (name == "tenor" and grain != "day")):
            raise InputError(f"{flag(name)} needs each loan's date. Name it with {flag('time')}.")
        if name in cells:
            ends = Column(cells[name], place)
            loans["start"], loans["end"] = days_from(ends, line.order, day, reading)
    return pd.DataFrame(loans)


def _record_facts(rows: Rows, parts: list[Part], reading: Reading) -> None:
    """Settle what the network knows of its rows as a whole."""
    if any(part.mirrored for part in parts):
        reading.facts["undirected"] = True
    if (secured := rows.pop("secured", None)) is not None:
        reading.facts["secured_share"] = float(np.average(secured, weights=rows.get("amount")))
    if "rate" in rows and (n_without := int(np.isnan(rows["rate"]).sum())):
        reading.notes.say(f"Kept {counted(n_without, 'loan')} with no rate.")
    currencies = {unit.currency for unit in reading.units if unit.currency}
    scales = {unit.scale for unit in reading.units if unit.scale}
    reading.facts["currency"] = min(currencies) if len(currencies) == 1 else None
    reading.facts["unit"] = min(scales) if len(scales) == 1 else None
    if len(currencies) > 1 or len(scales) > 1:
        units, column = listing(reading.units), max(reading.units.values())
        reading.notes.doubt(
            f"The column {column} holds {units}, and amounts were not converted. Keep one currency "
            f"with {flag('where')}."
            if column
            else f"The headers give the amounts in {units}. Convert them all to one unit.",
            "mixed_currencies",
        )


def _without_totals(parts: list[Part], reading: Reading) -> list[Part]:
    """The files or sheets, but for those that add up the others."""
    names = [str(part.name) for part in parts]
    # A name that differs from another only in its number is one of a series.
    shapes = [re.sub(r"\d+", "0", name) for name in names]
    odd = [k for k in odd_ones_out(times_in_names(names)) if shapes.count(shapes[k]) == 1]
    if len(parts) < 2 or not odd:
        return parts
    sums = {k for k in odd if is_total(names[k]) or SUMMARY.search(names[k])}
    if len(parts) > 2 and all(part.amount is not None for part in parts):
        rows, sizes = _joined(parts)[2], [len(part.lender) for part in parts]
        codes, links = np.repeat(range(len(parts)), sizes), [rows["lender"], rows["borrower"]]
        sums |= summing_labels(codes, names, links, rows["amount"]).keys() & set(odd)
    if not 0 < len(sums) < len(parts):
        return parts
    reading.notes.doubt(
        f"Left out {listing(parts[k].source for k in sums)} as the total or summary of the rest.",
        "totals_left_out",
    )
    return [part for k, part in enumerate(parts) if k not in sums]


def _require_alike(parts: list[Part]) -> None:
    filled = [part for part in parts if len(part.lender)]
    for role in ("time", "amount", "count", "side", "borrows"):
        has = {getattr(part, role) is not None: part.source for part in filled}
        if len(has) > 1:
            role = role.replace("borrows", "direction")
            raise InputError(
                f"{has[True]} has a column for the {role}, but {has[False]} has none. "
                f"Give them the same columns, or give none to {flag(role)}."
            )


def _across(places: list[Callable[[int], str]], starts: np.ndarray) -> Callable[[int], str]:
    def place(index: int) -> str:
        k = int(np.searchsorted(starts, index, side="right")) - 1
        return places[k](int(index - starts[k]))

    return place


def _joined(parts: list[Part]) -> tuple[Register, list[int], Rows]:
    """The parts' banks, the codes of those listed even when idle, and their rows end to end."""
    register = Register()
    listed: list[int] = []
    pieces: dict[str, list[np.ndarray]] = {}
    for part in parts:
        recode = register.codes(part.banks)
        listed += recode.tolist() if part.lists_banks else []
        for name in ("lender", "borrower", "amount", "count", "side", "borrows"):
            column, is_bank = getattr(part, name), name in ("lender", "borrower")
            if is_bank and part is not parts[0]:
                column = recode[column]
            if column is not None and (is_bank or len(column)):
                pieces.setdefault(name, []).append(column)
    rows = {name: x[0] if len(x) == 1 else np.concatenate(x) for name, x in pieces.items()}
    return register, listed, rows


def _times(
    parts: list[Part], starts: np.ndarray, reading: Reading
) -> tuple[Times | Steps, np.ndarray]:
    """Each row's time, and the dates of sources that are a period each, even if empty."""
    no_dates = np.empty(0, np.int64)
    in_memory = all(part.in_memory for part in parts)
    if timed := [part.time for part in parts if part.time is not None and len(part.time)]:
        places = [_in_column(part.place, part.time_name) for part in parts]
        column = Column(concatenated(timed), _across(places, starts))
        return parse_times(column, reading, in_memory=in_memory), no_dates
    if len(parts) == 1 and parts[0].name == "":
        if reading.period is not None and not is_whole(reading.period):
            raise InputError(
                f"{flag('period')} needs dates, and {parts[0].source} has no column of times. "
                f"Name one with {flag('time')}."
            )
        reading.notes.say("There are no times, so the data forms one period.")
        return Steps(np.zeros(starts[-1], np.int64), [WHOLE]), no_dates
    named = _times_of_parts(parts, reading)
    sizes = np.diff(starts)
    if isinstance(named, Steps):
        return Steps(np.repeat(named.codes, sizes), named.labels), no_dates
    clock = np.repeat(named.clock, sizes)
    return Times(clock, clock, named.grain), named.clock


def _in_column(place: Callable[[int], str], name: str) -> Callable[[int], str]:
    return lambda index: f"{place(index)}, column {name}"


def _times_of_parts(parts: list[Part], reading: Reading) -> Times | Steps:
    """The period of each part, from the date in its name or else from the name itself."""
    names = [part.name for part in parts]
    if len(set(map(str, names))) < len(names):
        names = [part.source for part in parts]
    is_reported = parts[0].borrows is not None and not parts[0].in_memory
    dates = times_in_names(list(map(str, names)))
    # Where each bank sends a file of its own, several belong to one period.
    if is_reported and not any(dates):
        problem = "The names hold no dates, so the banks' reports form one period."
        reading.notes.doubt(problem, "one_period")
        return Steps(np.zeros(len(parts), np.int64), [WHOLE])
    reading.notes.say(f"The periods come from the names of the sources: {listing(names, 4)}.")
    if all(dates) and (is_reported or len(set(dates)) == len(dates)):
        column = Column(arrow_column(dates), lambda k: f"The name of {parts[k].source}")
        return parse_times(column, reading)
    labels = label_order(names, reading)
    return Steps(np.array([labels.index(name) for name in names]), labels)


def _usable(
    rows: Rows, times: Times | Steps, reports: pa.ChunkedArray | None,
    place: Callable[[int], str], reading: Reading,
) -> np.ndarray:  # fmt: skip
    """Which rows are trades, and have not been amended or cancelled."""
    rules = {"self-trade{s}": rows["lender"] == rows["borrower"]}
    for name in ("amount", "count"):
        if name in rows and not rows[name].min(initial=1) > 0:
            rules[f"row{{s}} with no {name}"] = np.isnan(rows[name])
            rules[f"row{{s}} with a zero {name}"] = rows[name] == 0
            rules[f"row{{s}} with a negative {name}"] = rows[name] < 0
    timeless = times.codes < 0 if isinstance(times, Steps) else times.instant == NO_TIME
    rules["row{s} with no time"] = timeless
    if reports is None:
        return reading.notes.keep_unless(rules, place)
    stands = np.append(standing_reports(reading), True)[reports.fill_null(-1).to_numpy()]
    return stands & reading.notes.keep_unless({k: x & stands for k, x in rules.items()}, place)


def _nothing_left(parts: list[Part], reading: Reading) -> InputError:
    sources = listing(part.source for part in parts)
    return InputError(f"There are no trades in {sources}. {reading.notes.why_empty()}")


def _overlap(times: Times | Steps, parts: list[Part], starts: np.ndarray) -> list[int]:
    """Two lists of loans whose times overlap, if any do."""
    is_listed = parts[0].time is not None and parts[0].borrows is None
    if len(parts) == 1 or isinstance(times, Steps) or not is_listed:
        return []
    known = (x[x != NO_TIME] for x in np.split(times.instant, starts[1:-1]))
    spans = sorted((x.min(), x.max(), k) for k, x in enumerate(known) if len(x))
    return next(([a[2], b[2]] for a, b in pairwise(spans) if b[0] <= a[1]), [])


def _in_natural_order(
    labels: list[Label], listed: list[int], rows: Rows, reading: Reading
) -> tuple[Label, ...]:
    """The banks that trade or are listed, sorted. The rows are recoded to match."""
    present = np.zeros(len(labels), bool)
    for codes in (listed, rows["lender"], rows["borrower"]):
        present[codes] = True
    reading.require_within("banks", int(present.sum()), "The data has")
    kept = sorted(np.flatnonzero(present).tolist(), key=lambda code: natural_order(labels[code]))
    recode = np.zeros(len(labels), np.int32)
    recode[kept] = np.arange(len(kept))
    rows.update(lender=recode.take(rows["lender"]), borrower=recode.take(rows["borrower"]))
    banks = tuple(labels[code] for code in kept)
    report_lookalikes(banks, reading.notes, reading.rename)
    return banks


def _filled_periods(cut: Cut, reading: Reading) -> tuple[np.ndarray, tuple[Label, ...]]:
    offsets = np.searchsorted(cut.codes, np.arange(len(cut.labels) + 1))
    filled = np.diff(offsets) > 0
    empty = [label for label, has_rows in zip(cut.labels, filled, strict=True) if not has_rows]
    if empty:
        what = f"{counted(len(empty), 'period')} with no trades ({listing(empty, 4)})"
        if not reading.keep_empty_periods:
            reading.notes.say(
                f"Left out {what}. To keep such periods, set {flag('keep_empty_periods')}."
            )
            labels = tuple(cut.labels[k] for k in np.flatnonzero(filled))
            return offsets[np.append(filled, True)], labels
        reading.notes.say(f"Kept {what}.")
    return offsets, tuple(cut.labels)


def _ordering(
    rows: Rows, instant: np.ndarray | None, parts: list[Part], reading: Reading
) -> dict[str, Any]:
    """The fields `ordered` and `tied_share` as far as the data vouches for them."""
    if len(parts) == 1 and parts[0].tied_share is not None:
        return {"ordered": True, "tied_share": parts[0].tied_share}
    is_mirrored = any(part.mirrored for part in parts)
    if instant is None or is_mirrored or ("count" in rows and (rows["count"] > 1).any()):
        return {}
    n_tied = int(np.count_nonzero(instant[1:] == instant[:-1]))
    if n_tied:
        reading.notes.say(
            f"{counted(n_tied, 'trade')} ({n_tied / len(instant):.1%}) had the timestamp of the "
            "trade before, and kept the order of the file."
        )
    return {"count": None, "ordered": True, "tied_share": n_tied / len(instant)}
