"""All that the commands and the report draw on: the networks, the ranking and one scenario."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...contagion.accounts import Accounts, Capital, as_sheets
from ...contagion.amplification import warn_of_other_causes
from ...contagion.cases import Case, Outcome
from ...contagion.exposures import DRAWS, Exposures, Fitted, Networks, require_amounts
from ...contagion.reconstruction.rebuild import Plan, rebuild
from ...contagion.reconstruction.totals import Totals
from ...contagion.rules import Rule
from ...contagion.shocks import Losses, Shock
from ...contagion.stress_tests import stress_summary
from ...contagion.systems import Checks, systems_of
from ...contagion.tables import are_all_alike
from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.files import PathLike
from ...datasets._utils.notices import DataWarning, Notice, collected, warn
from ...datasets._utils.words import listing
from ...datasets.balance_sheets import BalanceSheets
from ...datasets.joins import same_period
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, root_seed
from ...validation.incomplete_periods import incomplete_periods
from .outlook import Outlook

EXTREMES = {"sparse": Plan(n_rounds=1), "dense": Plan("max_entropy")}
# A ranking costs the square of the banks for each draw: a second or two among 9,000. So draws are
# fewer from 1,400 banks on, down to the fewest that give a 90% range.
SQUARED_BANKS_IN_ALL, FEWEST_DRAWS = 4e8, 20
Source: TypeAlias = Networks | BalanceSheets | pd.DataFrame | PathLike


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for.

    Attributes:
        plan: None where nothing was said of reconstruction.
        n_latest: how many of the latest periods are reported beside the one told in full, or None
            for all. No work is done on the others.
    """

    rule: Rule = field(default_factory=Rule)
    fail: Label | Iterable[Label] | None = None
    shock: Losses | None = None
    shock_as: str | None = None
    plan: Plan | None = None
    missing: str = "error"
    period: Label | None = None
    n_latest: int | None = None
    ahead: int | None = None
    draws: int | None = None
    seed: Seed = None


