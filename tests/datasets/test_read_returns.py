"""Returns as they are filed: versions of rows, a trade's life, tenors, and awkward labels."""

import datetime as dt
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.datasets._utils.safe_csv import table_to_csv
from references.reading import warned
from references.saved_files import links_of, read_strictly, said, saved, summed, workbook

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def advised(message):
    """The filter that a message advises on the command line."""
    found = re.findall(r"--where ('[^']*'|[^\s,]*[^\s.,])", message)
    return dict(shlex.split(flag)[0].split("=") for flag in found if "=" in flag)


def loans(seed, n=400, banks=8):
    rng = np.random.default_rng(seed)
    lender = rng.integers(banks, size=n)
    return pd.DataFrame(
        {
            "date": np.busday_offset("2024-01-01", rng.integers(10, size=n)).astype(str),
            "lender": lender,
            "borrower": (lender + rng.integers(1, banks, n)) % banks,
            "amount": rng.choice([5, 10, 20], n),
        }
    )


@pytest.mark.parametrize("n", [2, 400])
@pytest.mark.parametrize(
    "values", [["base", "very adverse"], list(range(30)), ["2024-02-01", "2024-02-02"], [0.4, 0.6]]
)
def test_versions_of_rows_are_warned_of_and_the_advice_works(values, n):
    one = loans(1, n)
    table = pd.concat([one.assign(x=value) for value in values])
    net = ib.read(table, period="all")
    assert "split_rows" in warned(net)
    assert summed(read_strictly(table, where=advised(said(net)))) == summed(ib.read(one))
    assert "split_rows" not in warned(ib.read(table, keep="x"))


def test_a_few_revisions_in_an_unknown_language_are_warned_of():
    table = loans(1, banks=30).assign(tila="uusi")
    revised = table[:6].assign(tila="korjattu", amount=7)
    assert "split_rows" in warned(ib.read(pd.concat([table, revised])))


@pytest.mark.parametrize(("usual", "rare"), [("final", "provisional"), (1, 2)])
def test_one_revision_in_a_table_of_links_is_warned_of(usual, rare):
    table = loans(1).drop_duplicates(["date", "lender", "borrower"]).assign(x=usual)
    assert "split_rows" in warned(ib.read(pd.concat([table, table[:1].assign(x=rare)])))


@pytest.mark.parametrize("seed", range(5))
def test_descriptive_columns_stay_quiet(seed):
    table, rng = loans(seed), np.random.default_rng(seed)
    table["country"] = np.array(["DE", "FR", "IT"])[table["lender"] % 3]
    table["id"], table["fee"] = range(len(table)), rng.random(len(table))
    for size in (2, 5, 60):
        table[f"dealer{size}"] = [f"D{k}" for k in rng.integers(size, size=len(table))]
    assert read_strictly(table).n_trades == len(table)


@pytest.mark.parametrize("name", ["trade_currency", "x"])
def test_currencies_are_found_by_content(tmp_path, name):
    text = f"from,to,amount,{name}\nAA,BB,100,EUR\nAA,CC,16000,JPY\n"
    assert warned(ib.read(path := saved(tmp_path, text))) == {"mixed_currencies"}
    assert read_strictly(path, where={name: "JPY"}).currency == "JPY"
    assert read_strictly(saved(tmp_path, text.replace("amount", "amount_eur"))).currency == "EUR"


@pytest.mark.parametrize(
    "texts",
    [
        ("amount,ccy\nA,B,1,EUR", "amount,ccy\nA,B,1,USD"),
        ("amount (EUR m)\nA,B,1", "amount (EUR thousand)\nA,B,1"),
    ],
)
def test_files_in_different_units_are_warned_of(tmp_path, texts):
    for year, text in enumerate(texts, 2020):
        saved(tmp_path, f"from,to,{text}\n", f"{year}.csv")
    assert warned(ib.read(tmp_path)) == {"mixed_currencies"}


HEADERS = [
    "status,id,reporting_agent,counterparty,trade_date,transaction_type,amount\n",
    "RptdTxSts,PrtryTxId,RptgAgt,CtrPtyId,TradDt,TxTp,TxNmnlAmt\n",
    "REPORTED_TRANSACTION_STATUS,TRANSACTION_ID,REPORTING_AGENT,COUNTERPARTY_LEI,TRADE_DATE,"
    "TRANSACTION_TYPE,TRANSACTION_NOMINAL_AMOUNT\n",
]
LIFE = [
    "NEWT,T1,AA,BB,2024-01-15,LEND,100\n",
    "NEWT,T2,AA,CC,2024-01-15,BORR,500\n",
    "NEWT,T1,CC,AA,2024-01-15,LEND,50\n",
    "CANC,T1,AA,,,,\n",
    "AMND,T2,AA,CC,2024-01-15,BORR,50\n",
]


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("step", [1, -1])
def test_cancellations_and_amendments_go_by_reporter_and_id(tmp_path, header, step):
    net = read_strictly(saved(tmp_path, header + "".join(LIFE[::step])))
    assert (links_of(net), net.n_trades) == ({("CC", "AA"): 50}, 1)


