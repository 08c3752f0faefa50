"""The options of every command that reads data."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from interbank.cli.output import note
from interbank.datasets.errors import InputError, InterbankWarning

COLUMNS = "Columns"
PERIODS = "Periods"
FILES = "File layout"
SHEETS = "Balance sheets"


def _option(text: str, metavar: str = "COLUMN", panel: str = COLUMNS) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def _files(text: str) -> Any:
    return typer.Argument(metavar="FILE...", help=text, show_default=False)


def read_network(
    files: Annotated[list[Path], _files("Tables of trades, exposure matrices or graphs.")],
    lender: Annotated[str | None, _option("Who lent: a column's name or number.")] = None,
    borrower: Annotated[str | None, _option("Who borrowed.")] = None,
    time: Annotated[str | None, _option("Timestamps, dates or period labels.")] = None,
    amount: Annotated[str | None, _option("The sum lent.")] = None,
    count: Annotated[str | None, _option("The number of trades in a row.")] = None,
    side: Annotated[str | None, _option("Who took the quote: lender or borrower.")] = None,
    period: Annotated[
        str | None,
        _option(
            "day, week, month, quarter, year, all, a pandas frequency such as 2W, "
            "or boundary dates with commas between.",
            "PERIOD",
            PERIODS,
        ),
    ] = None,
) -> Any:
    """The network in the files. What was recognised or left out is printed."""
    options = dict(locals())
    from interbank.datasets.readers.read import read

    return _noted(read, options.pop("files"), **options)


def read_optional_network(files: list[Path] | None = None, **options: Any) -> Any:
    """As `read_network`, but None where no file is given."""
    if files:
        return read_network(files, **options)
    _refuse_without("a data file", options)
    return None


_FILES, *_OPTIONS = inspect.signature(read_network).parameters.values()
_OPTIONAL_FILES = _FILES.replace(
    default=None, annotation=Annotated[list[Path] | None, _files("Observed data, if any.")]
)
read_optional_network.__signature__ = inspect.Signature([_OPTIONAL_FILES, *_OPTIONS])  # type: ignore[attr-defined]


def read_sheets(
    balance_sheets: Annotated[
        Path | None, _option("A table with a row for each bank.", "FILE", SHEETS)
    ] = None,
    total_assets: Annotated[str | None, _option("Each bank's size.", panel=SHEETS)] = None,
    assets: Annotated[str | None, _option("Interbank assets.", panel=SHEETS)] = None,
    liabilities: Annotated[str | None, _option("Interbank liabilities.", panel=SHEETS)] = None,
) -> Any:
    """The balance sheets in the file, or None where there is none."""
    options = {"total_assets": total_assets, "assets": assets, "liabilities": liabilities}
    if balance_sheets is None:
        _refuse_without("--balance-sheets FILE", options)
        return None
    from interbank.datasets.readers.balance_sheets import read_balance_sheets

    return _noted(read_balance_sheets, balance_sheets, **options)


def _noted(reader: Callable[..., Any], source: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        # The reader's warning only repeats some of the notes.
        warnings.simplefilter("ignore", InterbankWarning)
        data = reader(source, **options)
    for text in data.notes:
        note(text)
    return data


def _refuse_without(needed: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}: give one, or drop it.")
