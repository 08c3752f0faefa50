"""The folder of `--out`. It holds the files of one run, and never loses one that is not ours.

`run.json` lists what a run wrote, with hashes. That is how the next run knows its own files.
"""

from __future__ import annotations

import itertools
import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...datasets._utils.errors import InputError
from ...datasets._utils.files import cannot_write, is_input, refuse_input, write_text
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.documents.blocks import Document
from .invocation import RUNNING, Invocation, sha256_of
from .output import note

RUN_FILE = "run.json"
STAGING = ".interbank-unfinished-"


def prepare_folder(out: Path | None) -> None:
    """Make the folder now, so that a bad path does not cost the user a long fit."""
    if out is None:
        return
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {out}: {error.strerror}. Choose another --out."
        ) from None


def write_results(out: Path | None, files: Mapping[str, Any], *, seed: int | None = None) -> None:
    """Make these the folder's results, in place of those of any earlier run.

    Each is a table, a document, a fit, a network, or a function that writes to a given path. One
    that is None is not written. `seed` is the one that was used, where the user gave none.
    """
    if out is None:
        return
    written = {name: value for name, value in files.items() if value is not None}
    for name in written:
        refuse_input(out / name)
    prepare_folder(out)
    record = (RUNNING.get() or Invocation("", {}, ())).record(seed)
    try:
        for abandoned in out.glob(f"{STAGING}*"):  # of a run that was killed
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix=STAGING, dir=out) as folder:
            for name, value in written.items():
                _stage(value, Path(folder, name), out / name)
            record["outputs"] = {name: sha256_of(Path(folder, name)) for name in written}
            text = json.dumps(record, indent=2, ensure_ascii=False, default=str) + "\n"
            _stage(lambda path: write_text(path, text), Path(folder, RUN_FILE), out / RUN_FILE)
            _make_room(out, [RUN_FILE, *files])
            # The list comes first, so that an interrupted run leaves no file that is unaccounted.
            for name in (RUN_FILE, *written):
                Path(folder, name).replace(out / name)
    except OSError as error:
        raise cannot_write(error.filename2 or error.filename or out, error) from error
    note(f"Wrote {listing([*written, RUN_FILE], 12)} in {out}.")


def _stage(value: Any, path: Path, target: Path) -> None:
    """Write a file that will become `target`, no easier to read than the one it replaces."""
    try:
        _write(value, path)
    except InputError as error:
        if isinstance(error.__cause__, OSError):
            raise cannot_write(target, error.__cause__) from error
        raise
    if target.is_file():
        shutil.copymode(target, path)


def _write(value: Any, path: Path) -> None:
    import pandas as pd

    from ...datasets._utils.safe_csv import table_to_csv
    from ...datasets.network import TemporalNetwork
    from ...datasets.writers import write
    from ..html_report.writing import write_page

    if isinstance(value, pd.DataFrame):
        has_index = any(name is not None for name in value.index.names)
        write_text(path, table_to_csv(value.reset_index() if has_index else value))
    elif isinstance(value, Document):
        write_page(value, path)
    elif isinstance(value, TemporalNetwork):
        write(value, path)
    elif callable(value):
        value(path)
    else:
        value.save(path)


def _make_room(out: Path, names: list[str]) -> None:
    """Delete the earlier run's files, and move aside any other that could pass for this run's."""
    earlier = _earlier_outputs(out)
    for name, digest in (earlier or {}).items():
        path = out / name
        if path.is_file() and not is_input(path) and sha256_of(path) == digest:
            path.unlink()
    if earlier is not None:
        (out / RUN_FILE).unlink()
    moved = []
    for path in (out / name for name in names):
        if (path.exists() or path.is_symlink()) and not is_input(path):
            spare = (path.with_stem(f"{path.stem}-earlier-{k}") for k in itertools.count(1))
            path.rename(kept := next(each for each in spare if not each.exists()))
            moved.append(f"{path.name} as {kept.name}")
    if moved:
        text = (
            f"Kept {listing(moved)} in {out}. No {RUN_FILE} shows such a file to be unchanged "
            "output of an earlier run, so it may be yours."
        )
        warn(Notice(text, DataWarning, "files_set_aside"))


def _earlier_outputs(out: Path) -> dict[str, str] | None:
    """The hash of each file of the earlier run, or None if the folder has no record of ours."""
    try:
        record = json.loads((out / RUN_FILE).read_text(encoding="utf-8"))
        is_ours = "interbank" in record["versions"]
        outputs = {name: x for name, x in record["outputs"].items() if Path(name).name == name}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return outputs if is_ours else None
