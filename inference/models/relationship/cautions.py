"""The warnings of a relationship fit."""

from collections.abc import Iterator, Mapping

from ....datasets._utils.notices import ConvergenceWarning, DataWarning, ModelWarning, Notice
from ....datasets._utils.words import counted, listing, number
from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.model import RelationshipModel, margins_of, warm_up_periods
from ..spans import Spans
from .coefficients import Coefficients, shortfalls_of_habit
from .words import of_attributes

NOTICEABLE = 1.25  # standard errors of bias, at which a 90% interval misses a third of the time


def why_inestimable(model: RelationshipModel, name: str, twins: list[str]) -> str:
    if twins:
        return f"the data cannot tell it from {listing(twins)}, which takes in its effect"
    if name in of_attributes(model):
        return "either all the banks share a value or no two do"
    return "it does not vary between pairs, beyond what the two banks' own activity explains"


def of_left_out(reasons: Mapping[str, str]) -> Iterator[Notice]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    sentences = [
        f"{listing(names)} is left out, because {reason}"
        if len(names) == 1
        else f"{listing(names)} are left out, because {reason.replace('it does', 'they do')}"
        for reason, names in by_reason.items()
    ]
    if sentences:
        text = f"Not every term can be estimated: {'; '.join(sentences)}."
        yield Notice(text, ModelWarning, "terms_left_out", about=reasons)


def of_empty_periods(net: TemporalNetwork) -> Iterator[Notice]:
    if empty := [label for t, label in enumerate(net.periods) if t not in margins_of(net)]:
        text = (
            f"There are no links in {listing(empty)}. Such a period is taken as not observed: the "
            "one after it follows on from the one before."
        )
        yield Notice(text, DataWarning, "empty_periods", about=empty)


def of_warm_up(
    model: RelationshipModel, net: TemporalNetwork, spans: Spans, found: Coefficients
) -> Iterator[Notice]:
    """Habit is measured with error until the file has shown enough of each pair's past."""
    if (column := spans.column("habit", 0)) not in found.draws:
        return
    draws, length = found.draws[column], len(warm_up_periods(model, net))
    error = max(draws.std(), found.errors[found.draws.columns.get_loc(column)])
    shortfall = shortfalls_of_habit(model, spans)[0]
    if length < 2 * model.half_life:
        code, text = (
            "short_warm_up",
            f"habit may be understated. The warm-up shows only {counted(length, 'period')} of each "
            f"pair's past, which is less than two half-lives of {number(model.half_life)}.",
        )
    elif shortfall * draws.mean() > NOTICEABLE * error:
        code, text = (
            "unseen_past",
            f"Even after the warm-up, the past that the file does not show may leave {column} "
            f"about {shortfall:.0%} too low, which its interval does not allow for.",
        )
    else:
        return
    text += (
        " Unless the market began with this file, add earlier periods or raise warm_up "
        "(--warm-up), and see whether habit grows."
    )
    if model.breaks:
        text += " For the same reason, habit can seem to rise after the first span."
    yield Notice(text, ModelWarning, code, about=["habit"])


def of_limits(found: Coefficients) -> Iterator[Notice]:
    if found.bounds:
        subject = "coefficient of {} is a bound"
        if len(found.bounds) > 1:
            subject = "coefficients of {} are bounds"
        text = (
            f"The {subject.format(listing(found.bounds))}: values much further from 0 fit about as "
            "well, so quote only the end of the interval that is nearer to 0."
        )
        yield Notice(text, ModelWarning, "only_bounded", about=found.bounds)
    if foretold := [column for column in found.unsure if column not in found.unidentified]:
        text = (
            "The terms foretell almost every link, as when a network hardly changes, and that "
            f"leaves too little to measure {listing(foretold, 12)}. Longer periods or spans, or "
            "only the larger loans, may show more change."
        )
        yield Notice(text, ModelWarning, "not_measurable", about=foretold)
    if found.unidentified:
        text = (
            f"The data cannot measure {listing(found.unidentified)}: there the term does not vary, "
            "or cannot be told from another. Those rows mostly show the prior."
        )
        yield Notice(text, ModelWarning, "not_measurable_in_span", about=found.unidentified)
    if found.strained:
        text = (
            "The terms foretell most links, as when a network seldom changes. The correction of "
            "bias is then large, and can leave an estimate off by one or two standard errors, "
            "above all habit and mutual. Do not rest a finding on an interval that only just "
            "leaves out 0."
        )
        yield Notice(text, ModelWarning, "links_seldom_change")
    if not found.converged:
        text = (
            "The search for the best coefficients did not converge, so do not rely on them. Drop "
            "the terms that the data says least about, as in priors={'size_match': 0}."
        )
        yield Notice(text, ConvergenceWarning, "not_converged")
