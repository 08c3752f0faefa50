"""The outcome of a comparison of models, and the table in which users get it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError, Remark
from ...datasets._utils.notices import as_notice
from ...datasets._utils.words import listing, number, percent
from ...validation.statistics.registry import all_statistics
from ..checks.gaps import Gap

ALL_REJECTED = "Every model is rejected"
NOT_REJECTED, REJECTED = "not rejected", "rejected"
NOT_APPLICABLE, BENCHMARK = "does not apply", "benchmark"
TAKEN_FOR = "taken_for_"
COLUMNS = ("distance", "probability", "p_value", "verdict", "note")
LATER_COLUMNS = ("distance_se", "typical_gap")
"""They follow the confusion matrix, so that the columns before them keep their places."""
TIE = 2  # standard errors of a difference, which chance exceeds one time in twenty
RECOGNISED = 0.8  # a model taken for itself less often than this is said to be confusable


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One model's row, and the evidence behind it. `compare` describes the numbers.

    Attributes:
        checks, estimates: the rows of its `Fit.check` and `Fit.summary`.
        how_fitted: the method, the priors and the other parameters, in one line.
    """

    name: str
    verdict: str
    note: str
    description: str
    distance: float = math.nan
    distance_se: float = math.nan
    typical_gap: float = math.nan
    probability: float = math.nan
    p_value: float = math.nan
    taken_for: Mapping[str, float] = field(default_factory=dict)
    checks: tuple[dict[str, Any], ...] = ()
    estimates: tuple[dict[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    how_fitted: str = ""

    @property
    def in_brief(self) -> str:
        """What it reproduces and what it misses most, or why it does not apply."""
        if self.verdict == NOT_APPLICABLE:
            return self.note
        checks = [check for check in self.checks if check["verdict"] != "undefined"]
        missed = sorted(
            (c for c in checks if c["verdict"] != "reproduced"), key=lambda c: -c["gap"]
        )
        words = f"It reproduces {len(checks) - len(missed)} of the {len(checks)} statistics"
        words += {
            BENCHMARK: ", but is not ranked, since it was fitted to some of them.",
            REJECTED: ", and is rejected on all of them together.",
            NOT_REJECTED: ", and is not rejected on all of them together.",
        }[self.verdict]
        named = "; ".join(f"{described(c['statistic'])} ({off_by(c)})" for c in missed[:2])
        return f"{words} Its largest misses: {named}." if missed else words


def off_by(check: Mapping[str, Any]) -> str:
    """The size of a check's miss, such as "25% too low"."""
    return Gap.of_number(*(check[name] for name in ("observed", "mean", "low", "high"))).words


def described(name: str) -> str:
    """A statistic in plain words, or the name of a user's own."""
    return next((s.description for s in all_statistics() if s.name == name), name)


@dataclass(frozen=True)
class ComparedData:
    """The network on which the models were compared."""

    size: str
    notes: tuple[str, ...]
    fingerprint: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """The ranked models, best first, then the benchmarks, then those that do not apply."""

    candidates: tuple[Candidate, ...]
    data: ComparedData
    settings: Mapping[str, Any]

    @property
    def fitted(self) -> list[Candidate]:
        return [c for c in self.candidates if c.verdict != NOT_APPLICABLE]

    @property
    def ranked(self) -> list[Candidate]:
        return [c for c in self.fitted if c.verdict != BENCHMARK]

    @property
    def closest(self) -> list[Candidate]:
        """The first model, and those that simulation error cannot tell from it."""
        best = self.ranked[0]
        return [
            c
            for c in self.ranked
            if c.distance - best.distance <= TIE * math.hypot(c.distance_se, best.distance_se)
        ]

    @property
    def confusable(self) -> list[str]:
        """The models whose own simulations are often taken for another's."""
        return [c.name for c in self.ranked if c.taken_for[c.name] < RECOGNISED]

    @property
    def warnings_on_fits(self) -> list[str]:
        """Only the first on a closest model bears on the ranking, so the others are remarks."""
        texts = []
        for candidate in self.fitted:
            serious = [text for text in candidate.warnings if as_notice(text).level != "remark"]
            leading = serious[:1] if candidate.name in [c.name for c in self.closest] else []
            for text in candidate.warnings:
                words = f"On the fit of the {candidate.name} model: {text}"
                texts.append(words if text in leading else Remark(words))
        return texts

    @property
    def headline(self) -> str:
        """The result in a few sentences."""
        benchmarks = [self._beside(c) for c in self.candidates if c.verdict == BENCHMARK]
        return " ".join([self._winner(), *benchmarks])

    def _winner(self) -> str:
        closest = [c.name for c in self.closest]
        standing = [c.name for c in self.ranked if c.verdict == NOT_REJECTED]
        best = closest[0]
        if len(self.ranked) == 1:
            outcome = f"The {best} model is not rejected." if standing else f"{ALL_REJECTED}."
            return f"{outcome} Only the {best} model could be ranked, so nothing was compared."
        if len(closest) > 1:
            distances = [f"{c.distance:.1f} ± {number(c.distance_se, 1)}" for c in self.closest]
            first = (
                f"It is a tie between {listing(closest)} for the closest model: their distances "
                f"({listing(distances)}) are within simulation error of each other."
            )
        elif standing == [best]:
            return f"The {best} model describes the data best, and is the only one not rejected."
        elif not standing:
            first = f"The {best} model comes closest, which does not make it the true mechanism."
        elif best not in standing:
            first = f"The {best} model comes closest but is rejected."
        else:
            others = listing(standing[1:])
            return f"The {best} model comes closest, but the data does not rule out {others}."
        if standing:
            return f"{first} Not rejected: {listing(standing)}."
        return f"{ALL_REJECTED}: none reproduces the held-out statistics, taken together. {first}"

    def _beside(self, benchmark: Candidate) -> str:
        best = self.ranked[0]
        return (
            f"This is how close a purely statistical description gets: the {benchmark.name} model "
            f"is typically {percent(benchmark.typical_gap)} off the same statistics, against "
            f"{percent(best.typical_gap)} for the {best.name} model."
        )

    def to_frame(self) -> pd.DataFrame:
        """The table of `compare`. Its `attrs` hold plain values only, which pandas can store."""
        rows = [
            {column: getattr(c, column) for column in COLUMNS}
            | {TAKEN_FOR + name: share for name, share in c.taken_for.items()}
            | {column: getattr(c, column) for column in LATER_COLUMNS}
            for c in self.candidates
        ]
        table = pd.DataFrame(rows, pd.Index([c.name for c in self.candidates], name="model"))
        table.attrs = {
            "headline": self.headline,
            "statistics": [{"model": c.name, **row} for c in self.fitted for row in c.checks],
            "estimates": [{"model": c.name, **row} for c in self.fitted for row in c.estimates],
            "models": {c.name: c.how_fitted for c in self.fitted},
            "descriptions": {c.name: c.description for c in self.candidates},
            "warnings": {c.name: list(c.warnings) for c in self.fitted},
            "data": asdict(self.data),
            "settings": dict(self.settings),
        }
        return table

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> "Comparison":
        """The inverse of `to_frame`."""
        try:
            names = table.attrs["descriptions"]
            candidates = tuple(_candidate(table, name) for name in names)
            return cls(candidates, ComparedData(**table.attrs["data"]), table.attrs["settings"])
        except KeyError:
            raise InputError(
                "This table is not as interbank.compare returned it: rows, columns or attrs are "
                "missing. Pass the whole table, not a part of it or a copy read from a file."
            ) from None


def _candidate(table: pd.DataFrame, name: str) -> Candidate:
    row, attrs = table.loc[name].to_dict(), table.attrs
    shares = {str(k): v for k, v in row.items() if str(k).startswith(TAKEN_FOR) and pd.notna(v)}
    return Candidate(
        name=name,
        **{column: row[column] for column in (*COLUMNS, *LATER_COLUMNS)},
        description=attrs["descriptions"][name],
        taken_for={column.removeprefix(TAKEN_FOR): share for column, share in shares.items()},
        checks=tuple(check for check in attrs["statistics"] if check["model"] == name),
        estimates=tuple(value for value in attrs["estimates"] if value["model"] == name),
        warnings=tuple(attrs["warnings"].get(name, ())),
        how_fitted=attrs["models"].get(name, ""),
    )
