"""The outcome of a comparison of models, and the table in which users get it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import Notice, by_level
from ...datasets._utils.words import listing, number, percent
from ..checks.gaps import Gap
from ..wording.agreement import described

ALL_REJECTED = "all_models_rejected"  # the code of the warning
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
    def largest_misses(self) -> str:
        """The two statistics that it is furthest from, of those out of its range, in words."""
        missed = [c for c in self.checks if c["verdict"] not in ("reproduced", "undefined")]
        missed.sort(key=lambda check: -check["gap"])
        return listing(f"{described(c['statistic'])} ({off_by(c)})" for c in missed[:2])

    @property
    def in_brief(self) -> str:
        """How far off it is and on what."""
        words = f"It is typically {percent(self.typical_gap)} off"
        words += {
            BENCHMARK: ", but is not ranked, since it was fitted to some of these statistics.",
            REJECTED: ", and is rejected.",
            NOT_REJECTED: ", and is not rejected.",
        }[self.verdict]
        lacking = [described(c["statistic"]) for c in self.checks if is_lacking(c)]
        if lacking:
            words += f" It cannot produce {listing(lacking, 3)}."
        if self.largest_misses:
            return f"{words} It is furthest off on {self.largest_misses}."
        if self.verdict == REJECTED and not lacking:
            return f"{words} No statistic is out of its range, but their combination is."
        return words


def is_lacking(check: Mapping[str, Any]) -> bool:
    """Whether the statistic is defined in the data and in none of the model's simulations."""
    return math.isnan(check["mean"]) and not math.isnan(check["observed"])


def off_by(check: Mapping[str, Any]) -> str:
    """The size of a check's miss, such as "25% too low"."""
    return Gap.of_number(*(check[name] for name in ("observed", "mean", "low", "high"))).words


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
    def rejects_all(self) -> bool:
        return all(c.verdict == REJECTED for c in self.ranked)

    @property
    def closest(self) -> list[Candidate]:
        """The first model, and those whose distance simulation error cannot tell from its own."""
        best = self.ranked[0]
        if self.rejects_all:
            return [best]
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
    def warnings_on_fits(self) -> list[Notice]:
        """Only the first on a closest model bears on the ranking, so the others are remarks."""
        notices, closest = [], [c.name for c in self.closest]
        for candidate in self.fitted:
            for place, notice in enumerate(by_level(candidate.warnings)):
                leads = place == 0 and candidate.name in closest and notice.level != "remark"
                text = f"On the fit of the {candidate.name} model: {notice}"
                notices.append(notice.changed(text=text, level="warning" if leads else "remark"))
        return notices

    @property
    def title(self) -> str:
        """The result in a few words."""
        if self.rejects_all:
            return "Every model is rejected"
        if len(self.ranked) == 1:
            return f"The {self.ranked[0].name} model is not rejected"
        if len(self.closest) > 1:
            return "No model is clearly the closest"
        return f"The {self.ranked[0].name} model comes closest"

    @property
    def headline(self) -> str:
        """The result in a few sentences."""
        sentences = [self._how_far_off() if self.rejects_all else self._winner()]
        if len(self.ranked) == 1:
            sentences.append(
                f"Only the {self.ranked[0].name} model could be ranked, so nothing was compared."
            )
        sentences += [self._beside(c) for c in self.candidates if c.verdict == BENCHMARK]
        return " ".join(sentences)

    def _how_far_off(self) -> str:
        best, *others = self.ranked
        words = (
            f"Every model is rejected. On statistics that it was not fitted to, the {best.name} "
            f"model is typically {percent(best.typical_gap)} off"
        )
        if others:
            words += ", against " + listing(
                f"{percent(c.typical_gap)} for {c.name}" for c in others
            )
        if best.largest_misses:
            words += f". The {best.name} model is furthest off on {best.largest_misses}"
        return f"{words}."

    def _winner(self) -> str:
        closest = [c.name for c in self.closest]
        standing = [c.name for c in self.ranked if c.verdict == NOT_REJECTED]
        best = closest[0]
        if len(self.ranked) == 1:
            return f"The {best} model is not rejected."
        if len(closest) > 1:
            distances = [f"{c.distance:.1f} ± {number(c.distance_se, 1)}" for c in self.closest]
            first = (
                f"It is a tie between {listing(closest)} for the closest model: their distances "
                f"({listing(distances)}) are within simulation error of each other."
            )
        elif standing == [best]:
            return f"The {best} model describes the data best, and is the only one not rejected."
        elif best not in standing:
            first = f"The {best} model comes closest but is rejected."
        else:
            others = listing(standing[1:])
            return f"The {best} model comes closest, but the data does not rule out {others}."
        return f"{first} Not rejected: {listing(standing)}."

    def _beside(self, benchmark: Candidate) -> str:
        return (
            f"A purely statistical description, the {benchmark.name} model, is typically "
            f"{percent(benchmark.typical_gap)} off."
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
