"""Options that several commands share."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ..command import OptionGroup
from ..output import Format

RUNNING = "Running"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
SeedOption = Annotated[
    int | None, typer.Option(help="Makes the result repeatable.", rich_help_panel=RUNNING)
]


def option(text: str, panel: str | None = None, *flags: str, metavar: str | None = None) -> Any:
    """An option with its help, under a heading of `--help`."""
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


def names(given: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or have commas between names."""
    return [name.strip() for text in given or [] for name in text.split(",") if name.strip()]


def pairs(flag: str, given: list[str] | None, example: str) -> Iterator[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    for text in given or []:
        name, equals, value = text.partition("=")
        if not name.strip() or not equals:
            raise InputError(f"{flag} takes NAME=VALUE, as in {flag} {example}; got {text!r}.")
        yield name.strip(), value


@dataclass(frozen=True, kw_only=True)
class RunningOptions(OptionGroup):
    """Where whatever is slow runs."""

    workers: Annotated[
        int | None,
        typer.Option(help="Local processes. Every core by default.", rich_help_panel=RUNNING),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=RUNNING),
    ] = None
    progress: Annotated[
        bool | None,
        typer.Option(help="Show progress. By default, on a terminal.", rich_help_panel=RUNNING),
    ] = None


def running_keywords(context: typer.Context) -> dict[str, Any]:
    """The keywords `workers`, `executor` and `progress` that the command was given."""
    given = RunningOptions.given(context)
    address = given.scheduler
    executor = None if address is None else context.with_resource(_dask_client(address))
    return {"workers": given.workers, "executor": executor, "progress": given.progress}


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from error
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786; it is empty.")
    # What goes wrong is said in one line, which Dask's own log would bury.
    for library in ("distributed", "distributed.client", "tornado"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address given to --scheduler."
        ) from error
