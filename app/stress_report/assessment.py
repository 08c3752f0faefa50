"""All that the commands and the report draw on: the networks, the ranking and one scenario."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...contagion.accounts import Accounts, Capital
from ...contagion.cases import Case, Outcome
from ...contagion.exposures import DRAWS, Exposures, Fitted, Networks, warn
from ...contagion.markets import Checks, markets_of
from ...contagion.reconstruction.rebuild import Plan, rebuild
from ...contagion.reconstruction.totals import Totals
from ...contagion.rules import Rule
from ...contagion.shocks import Losses, Shock
from ...contagion.stress_tests import stress_summary
from ...contagion.tables import are_all_alike
from ...datasets._utils.errors import InputError, InterbankWarning, unknown
from ...datasets._utils.words import listing
from ...datasets.balance_sheets import BalanceSheets
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, root_seed
from ...validation.incomplete_periods import incomplete_periods

EXTREMES = {"sparse": Plan(n_rounds=1), "dense": Plan("max_entropy")}
# A ranking costs the square of the banks for each draw: a second or two among 9,000. So draws are
# fewer from 1,400 banks on, down to the fewest that give a 90% range.
SQUARED_BANKS_IN_ALL, FEWEST_DRAWS = 4e8, 20
Source: TypeAlias = Networks | BalanceSheets | pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for. `plan` is None where nothing was said of reconstruction."""

    rule: Rule = field(default_factory=Rule)
    fail: Label | Iterable[Label] | None = None
    shock: Losses | None = None
    plan: Plan | None = None
    missing: str = "error"
    period: Label | None = None
    draws: int | None = None
    seed: Seed = None


@dataclass(frozen=True, eq=False)
class Assessment:
    """The dicts have one entry, or the two `EXTREMES`. Without capital, `cases` is empty.

    Attributes:
        totals: what the networks were rebuilt from, if they were.
        t: the code of the period that is told in full.
        given_shock: the user's scenario, if there is one.
        notes: what was recognised or left out in reading the data.
    """

    source: Source
    request: Request
    networks: dict[str, Exposures]
    cases: dict[str, Case]
    totals: Totals | None
    t: int
    given_shock: Shock | None
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def exposures(self) -> Exposures:
        return next(iter(self.networks.values()))

    @property
    def period(self) -> Label:
        return self.exposures.periods[self.t]

    @property
    def is_drawn(self) -> bool:
        return len(self.exposures.claims) > 1

    def notes_on_networks(self) -> list[str]:
        """How the networks of the period that is told came about, unless a warning says it."""
        others = tuple(
            f"In {period}: " for period in self.exposures.periods if period != self.period
        )
        notes = dict.fromkeys(note for each in self.networks.values() for note in each.notes)
        said = " ".join([*self.warnings, *self.notes])
        return [note for note in notes if not note.startswith(others) and note not in said]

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
        claims = list(self.cases.values())[-1].markets[self.t if t is None else t].claims
        return pd.Series(np.mean([draw.borrowed for draw in claims], axis=0), self.exposures.banks)

    @cached_property
    def shock(self) -> Shock:
        """The user's scenario, or else the failure of the bank that ranks first."""
        if self.given_shock is not None:
            return self.given_shock
        first = next(iter(self.rankings().values())).index[0]
        return Shock.of([first], None, self.exposures.banks, self.exposures.periods)

    @cached_property
    def outcomes(self) -> dict[int, dict[str, Outcome]]:
        """By period and case. The user's scenario is run in every period."""
        periods = [self.t] if self.given_shock is None else range(len(self.exposures.periods))
        return {t: {k: c.outcome(self.shock, t) for k, c in self.cases.items()} for t in periods}

    def hardest_hit(self, top: int) -> dict[str, pd.DataFrame]:
        """Each case's summary of the scenario for the same few banks, the named ones left out.

        Banks that fail come first, by size, and then those that lose the most of their capital.
        """
        outcomes = self.outcomes[self.t].items()
        own = {name: stress_summary(each.losses).set_index("bank") for name, each in outcomes}
        mean = pd.concat(own.values()).drop(columns="period").groupby(level=0, sort=False).mean()
        is_named = mean.index.astype(str).isin(self.shock.banks[self.shock.named])
        hit = mean[~is_named & (mean["loss"] > 0) & (mean["capital"] > 0)]
        share = (hit["loss"] / hit["capital"]).clip(upper=1)
        severity = share.mask(hit["failure_probability"] >= 0.5, 1 + hit["capital"])
        return {name: table.loc[severity.nlargest(top).index] for name, table in own.items()}


