"""What a fitted model reproduces and what it misses, in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets._utils.words import capitalised, counted, listing, percent, shown
from ...datasets.documents.blocks import (
    Block,
    Cell,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
    p_text,
)
from ...validation.statistics.registry import all_statistics
from ...validation.statistics.statistic import OWN
from ..checks.gaps import Gap
from ..checks.predictive import IN_BULK, JOINT, LEVEL, Predictive

MOST_FIGURES = 6
MOST_NAMED = 3
GROSS = 5  # standard deviations
LOOSE = 0.25  # a relative gap this large is pointed out even where the test accepts it
SMALL = 0.05  # and one this small is said to be so, even where the test rejects it

PLAIN_MISSES = {
    "links": ("The market has more links", "The market has fewer links"),
    "jaccard": ("Links last longer", "Links change faster"),
    "jaccard_lag3": ("Old links come back more often", "Old links come back less often"),
    "reciprocity": ("Loans run both ways more often", "Loans run both ways less often"),
    "two_way_links": ("More pairs lend to each other", "Fewer pairs lend to each other"),
    "over_links": ("More pairs favour each other", "Fewer pairs favour each other"),
    "under_links": ("More pairs avoid each other", "Fewer pairs avoid each other"),
    "clustering": ("Banks form tighter circles", "Banks form looser circles"),
    "core_size": ("The core is larger", "The core is smaller"),
    "assortativity": ("Banks keep more to their own size", "Small banks rely more on large ones"),
    "max_out_degree": ("The largest lender is larger", "The largest lender is smaller"),
    "max_in_degree": ("The largest borrower is larger", "The largest borrower is smaller"),
    "dependence_on_lender": ("Banks rely more on one lender", "Banks spread their funding more"),
    "dependence_on_borrower": ("Banks rely more on one borrower", "Banks spread their loans more"),
}
"""How a sentence begins where the data is above the model, and where it is below."""


def described(name: str) -> str:
    """A statistic in plain words, or the name of a user's own."""
    return next((s.description for s in all_statistics() if s.name == name), name)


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
        for statistic in predictive.statistics:
            name, words = statistic.name, statistic.description
            if statistic.kind == "sample":
                band = predictive.envelope(name)
                deviations = _deviations(band.distance, band.simulated_distances)
                checks.append(Check(name, words, table.loc[name], gaps[name], deviations))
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

    def findings(self) -> list[Finding]:
        """What the model reproduces and what it misses, in a few sentences."""
        good = [check for check in self.checks if check.reproduced]
        bad = [check for check in self.checks if check.missed]
        if not good and not bad:
            return [Finding("The checks.", "No feature of the data could be checked.")]
        findings = [
            Finding("What the model reproduces.", _reproduced(good, len(good) + len(bad))),
            Finding("What it misses.", _missed(bad)),
        ]
        if bad:
            findings.append(Finding("How far to trust it.", self._trust(bad)))
        return findings

    def _trust(self, bad: list[Check]) -> str:
        if not self.is_rejected:
            return (
                f"Even a correct model misses one feature in {1 / LEVEL:.0f} by chance, so this "
                "alone does not show that the model is wrong."
            )
        if max(check.gap.size for check in bad) < SMALL:
            return f"The misses are more than chance, but none is as large as {percent(SMALL)}."
        fitted = any(check.row["fitted"] for check in bad)
        return (
            "The model is not a full description of this data"
            f"{', even of the features it was fitted to' if fitted else ''}. Read the estimate as "
            "the model's best approximation, since other features could give another value."
        )

    @property
    def is_rejected(self) -> bool:
        """Whether the joint test fails, the misses are too many, or one of them is gross."""
        from scipy.special import bdtrc

        bad = [check for check in self.checks if check.missed]
        n_checked = len(bad) + sum(check.reproduced for check in self.checks)
        past_all = 2 / (self.simulations + 1)  # the p-value of data beyond every simulation
        return (
            (self.joint is not None and self.joint["verdict"] == "missed")
            or (len(bad) > 0 and bdtrc(len(bad) - 1, n_checked, LEVEL) <= LEVEL)
            or any(check.deviations > GROSS and check.row["p_value"] <= past_all for check in bad)
        )

    def sections(self) -> list[Section]:
        """Every check as a table, and the main ones as figures."""
        blocks: list[Block] = []
        groups = {
            True: "Features that the model was fitted to",
            False: "Features that it was not fitted to: the harder test",
        }
        for fitted, caption in groups.items():
            if chosen := [check for check in self.checks if check.row["fitted"] == fitted]:
                columns = ["Feature", "Data", "Model (90% range)", "Verdict"]
                blocks.append(Table(caption, columns, [_cells(check) for check in chosen]))
        if self.joint is not None and self.joint["verdict"] != "undefined":
            verdict = "reject" if self.joint["verdict"] == "missed" else "do not reject"
            blocks.append(
                f"Taken together, the features that were not fitted {verdict} this model "
                f"({p_text(self.joint['p_value'])})."
            )
        return [
            Section("Where the model holds, and where it fails", blocks),
            Section("How it was checked", [self._notes(), *self._figures()], page_only=True),
        ]

    def _notes(self) -> str:
        notes = [
            f"The fitted model made {self.simulations:,} artificial markets, and each was measured "
            "as the data was. A feature is missed if the data would be unusual among them (a "
            f"p-value, p, of {LEVEL:g} or less), so a value just outside the 90% range can pass. "
            f"Here p cannot fall below {shown(1 / (self.simulations + 1), 2)}. With much data even "
            "a small gap is a miss, so each verdict gives its size."
        ]
        if len(self.predictive.periods) > 1:
            notes.append("A feature that changes over time is averaged over the periods.")
        if any(check.curve for check in self.checks):
            notes.append(
                "For a distribution, the numbers are the shares of cases that reach the value at "
                "which the data and the model differ most. That says little about the tail: "
                "see the figures for that."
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
                Gallery([drawn("checks.over_time", predictive, x) for x in series[:MOST_FIGURES]]),
            ]
        curves = [name for name in ranked if kinds.get(name) == "sample"]
        curves += dict.fromkeys(name for name, _ in predictive.ccdf_points.values())
        if curves:
            blocks += [
                "From small to large: each point gives the share of cases that are at least that "
                "large. Where the model is right, the black points stay in the blue band.",
                Gallery([drawn("checks.ccdf", predictive, x) for x in curves[:MOST_FIGURES]]),
            ]
        return blocks


