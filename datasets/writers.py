"""Writing a network so that `interbank.read` gives it back."""

import gzip
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from ._utils.arrays import period_codes
from ._utils.errors import InputError
from ._utils.files import PathLike, replacing, user_path
from ._utils.safe_csv import table_to_csv
from .columns import ROW_COLUMNS, declared, headings, kind_of
from .labels import natural_order
from .network import TemporalNetwork, facts_of, require_network
from .readers.formats.own_files import (
    ABOUT,
    FORMAT_VERSION,
    ORDER_COLUMNS,
    PERIODS_KEY,
    RESERVED,
    TIES,
)

GRAPHML_TYPES = {"i": "long", "f": "double"}


def write(net: TemporalNetwork, path: PathLike) -> None:
    """Save a network as .csv, .csv.gz, .parquet or .graphml, by the end of `path`.

    Each format keeps the order of trades, every column, idle banks, empty periods and what is
    known of the amounts, so the file reads back equal. Labels come back as text.

    Parameters
    ----------
    net : TemporalNetwork
    path : str or pathlib.Path

    Raises
    ------
    InputError
        If the format is unknown, a label is empty, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from interbank import read
    >>> net = TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=4, periods=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(net, f"{folder}/market.csv")
    ...     read(f"{folder}/market.csv") == net
    True
    """
    require_network(net)
    name = user_path(path).name.lower()
    writer = next((WRITERS[suffix] for suffix in WRITERS if name.endswith(suffix)), None)
    if writer is None:
        raise InputError(f"Cannot tell the format of {path}. End it in {', '.join(WRITERS)}.")
    if "" in (*net.banks, *net.periods):
        raise InputError("A bank or period has an empty label, which no file can hold. Rename it.")
    with replacing(path) as scratch:
        writer(net, scratch)


def _table(net: TemporalNetwork, *, declare: bool = True) -> pd.DataFrame:
    """A row for each of the network's, below those that declare periods and banks if needed."""
    banks, periods = [str(x) for x in net.banks], [str(x) for x in net.periods]
    trading = np.union1d(net.lender, net.borrower)
    plain_banks = len(trading) == len(banks) and banks == sorted(banks, key=natural_order)
    n_periods = len(periods) if declare and not np.diff(net.offsets).all() else 0
    n_banks = len(banks) if declare and not plain_banks else 0
    n_declared = n_periods + n_banks

    def labelled(labels: list[str], *codes: np.ndarray) -> pd.Categorical:
        return pd.Categorical.from_codes(np.concatenate(codes), labels)

    blank = np.full(n_declared, -1)
    table = pd.DataFrame(
        {
            "period": labelled(
                periods, np.arange(n_periods), blank[:n_banks], period_codes(net.offsets)
            ),
            "lender": labelled(banks, blank[:n_periods], np.arange(n_banks), net.lender),
            "borrower": labelled(banks, blank, net.borrower),
        }
    )
    trades = table.index[n_declared:]
    for heading, (name, values) in _further_columns(net).items():
        if words := declared(name, values).words:
            table[heading] = labelled(list(words), blank, values)
        else:
            table[heading] = pd.Series(
                values, trades, "Int64" if values.dtype.kind == "i" else None
            )
    table[ORDER_COLUMNS[bool(net.ordered)]] = np.arange(1, len(table) + 1)
    if net.tied_share and declare:
        table[TIES] = pd.Series([net.tied_share])
    if declare and (about := _about(net)):
        table[ABOUT] = pd.Series([about])
    return table


def _further_columns(net: TemporalNetwork) -> dict[str, tuple[str, np.ndarray]]:
    """The name and values of each column after the two banks, by its heading in the file."""
    rows = {name: x for name, x in net.rows().items() if name not in ("lender", "borrower")}
    return dict(zip(headings(rows, RESERVED), rows.items(), strict=True))


def _about(net: TemporalNetwork) -> str:
    """The network's facts and what its kept columns hold, as JSON. Empty if it has neither."""
    facts = {name: fact for name, fact in facts_of(net).items() if fact or isinstance(fact, float)}
    kept = {
        heading: [name, kind_of(values)]
        for heading, (name, values) in _further_columns(net).items()
        if name not in ROW_COLUMNS
    }
    if not facts and not kept:
        return ""
    return json.dumps({"format": FORMAT_VERSION, "facts": facts, "kept": kept})


def _write_csv(net: TemporalNetwork, path: Path) -> None:
    path.write_bytes(table_to_csv(_table(net)).encode())


def _write_gzipped_csv(net: TemporalNetwork, path: Path) -> None:
    path.write_bytes(gzip.compress(table_to_csv(_table(net)).encode(), 6, mtime=0))


def _write_parquet(net: TemporalNetwork, path: Path) -> None:
    _table(net).to_parquet(path, index=False)


def _write_graphml(net: TemporalNetwork, path: Path) -> None:
    texts = {text for x in net.columns.values() if kind_of(x) == "text" for text in x}
    for label in map(str, (*net.banks, *net.periods, *net.columns, *texts)):
        if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", label):
            raise InputError(f"GraphML cannot hold the label {label!r}. Write CSV or Parquet.")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _graphml_lines(net))


def _graphml_lines(net: TemporalNetwork) -> Iterator[str]:
    # networkx would group the edges by lender, and hold them all in memory first.
    table = _table(net, declare=False)
    names = [name for name in table if name not in ("lender", "borrower")]
    about = {
        PERIODS_KEY: ("string", json.dumps([str(label) for label in net.periods])),
        "columns": ("string", " ".join(name for name in names if name in ROW_COLUMNS)),
        "ordered": ("boolean", str(bool(net.ordered)).lower()),
        TIES: ("double", net.tied_share),
    }
    if facts := _about(net):
        about[ABOUT] = ("string", facts)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    own = {"period", *ROW_COLUMNS, *ORDER_COLUMNS.values()}
    ids = [name if name in own else f"kept_{k}" for k, name in enumerate(names)]
    keys = [("graph", name, name, kind) for name, (kind, _) in about.items()]
    for key, name in zip(ids, names, strict=True):
        keys.append(("edge", key, name, GRAPHML_TYPES.get(table[name].dtype.kind, "string")))
    for owner, key, name, kind in keys:
        yield f'<key id="{key}" for="{owner}" attr.name={quoteattr(name)} attr.type="{kind}"/>'
    yield '<graph edgedefault="directed">'
    yield from (_data(name, value) for name, (_, value) in about.items())
    yield from (f"<node id={quoteattr(str(bank))}/>" for bank in net.banks)
    for lender, borrower, *values in table[["lender", "borrower", *names]].itertuples(index=False):
        data = "".join(_data(key, x) for key, x in zip(ids, values, strict=True) if not pd.isna(x))
        yield f"<edge source={quoteattr(lender)} target={quoteattr(borrower)}>{data}</edge>"
    yield "</graph>\n</graphml>"


def _data(key: str, value: object) -> str:
    text = escape(str(value), {"\r": "&#13;"})
    return f'<data key="{key}">{text}</data>'


WRITERS: dict[str, Callable[[TemporalNetwork, Path], None]] = {
    ".csv": _write_csv,
    ".csv.gz": _write_gzipped_csv,
    ".parquet": _write_parquet,
    ".graphml": _write_graphml,
}
