"""`interbank reproduce`: the papers' numbers, claims and figures beside ours."""

import importlib
import inspect
import shutil
import textwrap
from dataclasses import asdict
from types import ModuleType
from typing import Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing
from ...reproduce.finding import Topic, findings_of, tally
from ...reproduce.page import paper_document
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..options.data import SheetOptions
from ..out_folder import prepare_folder, write_results
from ..output import Format, note, print_table
from ..results import OutOption

QUICK = "These runs are short, so a close verdict can differ from that of a run without --quick."


@command(SheetOptions, RunningOptions)
def reproduce(
    context: typer.Context,
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]", help="One of {papers}. By default all of them.", show_default=False
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use fewer and shorter runs, for a rough look.")
    ] = False,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = 1,
) -> None:
    """Rerun the papers' experiments, and set each published number or claim beside ours.

    With --out, MODEL.html shows our version of the paper's figures beside the verdicts, and
    MODEL.csv holds the verdicts. The compensation model's paper can be rerun on your own
    --balance-sheets.

    A claim that fails is a result, so the exit code stays 0. A full run takes minutes a paper.

    Example: interbank reproduce trust --quick --out results
    """
    import pandas as pd

    from ....simulators.parallel.seeds import root_seed

    running, papers, seed = running_keywords(context), _papers(model), root_seed(seed)
    sheets = SheetOptions.given(context).read()
    on_sheets = [n for n in papers if "sheets" in inspect.signature(papers[n].reproduce).parameters]
    if sheets is not None and not on_sheets:
        raise InputError(f"The {model} model's paper uses no --balance-sheets. Leave them out.")
    prepare_folder(out)
    tables, texts = [], []
    files: dict[str, Any] = {}
    for name, paper in papers.items():
        data = {"sheets": sheets} if name in on_sheets else {}
        topics = paper.reproduce(quick=quick, seed=seed, **data, **running)
        method = inspect.getdoc(paper) or name
        tables.append(pd.DataFrame({"model": name, **asdict(row)} for row in findings_of(topics)))
        files[f"{name}.csv"] = tables[-1]
        if out is not None:  # the figures take runs of their own
            files[f"{name}.html"] = paper_document(method, topics, seed, [QUICK] if quick else [])
        texts.append(_as_text(method, topics))
        if output_format is not Format.table:
            note(f"{name}: {tally(topics)}")
    write_results(out, files, seed=seed)
    if output_format is Format.table:
        print(*texts, sep="\n")
    else:
        print_table(pd.concat(tables, ignore_index=True), output_format)
    if quick:
        note(QUICK)


def _papers(model: str | None) -> dict[str, ModuleType]:
    from ....inference.declaration import declaration_of, published_models

    papers = {}
    for name in [model] if model else published_models():
        if (module := declaration_of(name).experiments) is None:
            raise InputError(
                f"The {name} model comes with no published experiments, so there is nothing to "
                f"rerun. Those that do are {listing(published_models())}. To judge the {name} "
                f"model on your own data, run: interbank fit FILE --model {name}"
            )
        papers[name] = importlib.import_module(module)
    return papers


def _as_text(method: str, topics: list[Topic]) -> str:
    """A paper's tally, method and findings. They are sentences, too long for a table's columns."""
    width = max(60, min(100, shutil.get_terminal_size().columns))

    def wrapped(text: str, label: str = "") -> str:
        margin = 16 if label else 0
        return textwrap.fill(
            text, width, initial_indent=label.ljust(margin), subsequent_indent=" " * margin
        )

    title, *paragraphs = method.split("\n\n")
    blocks = [wrapped(text) for text in (title, tally(topics), *paragraphs)]
    for topic in topics:
        if topic.findings:
            blocks.append(f"{topic.heading}\n{'-' * len(topic.heading)}")
            blocks += [wrapped(topic.remark)] if topic.remark else []
        for row in topic.findings:
            lines = {row.verdict: row.claim, "  published": row.published, "  ours": row.ours}
            blocks.append("\n".join(wrapped(text, label) for label, text in lines.items()))
    return "\n\n".join(blocks) + "\n"
