"""Totals, merged cells, headers of several rows, and columns that have no usual name."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import interbank as ib
from references.saved_files import as_csv, links_of, read_strictly, said, saved, summed, workbook

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

LINKS = {("AA", "BB"): 5, ("AA", "CC"): 1, ("BB", "AA"): 2, ("BB", "CC"): 3, ("CC", "AA"): 4}
MATRIX = ",AA,BB,CC\nAA,0,5,1\nBB,2,0,3\nCC,4,0,0\n"
TABLE = "lender,borrower,amount\nAA,BB,5\nAA,CC,1\nBB,AA,2\nBB,CC,3\nCC,AA,4\n"


def with_column(text, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(text.split(), cells, strict=True))


SAME = {
    "margins": with_column(MATRIX, "All", 6, 5, 4) + "All,6,5,4,15\n",
    "margins in Finnish": with_column(MATRIX, "Yhteensä", 6, 5, 4) + "Yhteensä,6,5,4,15\n",
    "margins in capitals": with_column(MATRIX, "ALL", 6, 5, 4) + "ALL,6,5,4,15\n",
    "margins of two names": with_column(MATRIX, "OUT", 6, 5, 4) + "IN,6,5,4,\n",
    "margins first": ",99,AA,BB,CC\n99,15,6,5,4\nAA,6,0,5,1\nBB,5,2,0,3\nCC,4,4,0,0\n",
    "a subtotal": MATRIX.replace("CC,4", "G1,2,5,4\nCC,4") + "G0,6,5,4\n",
    "capital": with_column(MATRIX, "Capital", 100, 200, 300),
    "capital with a gap": with_column(MATRIX, "CET1 (EUR m)", 1, "", 3),
    "capital in Polish": with_column(MATRIX, "Fundusze", 1, 2, 3),
    "capital as a letter": with_column(MATRIX, "K", 100, 200, 300),
    "capital as a row": MATRIX + "Equity,9,8,7\nTotal assets,90,80,70\n",
    "capital and margins": with_column(with_column(MATRIX, "S", 6, 5, 4), "Equity", 9, 8, 7)
    + "S,6,5,4,15,24\n",
    "named subtotals": TABLE + "AA Total,,6\nBB,All counterparties,5\nGrand Total,,15\n",
    "subtotals by bank": TABLE + "AA,Total AA,6\nBB Ergebnis,-,5\n",
    "coded subtotals": TABLE + "AA,ZZ,6\nBB,ZZ,5\nCC,ZZ,4\n",
    "coded margins": TABLE + "AA,0,6\nBB,0,5\nCC,0,4\n0,AA,6\n0,BB,5\n0,CC,4\n0,0,15\n",
    "a total of one bank": TABLE + "AA,Sum over partners,6\n",
    "a grand total in Swedish": TABLE + "Summa,Samtliga,15\n",
    "capital as a borrower": TABLE + "AA,Capital,90\nBB,Capital,80\n",
    "rounded margins": with_column(MATRIX, "Summa", 6.1, 5, 4) + "Summa,6,5,4.1,15\n",
    "borrowers down the side": ",,AA,BB,CC\nBorrower,AA,0,2,4\n,BB,5,0,0\n,CC,1,3,0\n",
    "written once": TABLE.replace("AA,CC", ",CC").replace("BB,CC", ",CC"),
    "written once under units": "from,to,amount\n,,EUR\nAA,BB,5\n,CC,1\nBB,AA,2\n,CC,3\nCC,AA,4\n",
    "an outline": "from,to,amount\nAA,,6\n,BB,5\n,CC,1\nBB,,5\n,AA,2\n,CC,3\nCC,,4\n,AA,4\n",
    "two rows of names": TABLE.replace(
        "lender,borrower,amount", "Parties,,Amount\nlender,borrower,"
    ),
    "a row of units": TABLE.replace("amount", "amount\n,,EUR m"),
    **{
        f"amounts called {name}": TABLE.replace("amount", name)
        for name in ("Weights", "Amounts", "Balance", "Outstanding", "EAD", "Values (EUR)")
    },
}


@pytest.mark.parametrize("way", SAME)
def test_each_layout_gives_the_same_links(tmp_path, way):
    net = ib.read(saved(tmp_path, SAME[way]))
    assert (net.banks, links_of(net)) == (("AA", "BB", "CC"), LINKS)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,amount\nAA,BB,5\nAA,CC,2\nAA,DD,3\nCC,BB,4\nCC,DD,4\nBB,AA,1\n",
        "from,to,amount\nALL,Total Bank,5\nCapital One,Allianz,2\nAllianz,Sumitomo,3\n",
        "kind,from,to,amount\nTotal,AA,BB,5\nTotal,BB,AA,2\n",
        ",AA,BB,CC\nAA,0,1,1\nBB,1,0,1\nCC,1,1,0\n",
        ",AA,BB,CC,ECB\nAA,0,5,1,2\nBB,2,0,3,1\nCC,4,0,0,1\n",
        ",AA,BB,CC,DD\nAlfa,0,1,2,3\nBB,2,0,3,1\nCC,4,1,0,1\nDD,1,1,1,0\n",
        ",Alfa,Beta,Equity Bank\nAlfa,0,5,1\nBeta,2,0,3\n",
    ],
)
def test_banks_that_resemble_totals_stay(tmp_path, text):
    numbers = pd.read_csv(path := saved(tmp_path, text)).select_dtypes("number")
    assert ib.read(path).amount.sum() == numbers.sum().sum()


def test_random_matrices_lose_their_margins_and_no_bank():
    rng = np.random.default_rng(1)
    for size in rng.integers(3, 8, 60):
        banks = [f"B{k}" for k in range(size)]
        cells = rng.integers(1, 4, (size, size)) * (1 - np.eye(size))
        frame = pd.DataFrame(cells, banks, banks)
        assert ib.read(frame).amount.sum() == cells.sum()
        frame["X"] = frame.sum(axis=1)
        frame.loc["X"] = frame.sum()
        assert ib.read(frame).amount.sum() == cells.sum()


def test_a_sum_that_may_be_chance_is_a_warning(tmp_path):
    with pytest.warns(ib.InterbankWarning, match="Kept ZZ, though it may be a total"):
        ib.read(saved(tmp_path, "from,to,amount\nAA,BB,5\nAA,CC,1\nAA,ZZ,6\nBB,CC,3\n"))


def test_months_with_short_years_in_a_column_or_a_header(tmp_path):
    for text in ("from,to,Jan 24,Dec 23\nA,B,1,2\n", "month,from,to\nJan 24,A,B\nDec 23,A,B\n"):
        assert read_strictly(saved(tmp_path, text)).periods == ("2023-12", "2024-01")


def test_rename_settles_what_is_a_bank(tmp_path):
    path = saved(tmp_path, SAME["capital in Polish"])
    assert ib.read(path, rename={"Fundusze": "Fundusze"}).amount.sum() == 21
    path = saved(tmp_path, with_column(MATRIX, "K", 1, 2, 3))
    with pytest.warns(ib.InterbankWarning, match="--rename K="):
        ib.read(path)
    assert links_of(read_strictly(path, rename={"K": None})) == LINKS
    assert ib.read(saved(tmp_path, "from,to\nSum,AA\n"), rename={"Sum": "Sum"}).n_banks == 2


@pytest.mark.parametrize("name", ["Total", "Kaikki"])
def test_a_kind_that_adds_up_the_others_counts_once(tmp_path, name):
    text = "from,to,kind,amount\nA,B,repo,1\nA,B,bond,2\nA,B,{0},{1}\nB,A,repo,4\nB,A,{0},4\n"
    assert ib.read(saved(tmp_path, text.format(name, 3))).amount.sum() == 7
    with pytest.raises(ib.InputError, match="--where"):
        ib.read(path := saved(tmp_path, text.format("Total", 9)))
    assert ib.read(path, where={"kind": "Total"}).amount.sum() == 13


@pytest.mark.parametrize(
    ("top", "rows_lend"),
    [
        ("Borrower \\ Lender", False),
        ("Debtor/Creditor", False),
        ("To \\ From", False),
        ("Borrowers", False),
        ("Liabilities \\ Assets", False),
        ("Lender → Borrower ↓", False),
        ("columns: lenders; rows: borrowers", False),
        (",Lender,,\n", False),
        ("Lender → Borrower", True),
        ("Lending bank", True),
        (",Borrower,,\n", True),
        ("Exposure to", True),
        ("Borrowing from", False),
        ("Lending to", True),
    ],
)
def test_a_matrix_may_say_who_its_rows_are(tmp_path, top, rows_lend):
    expected = {link[:: 1 if rows_lend else -1]: amount for link, amount in LINKS.items()}
    assert links_of(read_strictly(saved(tmp_path, top + MATRIX))) == expected


def test_a_pivot_table_says_who_its_rows_are(tmp_path):
    trades = pd.read_csv(saved(tmp_path, TABLE))
    pivot = trades.pivot_table("amount", "borrower", "lender", "sum", margins=True)
    pivot.to_excel(tmp_path / "pivot.xlsx")
    for source in (pivot, pivot.reset_index(), tmp_path / "pivot.xlsx"):
        assert links_of(ib.read(source)) == LINKS
    with pytest.warns(ib.InterbankWarning, match="itself says"):
        assert links_of(ib.read(pivot, matrix_rows="lenders"))["BB", "AA"] == 5


def test_merged_labels_hold_for_their_rows_and_merged_amounts_do_not(tmp_path):
    rows = [
        ["from", "to", "amount"],
        ["AA", "BB", 5],
        ["AA", "CC", 1],
        [None, "DD", 2],
        ["BB", "AA", 3],
        ["BB", "CC"],
    ]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "x.xlsx", Loans=rows))
    for cells in ("A3:A4", "C5:C6"):
        book.active.merge_cells(cells)
    book.save(path)
    net = ib.read(path)
    assert (links_of(net)["AA", "DD"], net.amount.sum()) == (2, 11)


def test_dates_and_lenders_written_once(tmp_path):
    links = {(q, *link): x for q in ("2024Q1", "2024Q2") for link, x in LINKS.items()}
    table = pd.Series(links, name="amount").rename_axis(["quarter", "lender", "borrower"])
    table.to_excel(path := tmp_path / "merged.xlsx")
    assert summed(read_strictly(path)) == summed(ib.read(pd.read_excel(path))) == links


QUARTERS = {
    ("2023Q4", "A", "B"): 1,
    ("2024Q1", "A", "B"): 2,
    ("2023Q4", "B", "A"): 3,
    ("2024Q1", "B", "A"): 4,
}


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("from,to,2023Q4,2024Q1,Sum\nA,B,1,2,3\nB,A,3,4,7\n", None),
        ("from,to,2023Q4,2024Q1,2024\nA,B,1,2,3\nB,A,3,4,7\n", None),
        (",,2023,2024\nfrom,to,Q4,Q1\nA,B,1,2\nB,A,3,4\n", None),
        ("from,to,2023,2024\n,,Q4,Q1\nA,B,1,2\nB,A,3,4\n", None),
        ("from,to,Exposure,\n,,2023Q4,2024Q1\nA,B,1,2\nB,A,3,4\n", None),
        (",,2023Q4,2024Q1\nfrom,to,amount,amount\nA,B,1,2\nB,A,3,4\n", None),
        (
            "from,to,2023Q4,,2024Q1,\n,,loans,bonds,loans,bonds\nA,B,1,9,2,9\nB,A,3,9,4,9\n",
            "heading",
        ),
        (
            ",kind,loans,,bonds,\nfrom,to,2023Q4,2024Q1,2023Q4,2024Q1\nA,B,1,2,9,9\nB,A,3,4,9,9\n",
            "kind",
        ),
        (
            "date,from,to,sum\n2023Q4,A,B,1\n2024Q1,A,B,2\nYht,A,B,3\n2023Q4,B,A,3\n2024Q1,B,A,4\nYht,B,A,7\n",
            None,
        ),
    ],
)
def test_periods_across_the_top(tmp_path, text, where):
    path = saved(tmp_path, text)
    if where:
        with pytest.raises(ib.InputError, match=f'--where "{where}=loans"'):
            ib.read(path)
    assert summed(ib.read(path, where=where and {where: "loans"})) == QUARTERS


def test_codes_and_names_under_one_heading(tmp_path):
    path = saved(tmp_path, "Lender,,Borrower,,Amount\ncode,name,code,name,\n1,Alfa,2,Beta,5\n")
    with pytest.raises(ib.InputError, match="Lender code and Lender name"):
        ib.read(path)
    assert links_of(ib.read(path, lender="Lender name", borrower=4)) == {("Alfa", "Beta"): 5}


WEB_EXPORT = [
    ["Dataset", "Bank claims"],
    [None, "Type of claim", "S:Foreign claims", None, "W:Guarantees", None],
    ["Counterparty location", "Reporting country", "2013-Q4", "2013-Q3", "2013-Q4", "2013-Q3"],
    ["XA:Aland", "5A:All reporting countries", 8, 6, 2, 2],
    [None, "XB:Bland", 5, 4, 1, 1],
    ["4T:Emerging markets", "5A:All reporting countries", 9, 9, 9, 9],
    [None, "XB:Bland", 7, 6, 1, 1],
]


def test_the_bis_web_export(tmp_path):
    path = workbook(tmp_path / "bis.xlsx", Sheet=WEB_EXPORT)
    with pytest.raises(ib.InputError, match="Type of claim=S:Foreign claims"):
        ib.read(path)
    claims = {("2013Q3", "XB:Bland", "XA:Aland"): 4, ("2013Q4", "XB:Bland", "XA:Aland"): 5}
    for spelling in ("S:Foreign claims", "foreign claims", "S"):
        assert summed(ib.read(path, where={"Type of claim": spelling})) == claims
    assert ib.read(path, where={"Type of claim": "S"}, period="year").amount.tolist() == [5]
    owed = saved(
        tmp_path,
        as_csv([*row, None, None][:4] for row in WEB_EXPORT)
        .replace("claims", "liabilities")
        .replace("Type of claim", "Position"),
    )
    assert set(links_of(ib.read(owed))) == {("XA:Aland", "XB:Bland")}


def test_bis_local_liabilities_and_the_hint(tmp_path):
    text = (
        "L_MEASURE,L_REP_CTY,L_POSITION,L_CP_COUNTRY,TIME_PERIOD,OBS_VALUE\nS,US,M,GB,2020-Q1,5\n"
    )
    assert links_of(ib.read(saved(tmp_path, text))) == {("GB", "US"): 5}
    with pytest.raises(ib.InputError, match="--where L_MEASURE=S"):
        ib.read(saved(tmp_path, text + "B,US,M,GB,2020-Q1,1\n"))


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-31", "2024-06-30"),
        ("31/03/2024", "30/06/2024"),
        (20240331, 20240630),
        (31032024, 30062024),
        ("2024Q1", "2024Q2"),
    ],
)
def test_a_lone_column_of_dates_is_the_time(tmp_path, dates):
    text = "Stichtag,from,to,amount\n{},AA,BB,100\n{},AA,BB,100\n".format(*dates)
    assert read_strictly(saved(tmp_path, text)).n_periods == 2
    assert read_strictly(saved(tmp_path, text), time="none").n_periods == 1


@pytest.mark.parametrize(
    ("names", "cells", "option"),
    [
        ("amount,maturity", "5,2024-03-31", "time"),
        ("amount,booked,repaid", "5,2024-03-31,2024-04-30", "time"),
        ("amount,yr", "5,2024", "time"),
        ("amount,when", "5,45382", "time"),
        ("amount,scenario", "5,base\nAA,BB,6,adverse", "time"),
        ("term loan", "1500", "amount"),
        ("kwota", "5.5", "amount"),
        ("EUR", "2000", "amount"),
        ("secured,unsecured", "5,6", "amount"),
    ],
)
def test_an_unused_column_that_may_matter_is_a_warning(tmp_path, names, cells, option):
    path = saved(tmp_path, f"from,to,{names}\nAA,BB,{cells}\n")
    with pytest.warns(ib.InterbankWarning, match=f"{names.split(',')[-1]}.*--{option}"):
        ib.read(path)
    read_strictly(path, time="none", amount="none")


def test_labels_that_differ_in_punctuation_are_a_warning(tmp_path):
    path = saved(tmp_path, "from,to\nAlfa S.p.A.,1.1\nAlfa S.p.A,11\n")
    assert "banks: 'Alfa S.p.A' / 'Alfa S.p.A.'. Join" in said(ib.read(path))
    assert read_strictly(path, rename={"Alfa S.p.A": "Alfa S.p.A."}).n_banks == 3
