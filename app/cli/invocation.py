"""What a command was asked to do: its options and its input files, as `run.json` records them."""

from __future__ import annotations

import glob
import hashlib
import os
import platform
from collections.abc import Collection, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...datasets._utils.files import FIT_FILE
from ...datasets._utils.version import VERSION
from ...simulators.registry import SHIPPED

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pymc", "statsmodels")
WRITTEN_TO = ("out", "checkpoint")
WITHHELD = ("scheduler", "pseudonyms")  # a host's address, and the place of the secret key


@dataclass(frozen=True)
class Invocation:
    """A command, the value of each of its options, and the files that those name."""

    command: str
    options: Mapping[str, Any]
    inputs: tuple[Path, ...]
    private: Collection[str] = ()
    """The options whose values could name a bank."""

    @classmethod
    def of(cls, context: Any) -> Invocation:
        """From a command line that has been parsed."""
        options: dict[str, Any] = {}
        inputs, private = [], set()
        for parameter in context.command.params:
            if (name := parameter.name) not in context.params:
                continue
            given = context.params[name]
            values = list(given) if isinstance(given, list | tuple) else [given]
            if name in WITHHELD:
                options[name] = given is not None
                continue
            takes_paths = name in WRITTEN_TO or "FILE" in (parameter.metavar or "")
            for k, value in enumerate(values):
                if isinstance(value, str | os.PathLike):
                    values[k], files = _as_path(str(value), takes_paths)
                    if name not in WRITTEN_TO:
                        inputs += files
                    if takes_paths or files or _may_name_a_bank(parameter, value):
                        private.add(name)
            options[name] = values if isinstance(given, list | tuple) else values[0]
        return cls(context.command.name, options, tuple(dict.fromkeys(inputs)), private)

    def record(self, seed: int | None) -> dict[str, Any]:
        """All that is needed to repeat the run, with no path of this machine."""
        from importlib.metadata import version

        versions = {"interbank": VERSION, "python": platform.python_version()}
        options = dict(self.options)
        inputs = [{"name": path.name, "sha256": sha256_of(path)} for path in self.inputs]
        if options.get("pseudonyms"):
            options |= dict.fromkeys(self.private, "withheld")
            inputs = sorted(({"sha256": each["sha256"]} for each in inputs), key=str)
        return {
            "command": self.command,
            "options": options,
            "seed": self.options.get("seed") if seed is None else seed,
            "versions": versions | {name: version(name) for name in LIBRARIES},
            "inputs": inputs,
        }


RUNNING: ContextVar[Invocation | None] = ContextVar("invocation", default=None)


def sha256_of(path: Path) -> str:
    """The hash of a file's contents."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _may_name_a_bank(parameter: Any, value: object) -> bool:
    """Options on banks do, and so can any filter, rule or assignment."""
    return "BANK" in (parameter.metavar or "") or "=" in str(value)


def _as_path(value: str, takes_paths: bool) -> tuple[str, list[Path]]:
    """The value without its folders, and the files that it names, also as NAME=FILE."""
    name, equals, rest = value.partition("=")
    for prefix, text in (("", value), (name + equals, rest)):
        if text and text not in SHIPPED and (files := list(_files_at(text, takes_paths))):
            return prefix + Path(text).name, files
    return Path(value).name if takes_paths else value, []


def _files_at(text: str, takes_paths: bool) -> Iterator[Path]:
    text = os.path.expanduser(text)  # noqa: PTH111
    # Unlike Path's methods, these accept a text that is too long to be a path.
    if os.path.isfile(text):  # noqa: PTH113
        yield Path(text)
    elif os.path.isfile(saved_fit := Path(text, FIT_FILE)):  # noqa: PTH113
        yield saved_fit
    elif takes_paths:
        pattern = str(Path(glob.escape(text), "*")) if os.path.isdir(text) else text  # noqa: PTH112
        found = map(Path, sorted(glob.glob(pattern, recursive=True)))  # noqa: PTH207
        yield from filter(Path.is_file, found)
