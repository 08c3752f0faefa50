"""Splitting a network's periods into those to learn from and those to score, and joining them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.labels import Label, may_follow
from ...datasets.network import TemporalNetwork, facts_of, require_network
from ...validation.incomplete_periods import incomplete_periods


def with_later(
    data: TemporalNetwork, later: TemporalNetwork | int | None
) -> tuple[TemporalNetwork, TemporalNetwork]:
    """All the periods, and those to learn from. `later` follows the data, or counts its last."""
    if later is None or isinstance(later, int | np.integer):
        return data, split_off(data, later)[0]
    require_following(data, later)
    return spliced(data, later), data


def split_off(
    net: TemporalNetwork, n_held: Integral | int | None
) -> tuple[TemporalNetwork, TemporalNetwork]:
    """The periods to fit, and the last `n_held` to score: by default a fifth of them."""
    held = max(1, net.n_periods // 5) if n_held is None else n_held
    held = require_integer("later", held, at_least=1, at_most=net.n_periods - 1)
    return net.select(periods=slice(-held)), net.select(periods=slice(-held, None))


def require_following(data: TemporalNetwork, later: TemporalNetwork) -> None:
    """Refuse periods to score that are on other banks than the data's, or that it holds."""
    if tuple(map(str, require_network(later, "later").banks)) != tuple(map(str, data.banks)):
        raise InputError(
            "later must have the data's banks, in the same order. Read all periods together "
            "and split them with select(periods=)."
        )
    if seen := [period for period in later.periods if str(period) in map(str, data.periods)]:
        raise InputError(
            f"The fit has seen {listing(seen)} already. Give only the periods that follow its "
            "data, or a number of periods to hold out of a second fit."
        )
    if not may_follow(data.periods, later.periods):
        text = (
            f"{later.periods[0]} does not seem to follow the data's last period, "
            f"{data.periods[-1]}, yet it is forecast as if it did. Give every period from there on."
        )
        warn(Notice(text, DataWarning, "periods_do_not_follow"))


def stretches(net: TemporalNetwork, steps: int) -> dict[int, int]:
    """What to learn from: each period with links, and the one that is `steps` after it.

    Missing reports would teach that links die and return, so those of an incomplete period are left
    out, unless there are no others.
    """
    observed, incomplete = np.flatnonzero(np.diff(net.offsets)).tolist(), incomplete_periods(net)
    every = dict(zip(observed, observed[steps:], strict=False))
    return {a: b for a, b in every.items() if a not in incomplete and b not in incomplete} or every


def label_ahead(periods: Sequence[Label], steps: int) -> Label:
    """The label of a coming period if the data's are evenly spaced, and otherwise "LAST+STEPS"."""
    last = periods[-1]
    with suppress(ValueError, TypeError, AttributeError, OverflowError):
        if all(str(label).isdigit() and len(str(label)) <= 4 for label in periods):  # not 201912
            (step,) = set(np.diff([int(label) for label in periods]).tolist())
            return type(last)(int(last) + steps * step)
        times = [pd.Period(str(label)) for label in periods]
        (step,) = set(np.diff([time.ordinal for time in times]).tolist())
        for form in ("%Y-%m", "%Y-%m-%d", "%Y-Q%q", "%YQ%q"):
            if times[-1].strftime(form) == last:
                return (times[-1] + steps * step).strftime(form)
    return f"{last}+{steps}"


def spliced(data: TemporalNetwork, part: TemporalNetwork) -> TemporalNetwork:
    """The links of `part`, with those of the data's other periods up to its end, on its banks."""
    own = {str(label): t for t, label in enumerate(part.periods)}
    known = set(map(str, data.periods))
    periods = [*data.periods, *(label for label in part.periods if str(label) not in known)]
    places = np.flatnonzero([str(label) in own for label in periods])
    if [own[str(periods[t])] for t in places] != list(range(part.n_periods)):
        return part  # its periods are in another order, so the data is not its past
    codes = {str(label): code for code, label in enumerate(part.banks)}
    recode = np.array([codes.get(str(label), -1) for label in data.banks])
    old, new = data.links, part.links
    lender, borrower = recode[old.lender], recode[old.borrower]
    kept = (lender >= 0) & (borrower >= 0) & (old.period < places[-1])
    kept &= ~np.isin(old.period, places)
    has_amounts = data.amount is not None and part.amount is not None
    whole = TemporalNetwork.from_codes(
        np.append(old.period[kept], places[new.period]),
        np.append(lender[kept], new.lender),
        np.append(borrower[kept], new.borrower),
        banks=part.banks,
        periods=periods[: places[-1] + 1],
        count=np.append(old.count[kept], new.count),
        amount=np.append(old.amount[kept], new.amount) if has_amounts else None,
    )
    return replace(whole, **facts_of(part))
