"""The strategy model: Berardi and Tedeschi (2017).

The market has 100 banks and runs for 1,000 steps with no burn-in, at beta = 0, 3, 5, 10, 50 and
infinity and epsilon = 0 (cheap lenders), 0.5 (mixed) and 1 (liquid lenders). Each cell has 100
runs; a variant has 15, and each of the 11 values of eta has 3. (A quick run has 200 steps, 8 runs
or fewer, and 3 values of eta.) "a / b / c" lists the three values of epsilon, and an arrow runs
from beta = 0 to infinity. The claims come from the paper's text and tables, not from its plots.

An ordering holds when a paired t test over the runs finds it at the one-sided 2.5% level. "Rises
with beta" compares infinity with 0. A published number matches within two of its published
spreads, or within 10% where it has none, and "unchanged" means within 5%. A claim is reproduced
when all its parts hold and partly when some do, such as its direction without its level.

The paper leaves much open. These readings were chosen for their fit to the same findings, so
agreement below is not independent confirmation: `eta` as a variance; the quote as the part of the
loan rate that depends on the lender; a cluster as one lender with its clients; leverage as loans
granted over equity; mean loans and bad debts over the banks that have any; and entrants centred
on the starting size. The core is read as the banks with at least half of the largest in-degree.
The headline is tried again under the other readings of `eta` and of the quote.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...simulators.models.strategy.model import StrategyModel
from ...simulators.parallel.seeds import Seed, root_seed
from ...validation.sweep import sweep
from . import strategy_appendix as appendix
from . import strategy_claims as claims
from .finding import Finding
from .strategy_grid import BETAS, EPSILONS, MIXED, Grid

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


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Finding]:
    """The paper's claims and tables beside ours. `quick` uses fewer and shorter runs."""
    effort, root = QUICK if quick else FULL, root_seed(seed)

    def grid(
        runs: int = effort.variant_runs,
        epsilons: Sequence[float] = EPSILONS,
        betas: Sequence[float] = BETAS,
        **changes: Any,
    ) -> Grid:
        return Grid(
            sweep(
                StrategyModel(burn_in=0, **changes),
                {"epsilon": epsilons, "beta": betas},
                replicates=runs,
                n_banks=100,
                n_periods=effort.steps,
                seed=root,
                **running,
            )
        )

    baseline = grid(effort.runs)
    return [
        claims.headline(baseline),
        *(
            claims.headline(grid(betas=claims.UP_TO_TEN, **changes), reading)
            for reading, changes in OTHER_READINGS.items()
        ),
        *claims.topology(baseline, grid(epsilons=[MIXED], betas=claims.AROUND_TEN)),
        *claims.balance_sheets(baseline),
        *claims.credit_terms(baseline),
        *claims.core_distress(baseline),
        *claims.system_distress(baseline),
        *appendix.more_lines({1: baseline, **{n: grid(n_lines=n) for n in (3, 5)}}),
        appendix.narrower_core(
            {0.5: baseline, **{k: grid(core_threshold=k) for k in (0.75, 0.85)}}
        ),
        *appendix.larger_shocks({eta: grid(effort.eta_runs, eta=eta) for eta in effort.etas}),
        appendix.uniform_shock(grid(uniform_shock=(0.6, 1.2)), baseline),
        *appendix.reversed_screening(grid(reversed_screening=True)),
        appendix.reference_rate(grid(reference_rate=0.02), baseline),
    ]
