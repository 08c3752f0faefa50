"""What the columns without a role say about the rows, judged by their cells."""

import re
from shlex import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.words import listing
from ...units import CODES, SIGNS, Unit, split_unit
from ..loans.ends import tenor_of
from ..loans.lifecycle import VERSION, status_of
from ..loans.stocks import names_stocks
from ..reading import Reading, flag
from ..values.calendar_text import names_time
from .column_names import IDENTIFIERS, candidates, words_of
from .contents import is_collateral, is_date, mostly
from .table import Roles, Table, as_text, combined, distinct, matching, present_text, taken
from .totals import SAMPLE

MORE_CODES = (
    "aed bgn clp cnh cop egp hkd hrk idr ils isk kes kwd kzt lkr mad myr ngn npr nzd pen php pkr "
    "qar ron rsd sar sgd thb try twd uah uyu vnd xof dollar pound sterling yen franc"
)
CURRENCIES = {*CODES.split(), *MORE_CODES.split(), *SIGNS}
CURRENCY_WORDS = {"currency", "ccy", "wahrung", "waehrung", "devise", "divisa", "moneda"}
MATURITY = re.compile(r"matur|mtrty|tenor|\bterm$|duration|expir|\b(due|end)\b|laufzeit|scadenza")
SECURED = re.compile(
    r"(?i)(?<!non.)(?<!not )\b(repos?|repurchase|secu|secured|collaterali[sz]ed)\b"
)
NO_SECURITY = r"(?i)^(no?|false|un\w+|non.*|0|[\d.,]{2,}|[2-9])$"
"""Under a heading such as collateral. A number there is an amount, and no mark."""
FEW = 12  # values, up to which a column that tells all repeated links apart needs no further proof


def heed_contents(table: Table, roles: Roles, few: dict[int, list[str]], reading: Reading) -> Roles:
    """Record what the unused columns show. Returns those that have been accounted for.

    `few` holds the values of the columns that have few.
    """
    unit = split_unit(table.names[roles["amount"][0]])[1] if "amount" in roles else None
    found: Roles = {}
    for k, cells in few.items():
        name, words = table.names[k], set(words_of(table.names[k]))
        is_currency = mostly(cell.lower() in CURRENCIES for cell in cells)
        is_currency |= bool(words & CURRENCY_WORDS and not words & {"amount", "rate"})
        # Where the header of the amounts names a currency, they have been converted to it.
        if is_currency and unit and not unit.currency and "currency" not in found:
            found["currency"] = [k]
            for cell in cells:
                reading.units[Unit(SIGNS.get(cell.lower(), cell.upper()), unit.scale)] = name
        if len(cells) <= FEW and "status" not in reading.columns and any(map(status_of, cells)):
            found["status"] = [k]
            reading.notes.doubt(
                f"The column {name} holds {listing(cells)}, and every row was counted. If rows "
                f"amend or cancel others, name the trades' ids with {flag('trade_id')}. If a trade "
                f"has only one row, keep those that stand with {flag('where')}.",
                "status_not_applied",
            )
    if unit and any(unit) and "currency" not in found:
        reading.units[unit] = ""
    return found


def secured_rows(table: Table, roles: Roles, few: dict[int, list[str]]) -> np.ndarray | None:
    """The rows that some column marks as secured, or None if no column speaks of that."""
    marks = []
    for k, name in enumerate(table.names):
        words = " ".join(words_of(name))
        cells = few[k] if k in few and len(few[k]) <= FEW else []  # more are names, as of banks
        if k in roles.get("direction", []):
            cells = present_text(table.columns[k]).drop_null().unique().to_pylist()
        if k in taken(roles) and (is_collateral(name) or SECURED.search(words)):
            return np.ones(len(table), bool)
        if re.search(r"\b(secured|collateral)", words):
            text = present_text(table.columns[k])
            marks.append(text.is_valid().to_numpy() & ~matching(text, NO_SECURITY))
        elif secured := [
            x for x in cells if SECURED.search(x.replace("_", " ")) or is_collateral(x)
        ]:
            marks.append(pc.is_in(present_text(table.columns[k]), pa.array(secured)).to_numpy())
    return np.any(marks, axis=0) if marks else None


def note_unused(
    table: Table, roles: Roles, kept: dict[str, int], few: dict[int, list[str]], reading: Reading
) -> None:
    """Record the column of maturities, which may join those `kept`, and the unused ones."""
    free = {k: x for k, x in enumerate(table.names) if x and k not in taken(roles)}
    ends = {k: table.names[k] for role in ("end", "tenor") for k in roles.get(role, [])}
    for k, name in [*((k, x) for x, k in kept.items()), *ends.items(), *free.items()]:
        cells = few.get(k, ["", ""])
        has_tenors = cells and all(tenor_of(cell) and not cell[-1].isdigit() for cell in cells)
        if k in ends or has_tenors or MATURITY.search(" ".join(words_of(table.names[k]))):
            if len(cells) > 1 or name in kept or (reading.several_sources and not reading.where):
                reading.facts.setdefault("maturity_column", name)
            if reading.keep_maturity and (len(cells) > 1 or reading.several_sources):
                kept[name] = k
            if "maturity_column" in reading.facts:
                break
    unused = [name for k, name in free.items() if k not in kept.values()]
    known = reading.facts.get("unused_columns", ())
    reading.facts["unused_columns"] = tuple(dict.fromkeys([*known, *unused]))


