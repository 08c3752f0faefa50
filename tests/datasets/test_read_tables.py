import warnings
from decimal import Decimal

import pandas as pd
import pytest

import interbank as ib
from interbank.datasets._utils.notices import DataWarning
from references.saved_files import links_of, read_quietly, rows_of, said, saved


def test_dropped_rows_are_counted_once_each_in_one_warning(tmp_path):
    text = (
        "date,from,to,amount\n2020,A,B,5\n2020,A,B,5\n2020,A,A,0\n2020,C,C,1\n2020,A,B,0\n"
        "2020,A,B,-1\n2020,A,B,\n2020,,B,1\n,A,B,1\n"
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net = ib.read(saved(tmp_path, text))
    assert [(w.category, w.filename) for w in caught] == [(DataWarning, __file__)]
    assert rows_of(net) == [("2020", "A", "B", 5)] * 2
    for count in (
        "2 self-trades (first at data.csv, row 4)",
        "1 row with a zero amount",
        "1 row with a negative amount",
        "1 row with no amount",
        "1 row with a bank's label missing",
        "1 row with no time",
    ):
        assert count in said(net)
        assert count in str(caught[0].message)


def test_what_was_recognised_is_reported_without_a_warning(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        net = ib.read(saved(tmp_path, "rate,DEBTOR,Creditor,claims_usd_mn\n1,A,B,2\n"))
    assert net.notes[0] == (
        "Columns: lender = Creditor, borrower = DEBTOR, amount = claims_usd_mn, rate = rate."
    )


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        (
            "lender,source,borrower,x",
            {},
            "lender and source could each be.*--lender.*borrower and x",
        ),
        ("from,to,date,timestamp", {}, "--time"),
        ("from,to,amount,notional", {}, "--amount"),
        ("seller,buyer,x,y", {}, "--lender.*--borrower.*seller, buyer, x and y"),
        ("from,to,x,y", {"lender": "form"}, "Did you mean 'from'"),
        ("from,to,x,x", {"amount": "x"}, "2 columns named 'x'.*3 or 4"),
        ("from,to,x,y", {"lender": "to", "borrower": "to"}, "named for lender and borrower"),
        ("from,to,x,y", {"side": "x"}, "'2020' is not a side"),
        ("from,to,x,y", {"count": "y"}, "'1.5' is not a number of trades"),
        ("from,to,x,y", {"period": "month"}, "no column of times"),
        ("from,to,x,y", {"matrix_rows": "borrowers"}, "is for matrices"),
        ("from,to,x,y", {"where": {"x": "202"}}, "Did you mean '2020'"),
    ],
)
def test_unclear_columns_name_the_flag(tmp_path, header, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, f"{header}\nA,B,2020,1.5\n"), **options)


def test_columns_by_name_number_or_none(tmp_path):
    path = saved(tmp_path, "lender,source,borrower,amount\nA,X,B,2\n")
    assert links_of(ib.read(path, lender="SOURCE")) == {("X", "B"): 2}
    assert links_of(ib.read(path, lender=3, borrower="1", amount="none")) == {("B", "A"): None}


@pytest.mark.parametrize("name", ["loan_id", "Claim No", "number of claims", "N", "value_date_x"])
def test_a_column_that_only_mentions_money_is_not_the_amount_or_count(tmp_path, name):
    net = ib.read(saved(tmp_path, f"from,to,{name}\nA,B,7\n"), time="none")
    assert (net.amount, net.count) == (None, None)


def test_a_first_row_that_may_be_data_is_a_warning(tmp_path):
    with pytest.warns(ib.InterbankWarning, match="Took A and B as the names"):
        ib.read(saved(tmp_path, "A,B\nC,D\n"), lender=1, borrower=2)


def test_typed_numbers_are_never_taken_for_thousands():
    pair = {"from": ["A"], "to": ["B"]}
    assert ib.read(pd.DataFrame({**pair, "amount": [Decimal("1.234")]})).amount == [1.234]
    wide = ib.read(pd.DataFrame({**pair, "2008": [1.234], "2009": [2]}))
    assert wide.amount.tolist() == [1.234, 2]


def test_labels_stay_as_written_in_natural_order(tmp_path):
    text = "from,to\n NA ,007\n7,10\n2,Abc\nABC,1.00\n"
    with pytest.warns(ib.InterbankWarning, match="'ABC' / 'Abc'.*'007' / '7'"):
        net = ib.read(saved(tmp_path, text))
    assert net.banks == ("1.00", "2", "007", "7", "10", "ABC", "Abc", "NA")


