from dataclasses import replace

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import interbank as ib
from interbank import plots
from interbank.inference.dimensions import Dimension
from interbank.inference.priors.prior import as_prior
from references import shown_results
from references.shown_results import ODD, ODD_PERIOD

pytestmark = pytest.mark.filterwarnings("ignore:Glyph", "ignore::interbank.InterbankWarning")


def axes():
    return Figure((5.2, 4), layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def fit():
    return shown_results.memory_fit()


@pytest.fixture(scope="module")
def predictive(fit):
    return fit.predictive(["links", "jaccard", "out_degree_ccdf"], simulations=40, seed=1)


@pytest.fixture(scope="module")
def fitness():
    market = ib.FitnessModel(mu=-0.1).simulate(n_banks=6, n_periods=30, seed=1)
    return ib.fit("fitness", shown_results.oddly_named(market), structure="mean-field", seed=1)


@pytest.fixture(scope="module")
def motifs(fit):
    return ib.motif_test(fit.data, draws=200, correction="none", alpha=0.05, seed=1)


@pytest.fixture(scope="module")
def by_period(fit):
    draws = {f"w[{p}]": np.linspace(1, 2, 21) * 3**t for t, p in enumerate(fit.data.periods)}
    return replace(
        fit, draws=pd.DataFrame(draws), dimensions={"w": Dimension("period", fit.data.periods)}
    )


SWEEP = pd.DataFrame(
    [(w, q, k, w * (q or 9) + k) for w in (1, 10, 100) for q in (2, None) for k in range(21)],
    columns=["w", "window", "replicate", "links"],
)
COMPARISON = pd.DataFrame(
    {
        "distance": [0.5, 2.0, np.nan],
        "verdict": ["not rejected", "rejected", "does not apply"],
        "taken_for_trust": [0.1, 0.7, np.nan],
        f"taken_for_{ODD}": [0.9, 0.3, np.nan],
    },
    [ODD, "trust", "memory"],
)
RANKS = pd.DataFrame({"parameter": "w", "rank": [0.01] * 30 + [0.55] * 60 + [1.0] * 10})


@pytest.fixture(scope="module")
def arguments(fit, predictive, fitness, motifs, by_period):
    owed, capital = fit.data.select(periods=fit.data.periods[0]), dict.fromkeys(fit.data.banks, 8)
    owed = replace(owed, amount=np.ones(len(owed.lender)))
    losses = ib.stress(owed, capital, rule="cascade", fail=ODD)
    loans = ib.synthetic_loans(n_banks=20, n_months=10, trades_per_month=200, seed=1)
    book = shown_results.oddly_named(ib.read(loans, period="month", keep=["maturity"]))
    tested = ib.null_test(fit.data, "reciprocity", draws=40, correction="none", alpha=0.1, seed=1)
    return {
        "against_null": (tested,),
        "changes": (book, "volume"),
        "coefficients_over_time": (by_period,),
        "monitor": (book, ODD),
        "relationship_spread": (ib.fit("pricing", book, seed=1),),
        "cascade": (losses,),
        "loss_distribution": (losses,),
        "systemic_banks": (ib.systemic_importance(owed, capital, rule="cascade"),),
        "against_degree": (fit.data, fit.simulate(seed=1)),
        "calibration_ranks": (RANKS,),
        "ccdf": (predictive,),
        "comparison": (COMPARISON,),
        "confusion": (COMPARISON,),
        "core_periphery": (fit.data,),
        "fitness_paths": (fitness, fitness.data.banks),
        "forest": (ib.fit("relationship", ib.RelationshipModel(habit=2).simulate(seed=1)),),
        "impulse_response": (fitness.impulse_response({ODD: -1.0}, horizon=4, draws=10),),
        "jaccard": (fit.data, fit.simulate(seed=1)),
        "motif_key": (),
        "motif_scores": (motifs,),
        "motif_verdicts": (motifs,),
        "network": (fit.data,),
        "over_time": (predictive,),
        "posterior": (fit,),
        "sweep": (SWEEP,),
        "transition_matrix": (fitness,),
        "validated_network": (fit.data,),
        "w_over_time": (by_period,),
    }


BANK_LABELS = {"comparison", "core_periphery", "fitness_paths", "transition_matrix"}
BANK_LABELS |= {"confusion", "network", "systemic_banks", "validated_network", "monitor"}
PERIOD_LABELS = {"fitness_paths", "jaccard", "over_time", "w_over_time"}
PERIOD_LABELS |= {"changes", "coefficients_over_time", "monitor"}


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_is_labelled_as_typed_and_changes_nothing_else(name, arguments, monkeypatch):
    from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

    written = []

    def write(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        assert not ismath
        written.append(text)

    monkeypatch.setattr(RendererAgg, "draw_text", write)
    ax, settings, open_figures = axes(), dict(matplotlib.rcParams), pyplot.get_fignums()
    assert getattr(plots, name)(*arguments[name], ax=ax) is ax
    FigureCanvasAgg(ax.figure).draw()
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == (settings, open_figures)
    assert ax.get_title("left") and ax.get_xlabel()
    assert ax.get_ylabel() or name in ("motif_key", "network", "validated_network")
    assert any(ODD in text for text in written) == (name in BANK_LABELS)
    assert name not in PERIOD_LABELS or any(ODD_PERIOD in text for text in written)
    drawn, page = ax.get_tightbbox(), ax.figure.bbox.padded(1)
    assert page.contains(*drawn.p0) and page.contains(*drawn.p1)


@pytest.mark.parametrize("name", sorted({*plots.__all__} - {"motif_key"}))
def test_every_plot_refuses_the_wrong_thing_before_opening_a_figure(name):
    open_figures = pyplot.get_fignums()
    for wrong in ("fit.nc", pd.DataFrame({"a": [1]})):
        with pytest.raises(ib.InputError):
            getattr(plots, name)(*([wrong, ODD] if name == "monitor" else [wrong]))
    assert pyplot.get_fignums() == open_figures


def test_without_axes_a_plot_opens_its_own_figure(fit):
    figure = plots.posterior(fit).figure
    assert figure.number in pyplot.get_fignums()
    pyplot.close(figure)


def test_mistyped_names_suggest_the_nearest(fit, predictive):
    with pytest.raises(ib.InputError, match="Did you mean 'links'"):
        plots.over_time(predictive, "link")
    with pytest.raises(ib.InputError, match="Did you mean 'w'"):
        plots.posterior(fit, "W")
    with pytest.raises(ib.InputError, match="Did you mean 'clustering'"):
        plots.against_degree(fit.data, quantity="clusters")
    with pytest.raises(ib.InputError, match="w_by_period=True"):
        plots.w_over_time(fit)


@pytest.mark.parametrize(
    ("prior", "draws", "log"),
    [
        ("loguniform(0.001, 10000)", np.geomspace(0.1, 0.4, 101), True),
        ("normal(0, 3)", np.linspace(-1, 2, 50), False),
        ("integers(1, 60)", np.array([2, 2, 3, 7]), False),
        ("integers(1, 5000)", np.array([1, 700, 4999]), False),
        ("integers(1, 9)", np.array([4, 4]), False),
        ("uniform(0, 1)", np.array([0.3, 0.3]), False),
    ],
)
def test_prior_and_posterior_are_densities_on_one_scale(fit, prior, draws, log):
    fit = replace(fit, draws=pd.DataFrame({"w": draws}), priors={"w": as_prior(prior)})
    ax = plots.posterior(fit, truth=draws[0], ax=axes())
    assert (ax.get_xscale() == "log") == log
    for patch in ax.patches:
        height, edges, _ = patch.get_data()
        assert height @ np.diff(np.log(edges) if log else edges) == pytest.approx(1, abs=0.0021)
    interval, median, truth = (list(line.get_xdata()) for line in ax.lines)
    assert interval + median == fit.summary().loc["w", ["low", "high", "median"]].tolist()
    assert truth == [draws[0]] * 2


def test_a_check_over_time_draws_the_data_and_the_band(fit, predictive):
    ax = plots.over_time(predictive, "links", ax=axes())
    counted = fit.data.to_frame().groupby("period", sort=False).size()
    assert ax.lines[-1].get_ydata().tolist() == counted.tolist()
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.mean(predictive.simulated["links"], 0))
    table = predictive.over_time("links")
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*table.low, *table.high}