def test_a_later_file_changes_an_earlier_one_whatever_the_filter(tmp_path):
    saved(tmp_path, HEADERS[0] + "".join(LIFE[:3]), "1.csv")
    saved(tmp_path, HEADERS[0] + LIFE[3], "2.csv")
    saved(tmp_path, HEADERS[0] + LIFE[4], "3.csv")
    assert links_of(read_strictly(tmp_path)) == {("CC", "AA"): 50}
    assert links_of(ib.read(tmp_path, where={"transaction_type": "LEND"})) == {("CC", "AA"): 50}


@pytest.mark.parametrize(
    ("rows", "amounts", "codes"),
    [
        ("NEWT,1,1,A,B,1 CANC,1,2,A,B,1 NEWT,1,3,A,B,2", [2], set()),
        ("CORR,1,3,A,B,3 NEWT,1,1,A,B,1 AMND,1,2,A,B,2", [3], set()),
        ("NEWT,1,1,A,B,1 NEWT,1,1,B,A,2 CANC,1,2,B,A,2", [1], set()),
        ("Settled,1,1,A,B,1 Cancelled,2,1,A,B,2", [1], set()),
        ("NEWT,1,1,A,B,1 NEWT,1,1,A,B,1 NEWT,2,1,A,B,1", [1, 1], set()),
        ("NEWT,1,1,A,B,1 NEWT,1,2,A,B,2", [2], {"unclear_ids"}),
        ("NEWT,,1,A,B,1 NEWT,,1,A,B,2 CANC,,2,A,B,2", [1, 2], {"unclear_ids"}),
        ("NEWT,1,1,A,B,1 pending,2,1,A,B,2", [1, 2], {"unknown_status"}),
    ],
)
def test_the_last_word_on_each_trade_counts(tmp_path, rows, amounts, codes):
    text = "\n".join(["x,trade_id,version,lender,borrower,amount", *rows.split()])
    net = ib.read(saved(tmp_path, text))
    assert (net.amount.tolist(), warned(net)) == (amounts, codes)


def test_a_status_without_known_ids_is_warned_of_and_the_advice_works(tmp_path):
    path = saved(tmp_path, "x,y,from,to,amount\nNEWT,k,A,B,1\nAMND,k,A,B,2\n")
    assert warned(ib.read(path)) == {"status_not_applied"}
    assert read_strictly(path, trade_id="y").amount.tolist() == [2]
    with pytest.raises(ib.InputError, match="--trade-id"):
        ib.read(path, status="x")


def test_an_id_counts_once_unless_the_amounts_are_stocks_or_ids_begin_again(tmp_path):
    text = "date,id,from,to,amount\n2024-01-02,1,A,B,5\n2024-01-02,1,A,B,5\n2024-01-03,1,A,B,5\n"
    assert "repeated_ids" in warned(ib.read(path := saved(tmp_path, text)))
    assert "repeated_ids" in warned(ib.read(pd.read_csv(path)[1:], period="month"))
    assert summed(read_strictly(path, trade_id="id")) == {("2024-01-02", "A", "B"): 5}
    assert ib.read(path, trade_id="id", amounts="stocks").amount.tolist() == [5, 5]
    assert ib.read(saved(tmp_path, text + "2024-01-04,1,B,A,5\n"), trade_id="id").n_trades == 3


RETURN = "date,reporting_bank,counterparty,direction,amount\n"


def test_banks_are_renamed_before_the_sides_are_matched(tmp_path):
    path = saved(tmp_path, RETURN + "2024-01-15,A1,BB,LEND,10\n2024-01-15,BB,AA,BORR,10\n")
    assert read_strictly(path, rename={"A1": "AA"}).amount.tolist() == [10]
    assert ib.read(path, rename={"A1": ("AA", "2024-02-01")}).amount.tolist() == [10, 10]


