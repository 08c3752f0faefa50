"""The options that the commands `stress` and `reconstruct` share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.files import user_path
from ....datasets._utils.words import listing
from ..command import OptionGroup
from ..saved_fits import load_fit
from .common import option, pairs
from .data import OptionalDataOptions, SheetOptions

if TYPE_CHECKING:
    from ...stress_report.assessment import Request

CONTAGION, REBUILDING = "Contagion", "Reconstruction"


def _option(text: str, metavar: str, panel: str = CONTAGION) -> Any:
    return option(text, panel, metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class LossOptions(OptionGroup):
    """What any measure of contagion needs to know."""

    lgd: Annotated[
        str, _option("The share of a claim lost when a bank fails, or one by bank.", "SHARE|FILE")
    ] = "1"
    minimum: Annotated[
        str, _option("A bank fails with capital under this share of its total assets.", "SHARE")
    ] = "0"
    missing: Annotated[
        str, _option("For banks that lack figures: error, drop, or keep as debtors.", "WHAT")
    ] = "error"

    def keywords(self) -> dict[str, Any]:
        """These three options as the Python functions take them."""
        lgd, minimum = _share_or_file("--lgd", self.lgd), _share("--minimum", self.minimum)
        return {"lgd": lgd, "minimum": minimum, "missing": self.missing}


@dataclass(frozen=True, kw_only=True)
class StressOptions(LossOptions):
    """The rule, the scenario, and how to rebuild a network from totals."""

    rule: Annotated[str, _option("debtrank, cascade or clearing.", "NAME")] = "debtrank"
    fail: Annotated[list[str] | None, _option("A bank that fails. Repeatable.", "BANK")] = None
    shock: Annotated[
        str | None,
        _option("What all lose of their other assets, as in 2%, or losses by bank.", "SHARE|FILE"),
    ] = None
    shock_as: Annotated[
        str | None,
        _option("amounts, shares, shares_of_total_assets or shares_of_capital.", "WHAT"),
    ] = None
    loss: Annotated[
        list[str] | None, _option("What one bank loses on them. Repeatable.", "BANK=AMOUNT")
    ] = None
    alpha: Annotated[
        float, _option("Clearing: what a failed bank realises of its other assets.", "SHARE")
    ] = 1.0
    beta: Annotated[float, _option("Clearing: the same of what banks pay it.", "SHARE")] = 1.0
    at: Annotated[
        str | None, _option("The period to show. By default, the last complete one.", "PERIOD")
    ] = None
    method: Annotated[
        str | None, _option("compensation, gravity or max_entropy.", "NAME", REBUILDING)
    ] = None
    density: Annotated[
        float | None, _option("The share of all pairs that are linked.", "SHARE", REBUILDING)
    ] = None
    links: Annotated[float | None, _option("Or the number of links.", "N", REBUILDING)] = None
    n_rounds: Annotated[
        str | None, _option("Or the compensation model's rounds, or its fit.", "N|FILE", REBUILDING)
    ] = None
    draws: Annotated[
        int | None,
        _option("Networks to draw. 200, or fewer among thousands of banks.", "N", REBUILDING),
    ] = None

    def request(self, seed: int | None) -> "Request":
        """The options as the assessment takes them."""
        from ....contagion.reconstruction.rebuild import Plan
        from ....contagion.rules import Rule
        from ...stress_report.assessment import Request

        rounds: Any = self.n_rounds
        if rounds is not None:
            rounds = (
                float(rounds)
                if rounds.lstrip("-").replace(".", "", 1).isdecimal()
                else load_fit(rounds)
            )
        shared = self.keywords()
        return Request(
            rule=Rule.of(self.rule, shared["lgd"], self.alpha, self.beta, shared["minimum"]),
            fail=self.fail or None,
            shock=self._losses(),
            shock_as=self.shock_as,
            plan=Plan.if_given(self.method, self.density, self.links, rounds),
            missing=self.missing,
            period=self.at,
            draws=self.draws,
            seed=seed,
        )

    def _losses(self) -> float | Path | dict[str, float] | None:
        if self.shock is not None and self.loss:
            raise InputError("Give --shock for every bank or --loss for some, not both.")
        if self.shock is not None:
            return _share_or_file("--shock", self.shock)
        losses: dict[str, float] = {}
        for bank, amount in pairs("--loss", self.loss, "BANK=500"):
            if bank in losses:
                raise InputError("--loss names a bank twice. Give its whole loss once.")
            losses[bank] = _number("--loss", amount)
        return losses or None


def with_contagion(context: typer.Context, names: list[str]) -> list[Any]:
    """The names of statistics, with those such as cascade_failures made from the banks' capital."""
    from ....contagion.rules import RULES
    from ....validation.statistics.fragility import MEASURES, contagion

    known: dict[str, dict[str, Any]] = {
        f"{r}_{m}": {"rule": r, "measure": m} for r in RULES for m in MEASURES
    }
    sheets = SheetOptions.given(context).read(with_capital=True)
    if (sheets is None) == any(name in known for name in names):
        raise InputError(
            f"The banks' capital, from --balance-sheets FILE, goes with the statistics "
            f"{listing(known)}. Give both or neither."
        )
    if sheets is None:
        return names
    options = LossOptions.given(context).keywords()
    return [
        contagion(sheets, **known[x], **options) if x in known else x for x in dict.fromkeys(names)
    ]


def lone_file(context: typer.Context) -> Path | None:
    """The one FILE, if nothing says that it is a network and no other holds balance sheets."""
    data = OptionalDataOptions.given(context)
    of_network = any(value for name, value in data.chosen().items() if name != "files")
    if of_network or len(data.files or ()) != 1 or SheetOptions.given(context).balance_sheets:
        return None
    return data.files[0] if data.files else None


def sheets_in(context: typer.Context, path: Path | None) -> SheetOptions:
    """The options of balance sheets, for this file if there is one."""
    given = SheetOptions.given(context)
    return given if path is None else replace(given, balance_sheets=path)


def _share_or_file(flag: str, text: str) -> float | Path:
    try:
        return _share(flag, text)
    except InputError:
        if not user_path(text).exists():
            raise InputError(f"{flag} needs a number or a file; there is no file {text}.") from None
    return user_path(text)


def _share(flag: str, text: str) -> float:
    return _number(flag, text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number; got {text!r}.") from None
