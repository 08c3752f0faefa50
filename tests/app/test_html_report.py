import html
import re
import subprocess
import sys
import warnings
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.app.html_report.provenance import assignments
from interbank.datasets._utils.words import told_apart
from interbank.inference.checks.predictive import Predictive
from interbank.inference.dimensions import Dimension
from interbank.inference.wording.agreement import Agreement
from interbank.inference.wording.estimate import fit_document
from interbank.validation.statistics.registry import resolve
from references import shown_results
from references.browser import faults_in
from references.shown_results import ODD, ODD_PERIOD, RandomPairs

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


class Parsed(HTMLParser):
    """A report's words, those of its figures apart, and its elements."""

    def __init__(self, path):
        super().__init__()
        self.path, self.text, self.drawn, self.elements, self.inside = path, "", [], [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.opening = "".join(
            re.split(r"</section>|<section>", path.read_text(encoding="utf-8"))[:2]
        )
        self.opening = html.unescape(
            re.sub(r"(?s)<style>.*?</style>|<svg.*?</svg>|<[^>]+>", "", self.opening)
        )
        self.figures = [attrs["aria-label"] for tag, attrs in self.elements if tag == "svg"]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self.inside = tag

    def handle_data(self, data):
        if self.inside == "text":
            self.drawn.append(data)
        elif self.inside != "style":
            self.text += data


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    def write(result, statistics=None, **options):
        if isinstance(result, ib.Fit):
            options["predictive"] = result.predictive(statistics, simulations=40, seed=3)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ib.InterbankWarning)
            return Parsed(ib.report(result, tmp_path_factory.mktemp("r") / "r.html", **options))

    return write


@pytest.fixture(scope="module")
def fit():
    return shown_results.memory_fit()


@pytest.fixture(scope="module")
def memory(fit, written):
    return written(fit, title=ODD, truth={"w": 0.2})


@pytest.fixture(scope="module")
def ranking(fit):
    models = {ODD: fit, "random": replace(fit, draws=fit.draws * 1e4), "own": RandomPairs()}
    return ib.compare(
        models, fit.data, statistics=["reciprocity", "jaccard"], check_simulations=40, seed=5
    )


@pytest.fixture(scope="module")
def comparison(ranking, written):
    return written(ranking)


@pytest.fixture(scope="module")
def fitness(written):
    market = ib.FitnessModel(mu=-0.1).simulate(n_banks=6, n_periods=30, seed=1)
    market = replace(shown_results.oddly_named(market), amount=np.ones(market.n_trades))
    return written(ib.fit("fitness", market, seed=1), "links")


@pytest.fixture(scope="module")
def points(written):
    return written(shown_results.points_fit())


@pytest.fixture(scope="module")
def tiny(written):
    return written(shown_results.own_fit(n_banks=2, n_periods=1, loans=3))


@pytest.fixture(scope="module")
def wordy(fit, written):
    net = ib.MemoryModel(w=0.05).simulate(n_banks=40, n_periods=12, seed=1)
    banks = tuple(f"Banca Monte dei Paschi di Siena {k}" for k in range(40))
    periods = tuple(f"2024-{t:02}-01..2024-{t:02}-28" for t in range(1, 13))
    return written(replace(fit, data=replace(net, banks=banks, periods=periods)), "links")


@pytest.fixture(scope="module")
def huge(written):
    fit = shown_results.own_fit(n_banks=50_000, n_periods=1000, loans=120, skew=6.0)
    return written(fit, ["links", "reciprocity", "jaccard", "out_degree_ccdf"])


def test_the_report_opens_with_the_estimate_the_warnings_and_the_misses(fit, memory):
    assert "is estimated at 0.2, with a 90% interval of 0.106 to 0.376" in memory.opening
    assert fit.meaning() in memory.opening
    assert all(warning in memory.opening for warning in fit.warnings)
    assert "The data is synthetic" in memory.opening
    assert "The true w is 0.2, inside" in memory.opening
    reproduced, _, missed = memory.opening.partition("What it misses.")
    returned = ib.describe(fit.data, "reciprocity")["reciprocity"].mean()
    assert f"both ways more often than the model says: {returned:.3g} against" in missed
    assert "share of links that are returned" not in reproduced


