"""`interbank reproduce`: the papers' numbers and claims beside ours."""

import importlib
import shutil
import textwrap
from collections import Counter
from dataclasses import asdict
from typing import Annotated, Any

import typer

from interbank.cli.options import Format, FormatOption, SeedOption, option_groups, running_options
from interbank.cli.output import note, print_table
from interbank.reproduce.finding import Finding


@option_groups(running=running_options)
def reproduce(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help="memory, trust, compensation, strategy or fitness. All five by default.",
            show_default=False,
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use fewer and shorter runs, for a rough look.")
    ] = False,
    output_format: FormatOption = Format.table,
    seed: SeedOption = 1,
    running: Any = None,
) -> None:
    """Rerun the papers' experiments, and set each published number or claim beside ours.

    Each verdict is computed from this run: reproduced, partly, not reproduced or not testable.

    A claim that fails is a result, so the exit code stays 0. A full run takes minutes a paper.

    Example: interbank reproduce strategy --quick
    """
    import pandas as pd

    from interbank.datasets.arguments import require_choice
    from interbank.simulators.model import MODELS
    from interbank.simulators.seeds import root_seed

    if model is not None:
        require_choice("model", model, MODELS)
    seed = root_seed(seed)
    rows = []
    for name in MODELS if model is None else [model]:
        paper = importlib.import_module(f"interbank.reproduce.{name}")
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