def test_a_return_that_is_there_twice_counts_once(tmp_path):
    for name in ("AA.csv", "AA (1).csv"):
        saved(tmp_path, RETURN + "2024-01-15,AA,BB,LEND,100\n", name)
    saved(tmp_path, RETURN + "2024-01-15,BB,AA,BORR,100\n", "BB.csv")
    net = ib.read(tmp_path)
    assert (net.amount.tolist(), warned(net)) == ([100], {"repeated_return"})
    assert all(name in said(net) for name in ("AA.csv", "AA (1).csv"))
    saved(tmp_path, RETURN + "2024-01-15,AA,BB,LEND,101\n", "AA (1).csv")
    assert "overlapping_files" in warned(ib.read(tmp_path))


@pytest.mark.parametrize(
    "text",
    [
        "direction,amount\nAA,BB,Collateral given,1\nAA,CC,Collateral taken,2\n",
        "collateral_side,amount\nAA,BB,GIVE,1\nAA,CC,TAKE,2\n",
        "type,amount\nAA,BB,Borrowed against collateral,1\nAA,CC,Collateralised lending,2\n",
    ],
)
def test_whoever_gives_collateral_borrows(tmp_path, text):
    net = read_strictly(saved(tmp_path, "reporter,counterparty," + text))
    assert links_of(net) == {("BB", "AA"): 1, ("AA", "CC"): 2}


def book(folder, rows, ends="end_date"):
    return saved(folder, "\n".join([f"date,{ends},lender,borrower,amount", *rows.split()]))


def test_a_stock_is_not_taken_after_the_last_date(tmp_path):
    rows = "2024-01-02,2024-12-02,A,B,5 2024-01-31,2024-02-01,A,B,100 2024-03-14,2024-03-15,A,B,100"
    net = read_strictly(path := book(tmp_path, rows), end="end_date", period="month")
    assert (net.to_frame()["amount"].tolist(), "2024-03-14" in said(net)) == ([105, 5, 105], True)
    later = ib.read(path, end="end_date", period="2024-03-01,2024-04-01,2024-05-01")
    assert "periods_after_the_data" in warned(later)


def test_a_loan_in_several_snapshots_counts_once(tmp_path):
    path = book(tmp_path, " ".join(f"2024-01-{day},2024-06-12,A,B,100" for day in (29, 30, 31)))
    assert ib.read(path, end="end_date", period="month").amount.tolist() == [100]
    assert read_strictly(path, end="end_date", period="M", amounts="flows").amount.sum() == 300
    table = pd.read_csv(path).assign(began="2024-01-03")
    assert ib.read(table, time="began", end="end_date", period="month").amount.tolist() == [100]


@pytest.mark.parametrize(
    "end", ["2999-12-31", "OPEN", "31.12.4712", "99991231", "2999-12-31T00:00:00", "31DEC9999"]
)
def test_a_far_end_is_no_end(tmp_path, end):
    path = book(tmp_path, f"2024-01-15,{end},A,B,100 2024-02-25,2024-06-03,C,B,5")
    net = ib.read(path, end="end_date", period="month")
    assert (net.amount.tolist(), warned(net)) == ([100, 100, 5], {"loans_without_end"})


@pytest.mark.parametrize(
    ("made", "tenor", "first", "last"),
    [
        ("2024-05-31", "O/N", "2024-05-31", "2024-06-02"),
        ("2024-05-31", "TN", "2024-06-03", "2024-06-03"),
        ("2024-05-29", "SNL", "2024-05-31", "2024-06-02"),
        ("2024-05-29", "1W", "2024-05-29", "2024-06-04"),
        ("2024-05-15", "1m", "2024-05-15", "2024-06-16"),
        ("2024-05-30", "1M", "2024-05-30", "2024-06-27"),
        ("2024-05-29", "3", "2024-05-29", "2024-06-02"),
    ],
)
def test_tenors_run_on_business_days(tmp_path, made, tenor, first, last):
    path = book(tmp_path, f"{made},{tenor},A,B,1 2024-07-01,ON,B,A,1", "maturity")
    days = read_strictly(path, tenor="maturity", period="day").periods[:-1]
    assert (days[0], days[-1]) == (first, last)


def test_an_overnight_loan_lasts_over_a_holiday():
    days = [x for x in pd.bdate_range("2024-03-01", "2024-04-10").date if x != dt.date(2024, 3, 29)]
    table = pd.DataFrame({"date": days, "from": "A", "to": "B", "amount": 5, "term": "ON"})
    assert read_strictly(table, tenor="term", period="month").amount.tolist() == [5, 5]
    with pytest.raises(ib.InputError, match="--tenor"):
        ib.read(table, end="term", period="month")
    with pytest.raises(ib.InputError, match="row 1: 'soon' is no tenor"):
        ib.read(table.assign(term="soon"), tenor="term", period="month")


