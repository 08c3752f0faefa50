"""The answer goes to standard output, and then warnings and notes to standard error.

Users' text stays text.
"""

from __future__ import annotations

import io
import json
import math
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TextIO

import typer

from ...datasets._utils.errors import ClusterError, InputError
from ...datasets._utils.files import DISK_FULL, cannot_write
from ...datasets._utils.notices import InterbankWarning, as_notice, by_level
from ...datasets._utils.words import counted
from ...datasets.documents.blocks import Document, Table
from ...datasets.documents.text import aligned, as_text, wrapped

if TYPE_CHECKING:
    import pandas as pd

WIDEST_PARAGRAPH = 100  # characters; the eye loses its place in longer lines


class Format(StrEnum):
    """How a table is printed."""

    table = "table"
    csv = "csv"
    json = "json"


@dataclass
class _Messages:
    """What a command has to say besides its answer, held back so that the answer comes first."""

    verbose: bool
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: set[str] = field(default_factory=set)

    def add(self, kept: list[str], text: str) -> None:
        if text not in kept:
            kept.append(text)
            if self.verbose:
                _to_stderr(text)

    def release(self) -> None:
        if self.verbose:
            return
        lines = [*self.warnings, *self.notes]
        if self.remarks:
            lines.append(f"Add --verbose to see {counted(len(self.remarks), 'further remark')}.")
        if lines and sys.stderr.isatty():
            lines.insert(0, "")
        with suppress(OSError):  # a closed pipe or a full disk must not cost the warnings
            sys.stdout.flush()
        for text in lines:
            _to_stderr(text)


_MESSAGES: ContextVar[_Messages | None] = ContextVar("messages", default=None)


@contextmanager
def plain_messages(verbose: bool = False) -> Iterator[None]:
    """Print our warnings and errors as plain messages, each once, after the command's answer.

    With `verbose` they are printed as they arise, and the remarks too.
    """
    show_other, messages = warnings.showwarning, _Messages(verbose)

    def show_ours(message: Any, category: type[Warning], *place: Any) -> None:
        if issubclass(category, InterbankWarning):
            warn(message.args[0])
        else:
            show_other(message, category, *place)

    token = _MESSAGES.set(messages)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InterbankWarning)
        warnings.showwarning = show_ours  # type: ignore[assignment]
        try:
            with writing_the_answer():
                yield
        except InputError as error:
            messages.remarks.clear()  # they are about an answer that never came
            if isinstance(error, ClusterError):
                messages.notes.clear()  # how the data was read has no bearing on it
            note(f"Error: {error}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            note("Stopped.")
            raise typer.Exit(130) from None
        finally:
            _MESSAGES.reset(token)
            messages.release()


@contextmanager
def writing_the_answer() -> Iterator[None]:
    """A full disk is an error like any other. Files report theirs by name, before this sees it."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in DISK_FULL:
            raise
        sys.stdout = io.StringIO()  # or Python would try again as it exits, and print a traceback
        raise cannot_write(error.filename or "the output", error) from None


def warn(text: str) -> None:
    """Say what changes how to read the answer. A remark waits for --verbose."""
    messages = _MESSAGES.get() or _Messages(verbose=True)
    if as_notice(text).level != "remark":
        messages.add(messages.warnings, f"Warning: {text}")
    elif messages.verbose:
        note(f"Remark: {text}")
    else:
        messages.remarks.add(text)


def note(text: str) -> None:
    """Say what was read or written, or how to repeat the result."""
    messages = _MESSAGES.get() or _Messages(verbose=True)
    messages.add(messages.notes, text)


def _to_stderr(text: str) -> None:
    print(_wrapped(text, sys.stderr), file=sys.stderr, flush=True)


def _wrapped(text: str, stream: TextIO) -> str:
    return wrapped(text, _width(stream))


def _width(stream: TextIO) -> int | None:
    return min(shutil.get_terminal_size().columns, WIDEST_PARAGRAPH) if stream.isatty() else None


def show(document: Document) -> None:
    """Print a result. Its headlines lead, and its other warnings follow on standard error."""
    notices = by_level(document.warnings)
    headlines = [notice for notice in notices if notice.level == "headline"]
    for notice in notices:
        if notice not in headlines:
            warn(notice)
        elif (messages := _MESSAGES.get()) and f"Warning: {notice}" in messages.warnings:
            messages.warnings.remove(f"Warning: {notice}")
    # Printing comes last, since it fails if the reader of a pipe stops early.
    print(as_text(replace(document, warnings=headlines), width=_width(sys.stdout)))


def print_table(table: pd.DataFrame, output_format: Format = Format.table) -> None:
    """Print a table, its named index first."""
    from ...datasets._utils.safe_csv import table_to_csv

    if any(name is not None for name in table.index.names):
        table = table.reset_index()
    if output_format is Format.csv:
        sys.stdout.write(table_to_csv(table))
    elif output_format is Format.json:
        rows = [{k: _json_cell(v) for k, v in row.items()} for row in table.to_dict("records")]
        print(json.dumps(rows, indent=2, ensure_ascii=False, default=str))
    else:
        print(aligned(Table.of(table, most=len(table))))


def _json_cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
