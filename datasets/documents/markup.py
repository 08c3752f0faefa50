"""A document as HTML, for a notebook or a page. The templates escape all text."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._utils.notices import LEVELS, by_level
from .blocks import Document, Figure


def as_fragment(document: Document) -> str:
    """What `print` shows, for a notebook's cell."""
    sections = [section for section in document.sections if not section.page_only]
    return _render("fragment.html.j2", document, sections=sections, svg=None)


def as_page(document: Document, svg: Callable[[Figure], str]) -> str:
    """One file that needs no other, with each figure as the markup that `svg` gives."""
    return _render("page.html.j2", document, sections=document.sections, svg=svg)


def _render(template: str, document: Document, **values: Any) -> str:
    notices = by_level(document.warnings)
    levels = {level: [notice for notice in notices if notice.level == level] for level in LEVELS}
    return _templates().get_template(template).render(page=document, notices=levels, **values)


@functools.cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
