"""Banks' own reports, stocks and flows, loans with an end, and mergers."""

import datetime as dt
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interbank as ib
from references.saved_files import read_strictly, said, saved, summed

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

REPORTS = "2024-01-15,AA,BB,{0},10\n2024-01-15,BB,AA,{1},10\n2024-01-15,CC,AA,{1},5\n"
LOANS = {("2024-01-15", "AA", "BB"): 10, ("2024-01-15", "AA", "CC"): 5}


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("reporting_bank,counterparty,direction", ("Lend", "Borrow")),
        ("Reporting agent LEI,Counterparty LEI,Transaction type", ("LEND", "BORR")),
        ("bank,cpty,side", ("L", "B")),
        ("institution,counterpart,role", ("lender", "borrower")),
        ("reporter,counterparty,position", ("Asset", "Liability")),
        ("reporter,counterparty,x", ("Deposit placed", "Deposit taken")),
    ],
)
def test_each_bank_reports_its_own_loans(tmp_path, names, words):
    path = saved(tmp_path, f"date,{names},amount\n" + REPORTS.format(*words))
    net = read_strictly(path)
    assert (summed(net), net.side) == (LOANS, None)
    assert "1 loan reported by both sides, each counted once, and 1 one-sided report" in said(net)
    own, other, _ = names.split(",")
    for lender, borrower in ((own, other), (other, own)):
        assert summed(ib.read(path, lender=lender, borrower=borrower)) == LOANS


@pytest.mark.parametrize("header", ["date,a,b,c,amount\n", "date,from,to,direction,amount\n", ""])
def test_a_column_of_directions_is_never_passed_over(tmp_path, header):
    path = saved(tmp_path, header + REPORTS.format("Lend", "Borrow"))
    with pytest.raises(ib.InputError, match=r"--reporter.*--counterparty"):
        ib.read(path, lender=2, borrower=3)
    assert summed(ib.read(path, reporter=2, counterparty=3)) == LOANS
    assert ib.read(path, lender=2, borrower=3, direction="none").amount.sum() == 25


def test_lend_and_borrow_are_no_quote_side(tmp_path):
    path = saved(tmp_path, "date,lender,borrower,side,amount\n" + REPORTS.format("Lend", "Borrow"))
    with pytest.warns(ib.InterbankWarning, match="side holds Borrow and Lend"):
        assert ib.read(path).side is None
    path.write_text(path.read_text().replace("Lend", "lender").replace("Borrow", "borrower"))
    assert read_strictly(path).side.tolist() == [0, 1, 1]


@pytest.mark.parametrize("words", [("Sell", "Buy"), ("A", "L"), ("1", "-1")])
def test_other_words_for_the_direction_are_asked_about(tmp_path, words):
    path = saved(tmp_path, "date,reporter,counterparty,side,amount\n" + REPORTS.format(*words))
    for options in ({}, {"lends": "mistyped"}):
        with pytest.raises(ib.InputError, match="--lends"):
            ib.read(path, **options)
    assert summed(ib.read(path, lends=words[0])) == LOANS


def test_borrowing_may_have_a_minus_sign(tmp_path):
    text = REPORTS.format("Lend", "Borrow").replace("Borrow,", "Borrow,-")
    assert (
        summed(read_strictly(saved(tmp_path, "date,reporter,cpty,side,amount\n" + text))) == LOANS
    )


def test_the_advice_for_unknown_names_leads_to_the_right_loans(tmp_path):
    header = "Datum,Meldende Bank,Gegenpartei,Richtung,Betrag\n"
    path = saved(tmp_path, header + REPORTS.format("Vergabe", "Aufnahme"))
    with pytest.raises(ib.InputError, match="--lends"):
        ib.read(path, lender=2, borrower=3)
    assert summed(ib.read(path, lender=2, borrower=3, lends="vergabe")) == LOANS


def test_reports_with_no_direction_are_asked_about(tmp_path):
    path = saved(tmp_path, "reporting_bank,counterparty,exposure\nAA,BB,5\n")
    with pytest.raises(ib.InputError, match=r"--direction.*--lender"):
        ib.read(path)
    assert read_strictly(path, lender=1, borrower=2).amount.tolist() == [5]