def test_a_single_period_shows_its_range_as_a_bar():
    ax = plots.over_time(shown_results.own_fit(9, 1, 20), "links", ax=axes())
    (((_, low), (_, high)),) = ax.collections[-1].get_segments()
    assert low < ax.lines[0].get_ydata()[0] < high


def test_a_ccdf_is_log_log_and_passes_through_the_data(predictive):
    ax, degrees = plots.ccdf(predictive, ax=axes()), predictive.observed["out_degree_ccdf"]
    assert ax.get_xscale() == ax.get_yscale() == "log"
    expected = [(x, np.mean(degrees >= x)) for x in np.unique(degrees[degrees > 0])]
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), expected)


def test_a_plain_network_is_plotted_over_time_and_as_a_ccdf(fit):
    links = fit.data.to_frame()
    ax = plots.over_time(fit.data, "links", ax=axes())
    assert ax.lines[0].get_ydata().tolist() == links.groupby("period", sort=False).size().tolist()
    assert ax.get_legend() is None
    trades = links["count"].to_numpy()
    ax = plots.ccdf(fit.data, "link_trades_ccdf", ax=axes())
    expected = [(x, np.mean(trades >= x)) for x in np.unique(trades)]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected)
    assert ax.get_xlabel() == "Number of trades (log scale)"


