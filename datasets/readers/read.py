"""Reading a network."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from interbank.datasets.errors import InputError, InterbankWarning, unknown
from interbank.datasets.network import TemporalNetwork

NAMES = {
    "lender": ("lender", "sender"),
    "borrower": ("borrower", "recipient"),
    "time": ("time", "date", "eventdate", "quarter", "period"),
    "amount": ("amount", "claims_usd_mn"),
    "count": ("count",),
    "side": ("side",),
}


def read(source: Any, *, period: str | None = None, **named: str | None) -> TemporalNetwork:
    """Read trades from delimited text or a DataFrame."""
    if not isinstance(source, pd.DataFrame):
        paths = [source] if isinstance(source, str | Path) else source
        source = pd.concat([read_text(path) for path in paths])
    rows = {}
    for role, usual in NAMES.items():
        name = named.get(role) or next((c for c in source if c.lower() in usual), None)
        if name is not None and name not in source:
            raise unknown("column", name, source)
        if name is not None:
            rows[role] = source[name]
        elif role in ("lender", "borrower"):
            raise InputError(f"Name the {role} column with {role}= (--{role}).")
    table = pd.DataFrame(rows)
    keep = table.lender != table.borrower
    if "amount" in table:
        table["amount"] = pd.to_numeric(table.amount, errors="coerce")
        keep &= table.amount > 0
    notes = (f"Left out {(~keep).sum():,} self-trades or zero amounts.",) * int(not keep.all())
    for text in notes:
        warnings.warn(text, InterbankWarning, stacklevel=2)
    table = table[keep]
    if period:
        table = table.assign(time=pd.to_datetime(table.time, format="ISO8601"))
        table = table.sort_values("time", kind="stable")
        labels = table.time.dt.to_period(period[0].upper())
    else:
        labels = table.get("time", table.lender.map(lambda _: "all"))
        labels = labels.replace(r"[ -]Q", "Q", regex=True)
    codes, periods = pd.factorize(labels, sort=True)
    banks = pd.Index(sorted({*table.lender, *table.borrower}, key=lambda x: (len(str(x)), x)))
    net = TemporalNetwork.from_codes(
        codes,
        banks.get_indexer(table.lender),
        banks.get_indexer(table.borrower),
        banks=list(banks),
        periods=list(periods),
        amount=table.get("amount"),
        count=table["count"].astype(np.int64) if "count" in table else None,
        side=table.side == "borrower" if "side" in table else None,
        ordered=bool(period),
    )
    tied = float(table.time.duplicated().mean()) if period else 0.0
    return replace(net, notes=notes, tied_share=tied)


def read_text(path: Any) -> pd.DataFrame:
    """A delimited file as text."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    delimiter = ";" if ";" in pd.read_csv(path, nrows=0).columns[0] else ","
    return pd.read_csv(path, sep=delimiter, dtype=str, keep_default_na=False)
