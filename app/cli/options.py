"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import Annotated, Any

import typer

from interbank.datasets.errors import InputError

RUNNING = "Running"


class Format(StrEnum):
    """How a table is printed."""

    table = "table"
    csv = "csv"
    json = "json"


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


def option_groups(**groups: Callable[..., Any]) -> Callable[[Any], Callable[..., None]]:
    """Give a command the options of each group function, and pass it what that function returns.

    `@option_groups(running=running_options)` replaces the command's parameter `running`.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @functools.wraps(command)
        def with_groups(**values: Any) -> None:
            for name, group in groups.items():
                values[name] = group(**{member: values.pop(member) for member in members[name]})
            command(**values)

        parameters = [
            member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for member in (members[name].values() if name in members else [own])
        ]
        with_groups.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_groups.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_groups

    return decorate


def running_options(
    context: typer.Context,
    workers: Annotated[
        int | None,
        typer.Option(help="Local processes. Every core by default.", rich_help_panel=RUNNING),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=RUNNING),
    ] = None,
    progress: Annotated[
        bool | None,
        typer.Option(help="Show progress. By default, on a terminal.", rich_help_panel=RUNNING),
    ] = None,
) -> dict[str, Any]:
    """The keywords `workers`, `executor` and `progress` of whatever is slow."""
    executor = None if scheduler is None else context.with_resource(_dask_client(scheduler))
    return {"workers": workers, "executor": executor, "progress": progress}


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address given to --scheduler."
        ) from error