def test_a_plain_network_says_why_it_cannot_be_plotted(fit):
    first = fit.data.select(periods=slice(1))
    with pytest.raises(ib.InputError, match="plot it with ccdf"):
        plots.over_time(fit.data, "out_degree_ccdf")
    with pytest.raises(ib.InputError, match="plot it with over_time"):
        plots.ccdf(fit.data, "links")
    with pytest.raises(ib.InputError, match="needs several periods"):
        plots.over_time(first, "jaccard")
    with pytest.raises(ib.InputError, match="same periods"):
        plots.over_time(first, ax=plots.over_time(fit.data, ax=axes()))


@pytest.mark.parametrize(
    ("name", "noun"),
    [("impulse_response", "Response"), ("over_time", "Network"), ("ccdf", "Network")],
)
def test_overlaid_plots_get_their_own_colours_and_labels(name, noun, fit):
    data = pd.DataFrame({"response": [-4.0, -2.0]}) if noun == "Response" else fit.data
    ax = axes()
    for label in (None, "_mine", "_mine"):
        getattr(plots, name)(data, label=label, ax=ax)
    key = ax.get_legend()
    assert [text.get_text() for text in key.texts] == [f"{noun} 1", "_mine", "_mine (3)"]
    assert len({line.get_color() for line in key.legend_handles}) == 3


def test_no_label_shows_the_code_name_of_a_statistic():
    net = ib.CompensationModel(n_rounds=3).simulate(n_banks=12, n_periods=3, seed=1)
    for plot, name in ((plots.over_time, "max_k_core"), (plots.ccdf, "out_strength_ccdf")):
        ax = plot(net, name, ax=axes())
        assert "_" not in ax.get_title("left") + ax.get_xlabel() + ax.get_ylabel()


def test_published_points_are_drawn_as_given():
    ax = plots.ccdf(shown_results.points_fit(), ax=axes())
    assert ax.lines[-1].get_xydata().tolist() == [[1, 0.8], [2, 0.5], [4, 0.1]]