@pytest.mark.parametrize(
    ("lent", "borrowed", "total", "note"),
    [
        ([10, 10], [10, 10], 20, "2 loans reported by both"),
        ([10, 10], [10], 20, "1 one-sided"),
        ([10], [10.5], 10, "mismatched amounts for 1 loan"),
        ([10], [6, 4], 10, "mismatched"),
    ],
)
def test_reports_are_matched_across_files(tmp_path, lent, borrowed, total, note):
    for own, other, word, amounts in (("AA", "BB", "Lend", lent), ("BB", "AA", "Borrow", borrowed)):
        rows = "".join(f"{own},{other},{word},{x}\n" for x in amounts)
        saved(tmp_path, "reporter,counterparty,direction,amount\n" + rows, f"{own}_2024Q1.csv")
    net = ib.read(tmp_path)
    assert summed(net) == {("2024Q1", "AA", "BB"): total}
    assert note in said(net)


def test_reports_may_differ_in_the_hour_but_another_day_is_a_warning(tmp_path):
    text = "time,reporter,cpty,direction,amount\n2024-01-15 09:00,AA,BB,Lend,7\n{},BB,AA,Borrow,7\n"
    assert read_strictly(saved(tmp_path, text.format("2024-01-15 09:02")), period="M").n_trades == 1
    with pytest.warns(ib.InterbankWarning, match="on another day"):
        ib.read(saved(tmp_path, text.format("2024-01-16 09:02")), period="M")


BANKS = st.permutations("ABCD").map(lambda banks: tuple(banks[:2]))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(BANKS, st.integers(1, 3), st.integers(1, 2)), min_size=1), st.randoms())
def test_the_reports_of_some_banks_give_back_their_loans(loans, random):
    rows, expected = [], Counter()
    for (i, j), amount, year in [(("A", "B"), 1, 1), *loans]:
        both = [(i, j, "Lend", amount, 2000 + year), (j, i, "Borrow", amount, 2000 + year)]
        if reports := [row for row in both if row[0] in "AB"]:
            rows += reports
            expected[str(2000 + year), i, j] += amount
    random.shuffle(rows)
    frame = pd.DataFrame(rows, columns=["reporter", "counterparty", "direction", "amount", "year"])
    assert summed(ib.read(frame)) == expected


def positions(name, dates):
    return pd.DataFrame({"date": dates, "from": "AA", "to": "BB", name: range(1, len(dates) + 1)})


MONTH_ENDS = ["2024-01-31", "2024-02-29", "2024-03-28"]


@pytest.mark.parametrize("name", ["exposure", "Outstanding amount", "Balance", "EAD"])
@pytest.mark.parametrize(
    "dates",
    [
        MONTH_ENDS,
        ["2024-01", "2024-02", "2024-03"],
        ["2024-01-15", "2024-02-15", "2024-03-15"],
        ["2024-01-05", "2024-01-12", "2024-01-19"],
        ["2024-01-05", "2024-01-08", "2024-01-09"],
    ],
)
def test_stocks_are_taken_on_the_last_date(name, dates):
    with pytest.warns(ib.InterbankWarning, match="--amounts flows"):
        net = ib.read(positions(name, dates), period="quarter")
    assert (net.amount.tolist(), net.amount_kind) == ([3], "stocks")
    net = read_strictly(positions(name, dates), period="quarter", amounts="flows")
    assert (net.amount.sum(), net.amount_kind) == (6, "flows")
    assert read_strictly(positions(name, dates)).amount_kind == "stocks"


@pytest.mark.parametrize(
    ("name", "dates"),
    [("amount", MONTH_ENDS), ("exposure", ["2024-01-03", "2024-01-09", "2024-03-20"])],
)
def test_one_sign_of_stocks_is_a_warning(name, dates):
    with pytest.warns(ib.InterbankWarning, match="--amounts stocks"):
        assert ib.read(positions(name, dates), period="quarter").amount.sum() == 6
    net = read_strictly(positions(name, dates), period="quarter", amounts="stocks")
    assert net.amount.tolist() == [3]


