"""The results of a stress test in plain sentences, for the terminal and the report alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...contagion.amplification import amplifier
from ...contagion.cases import Outcome, band
from ...contagion.shocks import SHOCK_KINDS
from ...datasets._utils.words import capitalised, counted, listing, number, percent
from ...datasets.joins import named
from ...datasets.labels import Label
from .assessment import Assessment
from .outlook import HARM
from .tables import networks

RULE_NAMES = {"debtrank": "DebtRank", "cascade": "the cascade rule", "clearing": "clearing"}


def most_systemic(study: Assessment) -> str:
    """Whose failure would do most harm, and how much."""
    rankings = study.rankings()
    banks = next(iter(rankings.values())).index
    lost = {name: table["lost"].iloc[0] for name, table in rankings.items()}
    if not any(lost.values()):
        return _dated(study, "no bank's failure would cost the others any capital.")
    failures = {name: table["failures"].iloc[0] for name, table in rankings.items()}
    harm = f"the other banks would lose {_harm(study, lost, failures)}"
    if study.are_all_alike():
        return _dated(
            study,
            f"no bank stands out: under {RULE_NAMES[study.request.rule.name]} most failures end in "
            f"the same collapse. If the largest debtor, the bank {banks[0]}, fails, {harm} The "
            "banks are listed by their debts. To tell them apart, try a lower loss given default "
            "(--lgd) or another rule (--rule).",
        )
    harmful = banks[sum(table["lost"] for table in rankings.values()) > 0]
    text = f"the failure of the bank {banks[0]} would do the most harm: {harm}"
    if len(harmful) > 1:
        come = "come the banks" if len(harmful) > 2 else "comes the bank"
        text += f" Next {come} {listing(harmful[1:3])}."
    return _dated(study, text + _how_often_first(study, banks[0]))


def most_exposed(study: Assessment) -> str:
    """Who would suffer most from the failure of another."""
    tables = study.most_exposed(1)
    if not len(banks := next(iter(tables.values())).index):
        return ""
    shares = {name: table["vulnerability"].iloc[0] for name, table in tables.items()}
    return (
        f"The bank {banks[0]} is the most exposed: the failure of another bank would cost it on "
        f"average {_across(study, shares, percent, ' of its capital')}."
    )


def knock_on(study: Assessment) -> str:
    """How many banks would bring down another."""
    counts = {}
    for name, case in study.cases.items():
        table = study.in_period(case.failures.importance)
        counts[name] = (table["failures"] > 0).sum() / len(case.exposures.claims)
    n_banks = max(case.systems[study.t].trading.sum() for case in study.cases.values())
    return (
        f"Of the {n_banks:,} banks that lend or borrow, {'on average ' if study.is_drawn else ''}"
        f"{_across(study, counts, after=' would take another bank down with them')}."
    )


def scenario(study: Assessment) -> str:
    """What the scenario does, and how much of that needs no contagion."""
    shock, outcomes = study.shock, study.outcomes[study.t]
    who = "the other banks" if len(shock.named) else "the banks"
    text = f"if {trigger(study)}, {who} would lose {_harm(study, *_means(outcomes, -1))}"
    direct, felled = (list(each.values())[-1] for each in _means(outcomes, 0))
    if direct:
        text += (
            f" With no contagion at all, they would lose {percent(direct)} and {how_many(felled)} "
            f"would {failing(study)}."
        )
    if study.given_shock is None and not study.are_all_alike():
        text += " No other bank's failure would do more harm."
    claims = next(iter(study.cases.values())).systems[study.t].claims
    if idle := [k for k in shock.named if not any(draw.borrowed[k] for draw in claims)]:
        text += f" Other banks have no claims on {named(shock.banks[idle])}."
    return _dated(study, text)


def failing(study: Assessment) -> str:
    """The verb for a bank's failure."""
    minimum = study.request.rule.minimum
    return f"be under the minimum of {100 * minimum:g}%" if minimum else "fail"


def trigger(study: Assessment) -> str:
    """Such as "the bank A fails and every bank loses 2% of its other assets"."""
    shock, parts = study.shock, []
    if len(shock.named):
        parts.append(
            f"{named(shock.banks[shock.named])} fail{'s' if len(shock.named) == 1 else ''}"
        )
    sizes, base = shock.sizes[study.period], SHOCK_KINDS[shock.kind]
    struck = shock.banks[sizes > 0]
    who = named(struck, 3) if len(struck) <= 3 else counted(len(struck), "bank")
    verb, own = ("loses", "its") if len(struck) == 1 else ("lose", "their")
    if not len(struck):
        return parts[0] if parts else "no bank has a direct loss"
    if not base:
        in_all = "" if len(struck) == 1 else " in all"
        parts.append(f"{who} {verb} {number(sizes.sum())}{in_all} on other assets")
    elif np.ptp(sizes) == 0:
        parts.append(f"every bank loses {100 * sizes[0]:g}% of its {base}")
    else:
        ends = dict.fromkeys(map(percent, (sizes[sizes > 0].min(), sizes.max())))
        parts.append(f"{who} {verb} {' to '.join(ends)} of {own} {base}")
    return " and ".join(parts)


