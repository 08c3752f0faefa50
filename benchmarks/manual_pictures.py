"""Draw the manual's pictures from synthetic markets: python -m benchmarks.manual_pictures [NAME...]

A function under `@picture` draws on an empty figure, which is saved as docs/pictures/<name>.png.
"""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import interbank as ib
from interbank.app.plots import style, ticks
from interbank.app.plots.curves import curves
from interbank.app.plots.lettering import name_axes
from interbank.datasets._utils.words import counted

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
PICTURES: dict[str, Callable[[Figure], None]] = {}


def picture(draw: Callable[[Figure], None]) -> Callable[[Figure], None]:
    PICTURES[draw.__name__] = draw
    return draw


@picture
def report(figure: Figure) -> None:
    """The first screen of the market report, as Chromium shows it."""
    from playwright.sync_api import sync_playwright

    net = ib.read(ib.synthetic_loans(crisis=True, seed=1), period="month", keep=["maturity"])
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = ib.report(net, Path(folder, "report.html"), title="A synthetic market in a crisis")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 1400})
        page.goto(path.as_uri())
        height = int(page.locator("#summary .gallery").bounding_box()["y"])
        screen = page.screenshot(clip={"x": 0, "y": 0, "width": 900, "height": height})
    figure.figimage(np.asarray(Image.open(io.BytesIO(screen))), resize=True)


@picture
def memory(figure: Figure) -> None:
    activity = ib.MemoryModel(trades_per_period=1500).simulate(n_banks=20, n_periods=12, seed=1)
    markets = {w: ib.MemoryModel(w=w).simulate(like=activity, seed=2) for w in (100, 1, 0.1)}
    *matrices, lasting = figure.subplots(1, 3)
    for ax, w, words in zip(matrices, (100, 0.1), ("Weak", "Strong"), strict=True):
        _, lender, borrower, count, _ = markets[w].links
        trades = np.zeros((activity.n_banks, activity.n_banks))
        np.add.at(trades, (lender, borrower), count)
        trades = trades[np.argsort(-trades.sum(axis=1))][:, np.argsort(-trades.sum(axis=0))]
        style.styled(ax, grid=None).set(xticks=[], yticks=[])
        image = style.matrix(ax, trades, cmap="Blues", norm=LogNorm(1, 3000))
        title = f"{words} memory, w = {w}"
        name_axes(ax, title=title, x="Borrowers, busiest first", y="Lenders, busiest first")
    ticks.colour_bar(ax, image, "Trades")
    found = {
        f"w = {w}": pd.Series(np.diff(ib.validated_network(net).links.offsets), range(1, 13))
        for w, net in markets.items()
    }
    curves(found, "Preferential links", "Period", "Pairs that trade beyond chance", ax=lasting)


@picture
def trust(figure: Figure) -> None:
    model = ib.TrustModel(burn_in=0, steps_per_period=100)
    run = model.run(n_banks=50, n_periods=100, seed=1)
    net, size = run.network, run.balance_sheets.groupby("bank")["size"].first()
    *drawings, scatter = figure.subplots(1, 3)
    moments = {"The first 100 steps": net.periods[0], "After 10,000 steps": net.periods[-1]}
    clients, banks = {}, ib.validation.bank_table(net).set_index(["period", "bank"])["out_degree"]
    for ax, (words, period) in zip(drawings, moments.items(), strict=True):
        ib.plots.network(net, period, sizes=size, ax=ax)
        name_axes(ax, title=words, x="A larger dot is a larger bank.")
        clients[words] = banks[period].rename(size)
    x, y = "Size of the bank", "Banks that it lends to"
    curves(clients, "Large banks become the core", x, y, log="x", dots=True, ax=scatter)


@picture
def compensation(figure: Figure) -> None:
    small, large = (ib.CompensationModel().simulate(n_banks=n, seed=4) for n in (24, 300))
    *drawings, scatter = figure.subplots(1, 3)
    for ax, n_rounds, words in zip(drawings, (1, 4), ("One round", "Four rounds"), strict=True):
        net = ib.CompensationModel(n_rounds=n_rounds).simulate(like=small, seed=1)
        ib.plots.network(net, ax=ax)
        name_axes(ax, title=words, x=f"The same positions make {len(net.links.lender)} links.")
    clients = {}
    for n_rounds in (1, 4, 15):
        banks = ib.validation.bank_table(
            ib.CompensationModel(n_rounds=n_rounds).simulate(like=large, seed=1)
        )
        lenders = banks[banks["lent"] > 0]
        share = 100 * lenders["lent"] / lenders["lent"].sum()
        clients[counted(n_rounds, "round")] = lenders["out_degree"].set_axis(share)
    x, y = "A bank's lending, % of all", "Its borrowers"
    curves(clients, "Positions decide the links", x, y, log="xy", dots=True, ax=scatter)


