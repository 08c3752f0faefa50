import bz2
import csv
import datetime as dt
import gzip
import io
import lzma
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interbank as ib
from references.reading import warned
from references.saved_files import as_csv, read_quietly, rows_of, said, saved, workbook

HEADER = ["date", "lender", "borrower", "amount"]
TRADES = [
    ["2020-01-15 09:30:00", "Société", "007", "1250.5"],
    ["2020-01-03 10:00:00", "NA", "Société", "20.25"],
    ["2020-02-20 11:00:00", "007", "Bank B", "3000"],
]
EXPECTED = [
    ("2020-01", "NA", "Société", 20.25),
    ("2020-01", "Société", "007", 1250.5),
    ("2020-02", "007", "Bank B", 3000),
]
CLEAN = as_csv([HEADER, *TRADES], lineterminator="\n")
BODY = CLEAN.partition("\n")[2]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", unicodedata.normalize("NFD", "é"), 2),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(trades=CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": as_csv([HEADER, *TRADES], " "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": as_csv([HEADER, *TRADES], quoting=csv.QUOTE_ALL).replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on data": ",".join(HEADER) + "\n" + BODY.replace("\n", ",\n"),
    "titles": "Overnight loans, 2020\nFrom,2020-01-01,To,2020-12-31\n\n" + CLEAN,
    "comments": '# made by "x, y, z\n' + CLEAN.replace("3000\n", "3000\n# a, b, c, d\n#end\n"),
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "units row": CLEAN.replace("amount\n", "amount\n,,,EUR m\n"),
    "totals": CLEAN + "Total,,,4270.75\n",
    "totals under the lenders": CLEAN + ",Total,,4270.75\nSource: the ECB\n",
    "joined files": CLEAN.replace("20.25\n", "20.25\n" + ",".join(HEADER) + "\n"),
    "no header": BODY,
    "no header, a title": "Loans\n" + BODY,
    "row names from R": CLEAN.replace("\n2020-01-15", "\n1,2020-01-15")
    .replace("\n2020-01-03", "\n2,2020-01-03")
    .replace("\n2020-02", "\n3,2020-02"),
    "other names": "TRADE_DATE,Creditor ID,debtorBank,Amount (EUR m)\n" + BODY,
}


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_gives_the_same_trades(tmp_path, way):
    assert rows_of(read_quietly(saved(tmp_path, SAME[way]), period="month")) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lender,borrower\n", "is empty"),
        (CLEAN.replace("NA", "Сбербанк").encode("cp1251", "replace"), "line 3.*--encoding"),
        (CLEAN.encode() + b"2020-03-01,Cr\xe9dit,NA,1\n", "line 5.*--encoding"),
        (CLEAN.replace("20.25", "20,25"), "row 3 has more cells"),
        ("lender,borrower,amount\nA,B,1,5\nB,C,2,25\n", "row 2 has more cells"),
        ('lender,borrower,note\nA,B,"oops\nB,C,x\nC,A,y\n', "row 2: a quotation mark"),
        (CLEAN.replace("3000", "about 3000"), "row 4, column amount: 'about 3000'"),
        (CLEAN.replace("3000", "inf"), "row 4, column amount.*finite"),
        (gzip.compress(CLEAN.encode())[:-20], "compressed file"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "as a workbook"),
        (b"\x80\x04\x95", "pickle"),
        (b"PAR1 and no more", "as Parquet"),
        ("<html><table></table></html>", "HTML"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_cannot_be_read_names_the_cause(tmp_path, content, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, content))


def test_a_guessed_code_page_is_a_warning_and_a_named_one_is_used(tmp_path):
    path = saved(tmp_path, "lender,borrower\nŁódź,B\n".encode("cp1250"))
    with pytest.warns(ib.InterbankWarning, match="Windows-1252"):
        ib.read(path)
    assert ib.read(path, encoding="cp1250").banks == ("B", "Łódź")


