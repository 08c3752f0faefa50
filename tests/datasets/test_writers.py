import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank.datasets._utils.safe_csv import restored_text, table_to_csv
from interbank.datasets.network import facts_of
from interbank.inference.storage.networks import decode_network, encode_network
from references.saved_files import read_quietly, read_strictly, rows_of

SUFFIXES = ["csv", "csv.gz", "parquet", "graphml"]
AWKWARD = ["NA", "007", "7", "=1+1", "'=x", "-3", "@a", " a", "a,b", '"', "a\nb", "a\rb", "Total"]
AWKWARD += ["# x", "<&>", "a;b", "é", "e\N{COMBINING ACUTE ACCENT}", "2020Q1", "lender", "\t"]
labels = st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=6, unique=True)


@st.composite
def networks(draw):
    banks, periods = draw(labels), draw(labels)
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(0, 15))
    lender = rng.integers(len(banks), size=n)
    columns = {
        "count": rng.integers(1, 9, n),
        "amount": rng.lognormal(0, 20, n),
        "side": rng.integers(2, size=n),
        "time": rng.integers(10**18, size=n).astype("M8[ns]"),
        "rate": rng.choice([np.nan, 0, -0.5, rng.normal()], n),
        "columns": {
            draw(st.sampled_from(["period", "rate", "=a", "id", "a/b"])): rng.choice(AWKWARD, n),
            "tenor": rng.choice(np.array([None, "ON", "1"]), n),
            "haircut": rng.choice([np.nan, 1, 0.1], n),
            "due": rng.choice(np.array(["NaT", "2020-01-31"], "M8[D]"), n),
        },
    }
    net = ib.TemporalNetwork.from_codes(
        rng.integers(len(periods), size=n),
        lender,
        (lender + rng.integers(1, len(banks), n)) % len(banks),
        banks=banks,
        periods=periods,
        ordered=draw(st.booleans()),
        **{name: column for name, column in columns.items() if draw(st.booleans())},
    )
    facts = {"amount_kind": "stocks", "unused_columns": ("a", "b"), "secured_share": 0.0}
    facts |= {"undirected": True, "maturity_column": "a", "unit": 1e6, "tied_share": 1 / 3}
    return replace(net, **{name: fact for name, fact in facts.items() if draw(st.booleans())})


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(net=networks())
def test_a_written_network_reads_back_equal(tmp_path_factory, suffix, net):
    path = tmp_path_factory.mktemp("written") / f"net.{suffix}"
    ib.write(net, path)
    back = ib.read(path)
    assert (back, back.ordered, back.tied_share) == (net, net.ordered, net.tied_share)
    assert back.fingerprint(all_columns=True) == net.fingerprint(all_columns=True)
    assert facts_of(back) == facts_of(net)


@given(net=networks())
def test_a_saved_network_comes_back_whole(net):
    header, dataset = encode_network(net)
    contents = io.BytesIO()
    dataset.to_netcdf(contents, engine="h5netcdf")
    with xr.open_dataset(contents, engine="h5netcdf") as stored:
        back = decode_network(json.loads(json.dumps(header)), stored)
    assert back.fingerprint(all_columns=True) == net.fingerprint(all_columns=True)
    assert (facts_of(back), back.banks, back.ordered) == (facts_of(net), net.banks, net.ordered)


@pytest.fixture
def net():
    return ib.TemporalNetwork.from_codes(
        [0, 0, 1],
        [2, 0, 1],
        [0, 1, 2],
        banks=["=A1", "B", "C"],
        periods=["2020-01", "2020-02"],
        amount=[1.5, 2, 3],
        ordered=True,
    )


def test_other_programs_see_a_plain_table_and_graph(tmp_path, net):
    ib.write(net, tmp_path / "net.csv")
    assert (tmp_path / "net.csv").read_text().splitlines()[:2] == [
        "period,lender,borrower,amount,trade_order",
        "2020-01,C,'=A1,1.5,1",
    ]
    ib.write(net, tmp_path / "net.graphml")
    edges = nx.read_graphml(tmp_path / "net.graphml").edges(data="amount")
    assert sorted(edges) == sorted(row[1:] for row in rows_of(net))