@pytest.mark.parametrize("prefix", ["", "A rather long name "])
def test_arrows_run_from_lender_to_borrower(fit, prefix):
    net = replace(fit.data, banks=tuple(prefix + letter for letter in "abcdefghijklmn"))
    ax = plots.validated_network(net, net.periods[1], ax=axes())
    names = [text.get_text() for text in ax.texts]
    places = np.array([text.get_position() for text in ax.texts])
    arrows = {
        tuple(names[np.hypot(*(places - end).T).argmin()] for end in path.vertices[[0, -1]])
        for path in ax.collections[0].get_paths()
    }
    over = ib.validate_links(net.select(periods=net.periods[1])).query("verdict == 'over'")
    assert arrows == set(zip(over.lender, over.borrower, strict=True))
    assert len(arrows) > 3


def test_a_large_validated_network_says_how_much_is_left_out(fit):
    ax = plots.validated_network(fit.data, max_banks=4, ax=axes())
    over = ib.validate_links(fit.data).query("verdict == 'over'")
    total = len(over.groupby(["lender", "borrower"]))
    assert len(ax.texts) <= 4
    assert f"{len(ax.collections[0].get_paths())} of {total} links" in " ".join(
        ax.get_xlabel().split()
    )


def arrows_between(ax, places):
    ends = np.array([patch._posA_posB for patch in ax.patches])
    return np.linalg.norm(ends[:, :, None] - places, axis=3).argmin(axis=2).tolist()


def test_a_drawing_has_each_link_of_the_busiest_banks_and_dots_by_size():
    lender, borrower = [0, 0, 1, 2, 3, 4], [1, 2, 2, 0, 0, 5]
    net = ib.TemporalNetwork.from_codes([0] * 6, lender, borrower, banks=list("abcdef"), periods=1)
    ax = plots.network(net, ax=axes())
    drawn = arrows_between(ax, ax.collections[0].get_offsets().data)
    assert sorted(map(tuple, drawn)) == sorted(zip(lender, borrower, strict=True))
    ax = plots.network(net, sizes={"c": 4, "b": 2, "a": 1}, max_banks=3, ax=axes())
    areas = ax.collections[0].get_sizes()
    assert (areas / areas[0]).tolist() == pytest.approx([1, 2, 4])
    assert len(ax.patches) == 4 and "3 of 6 banks" in " ".join(ax.get_xlabel().split())
    with pytest.raises(ib.InputError, match="no entry for bank d, e and f"):
        plots.network(net, sizes={"c": 4, "b": 2, "a": 1})


def test_each_motif_of_the_key_is_the_triad_that_it_is_called():
    ax = plots.motif_key(ax=axes())
    graph = nx.DiGraph(arrows_between(ax, np.vstack([line.get_xydata() for line in ax.lines])))
    drawn = [nx.triad_type(graph.subgraph(range(k, k + 3))) for k in range(0, 39, 3)]
    assert drawn == [text.get_text().split()[0] for text in ax.texts]


