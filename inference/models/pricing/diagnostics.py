"""The warnings on a fit of the pricing model."""

from collections.abc import Sequence

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import (
    DataWarning,
    InterpretationWarning,
    Level,
    ModelWarning,
    Notice,
)
from ....datasets._utils.words import counted, listing, percent, shown
from ....datasets.network import TemporalNetwork
from ....datasets.spreads import kept_maturity, rates_of
from ....simulators.models.pricing.model import PricingModel
from ..spans import Spans
from .least_squares import Period, Regression, Sums, jackknife_errors

FEW_BANKS = 10  # on a side. A jackknife over fewer measures its own error to worse than a quarter
ONE_BANK = 0.5  # of a term's variation
# Among so many loans, even heavy-tailed errors give no single one this share of their squares.
MANY_LOANS, ONE_LOAN = 200, 0.25


class Survey:
    """What the warnings and the words need to know of the loans that were fitted.

    The `early` periods have a past of under two half-lives, and are at most half the first span.
    """

    def __init__(
        self, model: PricingModel, net: TemporalNetwork, n_terms: int, first_span: Sequence[int]
    ) -> None:
        n_early = min(2 * model.half_life - model.warm_up, len(first_span) // 2)
        self.early, self.early_sums = first_span[: max(0, int(n_early))], Sums(net.n_banks, n_terms)
        self.longer_warm_up = model.warm_up + len(self.early)
        self.net, self.n_loans, self.n_incomplete, self.n_alone = net, 0, 0, 0
        self.squares, self.is_flag = np.zeros(n_terms), np.ones(n_terms, bool)
        self.rate_squares, self.oddest = 0.0, (0.0, 0, 0)

    def add(self, period: Period) -> None:
        """Take in one more period."""
        self.n_incomplete += period.n_incomplete
        self.n_alone += period.n_alone
        if period.code in self.early:
            self.early_sums.add(period)
        if not period.raw.size:
            return
        terms, squares = period.raw[:-1], period.net[-1] ** 2
        self.n_loans += len(squares)
        self.squares += terms.var(axis=1) * len(squares)
        self.is_flag &= ((terms == 0) | (terms == 1)).all(axis=1)
        self.rate_squares += squares.sum()
        row = period.effects.rows[squares.argmax()]
        self.oddest = max(self.oddest, (squares.max(), period.code, row))

    def step(self, term: int) -> float:
        """A round difference in a term that is common between loans: at most two SDs."""
        if self.is_flag[term]:
            return 1.0
        reach = 2 * np.sqrt(self.squares[term] / self.n_loans)
        unit = 10 ** np.floor(np.log10(reach))
        return float(
            unit * max(digit for digit in (1, 2, 5) if digit == 1 or digit * unit <= reach)
        )


def of_data(
    model: PricingModel, net: TemporalNetwork, survey: Survey, any_measured: bool
) -> list[Notice]:
    """What was left out, and what else in the data may move the rates."""
    gaps = (
        "a control, an attribute or a covariate. Banks and periods are matched by label, so look "
        "at the labels"
    )
    if not any_measured and survey.n_incomplete > survey.n_loans:
        raise InputError(f"No fit: {counted(survey.n_incomplete, 'loan')} have no value of {gaps}.")
    if not any_measured:
        raise InputError(
            "The effects of days, lenders and borrowers leave no term anything to explain: banks "
            "have too few partners in a period. Use longer periods."
        )
    found = []
    if survey.n_incomplete:
        text = f"Left out: {counted(survey.n_incomplete, 'loan')} with no value of {gaps}."
        found.append(Notice(text, DataWarning, "loans_without_terms"))
    if n_unpriced := int(np.isnan(rates_of(net)).sum()):
        text = f"Counted only in the pairs' past: {counted(n_unpriced, 'loan')} with no rate."
        level: Level = "warning" if 10 * n_unpriced > len(net.lender) else "remark"
        found.append(Notice(text, DataWarning, "loans_without_rate", level))
    if survey.n_alone:
        text = (
            f"The estimate rests on {counted(survey.n_loans, 'loan')}. Another {survey.n_alone:,} "
            "had none to be compared with, of the same day and maturity, lender or borrower."
        )
        found.append(Notice(text, DataWarning, "loans_without_comparison", "remark"))
    if (column := net.maturity_column) and not kept_maturity(net):
        text = (
            f"The file has maturities in {column}, but they were not kept. If usual lenders lend "
            "for longer or shorter, the yield curve is taken for the price of a relationship. "
            f"Read the data with keep=[{column!r}] (--keep {column})."
        )
        found.append(Notice(text, DataWarning, "maturity_not_kept", about=[column]))
    if unused := [
        name for name in net.columns if name not in (*model.controls, kept_maturity(net))
    ]:
        text = f"Kept but not used: {listing(unused)}. Name a control with controls= (--control)."
        found.append(Notice(text, DataWarning, "columns_not_controls", "remark", unused))
    if net.secured_share and net.secured_share < 1:
        text = (
            f"Secured loans are {percent(net.secured_share)} of the amount, and cost less. Fit the "
            "two kinds apart, or keep their column and name it as a control."
        )
        found.append(
            Notice(
                text,
                DataWarning,
                "secured_and_unsecured",
                "remark" if model.controls else "warning",
            )
        )
    if net.amount_kind == "stocks":
        text = (
            "The amounts are sums outstanding, so one loan is counted in every period that it "
            "lasts, and in its own past. The model is meant for new loans."
        )
        found.append(Notice(text, InterpretationWarning, "rates_of_stocks"))
    square, period, row = survey.oddest
    if survey.n_loans >= MANY_LOANS and square > ONE_LOAN * survey.rate_squares > 1e-9:
        lender, borrower = net.banks[net.lender[row]], net.banks[net.borrower[row]]
        text = (
            f"One loan holds {percent(square / survey.rate_squares)} of the variation in rates "
            f"that the effects leave: {lender} to {borrower} in {net.periods[period]}, at "
            f"{shown(rates_of(net)[row], 5)}%. If that is a typing error, mend it and fit again."
        )
        found.append(Notice(text, DataWarning, "outlying_rate", about=[lender, borrower]))
    return found


def of_terms(
    names: Sequence[str], spans: Spans, regressions: Sequence[Regression], sums: Sequence[Sums]
) -> list[Notice]:
    """Terms that cannot be measured, or whose errors rest on few banks."""
    leverage = np.array([each.leverage for each in regressions]).T
    absorbed, narrow, found = [], [], []
    for name, shares in zip(names, leverage, strict=True):
        blank = [spans.column(name, span) for span in np.flatnonzero(np.isnan(shares)).tolist()]
        absorbed += [name] if len(blank) == len(spans) else blank
        narrow += [spans.column(name, span) for span in np.flatnonzero(shares > ONE_BANK).tolist()]
    if absorbed:
        text = (
            f"Not estimated: {listing(absorbed)}. The effects and the other terms leave nothing of "
            "a term that is the same for all of a day's or a bank's loans, or that repeats another."
        )
        found.append(Notice(text, ModelWarning, "terms_absorbed", about=absorbed))
    if narrow:
        text = (
            f"One bank's loans hold most of what measures {listing(narrow)}, so the estimate "
            "describes that bank more than the market."
        )
        found.append(Notice(text, ModelWarning, "rests_on_one_bank", about=narrow))
    n_banks = np.array([each.n_compared.min() for each in sums])
    if (fewest := n_banks[n_banks > 0].min()) < FEW_BANKS:
        text = (
            f"The errors come from leaving out one bank at a time, and there are only {fewest} "
            "lenders or borrowers to compare. The intervals are rough."
        )
        found.append(Notice(text, ModelWarning, "few_banks"))
    return found


def of_short_past(survey: Survey, whole: Regression, error: float) -> list[Notice]:
    """Say so if the first periods, whose shares are noisy, clearly pull the estimate towards 0."""
    early = Regression.of(survey.early_sums)
    first, estimate = early.coefficients[0], whole.coefficients[0]
    by_bank = jackknife_errors(early.without_bank, survey.early_sums.traded)[:, 0]
    # The variance of a part's departure from the whole is the difference of theirs (Hausman).
    variance = np.max([early.covariance[0, 0], *by_bank**2]) - error**2
    weaker_by = (estimate - first) * np.sign(estimate)
    if not (variance > 0 and weaker_by > 2 * np.sqrt(variance)):
        return []
    text = (
        f"The price of a relationship is probably understated. The first "
        f"{counted(len(survey.early), 'period')} that were fitted give borrower_preference "
        f"{shown(first)}, against {shown(estimate)} with the later ones, as happens when "
        "relationships are older than the data. The other terms may then take up part of it, and "
        "seem to matter. Fit again with "
        f"warm_up={survey.longer_warm_up} (--warm-up {survey.longer_warm_up}) or more."
    )
    return [Notice(text, ModelWarning, "past_too_short", about=["borrower_preference"])]