def test_the_report_names_the_preferential_links(fit, memory):
    over = ib.validate_links(fit.data).query("verdict == 'over'")
    periods = over.groupby(["lender", "borrower"])["period"].nunique()
    traded = len(fit.data.to_frame().groupby(["lender", "borrower"]))
    assert f"Of {traded} lender-borrower pairs that traded, {len(periods)} did" in memory.opening
    for (lender, borrower), n in periods[periods == periods.max()].items():
        assert f"{lender} → {borrower}{n} of 4" in memory.text


def test_the_report_ends_with_what_repeats_it(fit, memory):
    ending = memory.text.partition("To repeat this")[2]
    expected = [ib.__version__, fit.data.fingerprint(), "Seed7", "simulations=321", "window=None"]
    expected += ["loguniform(0.001, 10000)", "40 simulations, seed 3"]
    assert [part for part in expected if part not in ending] == []
    assert fit.data.notes[0] in memory.text


@pytest.mark.parametrize("kind", ["memory", "comparison", "fitness"])
def test_labels_stay_text_and_the_file_stands_alone(kind, request):
    page = request.getfixturevalue(kind)
    assert ODD in page.text and ODD in page.drawn
    assert kind == "comparison" or any(ODD_PERIOD in text for text in page.drawn)
    assert not {"b", "i", "script"} & {tag for tag, _ in page.elements}
    ids = [attrs["id"] for _, attrs in page.elements if "id" in attrs]
    assert len(ids) == len(set(ids))
    for _, attrs in page.elements:
        assert attrs.get("href", "#").startswith(("#", "data:")) and "src" not in attrs
        targets = re.findall(r"(?:url\(|'href': ')#([\w-]+)", str(attrs))
        assert set(targets) <= set(ids)
    assert "http" not in page.path.read_text(encoding="utf-8").replace("http-equiv", "")


def test_a_comparison_gives_its_headline_reasons_and_warnings(fit, ranking, comparison):
    assert ranking.attrs["headline"] in comparison.opening
    assert f"On the fit of the {ODD} model: {fit.warnings[0]}" in comparison.text
    assert fit.warnings[1] not in comparison.opening
    assert f"{ODD} model: {fit.warnings[1]}" in comparison.text
    assert "does not suit own" in comparison.opening
    assert fit.data.fingerprint() in comparison.text


def test_a_fitness_fit_shows_its_dynamics(fitness):
    wanted = {"Lending fitness of some banks", "How changes carry over (B)", "Response to a shock"}
    assert wanted <= set(fitness.figures)
    assert "preferential" not in fitness.text  # no pair has two rows in a period
    assert "dependence_on_lender" not in fitness.text  # the model makes no amounts


def test_published_points_are_reported_without_a_network(points):
    assert "3 points of cumulative distributions" in points.opening
    assert "Borrowers of each active bank" in points.figures
    assert "0 trades" not in points.text and "synthetic" not in points.text


def test_two_banks_and_a_model_of_ones_own_are_enough(tiny):
    assert "Fit of the RandomPairs model" in tiny.opening
    assert "Estimate of loans" in tiny.figures
    assert not re.search(r"\bnan\b", tiny.text, re.IGNORECASE)


@pytest.mark.slow
def test_a_huge_market_makes_a_small_report(huge):
    assert "50,000 banks, 1,000 periods" in huge.opening
    assert huge.path.stat().st_size < 600_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "prior", "draws"),
    [
        ("trust", "tau", "uniform(1, 3)", [1.4, 1.5, 1.6]),
        ("compensation", "n_rounds", "integers(1, 60)", [3, 3, 3]),
        ("strategy", "beta", "uniform(0, 40)", [2.0, 3.0, 4.0]),
    ],
)
def test_the_other_models_are_explained(model, name, prior, draws, written):
    built = getattr(ib, f"{model.capitalize()}Model")()
    net = built.simulate(n_banks=12, n_periods=6, seed=1)
    page = written(shown_results.made_up_fit(built, net, {name: prior}, {name: draws}), "links")
    assert f"In the {model} model" in page.text and f"Estimate of {name}" in page.figures