def test_a_short_row_is_reported(tmp_path):
    net = read_quietly(saved(tmp_path, CLEAN + "2020-03-01,A,B"), period="month")
    assert warned(net) == {"short_rows", "rows_left_out"}
    assert "row 5" in said(net)


def read_amounts(folder, cells, delimiter=";", **options):
    rows = [["lender", "borrower", "amount"], *(["A", "B", cell] for cell in cells)]
    return read_quietly(saved(folder, as_csv(rows, delimiter)), **options).amount.tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\xa0234,5", "2 000"], [1234.5, 2000]),
        (["1'234.5", "1,23,456"], [1234.5, 123456]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1,5E+03", "2"], [1500, 2]),
        (["$1,250.50", "($3.00)", "$-"], [1250.5]),
        (["12,5 €", "3-", "\N{MINUS SIGN}4 €", "n/a", "#DIV/0!"], [12.5]),
    ],
)
def test_numbers_in_their_usual_spellings(tmp_path, cells, expected):
    assert read_amounts(tmp_path, cells) == expected


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_an_unclear_decimal_mark_must_be_given(tmp_path, cell):
    with pytest.raises(ib.InputError, match="--decimal"):
        read_amounts(tmp_path, [cell, "15"])
    for mark in ".,":
        assert read_amounts(tmp_path, [cell], decimal=mark) == [1.234 if mark in cell else 1234]
    assert read_amounts(tmp_path, [cell], ",") == [1.234 if "." in cell else 1234]


@pytest.mark.parametrize("cells", [["1.5", "2,5"], ["$5", "€6"], ["5%"], ["5m"], ["12 34"]])
def test_numbers_that_do_not_go_together_are_refused(tmp_path, cells):
    with pytest.raises(ib.InputError, match=f"row {len(cells) + 1}"):
        read_amounts(tmp_path, cells)


def test_amounts_settle_the_thousands_in_counts(tmp_path):
    net = ib.read(saved(tmp_path, "lender;borrower;count;amount\nA;B;1.500;2,5\n"))
    assert net.n_trades == 1500


def test_a_workbook_with_notes_titles_and_typed_cells(tmp_path):
    rows = [[None, dt.datetime.fromisoformat(t), i, j, float(x)] for t, i, j, x in TRADES]
    path = workbook(
        tmp_path / "data.xlsx",
        About=[["Source", "the ECB"], ["Unit", "euros"]],
        Trades=[["Loans"], [], [None, *HEADER], *rows, [None, "Total", None, None, 4270.75]],
    )
    with pytest.warns(ib.InterbankWarning, match="About"):
        assert rows_of(ib.read(path, period="month")) == EXPECTED
    assert rows_of(read_quietly(path, period="month", sheet="trades")) == EXPECTED
    with pytest.raises(ib.InputError, match="Did you mean 'Trades'"):
        ib.read(path, sheet="Trade")


def test_a_faulty_sheet_is_not_skipped(tmp_path):
    good, bad = [HEADER, *TRADES], [HEADER, ["2021-01-01", "A", "B", "lots"]]
    with pytest.raises(ib.InputError, match="sheet Later, row 2"):
        ib.read(workbook(tmp_path / "data.xlsx", Early=good, Later=bad))


def test_workbook_numbers_are_exact_and_labels_are_as_shown(tmp_path):
    path = workbook(tmp_path / "data.xlsx", Data=[HEADER[1:], [7, 7, 1.234]])
    book = openpyxl.load_workbook(path)
    book.active["A2"].number_format = "000"
    book.save(path)
    assert rows_of(read_quietly(path)) == [("all", "007", "7", 1.234)]


@pytest.mark.parametrize("suffix", ["parquet", "dta"])
def test_parquet_and_stata(tmp_path, suffix):
    frame = pd.DataFrame(TRADES, columns=HEADER).astype({"date": "M8[ns]", "amount": float})
    path = tmp_path / f"data.{suffix}"
    frame.to_parquet(path) if suffix == "parquet" else frame.to_stata(path, version=118)
    assert rows_of(ib.read(path, period="month")) == EXPECTED