def test_integer_labels_of_a_dataframe_stay_integers():
    table = pd.DataFrame({"from": [10, 2, 2], "to": [2.0, 10.0, None]})
    assert read_quietly(table).banks == (2, 10)
    assert read_quietly(table.astype({"from": "category", "to": "Int64"})).banks == (2, 10)


def test_a_dataframe_with_its_time_in_the_index():
    table = pd.DataFrame({"from": ["A"], "to": ["B"]}, pd.to_datetime(["2020-01-02"]))
    assert ib.read(table, period="year").periods == ("2020",)


@pytest.mark.parametrize("amount", [None, [1.5, 2.5, 3.0]])
def test_the_frame_of_a_network_reads_back(amount):
    net = ib.TemporalNetwork.from_codes(
        [0, 0, 1], [0, 1, 2], [1, 2, 0], banks=3, periods=2, count=[2, 1, 5], amount=amount
    )
    assert ib.read(net.to_frame()) == net


E_MID = """Date;Time;Quoter;Aggressor;Verb;Amount;Maturity;Country
15/01/2008;09:30:00;IT01;IT02;Sell;10,5;ON;IT
15/01/2008;09:10:00;IT01;DE03;Buy;20;ONL;DE
16/01/2008;09:00:00;IT02;IT01;Buy;30;1W;IT
"""


def test_e_mid_sell_means_that_the_aggressor_lends(tmp_path):
    path = saved(tmp_path, E_MID)
    net = ib.read(path, period="day", where={"maturity": ["ON", "ONL"]})
    assert rows_of(net) == [
        ("2008-01-15", "IT01", "DE03", 20),
        ("2008-01-15", "IT02", "IT01", 10.5),
    ]
    assert links_of(net.select(side="lender")) == {("IT02", "IT01"): 10.5}
    assert net.ordered
    assert "Left out 1 row whose maturity is not ON or ONL" in said(net)
    assert ib.read(path, period="day", where={"Country": "IT", "Maturity": "ON"}).n_trades == 1


def test_e_mid_under_other_names(tmp_path):
    renamed = "d;t;q;a;f;x;m;c\n" + E_MID.partition("\n")[2]
    named = {"quoter": "q", "aggressor": "a", "time": ["d", "t"], "amount": "x"}
    net = ib.read(saved(tmp_path, renamed, "other.csv"), **named, period="day")
    assert net == ib.read(saved(tmp_path, E_MID), period="day")


def test_mixed_currencies_are_a_warning(tmp_path):
    with pytest.warns(ib.InterbankWarning, match="EUR and USD"):
        ib.read(saved(tmp_path, "from,to,amount,ccy\nA,B,1,EUR\nA,B,1,USD\n"))


