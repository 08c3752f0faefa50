"""`interbank forecast`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ....datasets._utils.arguments import require_choice, require_integer
from ....datasets._utils.errors import InputError, InterbankWarning, Remark
from ....datasets._utils.words import counted, listing
from ..command import command
from ..options.common import FormatOption, SeedOption, option
from ..options.covariates import CovariateOptions
from ..options.data import OptionalDataOptions
from ..options.model import MODEL, MaxBanksOption, assignments, build_model
from ..output import Format, answer, note, print_table, say, warn
from ..results import prepare_folder, write_table
from ..saved_fits import load_fit

FORECAST = "Forecast"
MODELS = ("relationship", "fitness")


@command(OptionalDataOptions, CovariateOptions)
def forecast(
    context: typer.Context,
    model: Annotated[
        str | None, option("relationship (the default) or fitness.", MODEL, metavar="NAME")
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
        Path | None, option("Write forecast.csv and held_out.csv here.", metavar="DIR")
    ] = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Forecast who will lend to whom, and test the forecast against counting past links.

    With --format csv or json, it prints the probability of every pair.

    Example: interbank forecast trades.csv --period month --out results
    """
    from ....datasets._utils.files import user_path

    require_integer("--steps", steps, at_least=1)
    require_integer("--top", top)
    net, terms = OptionalDataOptions.given(context).read_if_given(), CovariateOptions.given(context)
    of_fitting = model or options or max_banks or any(terms.chosen().values())
    if (net is None) == (saved is None) or (saved is not None and of_fitting):
        raise InputError("Give either data files, or --fit FILE with no options for fitting.")
    prepare_folder(out := out and user_path(out))
    fit = _loaded(saved) if saved else _fitted(net, model, terms, options, max_banks, seed)
    _pass_on_warnings(fit)
    scores = _scores(fit, hold_out)
    with warnings.catch_warnings():
        if scores is not None and steps == 1:  # the held-out periods have said it better
            warnings.simplefilter("ignore", InterbankWarning)
        table = fit.forecast(steps=steps)
    table = table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)
    if out is not None:
        write_table(out / "forecast.csv", table.set_index(["lender", "borrower"]))
        if scores is None:  # an earlier run's would pass for this one's
            (out / "held_out.csv").unlink(missing_ok=True)
        else:
            write_table(out / "held_out.csv", scores)
        note(f"Wrote forecast.csv{'' if scores is None else ' and held_out.csv'} in {out}.")
    answer(_in_words(fit, scores, steps), output_format)
    if output_format is not Format.table:
        print_table(table, output_format)
        return
    if scores is not None:
        print_table(scores)
        print()
    if top:
        say(f"The likeliest links, of {len(table):,} pairs. --out or --format csv gives them all.")
        print_table(table.head(top))


def _fitted(
    net: Any,
    name: str | None,
    terms: CovariateOptions,
    options: list[str] | None,
    max_banks: int | None,
    seed: int | None,
) -> Any:
    from ....inference.fitting import fit_quietly

    require_choice("model to forecast with", name := name or MODELS[0], MODELS)
    given = assignments("--option", options, "half_life=6")
    if clash := [key for key in given if key in ("model", "net", "max_banks", "seed")]:
        raise InputError(f"{clash[0]} has a flag of its own: see interbank forecast --help.")
    if given.get("method") in ("abc", "smc"):
        raise InputError(f"A fit by {given['method']} cannot forecast. Leave out the method.")
    model = build_model(name, terms.parameters(name), None)
    return fit_quietly(model, net, max_banks=max_banks, seed=seed, **given)


def _loaded(path: Path) -> Any:
    from ....inference.models.fitness.result import FitnessFit
    from ....inference.models.relationship.result import RelationshipFit

    if not isinstance(fit := load_fit(path, with_warnings=False), FitnessFit | RelationshipFit):
        raise InputError(
            f"The fit in {path} cannot forecast. Make one with fit --model relationship, or "
            "--model fitness."
        )
    return fit


def _pass_on_warnings(fit: Any) -> None:
    """A relationship forecast does not use the coefficients, so doubts about them are remarks."""
    from ....inference.models.relationship.result import RelationshipFit
    from ....validation.incomplete_periods import warning_of_incomplete_periods

    of_data = warning_of_incomplete_periods(fit.data)
    for text in fit.warnings:
        warn(Remark(text) if isinstance(fit, RelationshipFit) and text not in of_data else text)


def _scores(fit: Any, hold_out: int | None) -> Any:
    if hold_out is not None:
        held = require_integer("--hold-out", hold_out, at_most=fit.data.n_periods - 1)
        return fit.held_out(held) if held else None
    try:
        return fit.held_out()
    except InputError as error:
        warn(f"The forecast is untested, as no period can be held out. {error}")
        return None


def _in_words(fit: Any, scores: Any, steps: int) -> str:
    from ....inference.forecasting.scores import shortfall
    from ....simulators.base import model_name

    subject = (
        f"This is the {model_name(fit.model)} model's forecast for {counted(steps, 'period')} "
        f"after {fit.data.periods[-1]}."
    )
    if scores is None:
        return subject
    mean = scores.mean()
    verdict = "did not clearly beat" if shortfall(scores) else "beat"
    return (
        f"{subject} Tested one period ahead on {listing(scores.index, 3)}, which it had not seen, "
        f"it {verdict} counting how often each pair was linked before: its AUC was "
        f"{mean['auc']:.3f} against {mean['counting_auc']:.3f} (higher is better), and its log "
        f"loss {mean['log_loss']:.3g} against {mean['counting_log_loss']:.3g} (lower is better)."
    )