def checked(observed, simulated, fitted=()):
    statistics = tuple(resolve(list(observed)))
    as_arrays = {name: np.atleast_1d(values).astype(float) for name, values in observed.items()}
    runs = {k: [np.atleast_1d(x).astype(float) for x in xs] for k, xs in simulated.items()}
    return Agreement.of(Predictive(statistics, as_arrays, runs, fitted, (0,), 1))


def by_lead(findings):
    return {finding.lead: finding.text for finding in findings}


def test_a_pass_in_a_wide_range_is_not_sold_as_a_match():
    agreement = checked(
        {"links": 20, "trades": 100, "lenders": 500},
        dict.fromkeys(("links", "trades", "lenders"), range(200)),
        fitted=("lenders",),
    )
    found = by_lead(agreement.findings())
    assert found["What the model reproduces."] == (
        "It passes on 2 of the 3 features that were checked. It was not fitted to 1 of those, "
        "such as the number of trades. It passes on the lender-borrower pairs that traded, but "
        "only in a wide range."
    )
    assert "even of the features it was fitted to" in found["How far to trust it."]


@pytest.mark.parametrize(
    ("missed", "by", "condemned"), [(1, 205, False), (1, 900, True), (3, 205, True)]
)
def test_a_model_is_not_condemned_for_what_chance_explains(missed, by, condemned):
    names = ("links", "trades", "lenders", "borrowers", "core_size", "two_way_links")
    observed = {name: by if k < missed else 100 for k, name in enumerate(names)}
    assert checked(observed, dict.fromkeys(names, range(200)), names).is_rejected == condemned


def test_a_small_miss_is_said_to_be_small():
    agreement = checked({"links": 1020}, {"links": 1000 + np.arange(200) % 3})
    assert agreement.is_rejected
    assert "none is as large as 5%" in by_lead(agreement.findings())["How far to trust it."]


def test_a_distribution_whose_tail_strays_is_not_sold_as_a_match():
    samples = np.random.default_rng(1).poisson(5, (100, 400))
    observed = np.append(samples[0], [90, 95])
    [check] = checked({"in_degree_ccdf": observed}, {"in_degree_ccdf": samples[1:]}).checks
    assert check.reproduced and check.reservation


def test_a_truth_outside_the_interval_is_said_to_be(fit):
    assert "The true w is 5, outside" in fit_document(fit, {"w": 5}).findings[-1].text


def test_w_by_period_is_summed_up_in_one_sentence(fit):
    draws = pd.DataFrame({f"w[{t}]": [t + 1.0, t + 3.0] for t in range(4)})
    fit = replace(fit, draws=draws, dimensions={"w": Dimension("period", tuple(range(4)))})
    found = by_lead(fit_document(fit, {"w": [2, 3, 4, 50]}).findings)
    assert "4 estimates, from 2 for w[0] to 5 for w[3]" in found["The estimate."]
    assert "29% more likely" in found["What the middle one means."]  # 100 / 3.5
    assert "3 of the 4 true values" in found["The data is synthetic."]


def test_print_a_notebook_and_the_page_say_the_same(fit, memory):
    printed, in_notebook = " ".join(repr(fit).split()), html.unescape(fit._repr_html_())
    for finding in fit_document(fit).findings:
        assert all(finding.text in text for text in (printed, in_notebook, memory.opening))


def test_the_report_leads_with_a_figure(memory):
    assert "<svg" in memory.path.read_text(encoding="utf-8").partition("</section>")[0]


def test_numbers_that_differ_look_different():
    assert told_apart(0.99912, 0.99934, np.nan) == ["0.9991", "0.9993", "n/a"]
    assert told_apart(1 / 3, 1 / 3 + 1e-15) == ["0.333", "0.333"]


def test_long_settings_are_identified_by_a_hash():
    one, other = (assignments({"B": np.eye(50) * a, "p": 1}) for a in (0.5, 0.6))
    assert one != other and len(one) < 60 and one.endswith(", p=1")


