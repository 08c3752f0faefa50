"""Naming a model and setting its parameters on the command line."""

import ast
from typing import Annotated, Any

import typer

from ....datasets._utils.errors import InputError
from .common import pairs

MODEL = "Model"

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Fix a parameter of the model, as in --set window=4. May be repeated.",
        rich_help_panel=MODEL,
    ),
]
SimulationsOption = Annotated[
    int | None,
    typer.Option(help="The most simulations that a fit may run.", rich_help_panel=MODEL),
]
MaxBanksOption = Annotated[
    int | None,
    typer.Option(help="Raise the model's limit on the number of banks.", rich_help_panel=MODEL),
]


def assignments(flag: str, given: list[str] | None, example: str = "window=4") -> dict[str, Any]:
    """NAME=VALUE texts as a dict. Numbers, tuples, true, false and none are read as such."""
    values = {}
    for name, value in pairs(flag, given, example):
        if not value.strip():
            raise InputError(f"{flag} takes NAME=VALUE, and {name} has no value.")
        values[name.replace("-", "_")] = _literal(value.strip())
    return values


def build_model(name: str, parameters: dict[str, Any], sheets: Any) -> Any:
    """The named model with these parameters, and with the balance sheets if there are any."""
    from ....simulators.base import as_model, parameters_of, with_parameters

    model = as_model(name)
    if sheets is not None:
        if "sheets" not in parameters_of(model):
            raise InputError(
                f"The {name} model takes no --balance-sheets; --model compensation does."
            )
        parameters = {**parameters, "sheets": sheets}
    return with_parameters(model, parameters)


def _literal(text: str) -> Any:
    words = {"true": True, "false": False, "none": None, "inf": float("inf")}
    if text.lower() in words:
        return words[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
