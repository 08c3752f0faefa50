"""Checkpoints: a store of simulations, which a fit uses up before it makes new ones."""

import hashlib
import json
import re
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.files import PathLike, replacing, user_path
from ....datasets._utils.notices import DataWarning, Notice
from ....datasets._utils.words import listing
from ....datasets.balance_sheets import BalanceSheets
from ....simulators.base import parameters_of
from ....simulators.parallel.seeds import Seed, root_seed
from ....validation.goodness.summaries import Summaries
from ....validation.statistics.registry import all_statistics
from ...failures import FailedRun
from ...storage.encoding import encode_model
from ..problem import Problem

FORMAT_VERSION = 3  # the earlier ones have the same layout, and also name a budget
WRITE_EVERY_SECONDS = 2.0
UNUSED_OF_SHEETS = ("dates", "currency", "unit", "notes")  # no simulation depends on them


class Stored(NamedTuple):
    """One simulation. If it raised, it has that `error`, and its summaries are NaN."""

    point: np.ndarray
    summaries: np.ndarray
    error: str = ""


class Checkpoint:
    """Simulations by their number, kept in the file `path` if there is one.

    Attributes:
        seed: the fit's seed. Where none was given, it is the file's.
        warnings: on what could not be verified of the file.
    """

    def __init__(self, path: PathLike | None, problem: Problem, seed: Seed) -> None:
        self._path = None if path is None else user_path(path)
        self._widths = len(problem.priors), len(problem.summaries.labels)
        self.simulations: dict[int, Stored] = {}
        self.seed, self.warnings = root_seed(seed), list[Notice]()
        if self._path is None:
            return
        self._settings = _settings(problem)
        if self._path.exists():
            self._read(self._path, problem, keep_seed=seed is not None)
        self.write()  # so that a path that cannot be written fails before the work

    @property
    def end(self) -> int:
        """One more than the highest number."""
        return max(self.simulations, default=-1) + 1

    def add(self, number: int, point: np.ndarray, outcome: np.ndarray | FailedRun) -> None:
        """Keep a simulation, and write the file every few seconds."""
        if isinstance(outcome, FailedRun):
            self.simulations[number] = Stored(point, np.full(self._widths[1], np.nan), str(outcome))
        else:
            self.simulations[number] = Stored(point, outcome)
        if self._path is not None and time.monotonic() > self._next_write:
            self.write()

    def write(self) -> None:
        """Bring the file up to date."""
        if self._path is None:
            return
        rows = self.simulations.values()
        header = {
            "interbank_checkpoint": FORMAT_VERSION,
            "seed": self.seed,
            "settings": self._settings,
            "errors": {str(k): row.error for k, row in self.simulations.items() if row.error},
        }
        with replacing(self._path) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                header=json.dumps(header),
                numbers=list(self.simulations),
                levels=np.reshape([row.point for row in rows], (-1, self._widths[0])),
                summaries=np.reshape([row.summaries for row in rows], (-1, self._widths[1])),
            )
        self._next_write = time.monotonic() + WRITE_EVERY_SECONDS

    def _read(self, path: Path, problem: Problem, keep_seed: bool) -> None:
        header, rows = _contents(path)
        stored, current = header["settings"], self._settings
        for name, value in parameters_of(problem.model).items():
            if isinstance(value, BalanceSheets) and header["interbank_checkpoint"] < FORMAT_VERSION:
                stored["model"].pop(name, None)  # its digest covered the wording of their notes
                text = (
                    f"The checkpoint {path} is too old to show which balance sheets it was made "
                    "with. If they were not these, name another file."
                )
                self.warnings.append(Notice(text, DataWarning, "checkpoint_unverified"))
        differing = [name for name in current if not _same(stored[name], current[name])]
        differing += ["seed"] if keep_seed and header["seed"] != self.seed else []
        if differing:
            raise InputError(
                f"The checkpoint {path} is from a fit that differs in its {listing(differing)}. "
                "Repeat that fit's settings, or name another file."
            )
        self.seed = header["seed"]
        for number, point, summaries in rows:
            error = header["errors"].get(str(number), "")
            self.simulations[int(number)] = Stored(point, summaries, error)


def recorded_summaries(path: PathLike | None) -> list[str] | None:
    """The named statistics with which a checkpoint began, whatever the defaults are now."""
    if path is None or not user_path(path).exists():
        return None
    labels = [label for label, _ in _contents(user_path(path))[0]["settings"]["summaries"]]
    names = list(dict.fromkeys(re.split(r"[(\[]", label)[0] for label in labels))
    return names if set(names) <= {statistic.name for statistic in all_statistics()} else None


def as_recorded(problem: Problem, path: PathLike | None) -> Problem:
    """The problem with its CCDFs of whole amounts read where a checkpoint of format 1 did."""
    statistics = problem.summaries.statistics
    of_amounts = problem.data.n_trades and any("amounts" in s.needs for s in statistics)
    if not of_amounts or path is None or not user_path(path).exists():
        return problem
    recorded = _contents(user_path(path))[0]["settings"]["summaries"]
    if _described(problem.summaries) == recorded:
        return problem
    stepped = Summaries.of(problem.data, statistics, step_amounts=True)
    return replace(problem, summaries=stepped) if _described(stepped) == recorded else problem


def _described(summaries: Summaries) -> list[list[str]]:
    return [[k, f"{v:.9g}"] for k, v in zip(summaries.labels, summaries.observed, strict=True)]


def _contents(path: Path) -> tuple[dict[str, Any], list[tuple[Any, ...]]]:
    """The header, and each simulation's number, point and summaries."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].item())
            if header["interbank_checkpoint"] <= FORMAT_VERSION:
                columns = (arrays[name] for name in ("numbers", "levels", "summaries"))
                return header, list(zip(*columns, strict=True))
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} exists and is not a checkpoint of interbank. Name another file."
        ) from error
    raise InputError(f"The checkpoint {path} is from a later release. Upgrade interbank.")


def _settings(problem: Problem) -> dict[str, Any]:
    model = encode_model(problem.model)
    fixed = {k: _digest(v) for k, v in model["parameters"].items() if k not in problem.priors}
    return {
        "data": problem.data.fingerprint(),
        "model": {"class name": model["name"], **fixed},
        "priors": [[name, prior.identity] for name, prior in problem.priors.items()],
        "summaries": _described(problem.summaries),
    }


def _digest(value: Any) -> str:
    if isinstance(value, dict) and "sheets" in value:
        value = {"sheets": {k: x for k, x in value["sheets"].items() if k not in UNUSED_OF_SHEETS}}
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _same(stored: Any, current: Any) -> bool:
    # A model may gain parameters in a later release without outdating its checkpoints.
    return stored.items() <= current.items() if isinstance(stored, dict) else stored == current
