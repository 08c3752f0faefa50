"""Plots as SVG inside the page, drawn with no display and no pyplot."""

import hashlib
import io
import pkgutil
import re
import warnings
from xml.etree import ElementTree

from ...datasets.documents.blocks import Figure

WIDTH = 3.9  # inches: about the width of a phone, and half that of a printed page
SETTINGS = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.labelsize": 9,
    "svg.fonttype": "none",  # text stays text, to be searched and read aloud
    "svg.hashsalt": "interbank",  # the same report, byte for byte, every time
}
REFERENCE = re.compile(r"(?:^|(?<=url\())#([\w-]+)")
SPARE_DECIMALS = re.compile(r"(?<=\.\d)\d+")


def as_svg(picture: Figure) -> str:
    """The picture's markup, unaffected by the user's matplotlib settings."""
    import matplotlib.figure
    import matplotlib.style

    plot = picture.plot
    if isinstance(plot, str):
        module, _, function = plot.rpartition(".")
        plot = pkgutil.resolve_name(f"interbank.app.plots.{module}:{function}")
    markup = io.StringIO()
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # The browser draws the text, and has the scripts that matplotlib's font lacks.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        figure = matplotlib.figure.Figure((WIDTH, picture.height), layout="constrained")
        ax = plot(*picture.data, ax=figure.add_subplot(), **picture.options)
        figure.savefig(markup, format="svg", metadata={"Date": None})
    return _inline(markup.getvalue(), ax.get_title("left"))


def _inline(document: str, title: str) -> str:
    """An SVG file as an element that scales with the page and shares no id with another."""
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(name): value for name, value in element.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    prefix = f"f{hashlib.sha256(document.encode()).hexdigest()[:6]}-"
    ids: dict[str, str] = {}

    def renamed(found: re.Match[str]) -> str:
        return "#" + ids.setdefault(found[1], f"{prefix}{len(ids)}")

    for element in root.iter():
        element.tail = None
        element.text = element.text if element.tag in ("text", "tspan") else None
        for name, value in element.items():
            if name in ("href", "clip-path", "style"):
                element.set(name, REFERENCE.sub(renamed, value).replace("\n", ""))
            elif name in ("d", "x", "y") and element.tag != "image":
                element.set(name, " ".join(SPARE_DECIMALS.sub("", value).split()))
    for element in root.iter():
        if (old := element.attrib.pop("id", None)) in ids:
            element.set("id", ids[old])
    label = " ".join(title.replace(r"\$", "$").split())
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": label}
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]
