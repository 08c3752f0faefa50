"""The options of every command that reads data."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import Notice, collected
from ..command import OptionGroup
from ..output import note, warn
from .common import pairs

if TYPE_CHECKING:
    from ....datasets.balance_sheets import BalanceSheets
    from ....datasets.network import TemporalNetwork

COLUMNS = "Columns"
PERIODS = "Periods"
FILES = "File layout"
SHEETS = "Balance sheets"
FILTER = "COLUMN=VALUES"
DIALECT = ("sheet", "delimiter", "decimal", "encoding", "time", "date_order")


def _option(text: str, metavar: str | None = "COLUMN", panel: str = COLUMNS) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _files(text: str) -> Any:
    return typer.Argument(metavar="FILE...", help=text, show_default=False)


@dataclass(frozen=True, kw_only=True)
class DataOptions(OptionGroup):
    """The files of a network, and how to read them."""

    files: Annotated[list[Path] | None, _files("Tables of trades, exposure matrices or graphs.")]
    lender: Annotated[str | None, _option("Who lent: a column's name or number.")] = None
    borrower: Annotated[str | None, _option("Who borrowed.")] = None
    time: Annotated[
        str | None, _option("Timestamps, dates or period labels. Date,Time joins two columns.")
    ] = None
    amount: Annotated[str | None, _option("The sum lent.")] = None
    count: Annotated[str | None, _option("The number of trades in a row.")] = None
    side: Annotated[str | None, _option("Who took the quote: lender or borrower, Sell or Buy.")] = (
        None
    )
    rate: Annotated[str | None, _option("The interest rate, in per cent a year.")] = None
    rate_unit: Annotated[str | None, _option("percent, fraction or basis_points.", "UNIT")] = None
    keep: Annotated[
        list[str] | None, _option("Further columns to keep, such as maturity. Repeatable.")
    ] = None
    period: Annotated[
        str | None,
        _option(
            "day, week, month, quarter, year, all, a pandas frequency such as 2W, "
            "or boundary dates with commas between.",
            "PERIOD",
            PERIODS,
        ),
    ] = None
    quoter: Annotated[str | None, _option("e-MID: the bank that quoted.")] = None
    aggressor: Annotated[
        str | None, _option("e-MID: the bank that took the quote. It lends on Sell.")
    ] = None
    reporter: Annotated[str | None, _option("The bank that reports its own loans.")] = None
    counterparty: Annotated[str | None, _option("The other bank in its report.")] = None
    direction: Annotated[str | None, _option("Whether the reporter lent or borrowed.")] = None
    lends: Annotated[
        list[str] | None, _option("The direction that means lending, if not Lend.", "VALUE")
    ] = None
    status: Annotated[str | None, _option("Whether a report is NEWT, AMND, CORR or CANC.")] = None
    trade_id: Annotated[str | None, _option("Each trade's id, so that it counts once.")] = None
    merge_repeats: Annotated[
        bool,
        typer.Option(
            "--merge-repeats",
            help="Join split tickets and rollovers into one trade.",
            rich_help_panel=COLUMNS,
        ),
    ] = False
    amounts: Annotated[
        str | None, _option("flows are added up; stocks take the last date.", "KIND", PERIODS)
    ] = None
    end: Annotated[
        str | None, _option("Maturity dates, to get the loans outstanding at each period's end.")
    ] = None
    tenor: Annotated[str | None, _option("ON, TN, 1W or 3M, in place of --end.")] = None
    rename: Annotated[
        list[str] | None,
        _option("Merged banks: OLD=NEW, OLD=NEW@DATE, or a file of them. Repeatable.", "RULE"),
    ] = None
    where: Annotated[
        list[str] | None, _option("Keep these rows, as in maturity=ON,ONL. Repeatable.", FILTER)
    ] = None
    keep_empty_periods: Annotated[
        bool,
        typer.Option(
            "--keep-empty-periods", help="Keep periods with no trades.", rich_help_panel=PERIODS
        ),
    ] = False
    exclude_period: Annotated[
        list[str] | None,
        _option("Leave out these periods, as in 1998Q2,1998Q4.", "LABELS", PERIODS),
    ] = None
    date_order: Annotated[
        str | None, _option("For dates such as 03/04/2020: dmy, mdy or ymd.", "ORDER", PERIODS)
    ] = None
    timezone: Annotated[
        str | None, _option("Where days begin, such as Europe/Rome.", "ZONE", PERIODS)
    ] = None
    layout: Annotated[str | None, _option("table or matrix.", "KIND", FILES)] = None
    matrix_rows: Annotated[str | None, _option("lenders or borrowers.", "WHO", FILES)] = None
    sheet: Annotated[str | None, _option("A workbook's sheet.", "NAME", FILES)] = None
    header: Annotated[
        bool | None, _option("Whether the first row names the columns.", None, FILES)
    ] = None
    delimiter: Annotated[str | None, _option("A character, or tab or space.", "MARK", FILES)] = None
    decimal: Annotated[str | None, _option("'.' or ','.", "MARK", FILES)] = None
    encoding: Annotated[str | None, _option("Such as cp1250.", "NAME", FILES)] = None
    limit: Annotated[
        list[str] | None,
        _option("Another limit on rows, bytes, banks or periods.", "KIND=N", FILES),
    ] = None

    def read(self, *, keep_maturity: bool = False) -> "TemporalNetwork":
        """The network in the files. What was recognised or left out is printed."""
        from ....datasets.readers.read import read
        from ....datasets.readers.reading import ANY_MATURITY

        options = self.chosen()
        options["where"] = _filter("--where", self.where)
        options["exclude_periods"] = options.pop("exclude_period", None)
        options["rename"] = _renaming(self.rename or [])
        options["limits"] = _limits(options.pop("limit", None))
        if keep_maturity:
            options["keep"] = [*(self.keep or []), ANY_MATURITY]
        del options["merge_repeats"]
        net = _noted(read, options.pop("files"), **options)
        if self.merge_repeats:
            net = net.merge_repeats()
            note(net.notes[-1])
        return net


@dataclass(frozen=True, kw_only=True)
class OptionalDataOptions(DataOptions):
    """The same, for a command that also runs without data."""

    files: Annotated[list[Path] | None, _files("Observed data, if any.")] = None

    def read_if_given(self) -> "TemporalNetwork | None":
        """The network, or None where no file is given."""
        if self.files:
            return self.read()
        _refuse_without("a data file", self.chosen())
        return None


@dataclass(frozen=True, kw_only=True)
class SheetOptions(OptionGroup):
    """A file of balance sheets, and how to read it."""

    balance_sheets: Annotated[
        Path | None, _option("A table with a row for each bank.", "FILE", SHEETS)
    ] = None
    total_assets: Annotated[str | None, _option("Each bank's size.", panel=SHEETS)] = None
    assets: Annotated[str | None, _option("Interbank assets.", panel=SHEETS)] = None
    liabilities: Annotated[str | None, _option("Interbank liabilities.", panel=SHEETS)] = None
    capital: Annotated[
        str | None, _option("Capital. With it, the other figures are optional.", panel=SHEETS)
    ] = None
    bank_column: Annotated[str | None, _option("Each bank's label.", panel=SHEETS)] = None
    balance_sheets_where: Annotated[
        list[str] | None, _option("Keep these rows, as in REPDTE=20061231.", FILTER, SHEETS)
    ] = None
    balance_sheets_format: Annotated[
        list[str] | None,
        _option(f"One of {', '.join(DIALECT)}, as in decimal=,", "NAME=VALUE", SHEETS),
    ] = None

    def read(self, *, with_capital: bool | None = None) -> "BalanceSheets | None":
        """The balance sheets, if a file is given. `with_capital` is `capital=` by default."""
        if self.balance_sheets is None:
            _refuse_without("--balance-sheets FILE", self.chosen())
            return None
        from ....datasets.readers.balance_sheets import read_balance_sheets

        dialect = dict(pairs("--balance-sheets-format", self.balance_sheets_format, "decimal=,"))
        for name in dialect:
            require_choice("setting of --balance-sheets-format", name, DIALECT)
        try:
            return _noted(
                read_balance_sheets,
                self.balance_sheets,
                total_assets=self.total_assets,
                assets=self.assets,
                liabilities=self.liabilities,
                capital=self.capital or with_capital,
                bank=self.bank_column,
                where=_filter("--balance-sheets-where", self.balance_sheets_where),
                **dialect,
            )
        except InputError as error:
            # The shared table reader names the flags of the network's files.
            message = str(error)
            for name in DIALECT:
                own_flag = f"(--balance-sheets-format {name}=...)"
                message = message.replace(f"(--{name.replace('_', '-')})", own_flag)
            raise type(error)(message) from error


def _filter(flag: str, given: list[str] | None) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for column, values in pairs(flag, given, "maturity=ON,ONL"):
        wanted.setdefault(column, []).extend(next(csv.reader([values])) or [""])
    return wanted


def _renaming(given: list[str]) -> Any:
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    rules = pairs("--rename", given, "OLD1=NEW1")
    return {old: tuple(new.rsplit("@", 1)) for old, new in rules}


def _limits(given: list[str] | None) -> dict[str, float]:
    limits = {}
    for kind, size in pairs("--limit", given, "rows=5e8"):
        try:
            limits[kind] = float(size)
        except ValueError:
            raise InputError(f"--limit {kind} must be a number; got {size!r}.") from None
    return limits


def _noted(reader: Callable[..., Any], source: Any, **options: Any) -> Any:
    with collected():  # the warnings join several of the notes, which are shown one by one
        data = reader(source, **options)
    for text in data.notes:
        (warn if isinstance(text, Notice) else note)(text)
    return data


def _refuse_without(needed: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}: give one, or drop it.")
