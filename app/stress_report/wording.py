"""A stress test as a document, for the terminal and the page alike."""

import hashlib
from dataclasses import replace

from ...contagion.accounts import Accounts
from ...contagion.exposures import Fitted
from ...datasets._utils.words import capitalised, counted
from ...datasets.documents.blocks import Block, Bullets, Document, Finding, Gallery, Section
from ...simulators.base import model_name
from ..html_report.provenance import assignments, repeat_section
from . import findings, sections
from .assessment import Assessment

RULES = {
    "debtrank": (
        "Losses spread by DebtRank: a bank that has lost a tenth of its capital is taken to be a "
        "tenth of the way to failing, and its lenders write down their claims in proportion. On a "
        "failed bank they lose {lgd} of their claims. This is the most severe of the usual rules."
    ),
    "cascade": (
        "Losses spread as a cascade: lenders lose nothing until a bank fails, and then {lgd} of "
        "their claims on it."
    ),
    "clearing": (
        "Losses spread by clearing: a failed bank pays out what it has left, and all its "
        "creditors, depositors included, get the same share. It realises {alpha} of its other "
        "assets and {beta} of what banks pay it. Lenders to a bank that is made to fail at the "
        "start lose {lgd} of their claims."
    ),
}
IN_TURN = (
    "Each bank was made to fail in turn, and the losses were followed from borrowers to lenders "
    "until they stopped. A bank matters by the share of the other banks' capital that goes, and by "
    "how many of them fail."
)
FROM_TOTALS = (
    "Only what each bank lends and borrows in all was used, and many networks agree with such "
    "totals. A sparse one puts each bank's money with a few others, so more banks can topple "
    "another. A dense one spreads it thinly, so small failures do little and large ones reach "
    "everybody. The true loss need not lie between the two, and no method can tell which banks are "
    "really linked."
)


def stress_document(study: Assessment, subject: str = "", *, whole: bool = True) -> Document:
    """The findings and the table on `subject`, and if `whole` all that only a page shows.

    The subject is "ranking", "scenario", "vulnerability" or "networks". By default it is the
    user's scenario, or else the ranking.
    """
    subject = subject or ("scenario" if study.given_shock else "ranking")
    topics = dict.fromkeys([subject])
    if whole and study.cases:
        topics |= dict.fromkeys(["ranking", "scenario", "vulnerability"])
    if whole and study.totals is not None:
        topics["networks"] = None
    found, parts = [], []
    for topic in topics:
        finding, section = TOPICS[topic](study)
        if topic == subject:
            found.append(finding)
        else:
            figures = Gallery([finding.figure] if finding.figure else [])
            section = Section(section.heading, [finding.text, figures, *section.blocks], True)
        parts.append(section)
    if subject == "ranking":
        found.append(Finding("Knock-on failures.", findings.knock_on(study)))
    if subject in ("ranking", "scenario"):
        found.append(Finding("Another rule.", findings.other_rule(study)))
        found.append(Finding("How sure this is.", findings.how_sure(study)))
    if whole:
        parts += _further_sections(study)
    kept = [case.systems[study.t].kept.sum() for case in study.cases.values()]
    banks = counted(max(kept, default=len(study.exposures.banks)), "bank")
    when = f" in {study.period}" if study.is_dated else ""
    return Document(
        title="Stress test of the interbank market" if study.cases else "A network from its totals",
        subtitle=f"{banks}{when}, {_origin(study)}",
        warnings=study.warnings,
        findings=[finding for finding in found if finding.text],
        sections=parts,
    )


def _ranking(study: Assessment) -> tuple[Finding, Section]:
    first, *others = sections.ranking_figures(study)
    table = replace(table := sections.ranking_table(study), note=f"{IN_TURN} {table.note}".strip())
    return (
        Finding("Who matters most.", findings.most_systemic(study), first),
        Section("The banks that matter most", [Gallery(others), table]),
    )


def _scenario(study: Assessment) -> tuple[Finding, Section]:
    (first, *others), table = sections.losses_figures(study), sections.losses_table(study)
    if len(study.shock.named):
        first = replace(first, caption=f"{first.caption} Banks made to fail are included.".strip())
    return (
        Finding("The scenario.", findings.scenario(study), first),
        Section("How the losses are spread", [Gallery(others), table if table.rows else ""]),
    )


