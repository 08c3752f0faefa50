"""The one data type: who lent to whom, period by period."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._utils.arguments import require_choice, require_integer, several
from ._utils.arrays import period_codes, read_only
from ._utils.errors import InputError, unknown
from ._utils.pseudonym_key import pseudonym_of
from ._utils.words import counted
from .columns import KEPT, ROW_COLUMNS, SIDES, Rows, as_fields, as_kept, headings, joined, typed
from .labels import Label, distinct_labels
from .links import Links, Snapshot, sum_rows
from .rollovers import first_of_repeats, why_not_mergeable

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Value = TypeVar("Value")

FACTS = (
    "amount_kind",
    "undirected",
    "unused_columns",
    "maturity_column",
    "secured_share",
    "currency",
    "unit",
)
"""The fields that say what is known of the data as a whole. Every file that we write holds them."""

FINGERPRINTED = ("lender", "borrower", "count", "amount", "side")
"""Checkpoints on disk name their data by a hash of these, so the list cannot change."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TemporalNetwork:
    """Loans from lenders to borrowers in a sequence of periods. Make one with `interbank.read`.

    Attributes
    ----------
    banks, periods : tuple
        The labels. The arrays hold positions in these.
    offsets : numpy.ndarray
        The rows of period t are `offsets[t]:offsets[t + 1]`.
    lender, borrower : numpy.ndarray
        The two banks of each row.
    count : numpy.ndarray or None
        The trades in each row, or None where each row is one.
    amount : numpy.ndarray or None
        The total of each row, or None where the data has no amounts.
    side : numpy.ndarray or None
        0 where the lender accepted a quote, and 1 where the borrower did.
    time : numpy.ndarray or None
        The date and local time of each row, as datetime64, or None where the data has no dates.
    rate : numpy.ndarray or None
        The interest rate in per cent a year, and NaN for a loan without one.
    columns : mapping
        The columns named in `keep=`. Each is an array of floats, of datetime64 or of text, in
        which NaN, NaT or None is a missing value.
    amount_kind : {"flows", "stocks"} or None
        Whether the amounts are known to be new loans, or sums outstanding.
    undirected : bool
        Whether the source had no directions, so that each link stands here both ways.
    unused_columns : tuple of str
        The columns of the file that were neither used nor kept.
    maturity_column : str or None
        The file's column of maturities. It was kept if it is among `columns`.
    secured_share : float or None
        The share of the amount that the file marks as secured, as read.
    currency, unit : str and float, or None
        What the file says of its amounts, such as "EUR" and 1e6 for millions of euros.
    ordered : bool
        Whether the rows are single trades in time order.
    tied_share : float
        The share of trades whose timestamp equals that of the trade before, as read.
    notes : tuple of str
        What was recognised, left out or assumed on the way here.
    """

    banks: tuple[Label, ...]
    periods: tuple[Label, ...]
    offsets: np.ndarray
    lender: np.ndarray
    borrower: np.ndarray
    count: np.ndarray | None = None
    amount: np.ndarray | None = None
    side: np.ndarray | None = None
    time: np.ndarray | None = None
    rate: np.ndarray | None = None
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    amount_kind: str | None = None
    undirected: bool = False
    unused_columns: tuple[str, ...] = ()
    maturity_column: str | None = None
    secured_share: float | None = None
    currency: str | None = None
    unit: float | None = None
    ordered: bool = False
    tied_share: float = 0.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        state = self.__dict__
        for name in ("banks", "periods", "notes", "unused_columns"):
            state[name] = tuple(state[name])
        state["offsets"] = read_only(np.ascontiguousarray(self.offsets, np.int64))
        for name in ROW_COLUMNS:
            if state[name] is not None:
                state[name] = typed(name, state[name])
        kept = {str(name): typed(KEPT + str(name), x) for name, x in self.columns.items()}
        state["columns"] = MappingProxyType(kept)
        if self.amount_kind is not None:
            require_choice("amount_kind", self.amount_kind, ("flows", "stocks"))
        state["_memo"] = {}
        self._check_rows()

    def _check_rows(self) -> None:
        # Kernels index with these arrays and check no bounds themselves.
        n_rows, offsets = len(self.lender), self.offsets
        for name, column in self.rows().items():
            if column.shape != (n_rows,):
                raise InputError(f"lender and {name.removeprefix(KEPT)} must be equally long.")
        spans_rows = len(offsets) == self.n_periods + 1 and (offsets[0], offsets[-1]) == (0, n_rows)
        if not spans_rows or (offsets[1:] < offsets[:-1]).any():
            raise InputError("offsets must rise from 0 to the number of rows, one step a period.")
        if n_rows == 0:
            return
        for name, limit in (("lender", self.n_banks), ("borrower", self.n_banks), ("side", 2)):
            codes = getattr(self, name)
            if codes is not None and (codes.min() < 0 or codes.max() >= limit):
                raise InputError(f"{name} must hold codes from 0 to {limit - 1}.")
        if (self.lender == self.borrower).any():
            raise InputError("A bank cannot lend to itself: leave those rows out.")
        if self.count is not None and self.count.min() < 1:
            raise InputError("count must be at least 1 in every row.")
        if self.amount is not None and not 0 < self.amount.min() <= self.amount.max() < np.inf:
            raise InputError("amount must be positive and finite in every row.")
        if self.rate is not None and np.isinf(self.rate).any():
            raise InputError("rate must be finite, or NaN for a loan without one.")

    @classmethod
    def from_codes(
        cls,
        period: np.ndarray,
        lender: np.ndarray,
        borrower: np.ndarray,
        *,
        banks: int | Sequence[Label],
        periods: int | Sequence[Label],
        count: np.ndarray | None = None,
        amount: np.ndarray | None = None,
        side: np.ndarray | None = None,
        time: np.ndarray | None = None,
        rate: np.ndarray | None = None,
        columns: Mapping[str, Any] | None = None,
        amount_kind: str | None = None,
        ordered: bool = False,
    ) -> TemporalNetwork:
        """Build a network from rows of positions in `banks` and `periods`, as a simulator does.

        Parameters
        ----------
        period, lender, borrower : array of int
            Each row's positions in `periods` and `banks`.
        banks, periods : sequence or int
            The labels. A number stands for 0, 1, 2 and so on.
        count, amount, side, time, rate, columns, amount_kind, ordered : optional
            As the attributes of these names.

        Returns
        -------
        TemporalNetwork

        Raises
        ------
        InputError
            If a position is out of range, or a bank lends to itself.

        Examples
        --------
        >>> TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1)
        <TemporalNetwork: 3 banks, 1 period, 2 trades>
        """
        bank_labels = distinct_labels("banks", banks)
        period_labels = distinct_labels("periods", periods)
        whole = {"period": period, "lender": lender, "borrower": borrower, "count": count}
        for name, column in whole.items():
            values = np.asarray(() if column is None else column)
            if values.dtype.kind not in "biu" and (values.dtype.kind != "f" or (values % 1).any()):
                raise InputError(f"{name} must hold whole numbers.")
        period = np.asarray(period, np.int64)
        if len(period) and (period.min() < 0 or period.max() >= len(period_labels)):
            raise InputError(f"period must hold codes from 0 to {len(period_labels) - 1}.")
        given = (lender, borrower, count, amount, side, time, rate)
        rows = {k: np.array(v) for k, v in zip(ROW_COLUMNS, given, strict=True) if v is not None}
        rows |= {KEPT + str(name): as_kept(values) for name, values in (columns or {}).items()}
        if any(column.shape != period.shape for column in rows.values()):
            raise InputError("period, lender, borrower and the other rows must be equally long.")
        if (period[1:] < period[:-1]).any():
            order = np.argsort(period, kind="stable")
            period, rows = period[order], {name: column[order] for name, column in rows.items()}
        offsets = np.searchsorted(period, np.arange(len(period_labels) + 1))
        return cls(
            banks=bank_labels,
            periods=period_labels,
            offsets=offsets,
            amount_kind=amount_kind,
            ordered=ordered,
            **as_fields(rows),
        )

    @property
    def n_banks(self) -> int:
        """The number of banks, active or not."""
        return len(self.banks)

    @property
    def n_periods(self) -> int:
        """The number of periods, empty ones included."""
        return len(self.periods)

    @property
    def n_trades(self) -> int:
        """The number of trades. An aggregated row with no count is one trade."""
        return len(self.lender) if self.count is None else int(self.count.sum())

    @property
    def has_repeats(self) -> bool:
        """Whether any pair traded more than once in a period, so that counts say something."""
        return self.n_trades > len(self.links.lender)

    @property
    def links(self) -> Links:
        """The rows summed for each period, lender and borrower, as arrays of codes."""
        rows = (self.offsets, self.lender, self.borrower, self.count, self.amount)
        return self.memo("links", lambda: sum_rows(self.n_banks, *rows))

    def snapshots(self) -> list[Snapshot]:
        """The links of each period.

        Returns
        -------
        list of Snapshot
            Each has `n_banks` and the arrays `lender`, `borrower`, `count` and `amount`.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> len(net.snapshots())
        2
        """
        offsets, *columns = self.links
        return [
            Snapshot(self.n_banks, *(column[start:stop] for column in columns))
            for start, stop in pairwise(offsets.tolist())
        ]

    def rows(self) -> Rows:
        """Every column that the rows have, by name. That of a kept one begins with "kept:"."""
        own = {name: rows for name in ROW_COLUMNS if (rows := getattr(self, name)) is not None}
        return own | {KEPT + name: values for name, values in self.columns.items()}

    def memo(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """`compute()`, kept under `key` so that statistics of one network share their work."""
        kept = self.__dict__["_memo"]
        if key not in kept:
            kept[key] = compute()
        return kept[key]

    def bank_code(self, label: Label) -> int:
        """The position of a bank in `banks`. Labels are matched as text, so 7 finds "7".

        Parameters
        ----------
        label : str or int

        Returns
        -------
        int

        Raises
        ------
        InputError
            If there is no such bank.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> net.bank_code("2")
        2
        """
        return self._code("bank", self.banks, pseudonym_of(label))

    def period_code(self, label: Label) -> int:
        """The position of a period in `periods`.

        Parameters
        ----------
        label : str or int

        Returns
        -------
        int

        Raises
        ------
        InputError
            If there is no such period.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> net.period_code(1)
        1
        """
        return self._code("period", self.periods, label)

    def _code(self, kind: str, labels: tuple[Label, ...], label: Label) -> int:
        codes = self.memo((kind, "codes"), lambda: {str(x): i for i, x in enumerate(labels)})
        if str(label) not in codes:
            raise unknown(kind, label, labels)
        return codes[str(label)]

    def select(
        self,
        *,
        periods: Label | Iterable[Label] | slice | None = None,
        banks: Iterable[Label] | None = None,
        side: str | None = None,
    ) -> TemporalNetwork:
        """The trades of some periods, among some banks, on one side. Their order is kept.

        Parameters
        ----------
        periods : label, list of labels or slice, optional
            A slice takes positions, as in `slice(-4, None)`.
        banks : list of labels, optional
        side : {"lender", "borrower"}, optional
            Who accepted the quote.

        Returns
        -------
        TemporalNetwork

        Raises
        ------
        InputError
            If a label is unknown, or nothing is selected.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> net.select(periods=1).n_trades
        1
        """
        kept_periods, kept_banks = np.arange(self.n_periods), np.arange(self.n_banks)
        if isinstance(periods, slice):
            if any(isinstance(end, str) for end in (periods.start, periods.stop)):
                raise InputError("A slice of periods takes positions. For labels, give a list.")
            kept_periods = np.sort(kept_periods[periods])
        elif periods is not None:
            kept_periods = _codes(periods, self.period_code)
        if banks is not None:
            kept_banks = _codes(banks, self.bank_code)
        if not len(kept_periods) or not len(kept_banks):
            raise InputError("The selection is empty: name at least one period and one bank.")
        notes = self.notes
        if (np.diff(kept_periods) > 1).any():
            notes += ("The periods selected have gaps, but count as following one another.",)
        recode = np.full(self.n_banks, -1, np.int32)
        recode[kept_banks] = np.arange(len(kept_banks))
        rows = self.rows()
        rows.update(lender=recode[self.lender], borrower=recode[self.borrower])
        period = period_codes(self.offsets)
        keep = np.isin(period, kept_periods) & (rows["lender"] >= 0) & (rows["borrower"] >= 0)
        if side is not None:
            require_choice("side", side, SIDES)
            if self.side is not None:
                keep &= self.side == SIDES.index(side)
            elif side != "lender":
                raise InputError(
                    "The data has no sides, so every trade counts as lender-side. "
                    "Name the column that holds them with side= (--side)."
                )
        return replace(
            self,
            banks=tuple(self.banks[code] for code in kept_banks),
            periods=tuple(self.periods[code] for code in kept_periods),
            notes=notes,
            offsets=np.append(np.searchsorted(period[keep], kept_periods), keep.sum()),
            **as_fields({name: column[keep] for name, column in rows.items()}),
        )

    def merge_periods(self, groups: int | Mapping[Label, Label] | None = None) -> TemporalNetwork:
        """Join neighbouring periods: all of them, so many at a time, or by a map to new labels.

        Parameters
        ----------
        groups : int or dict, optional
            Amounts are added up. For stocks, use `interbank.read(net, period=...)` instead.

        Returns
        -------
        TemporalNetwork

        Raises
        ------
        InputError
            If the map misses a period, or joins periods that are not neighbours.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> net.merge_periods().periods
        ('0..1',)
        """
        names: list[Label]
        notes, kind = self.notes, self.amount_kind
        if isinstance(groups, Mapping):
            by_code = {self.period_code(old): new for old, new in groups.items()}
            if missing := [label for t, label in enumerate(self.periods) if t not in by_code]:
                raise InputError(f"groups gives no new label for period {missing[0]!r}.")
            names = [by_code[t] for t in range(self.n_periods)]
            starts = [t for t, name in enumerate(names) if t == 0 or name != names[t - 1]]
            names = [names[t] for t in starts]
            if len(set(names)) < len(names):
                raise InputError("Only neighbouring periods can be merged: check groups.")
        else:
            size = require_integer(
                "groups", self.n_periods if groups is None else groups, at_least=1
            )
            starts = list(range(0, self.n_periods, size))
            runs = [self.periods[t : t + size] for t in starts]
            names = [f"{run[0]}..{run[-1]}" if len(run) > 1 else run[0] for run in runs]
            if len(runs[-1]) < len(runs[0]):
                notes += (f"The last merged period holds {len(runs[-1])} periods, not {size}.",)
        if kind == "stocks" and len(names) < self.n_periods:
            kind = None
            notes += ("Merging periods added up amounts outstanding, so some count twice.",)
        offsets = self.offsets[[*starts, self.n_periods]]
        return replace(self, periods=tuple(names), offsets=offsets, amount_kind=kind, notes=notes)

    def merge_repeats(self) -> TemporalNetwork:
        """Join split tickets and rollovers, so that each choice of partner is one trade.

        Rows of one lender, borrower and amount on the same or consecutive trading days become one
        trade, at the time of the first. Its amount is their sum, so the market's volume stays as
        it was, and its rate is their mean.

        Returns
        -------
        TemporalNetwork

        Raises
        ------
        InputError
            If the rows are not single loans with dates and amounts.

        Examples
        --------
        >>> rows = [0, 0, 0], [0, 0, 0], [1, 1, 1]
        >>> days = ["2024-01-05", "2024-01-08", "2024-01-24"]  # a Friday, the Monday, and later
        >>> net = TemporalNetwork.from_codes(*rows, banks=2, periods=1, amount=[5, 5, 5], time=days)
        >>> net.merge_repeats().amount.tolist()
        [10.0, 5.0]
        """
        rows = self.rows()
        if reason := why_not_mergeable(rows, self.amount_kind):
            raise InputError(f"merge_repeats (--merge-repeats) cannot be used here: {reason}.")
        first = first_of_repeats(rows)
        kept = np.flatnonzero(first == np.arange(len(first)))
        rows.pop("count", None)
        note = (
            f"Merged {counted(len(first) - len(kept), 'repeated row')} into the first of the same "
            "banks and amount on the same or consecutive trading days, and added up the amounts."
        )
        return replace(
            self,
            offsets=np.searchsorted(kept, self.offsets),
            notes=(*self.notes, note),
            **as_fields(joined(rows, first)),
        )

    def to_frame(
        self, *, columns: str | Iterable[str] | bool = False, by: str = "link"
    ) -> pd.DataFrame:
        """A row for each link and period, or for each of the network's own rows.

        Parameters
        ----------
        columns : str, list of str or True, optional
            More columns: "side", "time", "rate" or a kept one. True gives all that there are.
            A link has its first side, its earliest date, the mean of its rates and other numbers
            weighted by amount, and the text that its rows share.
        by : {"link", "row"}
            "row" adds nothing up, and keeps the order of the trades.

        Returns
        -------
        pandas.DataFrame
            `period`, `lender`, `borrower`, the `count` of trades, and their `amount` or NaN.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> net.to_frame().shape
        (2, 5)
        """
        import pandas as pd

        require_choice("by", by, ("link", "row"))
        rows, period = self.rows(), period_codes(self.offsets)
        further = [name for name in rows if name not in ("lender", "borrower", "count", "amount")]
        names = dict(zip(headings(further, ["period"]), further, strict=True))
        wanted = list(names) if columns is True else list(several(columns or []))
        for name in wanted:
            if name not in names:
                raise unknown("column", name, names)
        if by == "link":
            if wanted:
                pair = self.lender.astype(np.int64) * self.n_banks + self.borrower
                rows = joined(rows, period * self.n_banks**2 + pair)
            period, rows = self.links.period, rows | self.links._asdict()
        if "side" in wanted:
            rows["side"] = np.array(SIDES)[rows["side"]]
        banks = pd.Index(self.banks)
        return pd.DataFrame(
            {
                "period": pd.Index(self.periods)[period],
                "lender": banks[rows["lender"]],
                "borrower": banks[rows["borrower"]],
                "count": rows.get("count", 1),
                "amount": np.nan if self.amount is None else rows["amount"],
                **{name: rows[names[name]] for name in wanted},
            }
        )

    def to_networkx(self, period: Label | None = None) -> nx.DiGraph:
        """One period as a graph of all the banks, with `count` and `amount` on its edges.

        Parameters
        ----------
        period : label, optional
            Needed if there are several.

        Returns
        -------
        networkx.DiGraph

        Raises
        ------
        InputError
            If the period is unknown, or is needed and not given.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> list(net.to_networkx(0).edges)
        [(0, 1)]
        """
        import networkx as nx

        if period is None and self.n_periods > 1:
            raise InputError("Name a period, or call merge_periods() first for all of them.")
        snapshot = self.snapshots()[0 if period is None else self.period_code(period)]
        graph = nx.DiGraph()
        graph.add_nodes_from(self.banks)
        for i, j, count, amount in zip(*(column.tolist() for column in snapshot[1:]), strict=True):
            amounts = {} if self.amount is None else {"amount": amount}
            graph.add_edge(self.banks[i], self.banks[j], count=count, **amounts)
        return graph

    def fingerprint(self, *, all_columns: bool = False) -> str:
        """A SHA-256 hash of the labels, as text, and of who lent how much to whom.

        Parameters
        ----------
        all_columns : bool
            Whether times, rates and kept columns count too.

        Returns
        -------
        str

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0, 1], [0, 1], [1, 2], banks=3, periods=2)
        >>> len(net.fingerprint())
        64
        """
        rows = {name: x for name, x in self.rows().items() if all_columns or name in FINGERPRINTED}
        columns = {"offsets": self.offsets, **rows}
        header = [[str(x) for x in self.banks], [str(x) for x in self.periods], list(columns)]
        digest = hashlib.sha256(json.dumps(header).encode())
        for column in columns.values():
            digest.update(_content(column))
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        # Older files hold no times or rates, and still equal the data that they were made from.
        if not isinstance(other, TemporalNetwork) or self.fingerprint() != other.fingerprint():
            return False
        ours, theirs = self.rows(), other.rows()
        further = ours.keys() & theirs.keys() - set(FINGERPRINTED)
        return all(_content(ours[name]) == _content(theirs[name]) for name in further)

    def __hash__(self) -> int:
        return hash((self.n_banks, self.n_periods, len(self.lender)))

    def __getstate__(self) -> dict[str, Any]:
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return state | {"columns": dict(self.columns)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"columns": {}, "unused_columns": (), **state})
        self.__post_init__()

    def __repr__(self) -> str:
        return "\n  ".join([f"<TemporalNetwork: {size_in_words(self)}>", *self.notes])