def other_rule(study: Assessment) -> str:
    """The same scenario under a second rule, since the choice often matters most of all."""
    rule = study.request.rule
    other = replace(
        rule, name="cascade" if rule.name == "debtrank" else "debtrank", alpha=1, beta=1
    )
    outcomes = {
        name: replace(case, rule=other).outcome(study.shock, study.t)
        for name, case in study.cases.items()
    }
    how = {
        "cascade": "where creditors lose nothing until a bank has failed",
        "debtrank": "where creditors begin to lose before a bank has failed",
    }
    text = (
        f"These figures follow {RULE_NAMES[rule.name]}. Under {RULE_NAMES[other.name]}, "
        f"{how[other.name]}, the loss {_condition(study)} is "
        f"{_across(study, _means(outcomes, -1)[0], percent)}."
    )
    if any(amplifier(case.systems[study.t], other) for case in study.cases.values()):
        text += " But there losses feed on themselves, so a far smaller shock may do as much."
    return text


def how_sure(study: Assessment) -> str:
    """How far the results move with the links that are not known."""
    if not study.is_drawn:
        return ""
    name, outcome = next(iter(study.outcomes[study.t].items()))
    ends = " to ".join(dict.fromkeys(map(percent, band(outcome.lost[:, -1]))))
    text = (
        f"The links were drawn at random. In nine of ten {_networks(name)}, the loss "
        f"{_condition(study)} is {ends}."
    )
    if study.totals is not None:
        return f"{text} On real data, such ranges have proved too narrow."
    if study.scores is None:
        return text
    held = [
        f"{percent(np.average(rows['coverage'], weights=rows['cases']))} of {measure}"
        for measure, rows in study.scores.groupby("measure", sort=False)
    ]
    text += (
        f" In {counted(study.scores['period'].nunique(), 'past period')}, each forecast from those "
        f"before it, such ranges for single banks held {listing(held)}."
    )
    harm = study.scores[study.scores["measure"] == HARM]
    if unchanged := harm["cases"] @ harm["no_change_crps"]:
        text += (
            f" The error in that harm was {harm['cases'] @ harm['crps'] / unchanged:.2f} times "
            "that of assuming no change, by the ranked probability score."
        )
    return text


def rebuilt(study: Assessment) -> str:
    """What reconstruction gave."""
    table = study.in_period(networks(study))
    links = [f"{count:,.0f}" for count in table["links"]]
    banks = counted(len(study.exposures.banks), "bank")
    if len(links) == 2:
        return _dated(
            study,
            f"the totals of {banks} fit networks of about {links[0]} to {links[1]} links. They do "
            "not say which is right, so both extremes are shown. If the number of links is known, "
            "give it with --links or --density.",
        )
    n_draws = len(study.exposures.claims)
    made = f"{n_draws} networks of about" if n_draws > 1 else "one network of"
    return _dated(
        study,
        f"the totals of {banks} gave {made} {links[0]} links, with "
        f"{100 * table['placed'].iloc[0]:.3g}% of the volume placed.",
    )


def how_many(count: float) -> str:
    """A number of banks, or a mean of such numbers."""
    return number(float(count), 2) if count else "none"


def _how_often_first(study: Assessment, bank: Label) -> str:
    """Nothing, if it is first in every draw."""
    name, case = next(iter(study.cases.items()))
    table, n_draws = study.in_period(case.failures.importance), len(case.exposures.claims)
    if n_draws == 1:
        return ""
    is_worst = table["lost"] == table.groupby("draw")["lost"].transform("max")
    times = int(is_worst[table["bank"] == bank].sum())
    if times == n_draws:
        return ""
    among = f"{times} of the {n_draws} {_networks(name)} drawn"
    return f" The order depends on the links: {bank} is first in {among}."


def _condition(study: Assessment) -> str:
    return "in the scenario" if study.given_shock else f"if {trigger(study)}"


def _networks(name: str) -> str:
    return f"{name} networks".lstrip()


def _harm(study: Assessment, lost: Mapping[str, float], failures: Mapping[str, float]) -> str:
    capital, fate = (
        _across(study, lost, percent, " of their capital"),
        f" of them would {failing(study)}",
    )
    if not any(failures.values()):
        return f"{capital}, and none{fate}."
    joint = ". On average, " if study.is_drawn else ", and "
    return f"{capital}{joint}{_across(study, failures, after=fate)}."


def _across(
    study: Assessment,
    values: Mapping[str, float],
    words: Callable[[float], str] = how_many,
    after: str = "",
) -> str:
    """Such as "3% of it in the sparsest networks and 2% in the densest"."""
    (first, value), *others = ((name, words(value)) for name, value in values.items())
    if others and others[0][1] == value:
        return f"{value}{after} in both {listing(values)} networks"
    parts = [f"{value}{after} {study.where(first)}", *(f"{x} {study.where(k)}" for k, x in others)]
    return " and ".join(parts).rstrip()


def _means(outcomes: Mapping[str, Outcome], step: int) -> tuple[dict[str, float], dict[str, float]]:
    return (
        {name: each.lost[:, step].mean() for name, each in outcomes.items()},
        {name: each.failures[:, step].mean() for name, each in outcomes.items()},
    )


def _dated(study: Assessment, text: str) -> str:
    return (
        f"In {study.period}, {text}" if study.is_dated and not study.outlook else capitalised(text)
    )
