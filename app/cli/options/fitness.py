"""The options with which `shock` fits the fitness model."""

from dataclasses import dataclass
from typing import Annotated, Any

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import warn
from ..command import OptionGroup
from .common import option
from .data import PERIODS

FITTING = "Fitting"


@dataclass(frozen=True, kw_only=True)
class FitnessOptions(OptionGroup):
    """Which periods and banks to fit, and how."""

    first: Annotated[str | None, option("The first period to use.", PERIODS, metavar="LABEL")] = (
        None
    )
    last: Annotated[str | None, option("The last period to use.", PERIODS, metavar="LABEL")] = None
    method: Annotated[
        str | None,
        option("variational (the default), kf-ssi, n-ssi or nuts.", FITTING, metavar="NAME"),
    ] = None
    structure: Annotated[
        str | None,
        option(
            "mean-field, common-shock, scalar, diagonal or full. By default, chosen by size.",
            FITTING,
            metavar="NAME",
        ),
    ] = None
    directed: Annotated[
        bool | None,
        option(
            "By default, directed unless all links run both ways.",
            FITTING,
            "--directed/--undirected",
        ),
    ] = None
    empty_periods: Annotated[
        str | None,
        option("Take them as missing (the default) or observed.", FITTING, metavar="AS"),
    ] = None
    absent_banks: Annotated[
        str | None,
        option(
            "Before entry and after exit, a bank is missing (the default) or observed.",
            FITTING,
            metavar="AS",
        ),
    ] = None
    max_passes: Annotated[int | None, option("When to give up converging.", FITTING)] = None
    max_banks: Annotated[int | None, option("Raise the limit on the number of banks.", FITTING)] = (
        None
    )
    min_degree: Annotated[
        float | None,
        option(
            "Keep only banks whose summed degrees exceed this, and are never isolated.", FITTING
        ),
    ] = None
    degree_rule: Annotated[
        str | None,
        option(
            "Apply --min-degree to each direction (the default) or their sum.",
            FITTING,
            metavar="each|sum",
        ),
    ] = None


def fit_with_options(
    net: Any, options: dict[str, Any], seed: int | None, progress: bool | None
) -> Any:
    """The fit to the periods and banks that the options choose."""
    from ....inference.fitting import fit_quietly
    from ....inference.models.fitness.active_banks import select_active_banks
    from ....inference.models.fitness.estimate import STRUCTURES

    require_choice("method", options.get("method", "variational"), STRUCTURES)
    start = net.period_code(options.pop("first", net.periods[0]))
    stop = net.period_code(options.pop("last", net.periods[-1])) + 1
    net = net.select(periods=slice(start, stop))
    if "min_degree" in options:
        rule = options.pop("degree_rule", "each")
        chosen = select_active_banks(net, min_degree=options.pop("min_degree"), rule=rule)
        warn(*chosen.notes[len(net.notes) :])
        net = chosen
    elif "degree_rule" in options:
        raise InputError("--degree-rule needs --min-degree.")
    return fit_quietly("fitness", net, seed=seed, progress=progress, **options)
