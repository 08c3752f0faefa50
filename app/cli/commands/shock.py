"""`interbank shock`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing, number
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, option, running_keywords
from ..options.data import OptionalDataOptions
from ..options.fitness import FITTING, FitnessOptions, fit_with_options
from ..output import Format, note, print_table
from ..saved_fits import load_fit

SHOCK, RESPONSE = "Shock", "Response"
LONG_RUN = "long-run"


@command(OptionalDataOptions, FitnessOptions, RunningOptions)
def shock(
    context: typer.Context,
    bank: Annotated[
        list[str] | None,
        option(
            "Who is shocked; repeat for a group. By default, the largest with room to move.",
            SHOCK,
            metavar="BANK",
        ),
    ] = None,
    every_bank: Annotated[bool, option("Shock all banks together.", SHOCK, "--all")] = False,
    rank: Annotated[
        bool, option("Shock each bank in turn, and rank them.", SHOCK, "--rank")
    ] = False,
    largest_by: Annotated[
        str, option("What makes the largest bank.", SHOCK, metavar="degree|fitness")
    ] = "degree",
    size: Annotated[
        float, option("The change in fitness: -0.7 halves a small bank's links.", SHOCK)
    ] = -1.0,
    role: Annotated[
        str, option("lender, borrower or both.", SHOCK, "--as", metavar="SIDE")
    ] = "lender",
    at: Annotated[
        str | None,
        option(
            "The period of the shock, or long-run. By default, the last.", SHOCK, metavar="LABEL"
        ),
    ] = None,
    statistic: Annotated[
        str,
        option(
            "density, out_degree, in_degree, or a statistic to simulate.", RESPONSE, metavar="NAME"
        ),
    ] = "density",
    of: Annotated[
        str | None, option("The bank whose degree is followed.", RESPONSE, metavar="BANK")
    ] = None,
    horizon: Annotated[int, option("Periods to follow.", RESPONSE)] = 20,
    level: Annotated[float, option("The probability within the band.", RESPONSE)] = 0.9,
    replicates: Annotated[int, option("Runs for a simulated statistic.", RESPONSE)] = 500,
    saved: Annotated[
        Path | None, option("A saved fit, in place of data.", FITTING, "--fit", metavar="FILE")
    ] = None,
    seed: SeedOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Show how far the market's density falls if a bank pulls back, and when it recovers.

    Fits the fitness model to the snapshots, and names the banks left out or held fixed.

    Example: interbank shock trades.csv --period week --bank IT0042 --size -0.7 --seed 1
    """
    net = OptionalDataOptions.given(context).read_if_given()
    fitting = FitnessOptions.given(context).chosen()
    running = running_keywords(context)
    if sum(map(bool, (bank, every_bank, rank))) > 1:
        raise InputError("Give only one of --bank, --all and --rank.")
    if rank and (statistic != "density" or of is not None):
        raise InputError("--rank goes by density: drop --statistic and --of.")
    if (net is None) == (saved is None) or (saved is not None and fitting):
        raise InputError("Give either data files, or --fit FILE with no options for fitting.")
    if net is not None:
        for label in [*(bank or []), *filter(None, [of])]:
            net.bank_code(label)  # a mistyped name should not wait for the fit
    fit = _load(saved) if saved else fit_with_options(net, fitting, seed, running["progress"])
    note(repr(fit))
    named = [fit.data.banks[fit.data.bank_code(label)] for label in bank or []]
    followed = None if of is None else fit.data.banks[fit.data.bank_code(of)]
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
    banks = named or ([] if every_bank else [fit.largest_bank(side=role, by=largest_by, period=at)])
    asked |= {"statistic": statistic, "of": followed, "replicates": replicates, "seed": seed}
    table = fit.impulse_response(dict.fromkeys(banks, size) or size, **asked)
    who = listing(banks) or "every bank in the market that is not held fixed"
    if not bank and not every_bank:
        who += f" (the largest by {largest_by} among those with room to move)"
    note(f"Shock of {size:g} to {who}, as {role}, {when}.")
    print_table(table, output_format)
    note(_in_words(table, statistic, level))


def _load(path: Path) -> Any:
    from ....inference.models.fitness.result import FitnessFit

    if not isinstance(fit := load_fit(path, with_warnings=False), FitnessFit):
        raise InputError(f"{path} holds no fitness paths. Make it with fit --model fitness.")
    return fit


def _in_words(table: Any, statistic: str, level: float) -> str:
    from ....simulators.models.fitness.resilience import alternates

    found, horizon = table.attrs, len(table) - 1

    def time(t: float) -> str:
        return f"beyond {horizon}" if math.isinf(t) else f"{t:g}"

    recovery = f"Back within 10% of that at t = {time(found['recovery_time'])}"
    if math.isinf(found["recovery_time"]):
        recovery = f"Not recovered by t = {horizon}"
    if not math.isinf(found["recovery_time_low"]):
        recovery += (
            f" (band: {time(found['recovery_time_low'])} to {time(found['recovery_time_high'])})"
        )
    row = table.loc[found["peak_time"]]
    if row["low"] < 0 < row["high"]:
        recovery += ". The data does not settle even the sign of that change"
    elif found["peak_low"] < 0 < found["peak_high"]:
        recovery += ". The data does not rule out a larger change the other way at another time"
    if alternates(table["response"]):
        recovery += ". The response alternates, up one period and down the next"
    return (
        f"The largest change in {statistic} is {number(found['peak'], 3)} at t = "
        f"{found['peak_time']} ({level:.0%} band {number(row['low'], 3)} to "
        f"{number(row['high'], 3)}), on a baseline of {number(row['baseline'], 3)}. {recovery}."
    )