@pytest.mark.parametrize("name", ["RWA", "SUM", "Total", "Capital", "All banks"])
def test_a_name_alone_never_removes_a_bank(tmp_path, name):
    rows = f"FRA,{name},3\nFRA,KEN,5\nDEU,{name},7\nDEU,FRA,20\n"
    net = ib.read(saved(tmp_path, "lender,borrower,amount\n" + rows))
    assert (net.n_trades, warned(net)) == (4, set() if name.isupper() else {"odd_labels"})
    banks = ["FRA", "DEU", name, "KEN"]
    cells = np.array([[0, 9, 3, 5], [20, 0, 7, 1], [2, 1, 0, 1], [4, 6, 1, 0]])
    assert ib.read(pd.DataFrame(cells, banks, banks)).amount.sum() == cells.sum()


def test_whatever_is_removed_is_named_and_can_be_kept(tmp_path):
    path = saved(tmp_path, "from,to,amount\nA,B,5\nA,C,1\nA,Total,6\nB,C,3\nB,Total,3\n")
    net = ib.read(path)
    assert (net.n_trades, "Took Total" in said(net)) == (3, True)
    assert read_strictly(path, rename={"Total": "Total"}).n_trades == 5


def test_sums_of_two_round_amounts_are_not_trusted(tmp_path):
    text = "from,to,amount\nA,B,5\nA,C,5\nA,D,10\nB,C,2\nB,A,2\nB,D,4\n"
    assert ib.read(saved(tmp_path, text)).n_trades == 6


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("from,to\n2999,3e3\n3000,3001\n", "similar_labels"),
        ("from,to\n1e+05,7\n8,100000\n", "similar_labels"),
        ("from,to\n1.23457E+11,7\n", "odd_labels"),
        ('"from","to"\n"AA","BB"\nNA,"CC"\n"BB","CC"\nNA,"AA"\n', "rows_left_out"),
        ("from,to\n1,2\nNA,3\n", "odd_labels"),
    ],
)
def test_labels_that_a_program_has_changed_are_warned_of(tmp_path, text, code):
    assert warned(ib.read(saved(tmp_path, text))) == {code}


def test_a_quoted_na_is_a_bank_and_a_protective_apostrophe_is_no_part_of_a_label(tmp_path):
    assert read_strictly(saved(tmp_path, '"from","to"\n"NA","B"\n')).banks == ("B", "NA")
    table = pd.DataFrame({"lender": ["=A", "'t Bank"], "borrower": ["-3", "=A"]})
    assert set(read_strictly(saved(tmp_path, table_to_csv(table))).banks) == {"=A", "-3", "'t Bank"}


def test_an_error_cell_of_a_matrix_is_a_warning(tmp_path):
    rows = [[None, "A", "B", "C"], ["A", 0, 1, "#REF!"], ["B", 2, 0, 3], ["C", 4, None, 0]]
    net = ib.read(workbook(tmp_path / "x.xlsx", Sheet=rows))
    assert (warned(net), "row 2, column C" in said(net)) == ({"error_cells"}, True)


def test_the_advice_on_bis_series_names_one_that_exists(tmp_path):
    header = "L_MEASURE,L_POSITION,L_PARENT_CTY,L_REP_CTY,L_CP_COUNTRY,TIME_PERIOD,OBS_VALUE\n"
    path = saved(tmp_path, header + "F,C,DE,GB,US,2024-Q1,5\nS,C,GR,GB,US,2024-Q1,70\n")
    with pytest.raises(ib.InputError) as refusal:
        ib.read(path)
    assert read_strictly(path, where=advised(str(refusal.value))).amount.tolist() == [70]


def test_a_lock_file_among_the_files_of_a_pattern_is_skipped(tmp_path):
    files = [saved(tmp_path, "from,to\nA,B\n", f"{year}.csv") for year in (2023, 2024)]
    assert read_strictly([*files, saved(tmp_path, b"\4User", "~$2024.xlsx")]).n_periods == 2


def test_our_own_draws_are_warned_of_even_if_they_share_no_link(tmp_path):
    path = saved(tmp_path, "draw,period,lender,borrower,amount\n0,all,A,B,5\n1,all,A,C,5\n")
    assert warned(ib.read(path)) == {"split_rows"}
    assert links_of(read_strictly(path, where={"draw": 1})) == {("A", "C"): 5}


def test_a_last_loan_with_an_empty_cell_is_no_foot_of_totals(tmp_path):
    text = "from,to,amount,remark\nA,B,5,checked\nB,A,1,checked\nSum,A,2,\n"
    assert ib.read(saved(tmp_path, text)).n_trades == 3
