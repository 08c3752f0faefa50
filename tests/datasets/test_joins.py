"""Capital, attributes, covariates and renames are joined to a network by the same rules."""

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.datasets.joins import near_matches, same_period
from interbank.datasets.readers.covariates import read_attributes, read_covariates
from interbank.datasets.units import split_unit
from references.contagion import warns
from references.saved_files import saved, summed

pytestmark = pytest.mark.filterwarnings("error::interbank.InterbankWarning")

CAPITAL = {"AA": 10, "BB": 20, "CC": 25}


def loans(amount="exposure", dates=("2024-03-31",), **columns):
    rows = [(date, *link) for date in dates for link in (("AA", "BB", 15), ("BB", "CC", 15))]
    table = pd.DataFrame(rows, columns=["date", "lender", "borrower", amount])
    return ib.read(table.assign(**columns), amounts="stocks")


def capital(name="capital", **columns):
    return pd.DataFrame({"bank": list(CAPITAL), name: list(CAPITAL.values()), **columns})


@pytest.mark.parametrize(
    ("period", "given", "found"),
    [
        ("2023-12-31", ("2023Q4", "2024Q1"), "2023Q4"),
        ("2023-11", ("2023", "2023H2"), "2023H2"),
        ("2023Q4", ("2023-10-31", "2023-12-31", "2024-01-31"), "2023-12-31"),
        ("2008-Q1", ("2008 Q1",), "2008 Q1"),
        ("2024-W03", ("2024-01-19", "2024-01-22"), "2024-01-19"),
        ("2024-01..2024-02", ("2024-02-29", "2024-03-31"), "2024-02-29"),
        (3, ("3", "4"), "3"),
        ("2024Q1", ("2023Q4", "later"), None),
    ],
)
def test_a_period_finds_its_own(period, given, found):
    assert same_period(period, given) == found


def test_quarter_ends_find_the_capital_of_their_quarters(tmp_path):
    quarters = [capital(quarter="2023Q4"), capital(quarter="2024Q1").replace(20, 2)]
    path = saved(tmp_path, pd.concat(quarters).to_csv(index=False))
    table = ib.stress(loans(dates=["2023-12-31", "2024-03-31"]), path, fail="CC", rule="cascade")
    assert table.query("bank == 'BB'").failed.tolist() == [False, True]
    with pytest.raises(ib.InputError, match="no capital for the period 2022-12-31"):
        ib.stress(loans(dates=["2022-12-31", "2024-03-31"]), path, fail="CC")


@pytest.mark.parametrize(("date", "codes"), [("2019-12-31", 1), ("2026", 1), ("2023-12-31", 0)])
def test_capital_over_a_year_from_the_network_gets_a_warning(date, codes):
    with warns(*["figures_of_another_date"][:codes]):
        ib.systemic_importance(loans(), capital(reporting_date=date))


@pytest.mark.parametrize(
    ("header", "currency", "scale"),
    [
        ("Amount (EUR thousand)", "EUR", 1e3),
        ("Total Assets (€B)", "EUR", 1e9),
        ("amount_usd_mn", "USD", 1e6),
        ("Betrag in TEUR", "EUR", 1e3),
        ("Equity ($000)", "USD", 1e3),
        ("Capital, in millions", None, 1e6),
        ("Tier 1", None, None),
        ("bank_b", None, None),
    ],
)
def test_the_unit_in_a_header(header, currency, scale):
    assert split_unit(header)[1] == (currency, scale)


def test_capital_and_losses_are_put_in_the_unit_of_the_loans():
    net, shock = loans("Amount (EUR m)"), pd.DataFrame({"bank": ["AA"], "Loss (EUR k)": [3000]})
    with warns("unit_converted"):
        table = ib.stress(net, capital("Capital (EUR bn)").replace([10, 20, 25], 0.05), shock=shock)
    assert (table.capital.tolist(), table.loss.tolist()) == ([50, 50, 50], [3, 0, 0])
    for header in ("Capital (USD m)", "Capital (EUR)"):
        with warns("units_differ"):
            assert ib.stress(net, capital(header), fail="AA").capital.tolist() == [10, 20, 25]


