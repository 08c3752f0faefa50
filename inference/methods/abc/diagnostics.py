"""What can go wrong with summaries and simulators, said with the name of the one at fault."""

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, DataWarning, ModelWarning, Notice
from ....datasets._utils.words import listing, number, percent, told_apart
from ....simulators.base import model_name
from ....validation.goodness.ties import varies
from ....validation.statistics.registry import is_built_in
from ...checks.gaps import Gap
from .compromise import Compromise
from .posterior import Posterior
from .simulations import Simulations

FEWEST_USABLE = 10
FEW_UNDEFINED = 0.1  # of the simulations; so few lie in a corner of the prior
ROUGH = 0.3  # Monte Carlo error over the interval's width: a whole posterior standard deviation
EDGE = 0.02  # the share of a prior, at either end, in which a compromise counts as a bound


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
        warnings.append(
            Notice(
                f"The fit leaves out {listing(labels[~in_data])}, being undefined for the data.",
                DataWarning,
                "summaries_undefined_for_data",
                about=labels[~in_data],
            )
        )
    if (never := in_data & ~in_model).any():
        warnings.append(
            Notice(
                f"The fit leaves out {listing(labels[never])}, being undefined in nearly every "
                "simulation. "
                "The data has a value, so the model may be unable to produce such data.",
                ModelWarning,
                "summaries_undefined_in_model",
                about=labels[never],
            )
        )
    return usable, warnings


def simulation_warnings(done: Simulations) -> list[str]:
    """Simulations that raised or had undefined summaries, and statistics that never moved."""
    summaries, usable, warnings = done.problem.summaries, done.usable, []
    owners = np.array(summaries.owners)[usable]
    raised = np.isin(np.arange(len(done)), list(done.errors))
    undefined = ~np.isfinite(done.summaries[:, usable]) & ~raised[:, None]
    if raised.any():
        warnings.append(
            Notice(
                f"{raised.sum()} of {len(done)} simulations failed ({_ranges(done, raised)}) and "
                "were counted as far from the data. The first said: "
                f"{next(iter(done.errors.values()))}",
                ConvergenceWarning,
                "simulations_failed",
            )
        )
    if (rows := undefined.sum(axis=1) > 0).any():
        text = (
            f"{listing(dict.fromkeys(owners[undefined.any(axis=0)]))} came out undefined in "
            f"{rows.sum()} of {len(done)} simulations ({_ranges(done, rows)}), which were counted "
            "as far from the data."
        )
        warnings.append(
            Notice(
                text,
                ModelWarning,
                "summaries_sometimes_undefined",
                "remark" if rows.mean() < FEW_UNDEFINED else "warning",
            )
        )
    moving = varies(done.summaries[~raised & ~rows][:, usable])
    if constant := [name for name in dict.fromkeys(owners) if not moving[owners == name].any()]:
        warnings.append(
            Notice(
                f"The fit learnt nothing from {listing(constant)}, being the same in every "
                "simulation.",
                ModelWarning,
                "constant_summaries",
                about=constant,
            )
        )
    return warnings


def rough_warnings(done: Simulations, posterior: Posterior) -> list[str]:
    """Say so if the seed matters to the interval."""
    rough = (posterior.relative_error > ROUGH) & (posterior.error.max(axis=0) > 0.5 * done.whole)
    if not rough.any():
        return []
    names = np.array(list(done.problem.priors))[rough]
    return [
        Notice(
            f"The interval is rough for {listing(names)}: it rests on "
            f"{posterior.basis} simulations, and another seed would move it by about "
            f"{percent(posterior.relative_error[rough].max())} of its width. Raise simulations.",
            ConvergenceWarning,
            "rough_interval",
            about=names,
        )
    ]


def compromise_warnings(done: Simulations, compromise: Compromise, gaps: list[Gap]) -> list[str]:
    """That the estimate is a compromise and why, and then the values that mean little."""
    words = {s.name: s.description for s in done.problem.summaries.statistics if is_built_in(s)}
    worst = sorted(zip(compromise.statistics, gaps, strict=True), key=lambda pair: -pair[1].size)
    missed = [
        gap.sentence(name, words.get(name, f"statistic {name}"))
        for name, gap in worst
        if not gap.low <= gap.data <= gap.high
    ]
    detail = " ".join(missed[:2]) or (
        f"It can match each of {listing(compromise.statistics)}, but not all at once."
    )
    warnings = [
        Notice(
            "This estimate is only a best compromise, and has no credible interval: the "
            f"{model_name(done.problem.model)} model cannot produce this data. {detail} Use the "
            "estimate only to describe the data, or try another model.",
            ModelWarning,
            "best_compromise",
            "headline",
        )
    ]
    flat, at_edge = {}, []
    values, (lowest, highest) = done.values(compromise.point), compromise.as_good()
    for k, (name, prior) in enumerate(done.problem.priors.items()):
        ends = prior.quantile(np.array([EDGE, 1 - EDGE]))
        if not compromise.determined[k]:
            flat[name] = f"{name} (from {' to '.join(told_apart(lowest[k], highest[k]))})"
        elif not ends[0] < values[k] < ends[1]:
            at_edge.append(
                Notice(
                    f"The compromise puts {name} at the "
                    f"{'lower' if values[k] <= ends[0] else 'upper'} edge of its prior "
                    f"{prior.text}. Read it as a bound, or widen the prior if the model allows it.",
                    ModelWarning,
                    "at_prior_edge",
                    about=[name],
                )
            )
    if flat:
        warnings.append(
            Notice(
                f"The data does not determine {listing(flat.values())}: such values do about "
                "equally well. "
                "Do not report them as estimates.",
                ModelWarning,
                "not_determined",
                about=flat,
            )
        )
    return warnings + at_edge


def _ranges(done: Simulations, rows: np.ndarray) -> str:
    values = done.parameters(done.levels[rows]).items()
    return ", ".join(f"{k} from {number(v.min(), 3)} to {number(v.max(), 3)}" for k, v in values)
