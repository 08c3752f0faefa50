"""What can go wrong with summaries and simulators, said with the name of the one at fault."""

from collections.abc import Iterator

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, DataWarning, Level, ModelWarning, Notice
from ....datasets._utils.words import listing, number, percent, told_apart
from ....simulators.base import model_name
from ....validation.goodness.ties import varies
from ....validation.statistics.registry import is_built_in
from ...checks.gaps import Gap
from .minimum_distance import Compromise
from .precision import Posterior
from .simulations import Simulations

FEWEST_USABLE = 10
FEW_UNDEFINED = 0.1  # of the simulations; so few lie in a corner of the prior
ROUGH = 0.3  # Monte Carlo error over the interval's width: a whole posterior standard deviation
EDGE = 0.02  # the share of a prior, at either end, in which a compromise counts as a bound


def usable_columns(simulations: Simulations) -> np.ndarray:
    """After the first round: the summaries that can be compared with the data's."""
    summaries, errors = simulations.problem.summaries, simulations.errors
    if errors and len(simulations) - len(errors) < FEWEST_USABLE:
        raise InputError(
            f"{len(errors)} of the first {len(simulations)} simulations failed, the first with "
            f"{next(iter(errors.values()))} Check the model, and narrow its priors."
        )
    defined = np.isfinite(simulations.summaries) & np.isfinite(summaries.observed)
    usable = defined.sum(axis=0) >= FEWEST_USABLE
    if not usable.any() or defined[:, usable].all(axis=1).sum() < FEWEST_USABLE:
        raise InputError(
            f"Nothing can be fitted: {listing(np.array(summaries.labels)[~defined.all(axis=0)])} "
            "came out undefined for the data or for too many simulations. Choose other summaries."
        )
    return usable


def simulation_warnings(simulations: Simulations) -> Iterator[Notice]:
    """Summaries that were undefined or never moved, and simulations that raised."""
    summaries, usable, n = simulations.problem.summaries, simulations.usable, len(simulations)
    labels, in_data = np.array(summaries.labels), np.isfinite(summaries.observed)
    if len(names := labels[~in_data]):
        text = f"The fit leaves out {listing(names)}, being undefined for the data."
        yield Notice(text, DataWarning, "summaries_undefined_for_data", about=names)
    if len(names := labels[in_data & ~usable]):
        text = (
            f"The fit leaves out {listing(names)}, being undefined in nearly every simulation. "
            "The data has a value, so the model may be unable to produce such data."
        )
        yield Notice(text, ModelWarning, "summaries_undefined_in_model", about=names)
    owners, raised = np.array(summaries.owners)[usable], np.isin(range(n), list(simulations.errors))
    if raised.any():
        text = (
            f"{raised.sum()} of {n} simulations failed ({_ranges(simulations, raised)}) and were "
            "counted as far from the data. The first said: "
            f"{next(iter(simulations.errors.values()))}"
        )
        yield Notice(text, ConvergenceWarning, "simulations_failed")
    if (rows := ~simulations.defined & ~raised).any():
        blank = dict.fromkeys(owners[~np.isfinite(simulations.compared[rows]).all(axis=0)])
        text = (
            f"{listing(blank)} came out undefined in {rows.sum()} of {n} simulations "
            f"({_ranges(simulations, rows)}), which were counted as far from the data."
        )
        level: Level = "remark" if rows.mean() < FEW_UNDEFINED else "warning"
        yield Notice(text, ModelWarning, "summaries_sometimes_undefined", level, blank)
    moving = varies(simulations.compared[simulations.defined])
    if stuck := [name for name in dict.fromkeys(owners) if not moving[owners == name].any()]:
        text = f"The fit learnt nothing from {listing(stuck)}, being the same in every simulation."
        yield Notice(text, ModelWarning, "constant_summaries", about=stuck)


def rough_warnings(simulations: Simulations, posterior: Posterior) -> Iterator[Notice]:
    """Say so if the seed matters to the interval, and could change a whole number."""
    relative = posterior.relative_error.max(axis=0)
    rough = (relative > ROUGH) & (posterior.error.max(axis=0) > simulations.whole / 2)
    if len(names := np.array(list(simulations.problem.priors))[rough]):
        text = (
            f"The interval is rough for {listing(names)}: it rests on {posterior.basis} "
            f"simulations, and another seed would move it by about "
            f"{percent(relative[rough].max())} of its width. Raise simulations."
        )
        yield Notice(text, ConvergenceWarning, "rough_interval", about=names)


def compromise_warnings(
    simulations: Simulations, compromise: Compromise, gaps: list[Gap]
) -> Iterator[Notice]:
    """That the estimate is a compromise and why, and then the values that mean little."""
    problem = simulations.problem
    words = {s.name: s.description for s in problem.summaries.statistics if is_built_in(s)}
    worst = sorted(zip(compromise.statistics, gaps, strict=True), key=lambda pair: -pair[1].size)
    missed = [
        gap.sentence(name, words.get(name, f"statistic {name}"))
        for name, gap in worst
        if not gap.low <= gap.data <= gap.high
    ]
    detail = " ".join(missed[:2]) or (
        f"It can match each of {listing(compromise.statistics)}, but not all at once."
    )
    text = (
        "This estimate is only a best compromise, and has no credible interval: the "
        f"{model_name(problem.model)} model cannot produce this data. {detail} Use the estimate "
        "only to describe the data, or try another model."
    )
    yield Notice(text, ModelWarning, "best_compromise", "headline")
    flat, values = {}, simulations.values(compromise.point)
    for k, (name, prior) in enumerate(problem.priors.items()):
        low, high = prior.quantile(np.array([EDGE, 1 - EDGE]))
        if not compromise.determined[k]:
            flat[name] = f"{name} (from {' to '.join(told_apart(*compromise.as_good[:, k]))})"
        elif not low < values[k] < high:
            text = (
                f"The compromise puts {name} at the {'lower' if values[k] <= low else 'upper'} "
                f"edge of its prior {prior.text}. Read it as a bound, or widen the prior if the "
                "model allows it."
            )
            yield Notice(text, ModelWarning, "at_edge_of_prior", about=[name])
    if flat:
        text = (
            f"The data does not determine {listing(flat.values())}: such values do about equally "
            "well. Do not report them as estimates."
        )
        yield Notice(text, ModelWarning, "not_determined", about=flat)


def _ranges(simulations: Simulations, rows: np.ndarray) -> str:
    values = simulations.parameters(simulations.levels[rows]).items()
    return ", ".join(f"{k} from {number(v.min(), 3)} to {number(v.max(), 3)}" for k, v in values)
