"""`interbank stress` and `interbank reconstruct`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.files import user_path
from ....datasets._utils.words import listing
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..options.contagion import StressOptions, lone_file, sheets_in
from ..options.data import OptionalDataOptions, SheetOptions
from ..output import Format, answer, note, print_table
from ..results import OutOption, prepare_folder
from ..saved_fits import load_fit

if TYPE_CHECKING:
    import pandas as pd

    from ...stress_report.assessment import Assessment, Request

TOP = 10
MOST_LINKS_WRITTEN = 5_000_000  # about 200 MB of text


@command(OptionalDataOptions, SheetOptions, StressOptions, RunningOptions)
def stress(
    context: typer.Context,
    fit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", parser=user_path, help="Draw the networks from a saved fit."),
    ] = None,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
) -> None:
    """Find the banks whose failure would cost the others most, or follow one shock.

    Give a network and --balance-sheets with each bank's capital, or only balance sheets.

    Example: interbank stress loans.csv --balance-sheets banks.csv --out results

    Example: interbank stress banks.csv --rule cascade --shock 2% --out results
    """
    from ...stress_report import findings, tables

    request, path = StressOptions.given(context).request(seed), lone_file(context)
    options = sheets_in(context, path)
    if options.balance_sheets is None:
        raise InputError("Give a table of each bank's capital with --balance-sheets FILE.")
    if fit is not None and OptionalDataOptions.given(context).files and path is None:
        raise InputError("Give a network or --fit, not both: a fit holds its own data.")
    prepare_folder(out)
    net = None if path else OptionalDataOptions.given(context).read_if_given()
    try:
        sheets = options.read(with_capital=True)
    except InputError as error:
        hint = " If that file is a network, give the banks' capital with --balance-sheets FILE."
        raise InputError(f"{error}{hint * bool(path)}") from None
    study = _assessed(context, load_fit(fit) if fit else net or sheets, sheets, request)
    if out is not None:
        _write(study, out, {})
    if study.given_shock:
        words, brief, full = findings.scenario, tables.hardest_hit_in_brief, tables.losses
    else:
        words, brief, full = findings.most_systemic, tables.ranking_in_brief, tables.ranking
    table = brief(study, TOP) if output_format is Format.table else full(study)
    _show(words(study), table, output_format)


@command(OptionalDataOptions, SheetOptions, StressOptions, RunningOptions)
def reconstruct(
    context: typer.Context,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
) -> None:
    """Rebuild networks from what each bank lends and borrows in all.

    Give balance sheets or a network. With capital, the report adds a stress test.

    Example: interbank reconstruct banks.csv --density 0.05 --seed 1 --out results
    """
    from ....contagion.reconstruction.rebuild import Plan
    from ...stress_report import findings, tables

    request = StressOptions.given(context).request(seed)
    prepare_folder(out)
    net, sheets = _totals(context)
    capital = sheets if sheets is not None and sheets.capital is not None else None
    if capital is None and (request.fail or request.shock is not None):
        raise InputError("A scenario needs each bank's capital: name its column with --capital.")
    request = replace(request, plan=request.plan or Plan())
    study = _assessed(context, net or sheets, capital if out else None, request)
    if out is not None:
        files = {"totals.csv": tables.totals(study)}
        for name, exposures in study.networks.items():
            size = sum(claims.n_links for draw in exposures.claims for claims in draw)
            if size <= MOST_LINKS_WRITTEN:
                files[f"links{f'-{name}' * bool(name)}.csv"] = tables.links(exposures)
            else:
                note(
                    f"The {size:,} {f'{name} ' * bool(name)}links are too many for a CSV file. In "
                    "Python, interbank.reconstruct gives them."
                )
        _write(study, out, files)
    _show(findings.rebuilt(study), tables.networks(study), output_format)


def _totals(context: typer.Context) -> tuple[Any, Any]:
    """The network and the balance sheets, of which one may be None."""
    from ....datasets.readers.reading import NotRecognised

    data, path = OptionalDataOptions.given(context), lone_file(context)
    options = sheets_in(context, path)
    if not data.files and options.balance_sheets is None:
        raise InputError("Give a file of balance sheets, or a network.")
    net = None if path else data.read_if_given()
    try:
        return net, options.read(with_capital=True)
    except NotRecognised:
        pass
    try:
        return net, options.read(with_capital=None if options.capital else False)
    except NotRecognised as error:
        if path is None or SheetOptions.given(context).chosen():
            raise
        try:
            return data.read(), None
        except InputError as other:
            raise InputError(f"As balance sheets: {error}\nAs a network: {other}") from None


def _assessed(context: typer.Context, source: Any, capital: Any, request: Request) -> Assessment:
    from ....simulators.parallel.runner import Runner
    from ...stress_report.assessment import assess

    study = assess(source, capital, request, Runner(**running_keywords(context)))
    if study.totals is not None:
        for text in study.notes_on_networks():
            note(text)
    if study.is_drawn:
        note(f"Drew {len(study.exposures.claims)} networks with the seed {study.seed}.")
    return study


def _write(study: Assessment, out: Path, files: dict[str, pd.DataFrame]) -> None:
    from ....datasets._utils.files import write_text
    from ....datasets._utils.safe_csv import table_to_csv
    from ...stress_report import tables
    from ...stress_report.report import write_report

    if study.cases:
        files |= {"ranking.csv": tables.ranking(study), "losses.csv": tables.losses(study)}
    write_report(study, out / "report.html")
    for name, table in files.items():
        write_text(out / name, table_to_csv(table))
    note(f"Wrote {listing([*files, 'report.html'])} in {out}.")


def _show(sentence: str, table: pd.DataFrame, output_format: Format) -> None:
    answer(sentence, output_format)
    if output_format is not Format.table:
        print_table(table, output_format)
    elif len(table):
        is_lone = "period" in table and table["period"].nunique() == 1
        print_table(table.drop(columns="period") if is_lone else table)
