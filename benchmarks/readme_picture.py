"""Draw the README's picture from a synthetic market: python -m benchmarks.readme_picture"""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import interbank as ib

PICTURE = Path(__file__).parents[1] / "docs" / "overview.png"
TRUE_W = 0.5


def main() -> None:
    market = ib.MemoryModel(w=TRUE_W).simulate(n_banks=40, n_periods=8, seed=1)
    fit = ib.fit("memory", market, seed=1)
    figure = Figure((12, 4.2), dpi=110, layout="constrained")
    links, estimate, check = figure.subfigures(1, 3)
    ib.plots.validated_network(market, max_banks=24, ax=links.subplots())
    ib.plots.posterior(fit, "w", truth=TRUE_W, zoom=True, ax=estimate.subplots())
    ib.plots.over_time(fit, "jaccard", ax=check.subplots())
    figure.suptitle("The memory model, fitted to a synthetic market of 40 banks")
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(
        PICTURE, optimize=True
    )


if __name__ == "__main__":
    main()
