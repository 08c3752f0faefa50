"""`interbank forecast`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import InterpretationWarning, Notice, collected, warn
from ..command import command
from ..options.common import FormatOption, SeedOption, option
from ..options.covariates import CovariateOptions
from ..options.data import OptionalDataOptions
from ..options.model import MODEL, MaxBanksOption, assignments, build_model
from ..out_folder import prepare_folder, write_results
from ..output import Format, note, print_table, show
from ..saved_fits import load_fit

FORECAST = "Forecast"


@command(OptionalDataOptions, CovariateOptions)
def forecast(
    context: typer.Context,
    model: Annotated[
        str | None,
        option("A model that can forecast. The answer names the default.", MODEL, metavar="NAME"),
    ] = None,
    options: Annotated[
        list[str] | None,
        option(
            "Of the fit, as in half_life=6. May be repeated.",
            MODEL,
            "--option",
            metavar="NAME=VALUE",
        ),
    ] = None,
    saved: Annotated[
        Path | None, option("A saved fit, in place of data.", MODEL, "--fit", metavar="FILE")
    ] = None,
    max_banks: MaxBanksOption = None,
    steps: Annotated[int, option("How many periods ahead.", FORECAST, metavar="N")] = 1,
    hold_out: Annotated[
        int | None,
        option(
            "Test on so many last periods: by default a fifth, and 0 for none.",
            FORECAST,
            metavar="N",
        ),
    ] = None,
    top: Annotated[
        int, option("How many of the likeliest links the table shows.", FORECAST, metavar="N")
    ] = 10,
    seed: SeedOption = None,
    out: Annotated[
        Path | None, option("Write forecast.csv, held_out.csv and report.html here.", metavar="DIR")
    ] = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Forecast who will lend to whom, and test the forecast against counting past links.

    With --format csv or json, it prints the probability of every pair.

    Example: interbank forecast trades.csv --period month --out results
    """
    from ....datasets._utils.files import user_path
    from ....inference.forecasting.forecaster import forecaster_of
    from ....inference.forecasting.forecasts import forecast_table, trial_of_last_period
    from ....inference.forecasting.wording import forecast_document, warnings_of_fit

    require_integer("--steps", steps, at_least=1)
    require_integer("--top", top)
    net, terms = OptionalDataOptions.given(context).read_if_given(), CovariateOptions.given(context)
    of_fitting = model or options or max_banks or any(terms.chosen().values())
    if (net is None) == (saved is None) or (saved is not None and of_fitting):
        raise InputError("Give either data files, or --fit FILE with no options for fitting.")
    prepare_folder(out := out and user_path(out))
    if saved:
        fit = load_fit(saved, with_warnings=False)
    else:
        fit = _fitted(net, model, terms, options, max_banks, seed)
    with collected() as notices:
        forecaster = forecaster_of(fit, fit.data)
        warn(*warnings_of_fit(fit, forecaster))
        table = forecast_table(forecaster, fit.data, steps)
        scores = _scores(fit, hold_out)
        is_tested = scores is not None and steps == 1 and scores["auc"].notna().any()
        if not is_tested:
            warn(*trial_of_last_period(fit, forecaster, steps))
    warn(*notices)
    table = table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)
    document = replace(forecast_document(fit, table, scores, steps, top), warnings=notices)
    files = {"forecast.csv": table, "held_out.csv": scores, "report.html": document}
    write_results(out, files, seed=fit.seed)
    if output_format is Format.table:
        show(document)
    else:
        note(" ".join(finding.text for finding in document.findings))
        print_table(table, output_format)


def _fitted(
    net: Any,
    name: str | None,
    terms: CovariateOptions,
    options: list[str] | None,
    max_banks: int | None,
    seed: int | None,
) -> Any:
    from ....inference.fitting import fit_quietly
    from ....inference.forecasting.forecaster import require_forecasts, usual_model

    given = assignments("--option", options, "half_life=6")
    if clash := [key for key in given if key in ("model", "net", "max_banks", "seed")]:
        raise InputError(f"{clash[0]} has a flag of its own: see interbank forecast --help.")
    name = name or usual_model()
    model = build_model(name, terms.parameters(name), None)
    require_forecasts(model, given.get("method"))
    return fit_quietly(model, net, max_banks=max_banks, seed=seed, **given)


def _scores(fit: Any, hold_out: int | None) -> Any:
    if hold_out is not None:
        held = require_integer("--hold-out", hold_out, at_most=fit.data.n_periods - 1)
        return fit.held_out(held) if held else None
    try:
        return fit.held_out()
    except InputError as error:
        text = f"The forecast is untested, as no period can be held out. {error}"
        warn(Notice(text, InterpretationWarning, "forecast_untested"))
        return None
