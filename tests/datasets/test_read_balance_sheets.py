import pandas as pd
import pytest

import interbank as ib
from references.contagion import warns
from references.saved_files import said, saved, workbook

CLEAN = "bank,total_assets,interbank_assets,interbank_liabilities\n007,1500,20.5,30\nNA,900,5,7\n"
EXPECTED = [["007", 1500, 20.5, 30], ["NA", 900, 5, 7]]
pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def records(source, **options):
    return ib.read_balance_sheets(source, **options).to_frame().to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500").encode("utf-16"),
        "Banks\n\n" + CLEAN + "Total,2400,25.5,37\nSource: the ECB\n",
        CLEAN.replace("interbank_", ""),
        "CERT,ASSET,FREPO,FREPP\n" + CLEAN.partition("\n")[2],
        "Bank,Asset,Claim on Banks,Liability to Banks\n" + CLEAN.partition("\n")[2],
    ],
)
def test_each_way_of_saving_gives_the_same_records(tmp_path, content):
    assert records(saved(tmp_path, content)) == EXPECTED


def test_workbooks_dataframes_and_numbered_columns(tmp_path):
    names = CLEAN.split()[0].split(",")
    path = workbook(tmp_path / "b.xlsx", Notes=[["In euros"]], Banks=[names, *EXPECTED])
    assert records(path) == records(pd.DataFrame(EXPECTED, columns=names)) == EXPECTED
    bare = saved(tmp_path, CLEAN.partition("\n")[2])
    assert records(bare, bank=1, total_assets=2, assets=3, liabilities=4) == EXPECTED


def test_banks_without_three_positive_values_are_counted(tmp_path):
    with pytest.warns(ib.InterbankWarning):
        sheets = ib.read_balance_sheets(saved(tmp_path, CLEAN + "A,9,0,1\nB,9,-1,1\nC,,1,0\n"))
    assert sheets.banks == ("007", "NA")
    for kind in ("zero", "negative", "missing"):
        assert f"1 bank with a {kind} value" in said(sheets)


def test_a_last_row_of_sums_is_no_bank(tmp_path):
    assert len(records(saved(tmp_path, CLEAN + "A,100,1,1\nAll banks,2500,26.5,38\n"))) == 3


def test_several_dates_need_a_filter(tmp_path):
    text = "ASSET,CERT,FREPO,FREPP,REPDTE,ID\n9,1,2,3,20061231,1_a\n8,1,2,3,20070331,1_b\n"
    with pytest.raises(ib.InputError, match=r"several rows for the bank '1'.*where"):
        records(saved(tmp_path, text))
    assert records(saved(tmp_path, text), where={"REPDTE": 20070331}) == [["1", 8, 2, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bank,total_assets,interbank_assets,liabilities\nA,9,1,8\n", "--liabilities"),
        ("bank,assets,liabilities,equity\nA,9,8,1\n", "--assets"),
        (CLEAN.replace("007", "").replace("NA", ""), "no bank.*label missing"),
        (CLEAN.replace("900", "big"), "row 3, column total_assets: 'big'"),
        (CLEAN.replace("30", "0").replace(",7", ",0"), "No bank"),
    ],
)
def test_unclear_balance_sheets_are_refused(tmp_path, text, message):
    with pytest.raises(ib.InputError, match=message):
        records(saved(tmp_path, text))


def test_capital_keeps_banks_that_only_lend_or_only_borrow(tmp_path):
    text = "bank,total_assets,interbank_assets,interbank_liabilities,equity\n"
    path = saved(tmp_path, text + "AA,900,50,0,80\nBB,400,10,35,30\nCC,100,0,,-9\nDD,5,0,0,\n")
    assert ib.read_balance_sheets(path).banks == ("BB",)
    assert "capital=" in said(ib.read_balance_sheets(path))
    sheets = ib.read_balance_sheets(path, capital="equity")
    assert (sheets.banks, sheets.capital.tolist()) == (("AA", "BB", "CC"), [80, 30, -9])
    assert (sheets.total_assets.tolist(), sheets.assets.tolist()) == ([900, 400, 100], [50, 10, 0])
    assert sheets.to_frame()["liabilities"].isna().tolist() == [False, False, True]
    assert "1 bank with no capital" in said(sheets)
    with pytest.raises(ib.InputError, match="needs the interbank liabilities of every bank"):
        ib.CompensationModel(sheets=sheets).simulate(seed=1)


def test_capital_alone_is_enough(tmp_path):
    path = saved(tmp_path, "Institut;CET1\nAA;8\nBB;3\n")
    assert records(path, capital=True) == records(path, capital="cet1") == [["AA", 8], ["BB", 3]]
    assert records(pd.DataFrame({"equity": [8]}, index=["AA"]), capital=True) == [["AA", 8]]


