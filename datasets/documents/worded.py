"""Results that show themselves as their document."""

from .blocks import Document
from .markup import as_fragment
from .text import as_text

PRINTED_WIDTH = 100


class Worded:
    """A result that words itself once, in `_document`, for `print` and for a notebook."""

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._document(), width=PRINTED_WIDTH)

    def _repr_html_(self) -> str:
        return as_fragment(self._document())
