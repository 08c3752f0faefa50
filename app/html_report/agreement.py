"""The report's account of what the fitted model reproduces and what it misses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets._utils.words import capitalised, counted, shown
from ...datasets.documents.blocks import Block, Cell, Gallery, Section, Table, drawn, p_text
from ...inference.checks.gaps import Gap
from ...inference.checks.predictive import IN_BULK, JOINT, LEVEL, Predictive
from ...validation.statistics.registry import statistic_named
from ...validation.statistics.statistic import OWN
from .. import plots
from ..plots.checks import published_points

MOST_FIGURES = 6
MOST_NAMED = 3
GROSS = 5  # standard deviations
LOOSE = 0.25  # a relative gap this large is pointed out even where the test accepts it


@dataclass(frozen=True)
class Check:
    """A row of `Fit.check` with its words.

    Attributes:
        gap: how far off the model is, in the statistic's own terms.
        deviations: how far the data lies from the model, in standard deviations of the simulations.
    """

    name: str
    words: str
    row: pd.Series
    gap: Gap
    deviations: float

    @property
    def curve(self) -> bool:
        return self.gap.at_least is not None

    @property
    def reproduced(self) -> bool:
        return self.row["verdict"] in ("reproduced", IN_BULK)

    @property
    def reservation(self) -> str:
        """Why passing the test says less than it seems to, if it does."""
        if not self.reproduced:
            return ""
        if self.curve:
            return "not along the whole curve" if self.row["verdict"] == IN_BULK else ""
        data, model = self.row["observed"], self.row["mean"]
        far = abs(data - model) > LOOSE * max(abs(data), abs(model))
        return "only in a wide range" if far else ""

    @property
    def missed(self) -> bool:
        return not self.reproduced and self.row["verdict"] != "undefined"


@dataclass(frozen=True)
class Agreement:
    """The checks of a fit, worst first, and their joint test if there is one."""

    predictive: Predictive
    checks: list[Check]
    joint: pd.Series | None

    @classmethod
    def of(cls, predictive: Predictive) -> "Agreement":
        table, gaps, checks = predictive.table(), predictive.gaps, []
        points = {
            label: f"{statistic_named(name).description} (share at {shown(x, 6)} or more)"
            for name, rows in published_points(predictive).items()
            for label, x in rows["x"].items()
        }
        for statistic in predictive.statistics:
            name, words = statistic.name, points.get(statistic.name, statistic.description)
            if statistic.kind == "sample":
                band = predictive.envelope(name)
                deviations = _deviations(band.distance, band.simulated_distances)
                said = f"{words} (distribution)"
                checks.append(Check(name, said, table.loc[name], gaps[name], deviations))
                continue
            for label, observed, simulated in predictive.scalars(statistic):
                own = label != name or words == OWN
                said = f"{words} {label}" if own else words
                deviations = _deviations(observed, simulated)
                checks.append(Check(label, said, table.loc[label], gaps[label], deviations))
        checks.sort(key=lambda check: (not check.missed, -np.nan_to_num(check.gap.size)))
        return cls(predictive, checks, table.loc[JOINT] if JOINT in table.index else None)

    @property
    def simulations(self) -> int:
        return len(next(iter(self.predictive.simulated.values())))

    def findings(self) -> list[tuple[str, str]]:
        """What the model reproduces and what it misses, in a few sentences."""
        good = [check for check in self.checks if check.reproduced]
        bad = [check for check in self.checks if check.missed]
        if not good and not bad:
            return [("The checks.", "No feature of this data could be checked against the model.")]
        total = counted(len(good) + len(bad), "feature")
        findings = [
            ("What the model reproduces.", _reproduced(good, total)),
            ("What it misses.", _missed(bad)),
        ]
        if self._beyond_chance(bad, len(good) + len(bad)):
            fitted = any(check.row["fitted"] for check in bad)
            trust = (
                "The model is not a full description of this data"
                f"{', even of the features it was fitted to' if fitted else ''}. Read the "
                "estimate as the model's best approximation: other features could give another "
                "value, and an interval that assumes the model to be right does not allow for that."
            )
            findings.append(("How far to trust it.", trust))
        elif bad:
            trust = (
                f"Even a correct model misses one feature in {1 / LEVEL:.0f} by chance, so this "
                "alone does not show that the model is wrong."
            )
            findings.append(("How far to trust it.", trust))
        return findings

    def _beyond_chance(self, bad: list[Check], n_checked: int) -> bool:
        """Whether the joint test fails, the misses are too many, or one of them is gross."""
        from scipy.special import bdtrc

        past_all = 2 / (self.simulations + 1)  # the p-value of data beyond every simulation
        return (
            (self.joint is not None and self.joint["verdict"] == "missed")
            or (len(bad) > 0 and bdtrc(len(bad) - 1, n_checked, LEVEL) <= LEVEL)
            or any(check.deviations > GROSS and check.row["p_value"] <= past_all for check in bad)
        )

    def section(self) -> Section:
        """Every check as a table, and the main ones as figures."""
        blocks: list[Block] = [
            f"The fitted model made {self.simulations:,} artificial markets, and each was measured "
            "as the data was. A feature is missed if the data would be unusual among them (a "
            f"p-value, p, of {LEVEL:g} or less), which happens to one feature in {1 / LEVEL:.0f} "
            "by chance alone. With much data even a small gap is a miss, so each verdict gives its "
            "size, and the worst come first."
        ]
        groups = {
            True: "Features that the model was fitted to",
            False: "Features that it was not fitted to: the harder test",
        }
        for fitted, caption in groups.items():
            if chosen := [check for check in self.checks if check.row["fitted"] == fitted]:
                columns = ["Feature", "Data", "Model (90% range)", "Verdict"]
                blocks.append(Table(caption, columns, [_cells(check) for check in chosen]))
        blocks.append(self._notes())
        return Section("Where the model holds, and where it fails", [*blocks, *self._figures()])

    def _notes(self) -> str:
        notes = [
            "A value just outside the 90% range can still pass.",
            f"With {self.simulations:,} simulations, p cannot fall below "
            f"{shown(1 / (self.simulations + 1), 2)}.",
        ]
        if len(self.predictive.periods) > 1:
            notes.append("A feature that changes over time is averaged over the periods.")
        if any(check.curve for check in self.checks):
            notes.append(
                "For a distribution, the numbers are the shares of cases that reach the value at "
                "which the data and the model differ most. That says little about the tail: "
                "see the figures for that."
            )
        if self.joint is not None and self.joint["verdict"] != "undefined":
            notes.append(
                "Taken together in one test, the single numbers that were not fitted are "
                f"{self.joint['verdict']} ({p_text(self.joint['p_value'])})."
            )
        return " ".join(notes)

    def _figures(self) -> list[Block]:
        predictive, blocks = self.predictive, list[Block]()
        defined = [check for check in self.checks if check.row["verdict"] != "undefined"]
        ranked = [c.name for c in sorted(defined, key=lambda c: not c.row["fitted"])]
        kinds = {statistic.name: statistic.kind for statistic in predictive.statistics}
        series = [name for name in ranked if kinds.get(name) == "per_period"]
        if series and len(predictive.periods) > 1:
            blocks += [
                "Period by period: where the model is right, the data (black) stays in the blue "
                "band nine times in ten. The fitted features come first, then the widest gaps.",
                Gallery([drawn(plots.over_time, predictive, x) for x in series[:MOST_FIGURES]]),
            ]
        curves = [name for name in ranked if kinds.get(name) == "sample"]
        if curves := curves or list(published_points(predictive)):
            blocks += [
                "From small to large: each point gives the share of cases that are at least that "
                "large. Where the model is right, the black points stay in the blue band.",
                Gallery([drawn(plots.ccdf, predictive, x) for x in curves[:MOST_FIGURES]]),
            ]
        return blocks


def _deviations(observed: float, simulated: np.ndarray) -> float:
    finite = simulated[np.isfinite(simulated)]
    if not len(finite) or not (difference := abs(observed - finite.mean())) > 0:
        return 0.0
    return float(difference / finite.std()) if finite.std() else np.inf


def _reproduced(good: list[Check], total: str) -> str:
    if not good:
        return f"None of the {total} checked."
    groups: dict[str, list[Check]] = {"Fitted": [], "Not fitted, and so more telling": []}
    fitted, unfitted = groups
    # A feature that never varies, often a count of 0, says the least.
    for check in sorted(good, key=lambda check: check.row["low"] == check.row["high"]):
        plain = fitted if check.row["fitted"] else unfitted
        lead = f"Passed, but {check.reservation}" if check.reservation else plain
        groups.setdefault(lead, []).append(check)
    named = [f"{lead}: {_some(checks)}." for lead, checks in groups.items() if checks]
    return " ".join([f"{len(good)} of the {total} checked.", *named])


def _some(checks: list[Check]) -> str:
    words = [check.words for check in checks]
    if len(words) > MOST_NAMED + 1:
        words = [*words[:MOST_NAMED], f"and {len(words) - MOST_NAMED} more"]
    return "; ".join(words)


def _missed(bad: list[Check]) -> str:
    if not bad:
        return "None of the features checked. That supports the model, but does not prove it."
    gaps = []
    for check in bad[:MOST_NAMED]:
        data, model, _ = check.gap.shown()
        gaps.append(f"{check.words} ({check.name}: {data} in the data, {model} in the model)")
    rest = f" Also: {_some(bad[MOST_NAMED:])}." if bad[MOST_NAMED:] else ""
    return f"{counted(len(bad), 'feature')}. By the most: {'; '.join(gaps)}.{rest}"


def _cells(check: Check) -> list[Cell | str]:
    row = check.row
    observed, mean, span = check.gap.shown()
    tone = "good" if check.reproduced else "bad" if check.missed else ""
    detail = check.gap.words if check.missed else check.reservation and f"but {check.reservation}"
    details = [detail, p_text(row["p_value"])]
    return [
        Cell(capitalised(check.words), check.name),
        observed,
        Cell(mean, span),
        Cell(
            "Reproduced" if check.reproduced else capitalised(row["verdict"]),
            "\n".join(filter(None, details)),
            tone,
        ),
    ]