def test_the_order_survives_sorting_the_file_and_merging_periods(tmp_path, net):
    ib.write(net, path := tmp_path / "net.csv")
    pd.read_csv(path).sort_values("lender").to_csv(path, index=False)
    assert ib.read(path, lender="lender", time="period") == net
    merged = ib.read(path, period="year")
    assert (merged.periods, merged.amount.tolist(), merged.ordered) == (
        ("2020",),
        [1.5, 2, 3],
        True,
    )


def test_options_apply_to_a_written_file_with_its_labels_intact(tmp_path, net):
    ib.write(net, path := tmp_path / "net.csv")
    assert rows_of(ib.read(path, where={"lender": "=A1"})) == [("2020-01", "=A1", "B", 2)]
    assert ib.read(path, amount="none").banks == net.banks


def test_an_edited_file_follows_the_rules_of_any_table(tmp_path, net):
    ib.write(net, path := tmp_path / "net.csv")
    path.write_text(path.read_text().replace("1.5", "0"))
    edited = read_quietly(path)
    assert (edited.n_trades, edited.ordered) == (2, False)


def test_a_refused_network_leaves_no_file(tmp_path, net):
    with pytest.raises(ib.InputError, match=r"\.csv, \.csv\.gz, \.parquet, \.graphml"):
        ib.write(net, tmp_path / "net.xlsx")
    with pytest.raises(ib.InputError, match="GraphML cannot hold"):
        ib.write(replace(net, banks=("A", "B", "\x01")), tmp_path / "net.graphml")
    assert not list(tmp_path.iterdir())


@given(st.lists(st.text("=+-@' \t\r\na1,\"", min_size=1, max_size=4), min_size=1, max_size=5))
def test_no_cell_can_run_as_a_formula_and_each_can_be_restored(texts):
    table = pd.DataFrame({"a": texts, "b": pd.Categorical(texts), "c": -1.5})
    text = table_to_csv(table.set_axis(["=name", "=name", "c"], axis=1))
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    assert header == ["'=name", "'=name", "c"]
    assert [[restored_text(cell) for cell in row] for row in rows] == [
        [x, x, "-1.5"] for x in texts
    ]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row[:2])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "graphml"])
@pytest.mark.parametrize("version", [1, 2])
def test_stored_files_of_every_format_open_whole(version, suffix):
    net = read_strictly(Path(__file__).parent / "samples" / f"written-format-{version}.{suffix}")
    assert (net.banks, net.n_periods) == (("=A1", "NA", "007", "idle"), 3)
    assert rows_of(net) == [
        ("2024-01", "007", "=A1", 1.5),
        ("2024-01", "=A1", "NA", 2),
        ("2024-03", "NA", "007", 3),
    ]
    assert (net.side.tolist(), net.ordered, net.tied_share) == ([0, 1, 1], True, 0.25)
    if version == 1:
        assert (net.time, net.rate, net.amount_kind) == (None, None, None)
        return
    assert net.time[0] == np.datetime64("2024-01-15T09:30")
    np.testing.assert_array_equal(
        [net.rate, net.columns["period"]], [[3.5, np.nan, -0.25], [1, 7, np.nan]]
    )
    assert net.columns["maturity"].tolist() == ["ON", "1W", None]
    assert (net.amount_kind, net.unit, net.unused_columns) == ("flows", 1e6, ("desk",))


def test_a_file_of_a_later_format_is_refused(tmp_path, net):
    ib.write(replace(net, amount_kind="flows"), path := tmp_path / "net.csv")
    path.write_text(path.read_text().replace('""format"": 2', '""format"": 3'))
    with pytest.raises(ib.InputError, match="later release"):
        ib.read(path)


def test_the_facts_of_older_saved_fits_are_recovered_from_their_notes(net):
    header, dataset = encode_network(replace(net, notes=("The amounts are stocks: each period",)))
    old = {name: header[name] for name in ("banks", "periods", "ordered", "tied_share", "notes")}
    assert (decode_network(old, dataset), decode_network(old, dataset).amount_kind) == (
        net,
        "stocks",
    )
