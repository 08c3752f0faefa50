"""`interbank stress` and `interbank reconstruct`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.files import user_path
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..options.contagion import StressOptions, lone_file, sheets_in
from ..options.data import OptionalDataOptions, SheetOptions
from ..out_folder import prepare_folder, write_results
from ..output import Format, note, print_table, show
from ..results import OutOption
from ..saved_fits import load_fit

if TYPE_CHECKING:
    from ...stress_report.assessment import Assessment, Request

MOST_LINKS_WRITTEN = 5_000_000  # about 200 MB of text


@command(OptionalDataOptions, SheetOptions, StressOptions, RunningOptions)
def stress(
    context: typer.Context,
    fit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", parser=user_path, help="Draw the networks from a saved fit."),
    ] = None,
    ahead: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also test the networks forecast for N periods later."),
    ] = None,
    vulnerability: Annotated[
        bool, typer.Option("--vulnerability", help="Show who is most exposed to others' failures.")
    ] = False,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
) -> None:
    """Find the banks whose failure would cost the others most, or follow one shock.

    Give a network and --balance-sheets with each bank's capital, or only balance sheets.

    Example: interbank stress loans.csv --balance-sheets banks.csv --out results

    Example: interbank stress banks.csv --rule cascade --shock losses.csv --minimum 3%

    Example: interbank stress loans.csv --balance-sheets banks.csv --ahead 1 --fail B7
    """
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
        if path is None:
            raise
        hint = "If that file is a network, give the banks' capital with --balance-sheets FILE."
        raise InputError(f"{error} {hint}") from None
    source, request = load_fit(fit) if fit else net or sheets, replace(request, ahead=ahead)
    study = _assessed(context, source, sheets, request, out, output_format)
    subject = "scenario" if study.given_shock or ahead else "ranking"
    _present(study, "vulnerability" if vulnerability else subject, {}, out, output_format)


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
    from ...stress_report import tables

    request = StressOptions.given(context).request(seed)
    prepare_folder(out)
    net, sheets = _totals(context)
    capital = sheets if sheets is not None and sheets.capital is not None else None
    if capital is None and (request.fail or request.shock is not None):
        raise InputError("A scenario needs each bank's capital: name its column with --capital.")
    request = replace(request, plan=request.plan or Plan())
    source, capital = net or sheets, capital if out else None
    study, files = _assessed(context, source, capital, request, out, output_format), {}
    if out is not None:
        files["totals.csv"] = tables.totals(study)
        for name, exposures in study.networks.items():
            file = f"links-{name}.csv" if name else "links.csv"
            size = sum(claims.n_links for draw in exposures.claims for claims in draw)
            if size <= MOST_LINKS_WRITTEN:
                files[file] = tables.links(exposures)
            else:
                note(
                    f"The {size:,} links are too many for {file}. In Python, "
                    "interbank.reconstruct gives them."
                )
    _present(study, "networks", files, out, output_format)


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


def _assessed(
    context: typer.Context,
    source: Any,
    capital: Any,
    request: Request,
    out: Path | None,
    output_format: Format,
) -> Assessment:
    from ....simulators.parallel.runner import Runner
    from ...stress_report.assessment import assess

    # Files and tables for programs hold every period, and the terminal tells of one.
    if out is None and output_format is Format.table:
        request = replace(request, n_latest=0)
    study = assess(source, capital, request, Runner(**running_keywords(context)))
    for text in study.notes_on_networks():
        note(text)
    if study.is_drawn:
        note(f"Drew {len(study.exposures.claims)} networks with the seed {study.seed}.")
    return study


def _present(
    study: Assessment, subject: str, files: dict[str, Any], out: Path | None, output_format: Format
) -> None:
    from ...stress_report import tables
    from ...stress_report.wording import stress_document

    document = stress_document(study, subject, whole=out is not None)
    if out is not None and study.cases:
        files["ranking.csv"], files["losses.csv"] = tables.ranking(study), tables.losses(study)
        files["vulnerability.csv"] = tables.vulnerability(study)
    seed = study.seed if study.is_drawn else None
    write_results(out, {**files, "report.html": document}, seed=seed)
    if output_format is Format.table:
        show(document)
        return
    for finding in document.findings[:1]:
        note(finding.text)
    table_of = {"ranking": tables.ranking, "scenario": tables.losses, "networks": tables.networks}
    print_table(table_of.get(subject, tables.vulnerability)(study), output_format)