@picture
def strategy(figure: Figure) -> None:
    *drawings, hubs = figure.subplots(1, 3)
    for ax, beta, words in zip(drawings, (0, 50), ("Blind", "Keen"), strict=True):
        model = ib.StrategyModel(beta=beta, epsilon=1, record="lines")
        ib.plots.network(model.simulate(n_banks=50, n_periods=1, seed=1), ax=ax)
        name_axes(ax, title=f"{words} choice, beta = {beta}", x="Each arrow is a credit line.")
    grid = {"epsilon": [0, 0.5, 1], "beta": [0.5, 1, 2, 5, 10, 20, 50]}
    runs = ib.sweep(
        "strategy", grid, statistics="max_indegree", replicates=4, n_periods=300, seed=1, workers=1
    )
    means = runs.pivot_table("max_indegree", "beta", "epsilon")
    means.columns = ["Seeking low rates", "Mixed", "Seeking liquidity"]
    curves(means, "Lines gather at fit lenders", "beta", "Most clients of a bank", log="x", ax=hubs)


@picture
def fitness(figure: Figure) -> None:
    run = ib.FitnessModel(a=0.9, mu=-0.07, sigma2=0.08).run(n_banks=50, n_periods=60, seed=1)
    paths, degrees, response = figure.subplots(1, 3)
    lending = run.fitness.query("side == 'lender'").pivot_table("theta", "period", "bank")
    borrowers = (
        ib.validation.bank_table(run.network).pivot_table("out_degree", "period", "bank").fillna(0)
    )
    two = {"Bank A": 0, "Bank B": 1}
    for ax, table, title, y in (
        (paths, lending, "Fitness moves slowly", "Lending fitness"),
        (degrees, borrowers, "Links follow it", "Banks that it lends to"),
    ):
        curves({name: table[bank] for name, bank in two.items()}, title, "Period", y, ax=ax)
    responses = {}
    for words, a, b in (("No spillover", 0.6, 0), ("With spillover", 0.6, 0.003)):
        model = ib.FitnessModel(n_banks=50, a=a, b=b, mu=-0.7 * (1 - a - 99 * b))
        responses[words] = 100 * model.impulse_response({0: -2}, horizon=20)["response"]
    x, y = "Periods after the shock", "Change in density, points"
    curves(responses, "One bank pulls back", x, y, ax=response)


@picture
def relationship(figure: Figure) -> None:
    banks = pd.DataFrame({"country": np.arange(45) // 15})
    truth = {"last_link": 0.6, "habit": 3, "mutual": 1.5}
    own = {"same_country": 1.2}
    model = ib.RelationshipModel(**truth, attributes=banks, coefficients=own)
    market = model.simulate(n_banks=45, n_periods=16, seed=1)
    markets = {"Bank sizes alone": ib.RelationshipModel().simulate(market, seed=2)}
    markets["Habit and country"] = market
    left, right = figure.subfigures(1, 2, width_ratios=(3, 2))
    matrices, odds = left.subplots(1, 2), right.subplots()
    for ax, (words, net) in zip(matrices, markets.items(), strict=True):
        periods = np.zeros((net.n_banks, net.n_banks))
        np.add.at(periods, (net.links.lender, net.links.borrower), 1)
        style.styled(ax, grid=None).set(xticks=[], yticks=[])
        image = style.matrix(ax, periods, cmap="Blues", vmin=0, vmax=net.n_periods)
        name_axes(ax, title=words, x="Borrowers, by country", y="Lenders, by country")
    ticks.colour_bar(ax, image, "Periods with a link")
    fit = ib.fit("relationship", market, attributes=banks)
    ib.plots.forest(fit, truth=dict.fromkeys(fit.draws, 0) | truth | own, ax=odds)


@picture
def stress(figure: Figure) -> None:
    rng = np.random.default_rng(1)
    size = rng.lognormal(10, 1.2, 60)
    shares = {side: rng.beta(2, 22, 60) for side in ("assets", "liabilities")}
    shares["capital"] = rng.uniform(0.04, 0.1, 60)
    banks = pd.DataFrame(shares).mul(size, axis=0).assign(bank=[f"B{k}" for k in range(60)])
    nets = ib.reconstruct(banks, density=0.1, draws=100, seed=1)
    ranking = ib.systemic_importance(nets, banks, rule="cascade")
    first = ranking.groupby("bank")["lost"].mean().idxmax()
    losses = ib.stress(nets, banks, rule="cascade", fail=first)
    left, middle, right = (part.subplots() for part in figure.subfigures(1, 3))
    ib.plots.systemic_banks(ranking, ax=left)
    for plot, ax in ((ib.plots.loss_distribution, middle), (ib.plots.cascade, right)):
        plot(losses, ax=ax)
        name_axes(ax, title=f"If {first} fails", x=ax.get_xlabel(), y=ax.get_ylabel())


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