@dataclass(eq=False)
class Assessment:
    """The dicts have one entry, the two `EXTREMES`, or "forecast" and "observed".

    Without capital, `cases` is empty.

    Attributes:
        totals: what the networks were rebuilt from, if they were.
        t: the code of the period that is told in full, among those that are reported.
        is_dated: whether the data has several periods.
        given_shock: the user's scenario, if there is one.
        notes: what was recognised or left out in reading the data.
        scores: how the outlook's forecasts fared on held-out periods.
    """

    source: Source
    request: Request
    networks: dict[str, Exposures]
    cases: dict[str, Case]
    totals: Totals | None
    outlook: Outlook | None
    t: int
    is_dated: bool
    given_shock: Shock | None
    seed: int
    notes: tuple[str, ...]
    scores: pd.DataFrame | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def exposures(self) -> Exposures:
        return next(iter(self.networks.values()))

    @property
    def period(self) -> Label:
        return self.exposures.periods[self.t]

    @property
    def is_drawn(self) -> bool:
        return len(self.exposures.claims) > 1

    def where(self, name: str) -> str:
        """The words for a case, such as "in the sparsest networks", or none for the only one."""
        if self.outlook is not None:
            is_coming = name == "forecast"
            return (
                f"in the forecast for {self.outlook.coming[1]}"
                if is_coming
                else f"in {self.period}"
            )
        return {"": "", "sparse": "in the sparsest networks", "dense": "in the densest"}[name]

    def notes_on_networks(self) -> list[str]:
        """How the networks of the period that is told came about, unless a warning says it."""
        notes = (x for each in self.networks.values() for x in each.notes.get(self.period, ()))
        return [note for note in dict.fromkeys(notes) if not isinstance(note, Notice)]

    def in_period(self, table: pd.DataFrame, t: int | None = None) -> pd.DataFrame:
        """The rows of one period, by default of the one that is told in full."""
        return table[table["period"] == self.exposures.periods[self.t if t is None else t]]

    def rankings(self, t: int | None = None) -> dict[str, pd.DataFrame]:
        """Each case's ranking in a period, by bank, in one order.

        That is the order of their mean harm, or of their debts where the harm is all alike.
        """
        own = {k: self.in_period(c.ranking, t).set_index("bank") for k, c in self.cases.items()}
        harm = pd.concat([table["lost"] for table in own.values()], axis=1, join="inner")
        key = self.debts(t)[harm.index] if self.are_all_alike(t) else harm.mean(axis=1)
        order = key.sort_values(ascending=False, kind="stable").index
        return {name: table.loc[order] for name, table in own.items()}

    def are_all_alike(self, t: int | None = None) -> bool:
        """Whether most failures end in the same collapse, in every case."""
        return all(
            are_all_alike(self.in_period(c.ranking, t)["lost"].to_numpy())
            for c in self.cases.values()
        )

    def debts(self, t: int | None = None) -> pd.Series:
        """What each bank owes the banks that are tested. The last case misses the least of it."""
        claims = list(self.cases.values())[-1].systems[self.t if t is None else t].claims
        return pd.Series(np.mean([draw.borrowed for draw in claims], axis=0), self.exposures.banks)

    @cached_property
    def shock(self) -> Shock:
        """The user's scenario, or else the failure of the bank that ranks first."""
        if self.given_shock is not None:
            return self.given_shock
        first = next(iter(self.rankings().values())).index[0]
        return Shock.of([first], None, None, self.exposures)

    @cached_property
    def outcomes(self) -> dict[int, dict[str, Outcome]]:
        """By period and case. The user's scenario is run in every period."""
        periods = [self.t] if self.given_shock is None else range(len(self.exposures.periods))
        return {t: {k: c.outcome(self.shock, t) for k, c in self.cases.items()} for t in periods}

    def hardest_hit(self, top: int) -> dict[str, pd.DataFrame]:
        """Each case's summary of the scenario for the same few banks, the named ones left out.

        They are in order of `share`, the mean part of their capital that goes in the first case,
        and then of size.
        """
        own = {}
        for name, outcome in self.outcomes[self.t].items():
            losses = outcome.losses
            shares = stress_summary(
                losses.assign(loss=(losses["loss"] / losses["capital"]).clip(0, 1))
            )
            shares = shares.filter(regex="^loss").rename(
                columns=lambda x: x.replace("loss", "share")
            )
            own[name] = stress_summary(losses).join(shares).set_index("bank")
        table = next(iter(own.values()))
        is_named = table.index.astype(str).isin(self.shock.banks[self.shock.named])
        hit = table[~is_named & (table["loss"] > 0) & (table["capital"] > 0)]
        first = hit.nlargest(top, ["share", "capital"]).index
        return {name: table.reindex(first) for name, table in own.items()}

    def most_exposed(self, top: int) -> dict[str, pd.DataFrame]:
        """Each case's summary of vulnerability for the same few banks, the most exposed first."""
        own = {
            name: stress_summary(self.in_period(case.failures.vulnerability)).set_index("bank")
            for name, case in self.cases.items()
        }
        mean = pd.concat([table["vulnerability"] for table in own.values()], axis=1).mean(axis=1)
        return {name: x.reindex(mean[mean > 0].nlargest(top).index) for name, x in own.items()}


def assess(source: Source, capital: Capital | None, request: Request, runner: Runner) -> Assessment:
    """Build and check the networks. The warnings are given, and kept for the report."""
    with collected() as notices:
        sheets = as_sheets(capital)
        source = sheets if source is capital else as_sheets(source)
        assessment = _assess(source, sheets, request, runner)
        if assessment.outlook is not None:
            assessment.scores = assessment.outlook.scores(assessment.shock)
    warn(*notices)
    assessment.warnings = tuple(notices)
    return assessment


