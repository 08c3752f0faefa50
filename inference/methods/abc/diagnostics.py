"""What can go wrong with summaries and simulators, said with the name of the one at fault."""

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing, number
from .distance import Scale, lies_outside, varies
from .simulations import Simulations

FEWEST_USABLE = 10
FEW_DRAWS = 50


def usable_columns(done: Simulations) -> tuple[np.ndarray, list[str]]:
    """After the first round: the summaries that can be compared, and warnings on the others."""
    labels, observed = np.array(done.problem.summaries.labels), done.problem.summaries.observed
    if len(done) - len(done.errors) < FEWEST_USABLE and done.errors:
        raise InputError(
            f"{len(done.errors)} of the first {len(done)} simulations failed, the first with "
            f"{next(iter(done.errors.values()))} Check the model, and narrow its priors."
        )
    defined = np.isfinite(done.summaries)
    in_data, in_model = np.isfinite(observed), defined.sum(axis=0) >= FEWEST_USABLE
    usable = in_data & in_model
    complete = defined[:, usable].all(axis=1)
    if not usable.any() or complete.sum() < FEWEST_USABLE:
        raise InputError(
            f"Nothing can be fitted: {listing(labels[~(in_data & defined.all(axis=0))])} came out "
            "undefined for the data or for too many simulations. Choose other summaries."
        )
    warnings = []
    if not in_data.all():
        warnings.append(f"Left out, being undefined for the data: {listing(labels[~in_data])}.")
    if (never := in_data & ~in_model).any():
        warnings.append(
            f"Left out, being undefined in nearly every simulation: {listing(labels[never])}. "
            "The data has a value, so the model may be unable to produce such data."
        )
    return usable, warnings


def simulation_warnings(done: Simulations, usable: np.ndarray) -> list[str]:
    """Simulations that raised or had undefined summaries, and statistics that never moved."""
    summaries, warnings = done.problem.summaries, []
    owners = np.array(summaries.owners)[usable]
    raised = np.isin(np.arange(len(done)), list(done.errors))
    undefined = ~np.isfinite(done.summaries[:, usable]) & ~raised[:, None]
    if raised.any():
        warnings.append(
            f"{raised.sum()} of {len(done)} simulations failed ({_ranges(done, raised)}) and were "
            f"counted as far from the data. The first said: {next(iter(done.errors.values()))}"
        )
    if (rows := undefined.sum(axis=1) > 0).any():
        warnings.append(
            f"{listing(dict.fromkeys(owners[undefined.any(axis=0)]))} came out undefined in "
            f"{rows.sum()} of {len(done)} simulations ({_ranges(done, rows)}), which were counted "
            "as far from the data."
        )
    moving = varies(done.summaries[~raised & ~rows][:, usable])
    if constant := [name for name in dict.fromkeys(owners) if not moving[owners == name].any()]:
        warnings.append(
            f"Constant in every simulation, so of no use to the fit: {listing(constant)}."
        )
    return warnings


def reach_warnings(done: Simulations, usable: np.ndarray, accepted: np.ndarray) -> list[str]:
    """Say so if the accepted simulations are few, or if none is near the data."""
    warnings = []
    if len(accepted) < FEW_DRAWS:
        warnings.append(
            f"The posterior rests on only {len(accepted)} draws, so its interval is rough. "
            "Raise simulations."
        )
    labels = np.array(done.problem.summaries.labels)[usable]
    observed, simulated = (
        done.problem.summaries.observed[usable],
        done.summaries[accepted][:, usable],
    )
    low, high, scale = simulated.min(axis=0), simulated.max(axis=0), Scale.of(simulated)
    beyond = np.maximum(low - observed, observed - high)
    # A summary that stays constant may be a rare count, and the data a rare case of it.
    overall_spread = np.ma.masked_invalid(done.summaries[:, usable]).std(axis=0).data
    spread = np.where(varies(simulated), simulated.std(axis=0), overall_spread)
    misses = beyond / np.maximum(spread, 1e-9 * np.abs(observed) + 1e-300)
    if misses.max() > 2:
        worst = [k for k in np.argsort(-misses)[:3] if misses[k] > 2]
        cases = [
            f"{labels[k]} is {number(observed[k])} in the data and {number(low[k])} to "
            f"{number(high[k])} in the closest simulations"
            for k in worst
        ]
        detail = "; ".join(cases)
    elif lies_outside(scale(simulated), scale(observed)):
        worst = list(scale.columns[np.argsort(-np.abs(scale(observed)))[:3]])
        detail = f"the model cannot match {listing(labels[worst])} together with the rest"
    else:
        return warnings
    far = (
        f"No simulation came near the data: {detail}. The estimate is only the closest that the "
        "model gets, and its interval understates the uncertainty. Try wider priors or another "
        "model."
    )
    return [far, *warnings]


def _ranges(done: Simulations, rows: np.ndarray) -> str:
    values = done.parameters(done.levels[rows]).items()
    return ", ".join(f"{k} from {number(v.min(), 3)} to {number(v.max(), 3)}" for k, v in values)
