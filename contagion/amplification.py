"""Whether an answer is about its shock, or about losses that would come anyway.

Under DebtRank a small loss comes back multiplied by the largest eigenvalue of the matrix of claims
over capital, lgd[j] * X[i, j] / E[i]. From 1 on, any loss that reaches a loop of debts grows until
banks fail (Bardoscia et al. 2015).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..datasets._utils.arrays import ratio
from ..datasets._utils.notices import InterpretationWarning, Level, Notice, warn
from ..datasets._utils.words import listing, number, percent
from ..datasets.joins import named
from ..datasets.labels import Label
from .claims import Claims
from .rules import Rule
from .scenarios import Scenarios
from .systems import BankingSystem

TINY_SHOCK = 1e-5  # of each bank's capital
LARGE_LOSS = 0.1  # of all capital; a loop among a few small banks leaves the other figures standing
MOST_DRAWS = 21  # enough for their median
QUICK_STEPS, MOST_STEPS, ACCURACY = 10, 500, 1e-4


def warn_of_amplification(
    systems: Sequence[BankingSystem], rule: Rule, labels: Sequence[Label]
) -> bool:
    """Warn if any period amplifies losses without bound, and say whether one does."""
    found = {t: each for t, system in enumerate(systems) if (each := amplifier(system, rule))}
    if not found:
        return False
    system, (eigenvalue, scenarios) = systems[max(found)], found[max(found)]
    capital = system.at_stake
    after = replace(scenarios, shock=TINY_SHOCK * capital).losses()[0]
    lost = np.minimum(after, capital).sum() / capital.sum()
    exhausted = list(compress(labels, (after >= system.banks.buffer) & (capital > 0)))
    when = f" in {listing((systems[t].period for t in found), 4)}" if len(systems) > 1 else ""
    last = f" in {system.period}" if len(found) > 1 else ""
    toppled = named(exhausted, 3) if exhausted else "no bank yet"
    whose = "the figures" if lost >= LARGE_LOSS else "their figures and those of their lenders"
    text = (
        f"Under DebtRank, losses feed on themselves{when}: the largest eigenvalue of claims over "
        f"capital is {number(eigenvalue, 3)}{last}, and from 1 on any loss grows until banks fail. "
        f"A shock of just {percent(TINY_SHOCK)} of each bank's capital ends with {percent(lost)} "
        f"of all capital lost, and topples {toppled}. So {whose} say little about the shock. Use "
        'rule="cascade" or "clearing" (--rule)'
    )
    # Rounded down, so that following the advice is enough.
    safe = np.floor(100 * system.banks.lgd.max() / max(x for x, _ in found.values()) - 0.01) / 100
    if safe > 0 and not rule.banks_with_lgd:
        text += f", or an lgd= (--lgd) well under {safe:g}"
    level: Level = "headline" if lost >= LARGE_LOSS else "warning"
    warn(Notice(f"{text}.", InterpretationWarning, "losses_feed_on_themselves", level, exhausted))
    return True


def warn_of_other_causes(
    systems: Sequence[BankingSystem], rule: Rule, labels: Sequence[Label]
) -> None:
    """Warn if a scenario's losses would come without its shock."""
    if warn_of_amplification(systems, rule, labels):
        return
    for system in reversed(systems):
        if not (has_failed := system.banks.limit < 0).any() or not system.at_stake.any():
            continue
        loss = Scenarios(system.claims[0], system.banks, rule, 0 * system.at_stake).losses()[0]
        if (lost := np.minimum(loss, system.at_stake).sum() / system.at_stake.sum()) >= LARGE_LOSS:
            banks = list(compress(labels, has_failed))
            text = (
                f"Even with no shock, {named(banks, 3)} would count as failed, and take "
                f"{percent(lost)} of all capital. A scenario's losses include that, so they say "
                "little about its shock. Try a lower minimum= (--minimum) or lgd= (--lgd)."
            )
            warn(Notice(text, InterpretationWarning, "losses_without_shock", "headline", banks))
            return


def amplifier(system: BankingSystem, rule: Rule) -> tuple[float, Scenarios] | None:
    """The median draw's eigenvalue and its scenarios, if the eigenvalue is 1 or more."""
    if rule.name != "debtrank":
        return None
    no_shock = np.zeros(len(system.kept))
    draws = [Scenarios(x, system.banks, rule, no_shock) for x in system.claims[:MOST_DRAWS]]
    values = [largest_eigenvalue(draw.claims, draw.response.slope) for draw in draws]
    median = np.argsort(values)[len(values) // 2]
    return (values[median], draws[median]) if values[median] >= 1 else None


def largest_eigenvalue(claims: Claims, slope: np.ndarray) -> float:
    """That of the matrix slope[i] * X[i, j] if it is 1 or more, and otherwise some value below 1.

    Within each group of banks that all reach each other, it lies between the least and the greatest
    growth of any positive vector (Collatz and Wielandt). Power iteration closes that gap.
    """
    share = np.ones(claims.n_banks)
    for _ in range(QUICK_STEPS):  # most systems are soon seen to damp a loss of everything
        if (share := slope * claims.unpaid(share)).max() < 1:
            return 0.0
    loops, group = claims.among(slope > 0).within_loops()
    share = np.ones(claims.n_banks)
    for _ in range(MOST_STEPS):
        passed = slope * loops.unpaid(share)
        growth, least = np.nan_to_num(ratio(passed, share)), np.full(group.max() + 1, np.inf)
        np.minimum.at(least, group, growth)
        if growth.max() < 1 or growth.max() <= least.max() * (1 + ACCURACY):
            break
        share = np.sqrt(share * passed)  # half a step, or a ring would go round for ever
        share = np.nan_to_num(ratio(share, np.bincount(group, share)[group]))
    return float(np.sqrt(growth.max() * least.max()))
