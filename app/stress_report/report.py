"""`stress_report`: the page, with what was assumed."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from ...contagion.accounts import Capital
from ...contagion.exposures import Fitted
from ...contagion.reconstruction.rebuild import Plan
from ...contagion.rules import Rule
from ...contagion.shocks import Losses
from ...datasets._utils.errors import InputError
from ...datasets._utils.files import PathLike, user_path
from ...datasets._utils.words import capitalised, counted
from ...datasets.balance_sheets import BalanceSheets
from ...datasets.documents.blocks import Block, Bullets, Document, Finding, Section
from ...datasets.labels import Label
from ...simulators.base import model_name
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed
from ..html_report.provenance import assignments, repeat_section
from ..html_report.writing import write_page
from . import findings, sections
from .assessment import Assessment, Request, Source, assess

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


def stress_report(
    source: Source,
    path: PathLike,
    *,
    capital: Capital | None = None,
    rule: str = "debtrank",
    fail: Label | Iterable[Label] | None = None,
    shock: Losses | None = None,
    lgd: float = 1.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
    method: str | None = None,
    density: float | None = None,
    links: float | None = None,
    n_rounds: int | Fitted | None = None,
    period: Label | None = None,
    title: str | None = None,
    draws: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Path:
    """Run a stress test and write its report, for a reader who is no modeller.

    It shows the banks that matter most, how the losses of one scenario are spread, the cascade
    round by round, and what was assumed. It names banks, so keep it as private as the data.

    Parameters
    ----------
    source : TemporalNetwork, list of them, Fit, BalanceSheets or DataFrame
        The networks, as for `stress`, or the totals to rebuild them from, as for `reconstruct`.
    path : path
        The HTML file to write.
    capital : Series, dict, DataFrame or BalanceSheets, optional
        As for `stress`. By default, that of the balance sheets given as `source`.
    rule, fail, shock, lgd, alpha, beta, missing
        As for `stress`. The default scenario is the failure of the bank that ranks first.
    method, density, links, n_rounds
        As for `reconstruct`. If balance sheets come with none of these, the report sets the
        sparsest and the densest networks side by side.
    period : label, optional
        The period to tell in full. By default, the last that does not look incomplete.
    title : str, optional
        In place of the usual one.
    draws : int, optional
        How many networks to draw. By default 200, and down to 20 among thousands of banks.
    seed, workers, executor, progress
        As for `stress`.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        As `stress` and `reconstruct` do.

    Examples
    --------
    >>> import tempfile
    >>> sheets = pd.DataFrame(
    ...     {"bank": list("ABC"), "assets": 4, "liabilities": [2, 4, 6], "capital": 9}
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     stress_report(sheets, f"{folder}/stress.html", method="max_entropy").name
    'stress.html'
    """
    if capital is None:
        if not isinstance(source, BalanceSheets | pd.DataFrame):
            raise InputError("Give each bank's capital with capital=.")
        capital = source
    request = Request(
        rule=Rule(rule, lgd, alpha, beta),
        fail=fail,
        shock=shock,
        plan=Plan.if_given(method, density, links, n_rounds),
        missing=missing,
        period=period,
        draws=draws,
        seed=seed,
    )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    return write_report(assess(source, capital, request, runner), path, title)


def write_report(study: Assessment, path: PathLike, title: str | None = None) -> Path:
    """Write the page. Without capital it tells only of the networks."""
    page = _page(study)
    write_page(page if title is None else replace(page, title=title), path)
    return user_path(path)


def _page(study: Assessment) -> Document:
    result, further, parts = [], [], []
    if study.cases:
        result = [("The scenario.", findings.scenario(study))] if study.given_shock else []
        result.append(("Who matters most.", findings.most_systemic(study)))
        further = [
            ("Knock-on failures.", findings.knock_on(study)),
            ("Another rule.", findings.other_rule(study)),
            ("How sure this is.", findings.how_sure(study)),
        ]
        parts = [
            sections.ranking_section(study),
            sections.losses_section(study),
            sections.rounds_section(study),
        ]
        if len(study.exposures.periods) > 1:
            parts.append(sections.periods_section(study))
    if study.totals is not None:
        result.append(("The links are not known.", findings.rebuilt(study)))
        parts.append(sections.networks_section(study))
    kept = [case.markets[study.t].kept.sum() for case in study.cases.values()]
    banks = counted(max(kept, default=len(study.exposures.banks)), "bank")
    banks += f" in {study.period}" * (len(study.exposures.periods) > 1)
    return Document(
        title="Stress test of the interbank market" if study.cases else "A network from its totals",
        subtitle=f"{banks}, {_origin(study)}",
        warnings=study.warnings,
        findings=[Finding(lead, text) for lead, text in (*result, *further) if text],
        sections=[*parts, _assumptions(study), repeat_section(_facts(study))],
    )


def _origin(study: Assessment) -> str:
    if study.totals is not None:
        return "with links rebuilt from each bank's totals"
    if isinstance(study.source, Fitted):
        return f"with links drawn from a fit of the {model_name(study.source.model)} model"
    return "with the networks given" if study.is_drawn else "with the links given"


def _assumptions(study: Assessment) -> Section:
    rule, blocks = study.request.rule, list[Block]()
    if study.cases:
        shares = {name: f"{100 * vars(rule)[name]:g}%" for name in ("lgd", "alpha", "beta")}
        lines = [
            RULES[rule.name].format(**shares),
            "A bank fails when its loss exceeds its capital. No bank is counted as losing more "
            "than its capital, and shares are of the capital of the banks that lend, borrow or "
            "are hit by the shock.",
            "Claims are unsecured and are not netted against debts. Collateral would lower the "
            "losses.",
            "Banks do not react, and nobody rescues them. There are no runs and no forced sales, "
            "which would raise the losses.",
            "The report says what a failure would cost, not how likely it is.",
        ]
        blocks.append(Bullets(lines))
    if notes := [*study.notes, *study.notes_on_networks()]:
        blocks += ["The data was taken as follows.", Bullets(notes)]
    return Section("What was assumed", blocks)


def _facts(study: Assessment) -> dict[str, object]:
    digest, request = hashlib.sha256(str(study.exposures.banks).encode()), study.request
    if study.totals is not None:
        digest.update(study.totals.given.tobytes())
    else:
        for claims in study.exposures.claims[0]:
            digest.update(claims.lent.tobytes() + claims.lender.tobytes() + claims.amount.tobytes())
    for case in list(study.cases.values())[:1]:
        for market in case.markets:
            digest.update(market.capital.tobytes())
    plan = request.plan and {k: v for k, v in vars(request.plan).items() if v is not None}
    return {
        "Rule": assignments(asdict(request.rule)) if study.cases else "",
        "Scenario": capitalised(findings.trigger(study)) if study.cases else "",
        "Reconstruction": assignments(plan or {}),
        "Networks drawn": len(study.exposures.claims) if study.is_drawn else "",
        "Seed": study.seed if study.is_drawn else "",
        "Data hash (SHA-256)": digest.hexdigest(),
    }
