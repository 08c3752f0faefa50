"""What the site adds to the manual's plain pages: its menu, and the reference from the code."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import typer
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

import interbank as ib
from interbank.app.cli.command import help_text
from interbank.app.cli.main import app as command_line
from references.public_surface import RETURNED, surface

FOLDER = "generated"
OWN_OPTIONS = "Options"
MODULES = {
    "interbank": ("Functions and classes", ib),
    "interbank.validation": ("Statistics in Python", ib.validation),
    "interbank.plots": ("Plotting functions", ib.plots),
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
    pages["commands.md"] = _commands(commands.values())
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


def _commands(commands: Iterable[Any]) -> str:
    """A section for each command, and then once the groups of options that several share."""
    panels = {command: _panels(command) for command in commands}
    uses = Counter(panel for each in panels.values() for panel in each.items())
    most_used = dict(reversed([panel for panel, n in uses.most_common() if n > 2]))
    shared = {title: table for title, table in most_used.items() if title != OWN_OPTIONS}
    parts = ["# Every command's options"]
    for command, own in panels.items():
        words, _, example = inspect.cleandoc(command.help).partition("Example: ")
        parts += [f"## interbank {command.name}", words.strip()]
        parts += [f"```sh\n{example}\n```"] if example else []
        common = [title for title, table in own.items() if shared.get(title) == table]
        parts += [table for title, table in own.items() if title not in common]
        if common:
            links = (f"[{title}](#{default_slugify(title)})" for title in common)
            parts.append(f"It also takes these groups of options: {', '.join(links)}.")
    parts.append("## Shared options")
    parts += [f"### {title}\n\n{table}" for title, table in sorted(shared.items())]
    return "\n\n".join(parts) + "\n"


def _panels(command: Any) -> dict[str, str]:
    """A table for each heading of the command's help."""
    rows: dict[str, list[str]] = {OWN_OPTIONS: []}
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        is_option = flags[0].startswith("-")
        name = " or ".join(f"`{flag if is_option else flag.upper()}`" for flag in flags)
        text = help_text(parameter).replace("|", r"\|").replace("*", r"\*")
        if is_option and parameter.default not in (None, False, ""):
            default = flags[0] if parameter.default is True else parameter.default
            text += f" The default is `{default}`."
        rows.setdefault(parameter.rich_help_panel or OWN_OPTIONS, []).append(f"| {name} | {text} |")
    return {
        title: "\n".join([f"| {title} | |", "|---|---|", *body]) for title, body in rows.items()
    }