def test_the_core_comes_first_in_the_matrix():
    lender, borrower = [3, 4, 3, 0, 4, 1], [4, 3, 2, 3, 0, 4]
    net = ib.TemporalNetwork.from_codes([0] * 6, lender, borrower, banks=list("abcdez"), periods=1)
    ax = plots.core_periphery(net, ax=axes())
    names = [label.get_text() for label in ax.get_yticklabels()]
    marks = np.argwhere(ax.images[0].get_array().filled(0))
    assert {names[i] + names[j] for i, j in marks} == {"de", "ed", "dc", "ad", "ea", "be"}
    assert names[:2] == ["d", "e"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Core (2)", "Periphery (3)"]


def test_the_jaccard_matrices_share_one_scale(fit):
    networks = fit.data, fit.simulate(seed=1)
    images = plots.jaccard(*networks, ax=axes()).images
    assert images[0].get_clim() == images[1].get_clim()
    for image, net in zip(images, networks, strict=True):
        one, other = (set(net.to_networkx(net.periods[t]).edges) for t in (0, 3))
        assert image.get_array()[0, 3] == pytest.approx(len(one & other) / len(one | other))


def test_the_jaccard_plot_can_weigh_links_by_their_trades():
    net = ib.TemporalNetwork.from_codes(
        [0, 1], [0, 0], [1, 1], count=[1, 4], amount=[1, 2], banks=2, periods=2
    )
    for weight, expected in (("amount", 0.5), ("count", 0.25)):
        image = plots.jaccard(net, weighted=True, weight=weight, ax=axes()).images[0]
        assert image.get_array()[0, 1] == expected


def test_motif_plots_account_for_every_test(motifs):
    scores = np.concatenate([x.get_xdata() for x in plots.motif_scores(motifs, ax=axes()).lines])
    assert sorted(scores[:-2]) == sorted(motifs.z[np.isfinite(motifs.z)])
    bars = plots.motif_verdicts(motifs, ax=axes()).containers
    widths = {bar.get_label(): sum(patch.get_width() for patch in bar) for bar in bars}
    assert sum(widths.values()) == len(motifs)
    assert widths["Over-expressed"] == (motifs.verdict == "over").sum() > 0


def test_fitness_plots_draw_the_fit(fitness):
    path = fitness.paths().query("bank == @ODD and side == 'borrower'")["mean"]
    ax = plots.fitness_paths(fitness, ODD, side="borrower", ax=axes())
    assert ax.lines[0].get_ydata().tolist() == path.tolist()
    image = plots.transition_matrix(fitness, ax=axes()).images[0]
    np.testing.assert_array_equal(image.get_array(), fitness.transition_matrix())
    assert image.norm(0) == pytest.approx(0.5)


def test_a_simulated_response_gets_two_standard_errors():
    table = pd.DataFrame({"response": [-4.0, -2.0], "se": [0.5, 0.25]})
    band = plots.impulse_response(table, ax=axes()).collections[0]
    assert set(band.get_paths()[0].vertices[:, 1]) == {-5, -3, -2.5, -1.5}


def test_w_over_time_draws_each_period(by_period):
    ax = plots.w_over_time(by_period, truth=2, ax=axes())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1.5, 4.5, 13.5, 40.5])
    assert ax.lines[1].get_ydata().tolist() == [2] * 4


def test_a_sweep_has_a_line_for_each_value_and_averages_over_nothing_else():
    ax = plots.sweep(SWEEP, ax=axes())
    assert [line.get_ydata().tolist() for line in ax.lines] == [[12, 30, 210], [19, 100, 910]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["window = 2", "window = None"]
    assert ax.get_xscale() == "log"
    three = pd.concat([SWEEP, SWEEP], keys=[0.1, 0.2], names=["beta"]).reset_index("beta")
    with pytest.raises(ib.InputError, match="also varies window"):
        plots.sweep(three)
    assert len(plots.sweep(three[three.window == 2], x="w", ax=axes()).lines) == 2


def test_a_sweep_keeps_an_infinite_value():
    table = pd.DataFrame({"beta": [np.inf, 0, 5], "replicate": 0, "links": [3, 1, 2]})
    ax = plots.sweep(table, ax=axes())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "5", "inf"]
    assert ax.lines[0].get_ydata().tolist() == [1, 2, 3]


def test_a_comparison_keeps_rows_and_columns_in_one_order():
    assert [bar.get_width() for bar in plots.comparison(COMPARISON, ax=axes()).patches] == [0.5, 2]
    shares = plots.confusion(COMPARISON, ax=axes()).images[0].get_array()
    assert shares.tolist() == [[0.9, 0.1], [0.3, 0.7]]


def test_calibration_ranks_count_every_case():
    band, *bars = plots.calibration_ranks(RANKS, bins=4, ax=axes()).patches
    assert [bar.get_height() for bar in bars] == [30, 0, 60, 10]
    assert (band.get_y(), band.get_y() + band.get_height()) == (17, 34)  # Binomial(100, 1/4)
