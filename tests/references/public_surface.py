"""Everything that users are promised, a line each: names, arguments, members, commands and flags.

After adding to it, run `python -m references.public_surface` to record the new lines.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import interbank as ib
from interbank.app.cli.main import app
from interbank.datasets.links import Links, Snapshot
from interbank.inference.checks.predictive import Predictive
from interbank.inference.estimate import Estimate
from interbank.inference.evaluation.calibration import Calibration
from interbank.inference.forecasting.forecasts import Forecasts
from interbank.inference.models.fitness.result import FitnessFit
from interbank.inference.models.pricing.result import PricingFit
from interbank.inference.models.relationship.result import RelationshipFit
from interbank.simulators.models.compensation.run import CompensationRun
from interbank.simulators.models.fitness.model import FitnessRun
from interbank.simulators.models.fitness.resilience import Resilience
from interbank.simulators.models.strategy.run import StrategyRun
from interbank.simulators.models.trust.run import TrustRun
from interbank.validation.goodness.envelope import Envelope
from interbank.validation.power_law.fit import PowerLaw
from interbank.validation.statistics.registry import all_statistics

RECORD = Path(__file__).with_suffix(".txt")
# Users get these from our functions, so their members are promised and their constructors are not.
RETURNED = (
    *(ib.TemporalNetwork, ib.BalanceSheets, Links, Snapshot, ib.Fit, FitnessFit, Predictive),
    *(RelationshipFit, PricingFit, Envelope, Calibration, PowerLaw, Resilience),
    *(CompensationRun, FitnessRun, StrategyRun, TrustRun),
)
INTERNAL = {
    *("TemporalNetwork.memo", "Fit.n_chains", "Fit.dimensions", "Fit.own_statistics"),
    *("Predictive.scalars", "Predictive.unfitted", "Predictive.statistics"),
    *("Predictive.fitted", "Predictive.periods", "Predictive.seed", "Predictive.origin"),
    *("Predictive.gaps", "Predictive.worst_first", "Predictive.description", "Predictive.vectors"),
    *("ib.Declaration(market_topic=)", "ib.Declaration(if_rejected=)"),
    *("TemporalNetwork.rows", "Predictive.ccdf_points", "Method.options"),
    *("PricingFit.net_of_effects", "ib.Declaration(copied_periods=)"),
    *(f"ib.Method({name}=)" for name in ("result", "sets_model", "prior_draws")),
    *(
        f"ib.Declaration({name}=)"
        for name in ("findings", "figures", "files", "tables", "sections")
    ),
    *(f"ib.Declaration({name}=)" for name in ("cautions", "cross_check", "prepare", "experiments")),
    *("Statistic.suits", "Predictive.copied_periods"),
}


def surface():
    lines = [f"statistic {statistic.name}" for statistic in all_statistics()]
    modules = {"ib": ib, "validation": ib.validation, "plots": ib.plots, "testing": ib.testing}
    for prefix, module in modules.items():
        for name in module.__all__:
            value = getattr(module, name)
            lines.append(f"{prefix}.{name}")
            if inspect.isfunction(value):
                lines += arguments(f"{prefix}.{name}", value)
            elif dataclasses.is_dataclass(value) and value not in RETURNED:
                lines += arguments(f"{prefix}.{name}", value) + members(value, with_fields=False)
    for cls in RETURNED:
        lines += members(cls, with_fields=cls not in (FitnessFit, RelationshipFit, PricingFit))
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        lines += [f"interbank {name}", *(f"interbank {name} {x}" for x in flags if x[0] == "-")]
    return set(lines) - INTERNAL


def arguments(name, function):
    """An argument's place is part of the promise, unless it is keyword-only."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [
        f"{name}({p.name}=)" if p.kind is p.KEYWORD_ONLY else f"{name}({place}: {p.name})"
        for place, p in enumerate(given)
        if p.kind is not p.VAR_KEYWORD
    ]


def members(cls, with_fields):
    parts = [part for part in cls.__mro__ if part not in (*ib.Fit.__mro__, tuple)]
    if cls is ib.Fit:
        parts = [Estimate, Forecasts, cls]
    elif cls in (FitnessFit, RelationshipFit):
        parts.append(Forecasts)
    fields = {name for part in parts for name in inspect.get_annotations(part)}
    defined = {name for part in parts for name in vars(part)}
    lines = []
    for member in fields | defined if with_fields else defined - fields:
        name, value = f"{cls.__name__}.{member}", getattr(cls, member, None)
        if not member.startswith("_") and name not in INTERNAL:
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            lines += [name, *(arguments(name, value) if is_method else ())]
    return lines


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | surface())), "utf-8")