def _deviations(observed: float, simulated: np.ndarray) -> float:
    finite = simulated[np.isfinite(simulated)]
    if not len(finite) or not (difference := abs(observed - finite.mean())) > 0:
        return 0.0
    return float(difference / finite.std()) if finite.std() else np.inf


def _reproduced(good: list[Check], n_checked: int) -> str:
    total = counted(n_checked, "feature")
    if not good:
        return f"None of the {total} that were checked."
    sentences = [f"It passes on {len(good)} of the {total} that were checked."]
    # A feature that never varies, often a count of 0, says the least.
    good = sorted(good, key=lambda check: check.row["low"] == check.row["high"])
    if telling := [check for check in good if not check.row["fitted"] and not check.reservation]:
        sentences.append(f"It was not fitted to {len(telling)} of those, such as {_some(telling)}.")
    for reservation in dict.fromkeys(check.reservation for check in good if check.reservation):
        loose = [check for check in good if check.reservation == reservation]
        sentences.append(f"It passes on {_some(loose)}, but {reservation}.")
    return " ".join(sentences)


def _some(checks: list[Check]) -> str:
    return listing(f"the {check.words}" for check in checks[:2])


def _missed(bad: list[Check]) -> str:
    if not bad:
        return "None of the features checked. That supports the model, but does not prove it."
    sentences = [_miss(check) for check in bad[:MOST_NAMED]]
    if rest := bad[MOST_NAMED:]:
        sentences.append(f"It misses {counted(len(rest), 'other feature')} by less.")
    return " ".join(sentences)


def _miss(check: Check) -> str:
    if check.name not in PLAIN_MISSES:
        return check.gap.sentence(check.name, check.words)
    data, model, _ = check.gap.shown()
    above, below = PLAIN_MISSES[check.name]
    lead = above if check.gap.data > check.gap.model else below
    return f"{lead} than the model says: {data} against {model} for the {check.words}."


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
            ", ".join(filter(None, details)),
            tone,
        ),
    ]
