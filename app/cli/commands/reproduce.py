"""`interbank reproduce`: the papers' numbers and claims beside ours."""

import importlib
import shutil
import textwrap
from collections import Counter
from dataclasses import asdict
from typing import Annotated

import typer

from ....datasets._utils.errors import InputError
from ...reproduce.finding import Finding
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..output import Format, note, print_table


@command(RunningOptions)
def reproduce(
    context: typer.Context,
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help="A model that has a paper. All five by default.",
            show_default=False,
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use fewer and shorter runs, for a rough look.")
    ] = False,
    output_format: FormatOption = Format.table,
    seed: SeedOption = 1,
) -> None:
    """Rerun the papers' experiments, and set each published number or claim beside ours.

    Each verdict is computed from this run: reproduced, partly, not reproduced or not testable.

    A claim that fails is a result, so the exit code stays 0. A full run takes minutes a paper.

    Example: interbank reproduce strategy --quick
    """
    import pandas as pd

    from ....inference.declaration import declaration_of
    from ....simulators.parallel.seeds import root_seed
    from ....simulators.registry import SHIPPED

    running = running_keywords(context)
    papers = {name: declaration_of(name).experiments for name in ([model] if model else SHIPPED)}
    if model and not papers[model]:
        raise InputError(f"The {model} model has no paper whose experiments could be rerun.")
    seed = root_seed(seed)
    rows = []
    for name, module in papers.items():
        if module is None:
            continue
        paper = importlib.import_module(module)
        findings = paper.reproduce(quick=quick, seed=seed, **running)
        if output_format is Format.table:
            print(_as_text(paper.__doc__ or name, findings), flush=True)
        rows += [{"model": name, **asdict(finding)} for finding in findings]
        counts = Counter(finding.verdict for finding in findings)
        note(f"{name}: {', '.join(f'{n} {verdict}' for verdict, n in counts.most_common())}.")
    if output_format is not Format.table:
        print_table(pd.DataFrame(rows), output_format)
    if quick:
        note("These runs are short, so a close verdict can differ from that of a full run.")


def _as_text(method: str, findings: list[Finding]) -> str:
    """A paper's method and findings. They are sentences, too long for a table's columns."""
    width = max(60, min(100, shutil.get_terminal_size().columns))
    blocks = [method.strip()]
    for finding in findings:
        lines = {
            finding.verdict: finding.claim,
            "  published": finding.published,
            "  ours": finding.ours,
        }
        blocks.append(
            "\n".join(
                textwrap.fill(
                    text or "-", width, initial_indent=label.ljust(16), subsequent_indent=" " * 16
                )
                for label, text in lines.items()
            )
        )
    return "\n\n".join(blocks) + "\n"
