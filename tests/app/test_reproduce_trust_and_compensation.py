import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import interbank as ib
from interbank.app.reproduce import compensation, trust
from interbank.app.reproduce.finding import findings_of
from interbank.simulators.parallel.runner import Runner


def test_the_papers_statistics_equal_their_definitions():
    n = 20
    model = ib.TrustModel(burn_in=0, steps_per_period=50, record="balances")
    net, assets = model.simulate(n_banks=n, n_periods=200, seed=1), np.arange(n) ** 2.0
    owed = np.zeros((200, n, n))
    owed[net.links.period, net.links.borrower, net.links.lender] = net.links.amount
    weight, before = owed[-5:].sum(axis=0), owed[-10:-5].sum(axis=0) > 0
    link = weight > 0
    degree = link.sum(axis=0) + link.sum(axis=1)
    one, other = (degree[end] for end in np.nonzero(link))
    expected = {
        "density": link.mean(),
        "avg_in_degree": link.sum() / n,
        "max_in_degree": link.sum(axis=1).max(),
        "max_out_degree": link.sum(axis=0).max(),
        "jaccard": (link & before).sum() / (link | before).sum(),
        "assortativity": np.corrcoef([*one, *other], [*other, *one])[0, 1],
        "core_size": (sum(np.sort(degree)[::-1] >= 2 * np.arange(n)) + 1) / n,
        "dep_on_lender": sum(row.max() / row.sum() for row in weight if row.any()) / n,
        "dep_on_borrower": sum(row.max() / row.sum() for row in weight.T if row.any()) / n,
        "corr_size_centrality": np.corrcoef(assets, degree)[0, 1],
        "corr_size_net_lending": np.corrcoef(assets, weight.sum(0) - weight.sum(1))[0, 1],
    }
    ours = trust.table_statistics(net, assets)
    assert {name: ours[name, 250, 10_000] for name in expected} == pytest.approx(expected)
    assert ours["density", 100, 10_000] == (owed[-2:].sum(axis=0) > 0).mean()


@pytest.mark.parametrize(
    ("gap", "expected"), [(0.2, "reproduced"), (1.0, "partly"), (2.5, "not reproduced")]
)
def test_a_cell_within_two_sds_is_still_judged_by_its_standard_error(gap, expected):
    cell = dict(zip(trust.CELL, (50, "1.2", "max_in_degree", 50, 10_000), strict=True))
    ours = gap + stats.zscore(np.arange(40.0), ddof=1) * 1.2
    published = pd.DataFrame([cell | {"mean": 0.0, "sd": 1.0}])
    cells = trust.judged_cells(published, pd.DataFrame(cell | {"ours": ours}))
    student = stats.ttest_ind_from_stats(gap, 1.2, 40, 0, 1, 100).statistic
    assert cells["errors"].item() == pytest.approx(student, rel=1e-5)
    assert trust._row_of_cells(cells).verdict == expected


@pytest.mark.slow
def test_the_published_tables_are_met_but_for_the_early_core():
    findings = trust.reproduce(quick=True, workers=1)[-1].findings
    assert findings[0].published.startswith("247 cells")
    assert int(findings[0].ours.split()[0]) >= 230
    failed = [f.claim for f in findings if f.verdict == "not reproduced"]
    assert failed == [
        f"Share of banks in the core: {n} banks, the 250 steps up to 250" for n in (50, 250)
    ]


@pytest.mark.slow
def test_equity_ratios_follow_an_independent_implementation():
    # Its means of 10 runs, for the five smallest and the five largest banks.
    expected = {
        "flat": ([4.3, 3.1, 1.7, 0.8, 0.1, -0.7], [12.4, 18.5, 26.4, 30.8, 33.2, 34.5]),
        "trust": ([4.8, 3.9, 3.0, 2.6, 2.4, 2.3], [10.2, 14.4, 19.3, 21.9, 23.1, 23.7]),
    }
    runs = [trust.equity_paths(1, root, Runner(workers=1)) for root in range(6)]
    for regime, path in expected.items():
        ours = np.array([run.loc[regime].loc[list(trust.INTEREST_TIMES)].T for run in runs])
        error = ours.std(axis=0, ddof=1) * np.sqrt(1 / 6 + 1 / 10)
        assert (np.abs(ours.mean(axis=0) - path) < 0.05 + 4 * error).all()


@pytest.mark.slow
def test_compensation_on_us_banks(data_dir):
    topics = compensation.reproduce(quick=True, workers=1)
    findings = {f.claim: f for f in findings_of(topics)}
    assert "2,032 US banks" in topics[0].remark
    for claim in ("The network is disassortative", "Degrees, trades and exposures have long tails"):
        assert findings[claim].verdict == "reproduced"


def test_compensation_says_when_its_banks_are_synthetic(monkeypatch):
    monkeypatch.delenv("INTERBANK_TEST_DATA", raising=False)
    monkeypatch.setattr(compensation, "N_BANKS", 600)
    topics = compensation.reproduce(quick=True, workers=1)
    findings = findings_of(topics)
    assert "synthetic" in topics[0].remark
    assert findings[0].verdict == "not testable"  # the table's correlations are our own choice
    assert {f.verdict for f in findings if f.claim.startswith("Relative dark")} == {"not testable"}


def test_clustering_trend_against_networkx():
    net = ib.CompensationModel(n_rounds=3).simulate(n_banks=60, seed=1)
    graph = net.to_networkx().to_undirected()
    banks = pd.DataFrame({"degree": dict(graph.degree), "clustering": nx.clustering(graph)})
    curve = banks[banks["degree"] > 1].groupby("degree", as_index=False).mean()
    assert compensation.clustering_trend(net) == pytest.approx(curve.corr("spearman").iloc[0, 1])