def test_parquet_integers_become_text_and_periods_stay_periods(tmp_path):
    quarters = pd.period_range("2008Q4", periods=2, freq="Q")
    pd.DataFrame({"period": quarters, "from": [10, 2], "to": [2, 10]}).to_parquet(tmp_path / "x")
    net = ib.read(tmp_path / "x")
    assert (net.banks, net.periods) == (("2", "10"), ("2008Q4", "2009Q1"))


@pytest.mark.parametrize("kind", ["rows", "bytes", "banks", "periods"])
def test_each_limit_refuses_and_can_be_raised(tmp_path, kind):
    path = saved(tmp_path, CLEAN)
    with pytest.raises(ib.InputError, match=f"--limit {kind}=N"):
        ib.read(path, period="month", limits={kind: 1})
    assert ib.read(path, period="month", limits={kind: 1000}).n_trades == 3


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a=data)])
def test_the_size_limit_holds_after_unpacking(tmp_path, pack):
    path = saved(tmp_path, pack(b"A,B\n" * 100_000))
    with pytest.raises(ib.InputError, match="unpacks to"):
        ib.read(path, limits={"bytes": 10_000})


LABELS = ["007", "7a", "NA", "Crédit, S.A.", 'The "Old" Bank', "B;C", "x y", "1.00", "=A1", "10"]
DATES = [
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%d %b %Y %H:%M:%S",
    "%Y%m%d%H%M%S",
    "%Y-%m-%d %H:%M:%S+02:00",
]
NUMBERS = [("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]
trade = st.tuples(
    st.datetimes(dt.datetime(2019, 11, 1), dt.datetime(2020, 3, 1)),
    st.lists(st.sampled_from(LABELS), min_size=2, max_size=2, unique=True),
    st.integers(1, 10**10),
)


@settings(max_examples=80)
@given(
    trades=st.lists(trade, min_size=1, max_size=12),
    date=st.sampled_from(DATES),
    marks=st.sampled_from(NUMBERS),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from([",", ";", "\t", "|", " ", "xlsx"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    extras=st.sets(st.sampled_from(["title", "comment", "gap", "total", "upper", "gzip"])),
)
def test_random_networks_in_random_dialects_read_back(
    tmp_path_factory, trades, date, marks, order, delimiter, encoding, line_end, quoting, extras
):
    # The 25th settles the order of day and month.
    trades = [(t.replace(microsecond=0), *pair, cents) for t, pair, cents in trades]
    trades.append((dt.datetime(2020, 1, 25, 13, 0, 1), "NA", "007", 150))
    spelling = str.maketrans({",": marks[0], ".": marks[1]})
    rows = [[name.upper() if "upper" in extras else name for name in HEADER]]
    rows += [
        [t.strftime(date), i, j, f"{x / 100:,.2f}".translate(spelling)] for t, i, j, x in trades
    ]
    rows += [["Total", "", "", "1"]] * ("total" in extras)
    rows = [[row[k] for k in order] for row in rows]
    rows[2:2] = [[]] * ("gap" in extras)
    rows[:0] = [["# exported today"]] * ("comment" in extras) + [["Loans"], []] * (
        "title" in extras
    )
    folder = tmp_path_factory.mktemp("dialect")
    if delimiter == "xlsx":
        path = workbook(
            folder / "data.xlsx", Data=[[x.replace("=", " =") for x in r] for r in rows]
        )
    else:
        data = as_csv(rows, delimiter, lineterminator=line_end, quoting=quoting).encode(encoding)
        path = saved(folder, gzip.compress(data) if "gzip" in extras else data)
    net = read_quietly(path, period="month")
    trades.sort(key=lambda row: row[0])
    assert rows_of(net) == [(f"{t:%Y-%m}", i, j, x / 100) for t, i, j, x in trades], said(net)