def test_several_files_join_whatever_their_dialects(tmp_path):
    later = saved(tmp_path, "to;from;date;amount\nA;C;20 Feb 2020;2,5\n", "b.csv")
    earlier = saved(tmp_path, "date,lender,borrower,amount\n2020-01-05,A,B,1\n", "a.csv")
    net = ib.read([later, earlier], period="month")
    assert rows_of(net) == [("2020-01", "A", "B", 1), ("2020-02", "C", "A", 2.5)]
    with pytest.raises(ib.InputError, match="given twice"):
        ib.read([earlier, earlier])
    with pytest.warns(ib.InterbankWarning, match="a.csv and copy.csv"):
        ib.read([earlier, saved(tmp_path, earlier.read_text(), "copy.csv")])
    with pytest.raises(ib.InputError, match="column for the amount"):
        ib.read([earlier, saved(tmp_path, "date,from,to\n2021-01-01,A,B\n")])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "# Directed graph\n# FromNodeId\tToNodeId\n0\t10\n10\t2\n",
            {},
            [("all", "0", "10", None), ("all", "10", "2", None)],
        ),
        (
            "1 2 1262304001\n2 3 1293840002\n",
            {"period": "year"},
            [("2010", "1", "2", None), ("2011", "2", "3", None)],
        ),
        (
            "% asym positive\n% 2 3 3\n1 2  5 1293840002\n2\t3 1.5 1262304001 \n",
            {"period": "year"},
            [("2010", "2", "3", 1.5), ("2011", "1", "2", 5)],
        ),
        ("% sym unweighted\n1 2\n", {}, [("all", "1", "2", None), ("all", "2", "1", None)]),
        ("2008,A,B,5\n2009,B,C,6\n", {}, [("2008", "A", "B", 5), ("2009", "B", "C", 6)]),
        (
            "A B 2,5\nB C 3,25\n",
            {"decimal": ","},
            [("all", "A", "B", 2.5), ("all", "B", "C", 3.25)],
        ),
        ("A,B\nC,D\n", {"header": False}, [("all", "A", "B", None), ("all", "C", "D", None)]),
        (
            "from,to,2008Q1,2008Q2\nA,B,1,\nB,A,2,3\n",
            {},
            [("2008Q1", "A", "B", 1), ("2008Q1", "B", "A", 2), ("2008Q2", "B", "A", 3)],
        ),
    ],
)
def test_edge_lists(tmp_path, text, options, expected):
    assert rows_of(ib.read(saved(tmp_path, text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 1262304001\n2 3 1293840002\n", "amounts or times"),
        ("2008,1,2,5\n2009,2,1,6\n", "cannot tell which column"),
        ("0,2.5,1\n2.5,0,4\n", "cannot tell which column"),
        ("1 2 5\n2 3 1\n3 1 4\n", "--layout"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("A,B\nC,D\n", "--no-header"),
    ],
)
def test_an_unclear_edge_list_is_refused(tmp_path, text, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, text))


BIS = """DATAFLOW,FREQ,L_MEASURE,L_POSITION,L_REP_CTY,L_CP_SECTOR,L_CP_COUNTRY,TIME_PERIOD,OBS_VALUE
BIS:WS_LBS_D_PUB(1.0),Q,S,C,GB,B,NA,2020-Q1,5
BIS:WS_LBS_D_PUB(1.0),Q,S,C,GB,B,US,2020-Q2,7.125
BIS:WS_LBS_D_PUB(1.0),Q,S,C,US,B,GB,2020-Q2,NaN
BIS:WS_LBS_D_PUB(1.0),Q,S,C,5A,B,US,2020-Q2,90
BIS:WS_LBS_D_PUB(1.0),Q,S,C,GB,B,5J,2020-Q2,80
BIS:WS_LBS_D_PUB(1.0),Q,S,L,GB,B,US,2020-Q2,3
"""
BIS_LABELLED = (
    BIS.replace("_CTY", "_CTY:Reporting country")
    .replace("_POSITION", "_POSITION:Balance sheet position")
    .replace("OBS_VALUE", "OBS_VALUE:Observation Value")
    .replace(",GB,", ",GB: United Kingdom,")
    .replace(",5J,", ",5J: All countries,")
    .replace(",C,", ",C: Total claims,")
)
BIS_WIDE = """L_POSITION,Balance sheet position,L_REP_CTY,L_CP_COUNTRY,Time Format,2020-Q1,2020-Q2
C,Total claims,GB,NA,,5,
C,Total claims,GB,US,,,7.125
C,Total claims,5A,US,,,90
C,Total claims,GB,5J,,,80
L,Total liabilities,GB,US,,,3
"""


@pytest.mark.parametrize("text", [BIS, BIS_LABELLED, BIS_WIDE], ids=["codes", "labels", "wide"])
def test_bis_downloads(tmp_path, text):
    path = saved(tmp_path, text)
    with pytest.raises(ib.InputError, match=r"L_POSITION has C and L.*--where"):
        ib.read(path)
    net = read_quietly(path, where={"L_POSITION": "C"})
    assert rows_of(net) == [("2020Q1", "GB", "NA", 5), ("2020Q2", "GB", "US", 7.125)]
    assert "2 rows on aggregates" in said(net)
    assert links_of(ib.read(path, where={"L_POSITION": "L"})) == {("US", "GB"): 3}


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("absent.csv", {}, "There is no file absent.csv"),
        ([], {}, "nothing to read"),
        (5, {}, "the type int"),
        (pd.DataFrame({"from": [], "to": []}), {}, "is empty"),
        (pd.DataFrame({"from": [1], "to": [1]}), {}, "no trades.*1 self-trade"),
        ("x", {"timezone": "Mars/Olympus"}, "Unknown timezone"),
        ("x", {"encoding": "rot13"}, "Unknown encoding"),
        ("x", {"delimiter": "::"}, "one character"),
        ("x", {"limits": {"row": 5}}, "Did you mean 'rows'"),
        ("x", {"where": "maturity=ON"}, "must be a dict"),
    ],
)
def test_bad_arguments(source, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(source, **options)
