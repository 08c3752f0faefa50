"""What makes a function a command: shared groups of options, and help that reads the registry."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import typer
from typer.core import TyperCommand

from ...datasets._utils.errors import InputError
from ...datasets._utils.files import INPUTS, user_path
from ...datasets._utils.pseudonym_key import pseudonyms
from ...simulators.parallel.progress import alive
from .invocation import RUNNING, Invocation
from .output import plain_messages


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """Options that several commands share: a dataclass with a Typer option for each field."""

    @classmethod
    def given(cls, context: typer.Context) -> Self:
        """The values that the user gave to the running command."""
        return context.meta[cls.__name__]

    def chosen(self) -> dict[str, Any]:
        """The options that are not None, by name."""
        return {f.name: value for f in fields(self) if (value := vars(self)[f.name]) is not None}


@dataclass(frozen=True, kw_only=True)
class MessageOptions(OptionGroup):
    """How much a command says, and whether it names banks. Every command has these."""

    verbose: Annotated[
        bool, typer.Option("--verbose", help="Show every remark, and each message as it arises.")
    ] = False
    pseudonyms: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Replace the banks' labels by this key, which is made if absent."
        ),
    ] = None


@dataclass(frozen=True)
class Command:
    """A function whose arguments are its own options, and the groups that it takes as well."""

    function: Callable[..., None]
    groups: tuple[type[OptionGroup], ...]

    def add_to(self, app: typer.Typer) -> None:
        """Offer it under the function's name."""
        groups = (*self.groups, MessageOptions)

        class WithGroups(TyperCommand):
            def __init__(self, *args: Any, **settings: Any) -> None:
                super().__init__(*args, **settings)
                self.parsers = {group.__name__: _parser(group) for group in groups}
                self.params += [p for parser in self.parsers.values() for p in parser.params]

            def invoke(self, ctx: Any) -> Any:
                invocation = Invocation.of(ctx)
                ctx.call_on_close(partial(RUNNING.reset, RUNNING.set(invocation)))
                ctx.call_on_close(partial(INPUTS.reset, INPUTS.set(invocation.inputs)))
                for name, parser in self.parsers.items():
                    values = {p.name: ctx.params.pop(p.name) for p in parser.params}
                    ctx.meta[name] = parser.callback(**values)
                progress = (
                    vars(ctx.meta["RunningOptions"])["progress"]
                    if "RunningOptions" in ctx.meta
                    else None
                )
                with plain_messages(MessageOptions.given(ctx).verbose), alive(show=progress):
                    if (key := MessageOptions.given(ctx).pseudonyms) is not None:
                        _require_outside(user_path(key), ctx.params.get("out"))
                        ctx.with_resource(pseudonyms(key))
                    return super().invoke(ctx)

            def format_help(self, ctx: Any, formatter: Any) -> None:
                parameters: list[Any] = self.params
                for parameter in parameters:
                    parameter.help = help_text(parameter)
                super().format_help(ctx, formatter)

        app.command(cls=WithGroups)(self.function)


def command(*groups: type[OptionGroup]) -> Callable[[Callable[..., None]], Command]:
    """Make a function a command. It reads each group's values with `Group.given(context)`."""
    return lambda function: Command(function, groups)


def _require_outside(key: Path, out: Any) -> None:
    if out is not None and key.resolve().is_relative_to(user_path(out).resolve()):
        raise InputError(
            f"The key {key} would lie in {out}, and be passed on with the results. Keep it "
            "elsewhere, or choose another --out."
        )


def _parser(group: type[OptionGroup]) -> Any:
    """Typer's reading of a group's fields. Its callback builds the group from parsed values."""
    app = typer.Typer(add_completion=False)
    app.command()(group)
    return typer.main.get_command(app)


def help_text(parameter: Any) -> str:
    """Its help with {models}, {methods} and {papers} filled in, which loads the models."""
    from ...simulators.registry import SHIPPED, model_names

    text = parameter.help or ""
    if "{methods}" in text:
        from ...inference.declaration import declaration_of
        from ...inference.fitting import GENERAL_METHODS

        own = {name: declaration_of(name).methods for name in SHIPPED}
        parts = [f"{', '.join(methods)} for {name}" for name, methods in own.items() if methods]
        text = text.replace("{methods}", "; ".join([" or ".join(GENERAL_METHODS), *parts]))
    if "{papers}" in text:
        from ...inference.declaration import published_models

        text = text.replace("{papers}", ", ".join(published_models()))
    return text.replace("{models}", ", ".join(model_names())) if "{models}" in text else text
