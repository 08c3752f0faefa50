"""Draw the manual's pictures from synthetic markets: python -m benchmarks.manual_pictures [NAME...]

A function under `@picture` draws on an empty figure, which is saved as docs/pictures/<name>.png.
"""

import io
import sys
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import interbank as ib

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
PICTURES: dict[str, Callable[[Figure], None]] = {}


def picture(draw: Callable[[Figure], None]) -> Callable[[Figure], None]:
    PICTURES[draw.__name__] = draw
    return draw


@picture
def overview(figure: Figure) -> None:
    true_w = 0.5
    market = ib.MemoryModel(w=true_w).simulate(n_banks=40, n_periods=8, seed=1)
    fit = ib.fit("memory", market, seed=1)
    figure.set_size_inches(12, 4.2)
    links, estimate, check = figure.subfigures(1, 3)
    ib.plots.validated_network(market, max_banks=24, ax=links.subplots())
    ib.plots.posterior(fit, "w", truth=true_w, zoom=True, ax=estimate.subplots())
    ib.plots.over_time(fit, "jaccard", ax=check.subplots())
    figure.suptitle("The memory model, fitted to a synthetic market of 40 banks")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"There is no picture {unknown.pop()}. Choose from {', '.join(PICTURES)}.")
    FOLDER.mkdir(exist_ok=True)
    for name in names or PICTURES:
        figure, drawn = Figure((10, 3.6), dpi=110, layout="constrained"), io.BytesIO()
        PICTURES[name](figure)
        figure.savefig(drawn, format="png")
        # A palette makes the file a third of the size.
        small = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
        small.save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