def report_splits(
    table: Table, roles: Roles, settled: set[int], rows: list[np.ndarray], reading: Reading
) -> int | None:
    """Warn of columns whose values tell apart rows of one link and time, which get added up.

    `rows` holds the lenders, the borrowers and any amounts. Returns a column of the dates on
    which loans with an end are listed again and again, since those can be counted once.
    """
    free = [k for k in range(len(table.names)) if k not in taken(roles) | settled]
    if "status" in roles:
        free = [k for k in free if not VERSION.search(table.names[k])]
    if not free or not len(table):
        return None
    if len(table) > SAMPLE:  # whole links, so that the versions of a row stay together
        spread = (rows[0] * 7919 + rows[1]) & ((1 << (len(table) // SAMPLE).bit_length()) - 1)
        some = np.flatnonzero(spread == spread[0])
        table, rows = table.keep(spread == spread[0]), [column[some] for column in rows]
    times = [distinct(table.columns[k])[0] for k in roles.get("time", [])]
    ways = [distinct(table.columns[roles[x][0]])[0] for x in ("direction", "status") if x in roles]
    link = combined(*rows[:2], *times, *ways)
    is_stock = reading.amounts == "stocks" or reading.period is None or "end" in roles
    is_stock |= any(names_stocks(table.names[k]) for k in roles.get("amount", []))
    _report_repeated_ids(table, free, rows, [*ways, *times] if is_stock else ways, reading)
    is_repeated = np.bincount(link)[link] > 1
    keys, listed_on = [link, combined(link, *rows[2:])], None
    for k in free:
        # Sparse draws may share no link, and then only the name that we give them tells.
        is_draw = table.names[k] == "draw"
        if len(table.columns[k].filter(is_repeated | is_draw).unique()) < 2:
            continue
        codes, cells = distinct(as_text(table.columns[k]))
        if not is_draw and not any(_splits(key, codes, cells, table.names[k]) for key in keys):
            continue
        name, values = table.names[k] or str(k + 1), [cell or "(empty)" for cell in cells]
        is_dated = all(is_date(value.lower()) for value in values)
        if is_dated and "end" in roles:
            listed_on = k
        if is_dated and (
            roles.keys() & {"end", "trade_id"} or ("time" in reading.columns and not times)
        ):
            continue
        choice = quote(
            f"{name}={_cell_in_flag(cells[-1 if is_dated else np.bincount(codes).argmax()] or '')}"
        )
        periods = f" If they are periods, give the column to {flag('time')}."
        reading.notes.doubt(
            f"Rows of one link and time were added up over the column {name}, which holds "
            f"{listing(values, 5)}.{periods if is_dated or not times else ''} If they are versions "
            f"or alternatives, choose one with where=, as in --where {choice}. If they are parts "
            f"of a whole, name the column in {flag('keep')}. If some cancel others, use "
            f"{flag('status')}.",
            "split_rows",
        )
    return listed_on


def _cell_in_flag(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if "," in cell else cell


def _splits(key: np.ndarray, codes: np.ndarray, cells: list[str | None], name: str) -> bool:
    """Whether rows of one key differ in a column more often than unrelated trades would.

    The number of distinct (key, value) is set against its mean and variance when values fall at
    random. A few rows cannot show that. There it is enough that no two of a key agree, if they
    are a good part of the table or a value occurs nowhere else.
    """
    n_rows, n_keys, n_cells = len(key), key.max() + 1, combined(key, codes).max() + 1
    if len(cells) == n_rows:  # an id, a measure or a remark, unless there is only one link
        is_id = IDENTIFIERS & set(words_of(name)) or not name
        is_word = (x and (x.isdecimal() or names_time(x) or not re.search(r"\d", x)) for x in cells)
        return n_keys == 1 and not is_id and all(is_word)
    sizes, n_sized = np.unique(per_key := np.bincount(key), return_counts=True)
    if n_cells == n_rows > n_keys and (
        len(cells) <= min(FEW, sizes[-1] + 1) or VERSION.search(name)
    ):
        never_alone = len(np.unique(codes[per_key[key] == 1])) < len(cells)
        if never_alone or n_rows >= 1.25 * n_keys or VERSION.search(name):
            return True
    uses, n_used = np.unique(np.bincount(codes), return_counts=True)
    present = 1 - (1 - uses / n_rows) ** sizes[sizes > 1, None]
    mean, variance = (n_sized[sizes > 1] @ x @ n_used for x in (present, present * (1 - present)))
    return bool(n_cells - n_sized[sizes == 1].sum() - mean > 3.5 * np.sqrt(variance + 0.5))


def _report_repeated_ids(
    table: Table, free: list[int], rows: list[np.ndarray], keys: list[np.ndarray], reading: Reading
) -> None:
    for k in set(candidates(table.names, "trade_id", set())) & set(free):
        has_id, ids = table.columns[k].is_valid().to_numpy(), distinct(table.columns[k])[0]
        twice = pd.Series(combined(ids, *rows, *keys)).duplicated().to_numpy() & has_id
        # The id of a bank, or one that begins again each day, goes with several partners.
        is_of_trade = combined(ids, *rows[:2]).max() == combined(ids, rows[0]).max()
        if twice.any() and is_of_trade and "trade_id" not in reading.columns:
            reading.notes.doubt(
                f"Rows with one {table.names[k]} and the same banks and amount were all "
                f"counted, first at {table.places()(int(twice.argmax()))}. To count each trade "
                f"once, give that column to {flag('trade_id')}.",
                "repeated_ids",
            )
