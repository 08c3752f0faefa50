"""The strategy model: Berardi and Tedeschi (2017).

The market has 100 banks and runs for 1,000 steps with no burn-in, at beta = 0, 3, 5, 10, 50 and
infinity, and at epsilon = 0 (banks seek cheap lenders), 0.5 (mixed) and 1 (liquid lenders). Each
point has 100 runs, a variant has 15, and each of the 11 values of eta has 3. A quick run has 200
steps, 8 runs or fewer, and 3 values of eta. Below, "a / b / c" lists the three values of epsilon,
and an arrow runs from beta = 0 to infinity.

The claims come from the paper's text and tables. An ordering holds if a paired t test over the runs
finds it at the one-sided 2.5% level. A published number matches within two of its published
spreads, or within 10% where it has none, and "unchanged" means within 5%.

Agreement is no independent confirmation, because the paper leaves much open and we chose these
readings for their fit to its findings. Eta is a variance. The quote is the part of the loan rate
that depends on the lender. A cluster is one lender with its clients. Leverage is loans granted over
equity, unless stated. Mean loans and bad debts are over the banks that have any. Entrants are
centred on the starting size. The core is the banks with at least half of the largest in-degree. The
headline is tried again under the other readings of eta and of the quote.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...simulators.models.strategy.model import StrategyModel
from ...simulators.parallel.seeds import Seed, root_seed
from ...validation.sweep import sweep
from . import strategy_appendix as appendix
from . import strategy_claims as claims
from . import strategy_figures as figures
from .finding import Topic
from .strategy_grid import BETAS, EPSILONS, MIXED, N_BANKS, Grid

OTHER_READINGS: dict[str, dict[str, Any]] = {
    "eta as a standard deviation": {"eta_is": "sd"},
    "the mean rate to all borrowers as the quote": {"quote": "all_borrowers"},
    "the mean rate to its clients as a lender's quote": {"quote": "clients"},
    "the mean rate on its latest loans as a lender's quote": {"quote": "latest_loans"},
}


@dataclass(frozen=True)
class _Effort:
    steps: int
    runs: int
    variant_runs: int
    eta_runs: int
    etas: tuple[float, ...]


FULL = _Effort(1000, 100, 15, 3, tuple(k / 1000 for k in range(10, 61, 5)))
QUICK = _Effort(200, 8, 3, 2, (0.01, 0.035, 0.06))


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Topic]:
    """The paper's claims, tables and figures beside ours. `quick` uses fewer and shorter runs."""
    effort, root = QUICK if quick else FULL, root_seed(seed)

    def grid(
        runs: int = effort.variant_runs,
        epsilons: Sequence[float] = EPSILONS,
        betas: Sequence[float] = BETAS,
        **changes: Any,
    ) -> Grid:
        table = sweep(
            StrategyModel(burn_in=0, **changes),
            {"epsilon": epsilons, "beta": betas},
            replicates=runs,
            n_banks=N_BANKS,
            n_periods=effort.steps,
            seed=root,
            **running,
        )
        return Grid(table.assign(periphery_count=N_BANKS - table["core_count"]))

    baseline, reversed_costs = grid(effort.runs), grid(reversed_screening=True)
    by_lines = {1: baseline, **{n: grid(n_lines=n) for n in (3, 5)}}
    by_threshold = {k: grid(core_threshold=k) for k in (0.75, 0.85)}
    headlines = [claims.headline(baseline)] + [
        claims.headline(grid(betas=claims.UP_TO_TEN, **changes), reading)
        for reading, changes in OTHER_READINGS.items()
    ]
    return [
        Topic(
            "The headline, failures and bad debt",
            [*headlines, *claims.system_distress(baseline), *claims.core_distress(baseline)],
            figures.distress(baseline),
        ),
        Topic(
            "The network of credit lines",
            [*claims.topology(baseline, grid(epsilons=[MIXED], betas=claims.AROUND_TEN))],
            figures.topology(baseline, effort.steps, root),
        ),
        Topic(
            "Balance sheets, rates and rationing",
            [*claims.balance_sheets(baseline), *claims.credit_terms(baseline)],
            figures.terms(baseline),
        ),
        Topic(
            "The appendices",
            [
                *appendix.more_lines(by_lines),
                appendix.narrower_core({0.5: baseline, **by_threshold}),
                *appendix.larger_shocks({x: grid(effort.eta_runs, eta=x) for x in effort.etas}),
                appendix.uniform_shock(grid(uniform_shock=(0.6, 1.2)), baseline),
                *appendix.reversed_screening(reversed_costs),
                appendix.reference_rate(grid(reference_rate=0.02), baseline),
            ],
            figures.appendix(by_lines, by_threshold, reversed_costs),
        ),
    ]