def test_columns_of_balance_sheets_are_put_in_one_unit():
    with warns("unit_converted"):
        sheets = ib.read_balance_sheets(
            capital("Equity (€m)", **{"Total Assets (€B)": 2}), capital=True
        )
    assert (sheets.total_assets.tolist(), sheets.unit) == ([2000] * 3, 1e6)


def test_secured_loans_are_not_tested_as_unsecured_in_silence():
    net = loans(instrument=["Repo", "Unsecured"])
    with warns("secured_loans"):
        ib.stress(net, CAPITAL, fail="CC")


@pytest.mark.parametrize(
    ("ours", "theirs", "is_near"),
    [
        ("007", "7", True),
        ("12", "12.0", True),
        ("Société Générale", "SOCIETE GENERALE", True),
        ("Commerzbank", "Comerzbank", True),
        ("Savings bank 12", "Savings bank 13", False),
        ("AA", "AB", False),
    ],
)
def test_near_matches(ours, theirs, is_near):
    assert bool(near_matches([ours, "X"], [theirs, "X"])) == is_near


def test_near_matches_are_pointed_out_for_capital_and_renames():
    with pytest.raises(ib.InputError, match="'CC' / 'cc'"):
        ib.systemic_importance(loans(), {"AA": 10, "BB": 20, "cc": 25})
    with pytest.warns(ib.InterbankWarning, match="'aa' / 'AA'"):
        ib.read(loans(), rename={"aa": "BB"})


@pytest.mark.parametrize("name", ["bank_code", "Institut"])
def test_a_column_of_labels_beats_row_numbers(tmp_path, name):
    labels = [2, 0, 1] if name == "bank_code" else ["C", "A", "B"]
    table = pd.DataFrame({name: labels, "country": ["DE", "FR", "DE"]})
    expected = dict(zip(map(str, labels), [True, False, True], strict=True))
    for source in (table, table.sort_values("country"), saved(tmp_path, table.to_csv())):
        (country,) = read_attributes(source).values()
        groups = dict(zip(country.banks, country.table[0], strict=True))
        assert {bank: x == groups[str(labels[0])] for bank, x in groups.items()} == expected


def test_a_year_is_a_period_only_where_banks_have_several_rows():
    table = pd.DataFrame({"bank": list("AB"), "year": [1990, 1995], "country": "DE"})
    assert [x.periods for x in read_attributes(table).values()] == [(), ()]
    (country,) = read_attributes(table.assign(bank="A")).values()
    assert country.layer("1995Q2") == 1


def test_the_corner_of_a_covariate_says_who_lends(tmp_path):
    matrix = pd.DataFrame(np.arange(9.0).reshape(3, 3), list("ABC"), list("ABC"))
    turned = matrix.T.rename_axis("Borrower \\ Lender")
    named_axes = matrix.T.rename_axis(index="borrower", columns="lender")
    for source in (matrix, turned, named_axes, saved(tmp_path, turned.to_csv())):
        np.testing.assert_array_equal(read_covariates({"x": source})["x"].table[0], matrix)


RENAMED = "date,lender,borrower,amount\n2024-01-15,Oldenburg,XX,1\n2024-01-15,YY,XX,4\n"


@pytest.mark.parametrize(
    ("rules", "lenders"),
    [
        ("Oldenburg,Toscana\nYY,ZZ\n", {"Toscana", "ZZ"}),
        ("old,new,date,remarks\nOldenburg,Toscana,2024-01-01,merger\n", {"Toscana", "YY"}),
        ("old,new,remarks\nOldenburg,Toscana,merger\n", {"Toscana", "YY"}),
        ("no,NewName,OldName\n1,Toscana,Oldenburg\n", {"Toscana", "YY"}),
        ("old,new,remarks,date\nOldenburg,Toscana,planned,2025-01-01\n", {"Oldenburg", "YY"}),
    ],
)
def test_tables_of_renames(tmp_path, rules, lenders):
    net = ib.read(saved(tmp_path, RENAMED), rename=saved(tmp_path, rules, "rules.csv"))
    assert {lender for _, lender, _ in summed(net)} == lenders


def test_a_blank_new_label_removes_no_bank(tmp_path):
    rules = saved(tmp_path, "old,new\nOldenburg,Toscana\nYY,\n", "rules.csv")
    with warns("rename_left_blank"):
        assert ib.read(saved(tmp_path, RENAMED), rename=rules).banks == ("Toscana", "XX", "YY")