def _vulnerability(study: Assessment) -> tuple[Finding, Section]:
    table = sections.exposure_table(study)
    return (
        Finding("Who is most exposed.", findings.most_exposed(study)),
        Section("The banks that are most exposed", [table] if table.rows else []),
    )


def _networks(study: Assessment) -> tuple[Finding, Section]:
    table = replace(sections.networks_table(study), note=FROM_TOTALS)
    return (
        Finding("The links are not known.", findings.rebuilt(study)),
        Section("The networks behind these figures", [table]),
    )


TOPICS = {
    "ranking": _ranking,
    "scenario": _scenario,
    "vulnerability": _vulnerability,
    "networks": _networks,
}


def _further_sections(study: Assessment) -> list[Section]:
    parts = [sections.rounds_section(study)] if study.cases else []
    if study.cases and len(study.exposures.periods) > 1:
        parts.append(sections.periods_section(study))
    if study.scores is not None:
        parts.append(sections.scores_section(study))
    return [*parts, _assumptions(study), replace(repeat_section(_facts(study)), page_only=True)]


def _origin(study: Assessment) -> str:
    if study.outlook is not None:
        return f"beside a forecast of their links in {study.outlook.coming[1]}"
    if study.totals is not None:
        return "with links rebuilt from each bank's totals"
    if isinstance(study.source, Fitted):
        return f"with links drawn from a fit of the {model_name(study.source.model)} model"
    return "with the networks given" if study.is_drawn else "with the links given"


def _assumptions(study: Assessment) -> Section:
    rule, blocks = study.request.rule, list[Block]()
    if study.cases:
        shares = {
            name: "that bank's own share" if isinstance(x, Accounts) else f"{100 * x:g}%"
            for name, x in {"lgd": rule.lgd, "alpha": rule.alpha, "beta": rule.beta}.items()
        }
        when = "its loss exceeds its capital"
        if rule.minimum:
            when = (
                f"its capital is under {100 * rule.minimum:g}% of its total assets before the shock"
            )
        lines = [
            RULES[rule.name].format(**shares),
            f"A bank fails when {when}. No bank is counted as losing more "
            "than its capital, and shares are of the capital of the banks that lend, borrow or "
            "are hit by the shock.",
            "Claims are unsecured and are not netted against debts. Collateral would lower the "
            "losses.",
            "Banks do not react, and nobody rescues them. There are no runs and no forced sales, "
            "which would raise the losses.",
            "The report says what a failure would cost, not how likely it is.",
        ]
        if study.outlook is not None:
            lines.append(f"Capital stays as in {study.period}, and the forecast expects no crisis.")
        blocks.append(Bullets(lines))
    if notes := [*study.notes, *study.notes_on_networks()]:
        blocks += ["The data was taken as follows.", Bullets(notes)]
    return Section("What was assumed", blocks, page_only=True)


def _facts(study: Assessment) -> dict[str, object]:
    digest, request = hashlib.sha256(str(study.exposures.banks).encode()), study.request
    if study.totals is not None:
        digest.update(study.totals.given.tobytes())
    else:
        for claims in list(study.networks.values())[-1].claims[0]:
            digest.update(claims.lent.tobytes() + claims.lender.tobytes() + claims.amount.tobytes())
    for case in list(study.cases.values())[:1]:
        for system in case.systems:
            digest.update(b"".join(figure.tobytes() for figure in system.banks))
    rule = {k: "by bank" if isinstance(v, Accounts) else v for k, v in vars(request.rule).items()}
    plan = request.plan and {k: v for k, v in vars(request.plan).items() if v is not None}
    return {
        "Rule": assignments(rule) if study.cases else "",
        "Scenario": capitalised(findings.trigger(study)) if study.cases else "",
        "Reconstruction": assignments(plan or {}),
        "Networks drawn": len(study.exposures.claims) if study.is_drawn else "",
        "Seed": study.seed if study.is_drawn else "",
        "Data hash (SHA-256)": digest.hexdigest(),
    }
