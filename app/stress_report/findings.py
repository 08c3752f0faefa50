"""The results of a stress test in plain sentences, for the terminal and the report alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...contagion.accounts import named
from ...contagion.cases import Outcome
from ...contagion.rules import Rule
from ...datasets._utils.words import capitalised, counted, listing, number, percent
from ...datasets.labels import Label
from .assessment import Assessment
from .tables import networks

WHERE = {"": "", "sparse": " in the sparsest networks", "dense": " in the densest"}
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
            f"no bank stands out: under {RULE_NAMES[study.request.rule.name]} losses feed on "
            "themselves, and most failures end in the same collapse. If the largest debtor, the "
            f"bank {banks[0]}, fails, {harm} The banks are listed by their debts. To tell them "
            "apart, try a lower loss given default (--lgd) or another rule (--rule).",
        )
    harmful = banks[sum(table["lost"] for table in rankings.values()) > 0]
    come = "come the banks" if len(harmful) > 2 else "comes the bank"
    then = f" Next {come} {listing(harmful[1:3])}."
    text = f"the failure of the bank {banks[0]} would do the most harm: {harm}"
    return _dated(study, text + then * (len(harmful) > 1) + _how_often_first(study, banks[0]))


def knock_on(study: Assessment) -> str:
    """How many banks would bring down another."""
    counts = {}
    for name, case in study.cases.items():
        table = study.in_period(case.importance)
        counts[name] = (table["failures"] > 0).sum() / len(case.exposures.claims)
    n_banks = max(case.markets[study.t].trading.sum() for case in study.cases.values())
    return (
        f"Of the {n_banks:,} banks that lend or borrow, {'on average ' * study.is_drawn}"
        f"{_across(counts, after=' would take another bank down with them')}."
    )


def scenario(study: Assessment) -> str:
    """What the scenario does."""
    shock, outcomes = study.shock, study.outcomes[study.t]
    who = "the other banks" if len(shock.named) else "the banks"
    text = f"if {trigger(study)}, {who} would lose {_harm(study, *_means(outcomes, -1))}"
    direct, felled = (float(np.mean(list(each.values()))) for each in _means(outcomes, 0))
    if direct:
        text += (
            f" With no contagion at all, they would lose {percent(direct)} and {how_many(felled)} "
            "would fail."
        )
    claims = next(iter(study.cases.values())).markets[study.t].claims
    if idle := [k for k in shock.named if not any(draw.borrowed[k] for draw in claims)]:
        text += f" Other banks have no claims on {named(shock.banks[idle])}."
    return _dated(study, text)


def trigger(study: Assessment) -> str:
    """Such as "the bank A fails and every bank loses 2% of its other assets"."""
    shock, parts = study.shock, []
    if len(shock.named):
        parts.append(f"{named(shock.banks[shock.named])} fail{'s' * (len(shock.named) == 1)}")
    if (amounts := shock.amounts[study.period]).any():
        struck = shock.banks[amounts > 0]
        verb = "loses" if len(struck) == 1 else "together lose"
        parts.append(f"{named(struck)} {verb} {number(amounts.sum())} on other assets")
    elif shock.share or not parts:
        parts.append(f"every bank loses {100 * shock.share:g}% of its other assets")
    return " and ".join(parts)


def other_rule(study: Assessment) -> str:
    """The same scenario under a second rule, since the choice often matters most of all."""
    rule = study.request.rule
    other = Rule("cascade" if rule.name == "debtrank" else "debtrank", rule.lgd)
    outcomes = {
        name: replace(case, rule=other).outcome(study.shock, study.t)
        for name, case in study.cases.items()
    }
    how = {
        "cascade": "where creditors lose nothing until a bank has failed",
        "debtrank": "where creditors begin to lose before a bank has failed",
    }
    return (
        f"These figures follow {RULE_NAMES[rule.name]}. Under {RULE_NAMES[other.name]}, "
        f"{how[other.name]}, the loss if {trigger(study)} is "
        f"{_across(_means(outcomes, -1)[0], percent)}."
    )


def how_sure(study: Assessment) -> str:
    """How far the results move with the links that are not known."""
    if not study.is_drawn:
        return ""
    name, outcome = next(iter(study.outcomes[study.t].items()))
    ends = " to ".join(dict.fromkeys(map(percent, band(outcome.lost[:, -1]))))
    return (
        f"The links were drawn at random. In nine of ten {f'{name} ' * bool(name)}networks, the "
        f"loss if {trigger(study)} is {ends}. On real data, such ranges have proved too narrow."
    )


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


def band(values: np.ndarray) -> tuple[float, float]:
    """The central 90% of draws, taken outwards as in `interbank.stress_summary`."""
    return np.quantile(values, 0.05, method="lower"), np.quantile(values, 0.95, method="higher")


def how_many(count: float) -> str:
    """A number of banks, or a mean of such numbers."""
    return number(float(count), 2) if count else "none"


def _how_often_first(study: Assessment, bank: Label) -> str:
    """Nothing, if it is first in every draw."""
    name, case = next(iter(study.cases.items()))
    table, n_draws = study.in_period(case.importance), len(case.exposures.claims)
    if n_draws == 1:
        return ""
    is_worst = table["lost"] == table.groupby("draw")["lost"].transform("max")
    times = int(is_worst[table["bank"] == bank].sum())
    among = f"{times} of the {n_draws} {f'{name} ' * bool(name)}networks drawn"
    return f" The order depends on the links: {bank} is first in {among}." * (times < n_draws)


def _harm(study: Assessment, lost: Mapping[str, float], failures: Mapping[str, float]) -> str:
    capital = _across(lost, percent, " of their capital")
    if not any(failures.values()):
        return f"{capital}, and none of them would fail."
    mean = "On average, " if study.is_drawn else ""
    joint = f". {mean}" if mean else ", and "
    return f"{capital}{joint}{_across(failures, after=' of them would fail')}."


def _across(
    values: Mapping[str, float], words: Callable[[float], str] = how_many, after: str = ""
) -> str:
    if len(values) > 1 and len(same := set(map(words, values.values()))) == 1:
        return f"{same.pop()}{after} in sparse and dense networks alike"
    parts = (
        f"{words(value)}{after * (k == 0)}{WHERE[name]}"
        for k, (name, value) in enumerate(values.items())
    )
    return " and ".join(parts)


def _means(outcomes: Mapping[str, Outcome], step: int) -> tuple[dict[str, float], dict[str, float]]:
    return (
        {name: each.lost[:, step].mean() for name, each in outcomes.items()},
        {name: each.failures[:, step].mean() for name, each in outcomes.items()},
    )


def _dated(study: Assessment, text: str) -> str:
    return f"In {study.period}, {text}" if len(study.exposures.periods) > 1 else capitalised(text)
