"""`interbank shock`."""

import math
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from interbank.cli.data_options import PERIODS, read_optional_network
from interbank.cli.options import Format, FormatOption, SeedOption, option_groups, running_options
from interbank.cli.output import note, print_table
from interbank.datasets.arguments import require_choice
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.wording import listing, number

SHOCK, RESPONSE, FITTING = "Shock", "Response", "Fitting"
LONG_RUN = "long-run"


def _option(text: str, panel: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def fitting_options(
    first: Annotated[
        str | None, _option("The first period to use.", PERIODS, metavar="LABEL")
    ] = None,
    last: Annotated[
        str | None, _option("The last period to use.", PERIODS, metavar="LABEL")
    ] = None,
    method: Annotated[
        str | None,
        _option("variational (the default), kf-ssi, n-ssi or nuts.", FITTING, metavar="NAME"),
    ] = None,
    structure: Annotated[
        str | None,
        _option(
            "mean-field, common-shock, scalar, diagonal or full. By default, chosen by size.",
            FITTING,
            metavar="NAME",
        ),
    ] = None,
    directed: Annotated[
        bool | None,
        _option(
            "By default, directed unless all links run both ways.",
            FITTING,
            "--directed/--undirected",
        ),
    ] = None,
    empty_periods: Annotated[
        str | None,
        _option("Take them as missing (the default) or observed.", FITTING, metavar="AS"),
    ] = None,
    max_passes: Annotated[int | None, _option("When to give up converging.", FITTING)] = None,
    min_degree: Annotated[
        float | None,
        _option(
            "Keep only banks whose summed degrees exceed this, and are never isolated.", FITTING
        ),
    ] = None,
    degree_rule: Annotated[
        str | None,
        _option(
            "Apply --min-degree to each direction (the default) or their sum.",
            FITTING,
            metavar="each|sum",
        ),
    ] = None,
) -> dict[str, Any]:
    """Those of the options that were given."""
    return {name: value for name, value in locals().items() if value is not None}


@option_groups(net=read_optional_network, fitting=fitting_options, running=running_options)
def shock(
    net: Any,
    fitting: Any,
    running: Any,
    bank: Annotated[
        list[str] | None,
        _option(
            "Who is shocked; repeat for a group. By default, the largest.", SHOCK, metavar="LABEL"
        ),
    ] = None,
    every_bank: Annotated[bool, _option("Shock all banks together.", SHOCK, "--all")] = False,
    rank: Annotated[
        bool, _option("Shock each bank in turn, and rank them.", SHOCK, "--rank")
    ] = False,
    largest_by: Annotated[
        str, _option("What makes the largest bank.", SHOCK, metavar="degree|fitness")
    ] = "degree",
    size: Annotated[
        float, _option("The change in fitness: -0.7 halves a small bank's links.", SHOCK)
    ] = -1.0,
    role: Annotated[
        str, _option("lender, borrower or both.", SHOCK, "--as", metavar="SIDE")
    ] = "lender",
    at: Annotated[
        str | None,
        _option(
            "The period of the shock, or long-run. By default, the last.", SHOCK, metavar="LABEL"
        ),
    ] = None,
    statistic: Annotated[
        str,
        _option(
            "density, out_degree, in_degree, or a statistic to simulate.", RESPONSE, metavar="NAME"
        ),
    ] = "density",
    of: Annotated[
        str | None, _option("The bank whose degree is followed.", RESPONSE, metavar="LABEL")
    ] = None,
    horizon: Annotated[int, _option("Periods to follow.", RESPONSE)] = 20,
    level: Annotated[float, _option("The probability within the band.", RESPONSE)] = 0.9,
    replicates: Annotated[int, _option("Runs for a simulated statistic.", RESPONSE)] = 500,
    saved: Annotated[
        Path | None, _option("A saved fit, in place of data.", FITTING, "--fit", metavar="FILE")
    ] = None,
    seed: SeedOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Show how far the market's density falls if a bank pulls back, and when it recovers.

    Fits the fitness model to the snapshots, and names the banks left out or held fixed.

    Example: interbank shock trades.csv --period week --bank IT0042 --size -0.7 --seed 1
    """
    if sum(map(bool, (bank, every_bank, rank))) > 1:
        raise InputError("Give only one of --bank, --all and --rank.")
    if rank and (statistic != "density" or of is not None):
        raise InputError("--rank goes by density: drop --statistic and --of.")
    if (net is None) == (saved is None) or (saved is not None and fitting):
        raise InputError("Give either data files, or --fit FILE with no options for fitting.")
    if net is not None:
        for label in [*(bank or []), *filter(None, [of])]:
            net.bank_code(label)  # a mistyped name should not wait for the fit
    fit = _load(saved) if saved else _fit(net, fitting, seed, running["progress"])
    note(repr(fit))
    if at == LONG_RUN:
        at = None
    elif at is None:
        at = fit.data.periods[-1]
    asked = {"side": role, "horizon": horizon, "period": at, "level": level, **running}
    when = "in the long-run state" if at is None else f"in period {at}"
    if rank:
        table = fit.rank_banks(size=size, **asked)
        note(f"Density summed over t = 0 to {horizon}, after a shock of {size:g} as {role} {when}.")
        note(f"A recovery_time of inf means not recovered by t = {horizon}.")
        print_table(table, output_format)
        return
    banks = bank or ([] if every_bank else [fit.largest_bank(side=role, by=largest_by, period=at)])
    asked |= {"statistic": statistic, "of": of, "replicates": replicates, "seed": seed}
    table = fit.impulse_response(dict.fromkeys(banks, size) or size, **asked)
    who = listing(banks) or "every bank that is not held fixed"
    if not bank and not every_bank:
        who += f" (the largest by {largest_by} that is not held fixed)"
    note(f"Shock of {size:g} to {who}, as {role}, {when}.")
    print_table(table, output_format)
    note(_in_words(table, statistic, level))


def _fit(net: Any, options: dict[str, Any], seed: int | None, progress: bool | None) -> Any:
    from interbank.inference.fitness.estimate import STRUCTURES
    from interbank.inference.fitness.panel import select_active_banks
    from interbank.inference.fitting import fit_quietly

    require_choice("method", options.get("method", "variational"), STRUCTURES)
    start = net.period_code(options.pop("first", net.periods[0]))
    stop = net.period_code(options.pop("last", net.periods[-1])) + 1
    net = net.select(periods=slice(start, stop))
    if "min_degree" in options:
        rule = options.pop("degree_rule", "each")
        chosen = select_active_banks(net, min_degree=options.pop("min_degree"), rule=rule)
        for text in chosen.notes[len(net.notes) :]:
            warnings.warn(text, InterbankWarning, stacklevel=1)
        net = chosen
    elif "degree_rule" in options:
        raise InputError("--degree-rule needs --min-degree.")
    return fit_quietly("fitness", net, seed=seed, progress=progress, **options)


def _load(path: Path) -> Any:
    from interbank.inference.fitness.result import FitnessFit
    from interbank.inference.storage import load

    if not isinstance(fit := load(path), FitnessFit):
        raise InputError(f"{path} holds no fitness paths. Make it with fit --model fitness.")
    return fit


def _in_words(table: Any, statistic: str, level: float) -> str:
    found, horizon = table.attrs, len(table) - 1

    def time(t: float) -> str:
        return f"beyond {horizon}" if math.isinf(t) else f"{t:g}"

    recovery = f"Back within 10% of that at t = {time(found['recovery_time'])}"
    if math.isinf(found["recovery_time"]):
        recovery = f"Not recovered by t = {horizon}"
    if not math.isinf(found["recovery_low"]):
        recovery += f" (band: {time(found['recovery_low'])} to {time(found['recovery_high'])})"
    if found["peak_low"] < 0 < found["peak_high"]:
        recovery += ". The data does not settle even the sign of that change"
    return (
        f"The largest change in {statistic} is {number(found['peak'], 3)} ({level:.0%} band "
        f"{number(found['peak_low'], 3)} to {number(found['peak_high'], 3)}), at t = "
        f"{found['peak_time']}, on a baseline of {number(table.baseline[found['peak_time']], 3)}. "
        f"{recovery}."
    )