def assess(source: Source, capital: Capital | None, request: Request, runner: Runner) -> Assessment:
    """Build and check the networks. The warnings are given, and kept for the report."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", InterbankWarning)
        assessment = _assess(source, capital, request, runner)
    distinct = {str(warning.message): warning.category for warning in raised}
    for text, kind in distinct.items():
        warnings.warn(text, kind, stacklevel=3)
    ours = tuple(text for text, kind in distinct.items() if issubclass(kind, InterbankWarning))
    return replace(assessment, warnings=ours)


def _assess(
    source: Source, capital: Capital | None, request: Request, runner: Runner
) -> Assessment:
    seed, totals = root_seed(request.seed), None
    if isinstance(source, BalanceSheets | pd.DataFrame) or request.plan is not None:
        totals = Totals.of(source, request.missing)
        plan = request.plan or Plan()
        is_open = plan.method == "compensation" and not plan.known and totals.links is None
        draws = _draws(request, len(totals.banks))
        plans = EXTREMES if is_open else {"": plan}
        networks = {name: rebuild(totals, own, draws, seed, runner) for name, own in plans.items()}
    else:
        draws = _draws(request, source.data.n_banks if isinstance(source, Fitted) else 1)
        networks = {"": Exposures.of(source, draws, seed, runner)}
    first = next(iter(networks.values()))
    t = _period_to_tell(source.data if isinstance(source, Fitted) else source, first, request)
    shock, cases = None, {}
    if request.fail is not None or request.shock is not None:
        shock = Shock.of(request.fail, request.shock, first.banks, first.periods)
    if capital is not None:
        accounts = Accounts.of(capital)
        checks = Checks(request.rule, request.missing, shock is not None and shock.share > 0)
        doubts: dict[str, str] = {}
        for name, exposures in networks.items():
            markets, found = markets_of(exposures, accounts, checks)
            for text in found:  # the two extremes give the same doubts, but for their figures
                if doubts.setdefault(re.sub(r"[\d.,]", "", text), text) == text:
                    warn(text)
            if not markets[t].trading.any():
                raise InputError(f"No two banks with capital are linked in {first.periods[t]}.")
            if shock is not None:
                for market in markets:
                    shock.check(market)
            cases[name] = Case(exposures, markets, request.rule, runner)
    read = [each for each in (source, capital) if isinstance(each, BalanceSheets | TemporalNetwork)]
    notes = tuple(dict.fromkeys(note for each in read for note in each.notes))
    return Assessment(source, request, networks, cases, totals, t, shock, seed, notes)


def _draws(request: Request, n_banks: int) -> int:
    affordable = int(np.clip(SQUARED_BANKS_IN_ALL / n_banks**2, FEWEST_DRAWS, DRAWS))
    return affordable if request.draws is None else request.draws


def _period_to_tell(data: object, exposures: Exposures, request: Request) -> int:
    """The one asked for, or the last that has links and does not look incomplete."""
    labels = [str(period) for period in exposures.periods]
    usable = np.array([claims.n_links > 0 for claims in exposures.claims[0]])
    if isinstance(data, TemporalNetwork):
        usable[short := incomplete_periods(data)] = False
        if len(short):
            warn(
                f"The data of {listing((labels[t] for t in short), 4)} may be incomplete, as it "
                "holds under half of what the periods around it do. Its losses may be far too low."
            )
    if request.period is None:
        return int(np.flatnonzero(usable).max(initial=0))
    squeezed = [label.replace(" ", "") for label in labels]
    if (wanted := str(request.period).replace(" ", "")) not in squeezed:
        raise unknown("period", request.period, labels)
    return squeezed.index(wanted)