@dataclass(frozen=True, kw_only=True)
class Doubtful(RandomPairs):
    def simulate(self, like=None, *, seed=None):
        warnings.warn("The market froze.", ib.InterbankWarning, stacklevel=1)
        return super().simulate(like, seed=seed)


def test_a_warning_on_the_way_reaches_the_reader_and_the_caller(tmp_path):
    fit = replace(shown_results.points_fit(), model=Doubtful())
    with pytest.warns(ib.InterbankWarning, match="froze"):
        page = Parsed(ib.report(fit, tmp_path / "report.html", workers=1))
    assert page.opening.count("The market froze.") == 1
    assert f"200 simulations, seed {fit.seed}" in page.text


def test_the_users_matplotlib_settings_neither_matter_nor_change(points, written):
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "k", "font.size": 30}):
        before = dict(matplotlib.rcParams)
        again = written(shown_results.points_fit())
        assert dict(matplotlib.rcParams) == before
    assert again.path.read_bytes() == points.path.read_bytes()


@pytest.mark.slow
def test_the_report_needs_no_pyplot(tmp_path):
    script = (
        "import sys, interbank; from references.shown_results import memory_fit;"
        "fit = memory_fit(); checks = fit.predictive('links', simulations=40, workers=1);"
        "interbank.report(fit, sys.argv[1], predictive=checks);"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    tests = Path(shown_results.__file__).parents[1]
    subprocess.run([sys.executable, "-c", script, tmp_path / "r.html"], cwd=tests, check=True)


def test_bad_input_is_refused_and_nothing_is_written(fit, ranking, tmp_path):
    other = shown_results.own_fit(5, 2, 5).predictive("links", simulations=40, seed=1)
    twin = replace(fit, draws=fit.draws * 2)
    cases = [
        ("fit.nc", {}, "interbank.load"),
        (pd.DataFrame(ranking.to_dict()), {}, "attrs are missing"),
        (ranking, {"truth": {"w": 1}}, "apply to a fit"),
        (fit, {"truth": {"W": 1}}, "Did you mean 'w'"),
        (fit, {"truth": {"w": "one"}}, "must be a finite number"),
        (fit, {"predictive": other}, "this fit's predictive"),
        (fit, {"predictive": twin.predictive("links", simulations=40)}, "this fit's predictive"),
        (ranking[["distance"]], {}, "whole table"),
    ]
    for result, options, message in cases:
        with pytest.raises(ib.InputError, match=message):
            ib.report(result, tmp_path / "report.html", **options)
    assert list(tmp_path.iterdir()) == []


QUICK = ["memory", "comparison", "fitness", "points", "tiny"]
SLOW = [pytest.param(kind, marks=pytest.mark.slow) for kind in ("wordy", "huge")]


@pytest.mark.parametrize("kind", QUICK + SLOW)
def test_a_browser_finds_nothing_wrong(kind, browser, request):
    assert faults_in(browser, request.getfixturevalue(kind).path) == []


def test_the_browser_would_find_a_fault(browser, tmp_path):
    text = '<text x="{}" y="20" font-size="{}">label</text>'.format
    (path := tmp_path / "bad.html").write_text(
        '<img src="missing.png"><p style="width: 900px">wide</p><figure>'
        f'<svg viewBox="0 0 300 50">{text(0, 12)}{text(9, 12)}{text(299, 2)}</svg></figure>'
    )
    found = " ".join(faults_in(browser, path))
    for fault in ("missing.png", "sideways", "no title", "overlaps", "outside", "too small"):
        assert fault in found


@pytest.mark.slow
def test_the_report_on_real_data_holds_up_in_a_browser(data_dir, browser, written):
    columns = {"lender": "Sender", "borrower": "Recipient", "time": "EventDate"}
    net = ib.read(data_dir / "email-2010.csv.gz", period="month", **columns)
    prior, draws = {"w": "loguniform(0.001, 10000)"}, {"w": np.geomspace(0.07, 0.12, 50)}
    page = written(shown_results.made_up_fit(ib.MemoryModel(), net, prior, draws))
    assert "than the model says: 0.855 against" in page.opening
    assert faults_in(browser, page.path) == []
