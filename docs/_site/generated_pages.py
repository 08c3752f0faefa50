"""What the site adds to the manual's plain pages: its menu, and the reference from the code."""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import typer
from sphinx.application import Sphinx

import interbank as ib
from interbank.app.cli.command import help_text
from interbank.app.cli.main import app as command_line
from references.public_surface import RETURNED, surface

FOLDER = "generated"
MODULES = {
    "interbank": ("Functions and classes", ib),
    "interbank.validation": ("Statistics", ib.validation),
    "interbank.plots": ("Plots", ib.plots),
    "interbank.testing": ("Testing a model of your own", ib.testing),
}


def setup(app: Sphinx) -> dict[str, bool]:
    """Sphinx's entry to an extension."""
    app.connect("builder-inited", _write_reference)
    app.connect("source-read", _add_menus)
    return {"parallel_read_safe": True}


def _add_menus(app: Sphinx, page: str, source: list[str]) -> None:
    """The site's menu is the front page's lists of links, under the same headings."""
    if page == "index":
        for heading, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.M):
            links = re.findall(r"^- \[(.*?)\]\((.*?)\.(?:md|ipynb)\)", body, re.M)
            entries = [f"{title} <{target}>" for title, target in links]
            if heading == "Reference":
                entries[1:1] = [f"{FOLDER}/{name}" for name in ("commands", *MODULES, "results")]
            if entries:
                source[0] += "\n```{toctree}\n:hidden:\n:caption: " + heading
                source[0] += "".join(f"\n{entry}" for entry in ["", *entries, "```\n"])


def _write_reference(app: Sphinx) -> None:
    folder, promised = Path(app.srcdir) / FOLDER, surface()
    pages = {
        f"{name}.rst": _page(title, _objects(name, module, promised))
        for name, (title, module) in MODULES.items()
    }
    unnamed = [cls for cls in RETURNED if cls.__name__ not in ib.__all__]
    pages["results.rst"] = _page(
        "Objects that functions return",
        (_directive(f"{cls.__module__}.{cls.__name__}", cls, promised) for cls in unnamed),
    )
    commands = typer.main.get_command(command_line).commands  # type: ignore[attr-defined]
    pages["commands.md"] = "\n".join(["# Commands\n", *map(_command, commands.values())])
    folder.mkdir(exist_ok=True)
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")


def _page(title: str, directives: Iterable[str]) -> str:
    return "\n".join([title, "=" * len(title), "", *directives])


def _objects(prefix: str, module: ModuleType, promised: set[str]) -> Iterable[str]:
    for name in sorted(module.__all__, key=str.lower):
        if not inspect.ismodule(value := getattr(module, name)):
            yield _directive(f"{prefix}.{name}", value, promised)


def _directive(path: str, value: Any, promised: set[str]) -> str:
    """Only the members that are promised to users are shown."""
    if not inspect.isclass(value):
        return f".. autofunction:: {path}\n"
    members = [
        name
        for name, member in inspect.getmembers(value)
        if f"{value.__name__}.{name}" in promised
        and (inspect.isroutine(member) or isinstance(member, property))
    ]
    # Users do not build what our functions return, so its constructor is left out.
    lines = [f".. autoclass:: {path}{'()' * (value in RETURNED)}"]
    if members:
        lines += [f"   :members: {', '.join(members)}", "   :inherited-members:"]
    return "\n".join([*lines, ""])


def _command(command: Any) -> str:
    words, _, example = inspect.cleandoc(command.help).partition("Example: ")
    panels: dict[str, list[str]] = {"Options": []}
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        is_option = flags[0].startswith("-")
        name = " or ".join(f"`{flag}`" for flag in flags) if is_option else f"`{flags[0].upper()}`"
        text = help_text(parameter).replace("|", r"\|").replace("*", r"\*")
        if parameter.default not in (None, False, "") and is_option:
            text += f" The default is `{parameter.default}`."
        panels.setdefault(parameter.rich_help_panel or "Options", []).append(f"| {name} | {text} |")
    tables = [f"| {title} | |\n|---|---|\n" + "\n".join(rows) for title, rows in panels.items()]
    shown = [f"```sh\n{example}\n```"] if example else []
    return "\n\n".join([f"## interbank {command.name}", words.strip(), *shown, *tables, ""])
