"""`interbank fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ..command import command
from ..options.common import (
    RUNNING,
    Format,
    FormatOption,
    RunningOptions,
    SeedOption,
    names,
    option,
    running_keywords,
)
from ..options.covariates import CovariateOptions
from ..options.data import DataOptions, SheetOptions
from ..options.model import (
    MODEL,
    MaxBanksOption,
    SetOption,
    SimulationsOption,
    assignments,
    build_model,
)
from ..out_folder import prepare_folder
from ..output import note
from ..results import OutOption, present_fit


def _several(flag: str, metavar: str, text: str) -> Any:
    return option(f"{text} May be repeated.", MODEL, flag, metavar=metavar)


@command(DataOptions, SheetOptions, CovariateOptions, RunningOptions)
def fit(
    context: typer.Context,
    model: Annotated[
        str | None,
        option(
            "One of {models}. By default memory, or relationship where that does not apply.", MODEL
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="{methods}.",
            rich_help_panel=MODEL,
        ),
    ] = None,
    parameters: SetOption = None,
    priors: Annotated[
        list[str] | None, _several("--prior", "NAME=PRIOR", "As in 'w=loguniform(0.01, 100)'.")
    ] = None,
    free: Annotated[
        list[str] | None, _several("--free", "NAME", "Estimate this parameter too.")
    ] = None,
    summaries: Annotated[
        list[str] | None, _several("--summary", "NAME", "A statistic to fit, for the default ones.")
    ] = None,
    options: Annotated[
        list[str] | None,
        _several("--option", "NAME=VALUE", "Of the method, as in structure=scalar."),
    ] = None,
    warm_up: Annotated[
        int | None,
        typer.Option(
            metavar="PERIODS",
            help="Remember so many first periods without scoring them.",
            rich_help_panel=MODEL,
        ),
    ] = None,
    breaks: Annotated[
        list[str] | None, _several("--breaks", "DATE", "Let the coefficients change here.")
    ] = None,
    by_period: Annotated[
        bool, option("Give each period its own coefficients.", MODEL, "--by-period")
    ] = False,
    terms: Annotated[
        list[str] | None, _several("--term", "NAME", "For the pricing model: a further term.")
    ] = None,
    controls: Annotated[
        list[str] | None, _several("--control", "COLUMN", "For pricing: a column of --keep.")
    ] = None,
    simulations: SimulationsOption = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Keep the work here, and resume from it.", rich_help_panel=RUNNING
        ),
    ] = None,
    max_banks: MaxBanksOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Fit a model to your data, and check what it reproduces and what it misses.

    With --out, it writes summary.csv, checks.csv, fit.nc, report.html and run.json.

    Example: interbank fit trades.csv --period month --model memory --seed 1 --out results
    """
    from ....inference import fitting
    from ....inference.declaration import declaration_of

    net = DataOptions.given(context).read()
    sheets = SheetOptions.given(context).read()
    running = running_keywords(context)
    if model is None:
        model, reason = fitting.default_model(net)
        if reason:
            note(f"Fitting the {model} model, since no --model was given. {reason}")
    fixed = assignments("--set", parameters)
    chosen = build_model(model, fixed | CovariateOptions.given(context).parameters(model), sheets)
    methods = fitting.methods_of(chosen)
    estimator = methods.get(method or next(iter(methods)))
    if fixed and estimator and "priors" not in estimator.options:
        raise InputError(
            f"The {model} model estimates all its parameters: use --option, not --set."
        )
    given_priors = assignments("--prior", priors, "'w=uniform(0.1, 10)'")
    if both := [name for name in fixed if name in (*names(free), *given_priors)]:
        raise InputError(f"--set fixes {both[0]}, so leave it out of --free and --prior.")
    # Setting a parameter that is estimated by default takes it out of the fit.
    held = {name: "fixed" for name in declaration_of(chosen).priors if name in fixed}
    keywords = {
        "method": method,
        "priors": held | given_priors or None,
        "free": names(free),
        "summaries": names(summaries) or None,
        "simulations": simulations,
        "checkpoint": checkpoint,
        "max_banks": max_banks,
        "seed": seed,
        **running,
    }
    of_some_methods = {
        "warm_up": warm_up,
        "breaks": names(breaks) or None,
        "by_period": by_period or None,
        "terms": names(terms) or None,
        "controls": names(controls) or None,
    }
    keywords |= {name: value for name, value in of_some_methods.items() if value is not None}
    extra = assignments("--option", options, "structure=scalar")
    if clash := [name for name in extra if name in (*keywords, "model", "net")]:
        raise InputError(f"{clash[0]} has a flag of its own: see interbank fit --help.")
    prepare_folder(out)
    try:
        result = fitting.fit(chosen, net, **keywords, **extra)
    except KeyboardInterrupt:
        if checkpoint is not None:
            note(f"The simulations so far are in {checkpoint}. Run the same command to resume.")
        raise
    if seed is None:
        note(f"Repeat this fit with --seed {result.seed}.")
    present_fit(result, out, output_format, running)