def test_a_position_that_has_closed_is_not_carried_to_the_last_date(tmp_path):
    text = "month,from,to,balance\n2024-01,A,B,5\n2024-01,C,B,5\n2024-03,A,B,6\n2024-04,A,B,7\n"
    net = ib.read(saved(tmp_path, text + "2024-06,A,B,0\n"), period="quarter")
    assert summed(net) == {("2024Q1", "A", "B"): 6}
    assert summed(ib.read(ib.read(saved(tmp_path, text)), period="all")) == {("all", "A", "B"): 7}


def test_stocks_that_could_be_lost_or_counted_twice_are_a_warning():
    with pytest.warns(ib.InterbankWarning, match="may not report on the last date of 2024Q1"):
        ib.read(positions("sum", [*MONTH_ENDS, "2024-03-31"]), period="Q", amounts="stocks")
    with pytest.warns(ib.InterbankWarning, match="listed on every reporting date"):
        ib.read(positions("sum", MONTH_ENDS).assign(due="2025-01-01"), period="Q", end="due")


def test_matrices_of_exposures_are_stocks(tmp_path):
    for month in (1, 2, 3):
        saved(tmp_path, f",A,B\nA,0,{month}\nB,0,0\n", f"exposures_2024-0{month}.csv")
    assert summed(ib.read(tmp_path, period="quarter")) == {("2024Q1", "A", "B"): 3}


@pytest.mark.slow
def test_saved_fits_remember_what_the_amounts_are(tmp_path):
    net = ib.MemoryModel(trades_per_period=60).simulate(n_banks=6, n_periods=2, seed=1)
    assert net.amount_kind is None
    ib.fit("memory", ib.read(net, amounts="flows"), method="exact").save(tmp_path / "fit.nc")
    assert ib.load(tmp_path / "fit.nc").data.amount_kind == "flows"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(BANKS, st.integers(0, 120), st.integers(0, 70))))
def test_loans_outstanding_agree_with_a_count_on_each_last_day(loans):
    first = dt.date(2024, 1, 1)
    rows = [
        (i, j, first + dt.timedelta(start), first + dt.timedelta(start + term), 1 + term)
        for (i, j), start, term in [(("A", "B"), 120, 1), (("A", "B"), 0, 30), *loans]
    ]
    expected = Counter()
    for day in pd.date_range("2024-01-01", "2024-04-30", freq="ME").date:
        for i, j, start, end, amount in rows:
            expected[f"{day:%Y-%m}", i, j] += amount * (start <= day < end)
    frame = pd.DataFrame(rows, columns=["from", "to", "start_date", "end_date", "amount"])
    net = ib.read(frame, end="end_date", period="month")
    assert (summed(net), net.amount_kind) == (+expected, "stocks")


BOOK = "start,due,lender,borrower,amount\n15/01/2024,{},AA,BB,100\n15/04/2024,15/04/2024,CC,AA,1\n"


@pytest.mark.parametrize("end", ["01/07/2024", "", "31/12/9999"])
def test_a_loan_with_no_end_stays(tmp_path, end):
    net = ib.read(saved(tmp_path, BOOK.format(end)), end="due", period="quarter")
    assert summed(net) == {("2024Q1", "AA", "BB"): 100, ("2024Q2", "AA", "BB"): 100}
    later = ib.read(saved(tmp_path, BOOK.format(end)), end="due", period="2024-05-01,2024-06-01")
    assert summed(later) == {("2024-05", "AA", "BB"): 100}


@pytest.mark.parametrize(
    ("end", "options", "message"),
    [
        ("14/01/2024", {"period": "Q"}, "row 2: '14/01/2024' is before the loan began"),
        ("3M", {"period": "Q"}, "row 2.*not a date"),
        ("16/01/2024", {"period": "Q"}, "No loan is outstanding"),
        ("16/01/2024", {}, "--period"),
    ],
)
def test_unusable_ends_are_refused(tmp_path, end, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, BOOK.format(end)), end="due", **options)