def _assess(source: Any, capital: Capital | None, request: Request, runner: Runner) -> Assessment:
    seed, totals, outlook = root_seed(request.seed), None, None
    data = source.data if isinstance(source, Fitted) else source
    accounts = None if capital is None else Accounts.of(capital)
    if request.ahead is not None:
        outlook = _outlook(source, accounts, request, seed, runner)
        told, n_periods = outlook.data.n_periods - 1, data.n_periods
        networks = {"forecast": outlook.coming[0], "observed": outlook.observed(told, told)}
        reported = [told]
    elif isinstance(source, BalanceSheets) or request.plan is not None:
        totals = Totals.of(source, request.missing)
        told = _period_to_tell(data, totals.periods, totals.assets.sum(axis=1), request)
        reported = _reported(told, n_periods := len(totals.periods), request)
        plan, draws = request.plan or Plan(), _draws(request, len(totals.banks))
        is_open = plan.method == "compensation" and not plan.known and totals.links is None
        plans = EXTREMES if is_open else {"": plan}
        networks = {k: rebuild(totals, reported, x, draws, seed, runner) for k, x in plans.items()}
    else:
        draws = _draws(request, source.data.n_banks if isinstance(source, Fitted) else 1)
        given = Exposures.of(source, draws, seed, runner)
        told = _period_to_tell(data, given.periods, [x.n_links for x in given.claims[0]], request)
        reported = _reported(told, n_periods := len(given.periods), request)
        networks = {"": given.only(reported)}
    t, shock, cases = reported.index(told), None, {}
    if accounts is not None:
        if request.fail is not None or request.shock is not None:
            first = next(iter(networks.values()))
            shock = Shock.of(request.fail, request.shock, request.shock_as, first, accounts.unit)
        cases = _cases(networks, accounts, shock, t, request, runner)
    read = [each for each in (data, capital) if isinstance(each, BalanceSheets | TemporalNetwork)]
    notes = tuple(dict.fromkeys(note for each in read for note in each.notes))
    return Assessment(
        source, request, networks, cases, totals, outlook, t, n_periods > 1, shock, seed, notes
    )


def _outlook(
    source: Any, accounts: Accounts | None, request: Request, seed: int, runner: Runner
) -> Outlook:
    """From the data up to the period that is told in full."""
    data, model = (
        (source.data, source.model) if hasattr(source, "forecast_networks") else (source, None)
    )
    if not isinstance(data, TemporalNetwork) or accounts is None or request.plan is not None:
        raise InputError(
            "ahead= (--ahead) forecasts from the links of past periods. Give a network or its "
            "relationship fit, the banks' capital, and no option of reconstruction."
        )
    require_amounts(data)
    steps = require_integer("ahead", request.ahead, at_least=1)
    told = _period_to_tell(data, data.periods, np.diff(data.offsets), request)
    past, checks = data.select(periods=slice(told + 1)), Checks(request.rule, request.missing)
    return Outlook(
        past, steps, accounts, checks, _draws(request, data.n_banks), seed, runner, model
    )


def _cases(
    networks: dict[str, Exposures],
    accounts: Accounts,
    shock: Shock | None,
    t: int,
    request: Request,
    runner: Runner,
) -> dict[str, Case]:
    """Each set of networks, checked. The second gives no warning of a kind that the first gave."""
    checks = Checks(request.rule, request.missing, shock is not None and shock.needs_total_assets)
    cases, given = {}, set[str]()
    for name, exposures in networks.items():
        with collected() as notices:
            systems = systems_of(exposures, accounts, checks)
            if not systems[t].trading.any():
                raise InputError(f"No two banks with capital are linked in {exposures.periods[t]}.")
            if shock is not None:
                for system in systems:
                    shock.check(system)
            warn_of_other_causes(systems, request.rule, exposures.banks)
        warn(*(notice for notice in notices if notice.code not in given))
        given |= {notice.code for notice in notices}
        cases[name] = Case(exposures, systems, request.rule, runner)
    return cases


def _draws(request: Request, n_banks: int) -> int:
    affordable = int(np.clip(SQUARED_BANKS_IN_ALL / n_banks**2, FEWEST_DRAWS, DRAWS))
    return affordable if request.draws is None else request.draws


def _period_to_tell(data: object, periods: tuple[Label, ...], sizes: Any, request: Request) -> int:
    """The one asked for, or the last that has links and does not look incomplete."""
    short = incomplete_periods(data) if isinstance(data, TemporalNetwork) else np.empty(0, int)
    if len(short):
        labels = [periods[t] for t in short]
        text = (
            f"The data of {listing(labels, 4)} may be incomplete, as it holds under half of what "
            "the periods around it do. Its losses may be far too low."
        )
        warn(Notice(text, DataWarning, "incomplete_periods", about=labels))
    if request.period is None:
        return int(np.setdiff1d(np.flatnonzero(sizes), short).max(initial=0))
    if (label := same_period(request.period, periods)) is None:
        raise unknown("period", request.period, periods)
    return periods.index(label)


def _reported(told: int, n_periods: int, request: Request) -> list[int]:
    first = 0 if request.n_latest is None else max(n_periods - request.n_latest, 0)
    return sorted({told, *range(first, n_periods)})
