"""A trade's life: reports that amend or cancel an earlier one of the same reporter and id."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ..reading import Reading, flag
from ..tables.column_names import PAIRS, candidates
from ..tables.table import Column, Roles, Table, distinct, few_values, present_text, taken
from ..values.times import Times, parse_times

NEW, AMENDED, CANCELLED = range(3)
STATUSES = (
    re.compile(r"(?i)newt?|live|active|settled|confirmed|booked|valid|original"),
    re.compile(r"(?i)amnd|corr|modi|(amend|correct|modif|revis|updat)\w*"),
    re.compile(r"(?i)canc|cxl|eror|storn\w+|void\w*|(cancel|annul|anulad|delet|reject)\w*"),
)
"""The codes of ISO 20022, and the words of trading systems."""
VERSION = re.compile(r"(?i)version|revision|seq|submi|receiv|updat|(report|rptg).*(date|time|dt)")


def status_of(cell: object) -> int | None:
    """What a cell says of its trade, or None if it is no status that we know."""
    return next((k for k, words in enumerate(STATUSES) if words.fullmatch(str(cell))), None)


def find_lifecycle(table: Table, roles: Roles, reading: Reading) -> None:
    """Give the roles of status and trade id, where the table has both."""
    ids = roles.get("trade_id") or candidates(table.names, "trade_id", taken(roles))[:1]
    if not ids or ("trade_id" in reading.columns and "trade_id" not in roles):
        if "status" in roles:
            raise InputError(
                f"{flag('status')} needs each trade's id: name its column with {flag('trade_id')}. "
                f"If a trade has only one row, keep those that stand with {flag('where')}."
            )
        return
    if "status" not in reading.columns:
        free = few_values(table, taken(roles) | set(ids), most=12)
        scores = {k: sum(status_of(x) is not None for x in cells) for k, cells in free.items()}
        best = max(scores, key=scores.__getitem__, default=-1)
        # A word such as "active" matters only if another file may cancel the trade.
        is_telling = any(status_of(x) or x == "NEWT" for x in free.get(best, []))
        if is_telling or (reading.several_sources and scores.get(best)):
            roles["status"] = [best]
    if "status" in roles:
        roles["trade_id"] = ids


def without_cancellations(table: Table, roles: Roles, reading: Reading) -> Table:
    """Enter each row in `reading.reports`, and give it its number there as the role "report".

    A cancellation may come in a later file, and with its other cells empty.
    """
    column = table.column(roles["status"][0])
    codes, cells = distinct(present_text(column.values))
    statuses = [status_of(cell) for cell in cells]
    if strange := [x for x, status in zip(cells, statuses, strict=True) if x and status is None]:
        reading.notes.doubt(
            f"Took a status of {listing(strange)} for a trade that stands. Write NEWT, AMND, CORR "
            f"or CANC, or leave such rows out with {flag('where')}.",
            "unknown_status",
        )
    first, second = (roles[role] for role in sum(PAIRS, ()) if role in roles)
    versions = [k for k, x in enumerate(table.names) if VERSION.search(x) and k not in taken(roles)]
    positions = {"first": first, "second": second, "version": versions}
    positions |= {role: roles.get(role, []) for role in ("reporter", "trade_id", "time", "amount")}
    reports = pd.DataFrame({"status": np.array([x or NEW for x in statuses], int)[codes]})
    for name, at in positions.items():
        reports[name] = present_text(table.columns[at[0]]).to_numpy() if at else None
    numbers = pa.chunked_array([np.arange(len(table)) + sum(map(len, reading.reports))])
    reading.reports.append(reports)
    roles["report"] = [len(table.names)]
    table = replace(table, names=[*table.names, ""], columns=[*table.columns, numbers])
    return table.keep(reports["status"].to_numpy() != CANCELLED)


def standing_reports(reading: Reading) -> np.ndarray:
    """Which of all the files' reports are the last word on a trade that was not cancelled."""
    reports = pd.concat(reading.reports, ignore_index=True)
    status, place = reports["status"].to_numpy(), _places(reports["version"], reading)
    trade = _trades(reports, place, reading)
    n_new, _, n_cancelled = (np.bincount(trade, status == k)[trade] for k in range(3))
    last_cancelled = pd.Series(np.where(status == CANCELLED, place, -1)).groupby(trade)
    # An id lives again only if it is reported as new once more after its cancellation.
    is_live = (n_cancelled == 0) | (n_new > n_cancelled) & (place > last_cancelled.transform("max"))
    rank = pd.Series(np.where(is_live, status * len(place) + place, -1))
    stands = np.array(is_live & (rank == rank.groupby(trade).transform("max")))
    for what, rows in {
        "report{s} of cancelled trades": ~is_live,
        "report{s} replaced by a later one of the same trade": is_live & ~stands,
    }.items():
        reading.notes.left_out(rows.sum(), what, asked_for=True)
    return stands


def _places(versions: pd.Series, reading: Reading) -> np.ndarray:
    """Each report's place in time: by its version or time of reporting, and then as it comes."""
    when = np.zeros(len(versions))
    if versions.notna().all():
        cells = Column(pa.chunked_array([pa.array(versions, pa.string())]), "report {}".format)
        try:
            parsed = parse_times(cells, reading.quiet())
            when = parsed.instant if isinstance(parsed, Times) else parsed.codes
        except InputError:
            reading.notes.doubt("Amendments were applied in the order of the rows.", "report_order")
    return np.argsort(np.argsort(when, kind="stable"))


def _trades(reports: pd.DataFrame, place: np.ndarray, reading: Reading) -> np.ndarray:
    """A code for each report's trade. An id that several trades share is told apart by the rest."""

    def coded(*keys: object) -> np.ndarray:
        return reports.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()

    def shared(trade: np.ndarray, by: list[str]) -> np.ndarray:
        new = reports[by].assign(trade=trade)[status == NEW].drop_duplicates()["trade"]
        last_new = pd.Series(np.where(status == NEW, place, -1)).groupby(trade).transform("max")
        n_freed = np.bincount(trade, (status == CANCELLED) & (place < last_new))
        return (np.bincount(new, minlength=len(n_freed)) > 1 + n_freed)[trade]

    status, blank = reports["status"].to_numpy(), reports["trade_id"].isna().to_numpy()
    labels = {old: str(new) for old, (new, _) in reading.rename.items()}
    own_row = np.where(blank, np.arange(len(blank)), -1)
    trade = coded(reports["reporter"].map(lambda x: labels.get(x, x)), "trade_id", own_row)
    is_unsure = blank | shared(trade, ["first", "second", "time"])
    for name in ("first", "time", "second"):
        trade = coded(trade, np.where(shared(trade, ["first", "second", "time"]), coded(name), -1))
    has_new = np.bincount(trade, status == NEW)[trade] > 0
    for what, rows in {
        "change a trade that cannot be told by its id, so it stands as first reported": is_unsure
        & ~has_new,
        "give one id as new with different amounts, so the last counts": shared(trade, ["amount"]),
    }.items():
        if rows.any():
            ids = listing(reports["trade_id"][rows].fillna("(empty)").unique(), 4)
            reading.notes.doubt(f"{counted(rows.sum(), 'report')} {what}: {ids}.", "unclear_ids")
    return trade