def size_in_words(net: TemporalNetwork) -> str:
    """Such as "167 banks, 9 periods, 82,876 trades"."""
    sizes = {"bank": net.n_banks, "period": net.n_periods, "trade": net.n_trades}
    return ", ".join(counted(n, noun) for noun, n in sizes.items())


def require_network(value: object, name: str = "net") -> TemporalNetwork:
    """`value`, if it is a network."""
    if not isinstance(value, TemporalNetwork):
        raise InputError(
            f"{name} must be a TemporalNetwork; got {type(value).__name__}. "
            "Make one with interbank.read."
        )
    return value


def facts_of(net: TemporalNetwork) -> dict[str, Any]:
    """What is known of the data as a whole, as arguments for a network made from it."""
    return {name: getattr(net, name) for name in FACTS}


def _content(column: np.ndarray) -> bytes | memoryview:
    """A column's bytes, which are equal where the values are."""
    if column.dtype == object:
        return json.dumps(column.tolist()).encode()
    if column.dtype.kind == "f":
        column = np.where(np.isnan(column), np.nan, column + 0.0)
    return column.view(np.uint8).data


def _codes(labels: Label | Iterable[Label], code_of: Callable[[Label], int]) -> np.ndarray:
    return np.unique(np.array([code_of(label) for label in several(labels)], np.int64))