MERGER = "quarter,lender,borrower,amount\n2024Q1,X1,BB,5\n2024Q1,X1,Y1,2\n2024Q2,X1,BB,5\n"
JOINED = {("2024Q1", "Y1", "BB"): 5, ("2024Q2", "Y1", "BB"): 5}
LATER = {("2024Q1", "X1", "BB"): 5, ("2024Q1", "X1", "Y1"): 2, ("2024Q2", "Y1", "BB"): 5}


@pytest.mark.parametrize(
    ("rename", "expected"),
    [
        ({"X1": "Y1"}, JOINED),
        ({"Z1": "Y1", "X1": "Z1"}, JOINED),
        ("X1,Y1\n", JOINED),
        ("old;new\nX1;Y1\n", JOINED),
        ("acquirer,target\nY1,X1\n", JOINED),
        ("Altes Institut,Neues Institut\nX1,Y1\n", JOINED),
        (pd.DataFrame({"a": ["X1"], "b": ["Y1"]}), JOINED),
        ({"X1": ("Y1", "2024Q2")}, LATER),
        ({"X1": ("Y1", dt.date(2024, 6, 30))}, LATER),
        ("old,new,since\nX1,Y1,15/05/2024\n", LATER),
        ("date,from,to\n2024-04-01,X1,Y1\n", LATER),
        ("a,b,c\nX1,Y1,2024-04-01\n", LATER),
        ({"BB": None}, {("2024Q1", "X1", "Y1"): 2}),
    ],
)
def test_mergers(tmp_path, rename, expected):
    rename = saved(tmp_path, rename, "mergers.csv") if isinstance(rename, str) else rename
    net = ib.read(saved(tmp_path, MERGER), rename=rename)
    assert summed(net) == expected
    assert set(net.banks) == {bank for link in expected for bank in link[1:]}


def test_a_merger_passes_on_loans_that_are_still_outstanding(tmp_path):
    path, rename = saved(tmp_path, BOOK.format("")), {"BB": ("ZZ", "2024-05-01")}
    net = ib.read(path, end="due", period="quarter", rename=rename)
    assert summed(net) == {("2024Q1", "AA", "BB"): 100, ("2024Q2", "AA", "ZZ"): 100}


def test_mergers_in_matrices_and_numbered_periods():
    matrices = [[[0, 1, 2], [0, 0, 4], [0, 0, 0]]] * 2
    net = ib.read(dict(enumerate(map(pd.DataFrame, matrices))), rename={0: (1, 1)})
    assert summed(net) == {(0, 0, 1): 1, (0, 0, 2): 2, (0, 1, 2): 4, (1, 1, 2): 6}
    assert ib.read(net, rename={"0": 1}).banks == (1, 2)


@pytest.mark.parametrize(
    ("rename", "message"),
    [
        ({"X1": "Y1", "Y1": "X1"}, "circle"),
        ({"X1": ("Y1", "soon")}, "'soon' is not a date"),
        (pd.DataFrame({"old": ["X1", "X1"], "new": ["Y1", "BB"]}), "each old label once"),
        (pd.DataFrame({"old": ["X1"]}), "each old label once"),
        ("absent.csv", "There is no file"),
    ],
)
def test_unclear_mergers_are_refused(tmp_path, rename, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, MERGER), rename=rename)


def test_a_filter_that_removes_a_last_date_is_not_passed_over():
    dates = pd.date_range("2024-01-31", periods=9, freq="ME")
    book = pd.DataFrame({"lender": "A", "borrower": "B", "date": dates, "amount": 5, "ccy": "EUR"})
    book.loc[5, "ccy"] = "USD"
    with pytest.warns(ib.InterbankWarning, match="near the end of 2024Q2, so an earlier date"):
        ib.read(book, period="quarter", amounts="stocks", where={"ccy": "EUR"})
    assert "earlier date" not in str(
        ib.read(book, period="quarter", amounts="stocks", where={"lender": "A"}).notes
    )
