"""Writing a document as one HTML file that works offline and prints well."""

from pathlib import Path

from ...datasets._utils.files import PathLike, user_path, write_text
from ...datasets.documents.blocks import Document
from ...datasets.documents.markup import as_page
from .drawing import as_svg


def write_page(document: Document, path: PathLike) -> Path:
    """Draw its figures, write the file whole or not at all, and return its path."""
    write_text(path, as_page(document, as_svg))
    return user_path(path)