@pytest.mark.parametrize("name", ["index", "", "Unnamed: 0", "node_no", "i"])
def test_numbers_that_label_the_banks_are_kept(tmp_path, name):
    text = (
        f"{name},Total_assets,Interbank_assets,Interbank_liabilities\n0,9,5,2\n1,4,1,3\n2,7,5,1\n"
    )
    assert ib.read_balance_sheets(saved(tmp_path, text)).banks == ("0", "1", "2")


def test_capital_by_period_has_the_labels_of_a_network(tmp_path):
    text = "quarter,bank,capital\n1998 Q1,1,5\n1998 Q1,3,6\n1998 Q2,1,7\n"
    expected = [["1998Q1", "1", 5], ["1998Q1", "3", 6], ["1998Q2", "1", 7]]
    assert records(saved(tmp_path, text), capital="capital") == expected
    with pytest.raises(ib.InputError, match="several rows for the bank '1'"):
        records(saved(tmp_path, text + "1998Q2,1,8\n"), capital="capital")


def test_a_bank_that_trades_is_kept_without_its_capital():
    table = pd.DataFrame({"bank": list("ABC"), "lent": [1, 2, 0], "equity": [5, None, None]})
    with pytest.warns(ib.InterbankWarning, match="1 bank with no capital"):
        sheets = ib.read_balance_sheets(table, assets="lent", capital="equity")
    assert sheets.banks == ("A", "B")
    with pytest.raises(ib.InputError, match="the bank B"):
        ib.systemic_importance(
            ib.TemporalNetwork.from_codes([0], [0], [1], banks=["A", "B"], periods=1, amount=[1]),
            sheets,
        )


def test_interbank_totals_alone_keep_their_zeros():
    table = pd.DataFrame({"bank": list("ABC"), "lent": [3, 0, 0], "owed": [0, 1, 2]})
    sheets = ib.read_balance_sheets(table, assets="lent", liabilities="owed", capital=False)
    assert sheets.to_frame().values.tolist() == table.values.tolist()


GROUPS = """bank,total_assets,interbank_assets,interbank_liabilities,equity
AA,900,50,10,30
BB,400,10,35,20
STATE BANKS,1300,60,45,50
CC,300,20,15,25
DD,200,5,25,15
PRIVATE BANKS,500,25,40,40
ALL COMMERCIAL BANKS,1800,85,85,90
"""


@pytest.mark.parametrize("step", [1, -1])
def test_subtotals_are_found_by_their_sums_in_each_period(tmp_path, step):
    table = pd.read_csv(saved(tmp_path, GROUPS))[::step]
    for source in (table, pd.concat([table.assign(year=2023), table.assign(year=2024)])):
        with warns("totals_left_out"):
            sheets = ib.read_balance_sheets(source, capital=True)
        assert set(sheets.banks) == {"AA", "BB", "CC", "DD"}


def test_neither_a_name_nor_a_sum_of_two_removes_a_bank(tmp_path):
    path = saved(tmp_path, "bank,total_assets,equity\nAA,1000,100\nBB,500,50\nCC,500,50\n")
    with warns("may_be_total"):
        assert ib.read_balance_sheets(path, capital=True).banks == ("AA", "BB", "CC")
    assert "SUM" in ib.read_balance_sheets(saved(tmp_path, CLEAN + "SUM,70,1,1\n")).banks


def test_bare_assets_and_liabilities_are_read_alike_from_a_file_and_a_table(tmp_path):
    path = saved(tmp_path, "bank,assets,liabilities,capital\nAA,7,4,3\nBB,5,5,3\nCC,3,6,3\n")
    (one,), (other,) = (ib.reconstruct(x, method="max_entropy") for x in (path, pd.read_csv(path)))
    assert one == other
    assert one.amount.sum() == pytest.approx(15)
    path = saved(tmp_path, "bank,assets,liabilities,capital\nAA,70,64,6\nBB,50,47,3\nCC,30,28,2\n")
    assert ib.read_balance_sheets(path, capital=True).total_assets.tolist() == [70, 50, 30]
    for source in (path, pd.read_csv(path)):
        with pytest.raises(ib.InputError, match="no interbank assets"):
            ib.reconstruct(source)


def test_a_unit_does_not_hide_a_column(tmp_path):
    header = "Bank Name,Total Assets (€B),Interbank Assets (€B),Interbank Liabilities (€B)\n"
    assert records(saved(tmp_path, header + CLEAN.partition("\n")[2])) == EXPECTED
