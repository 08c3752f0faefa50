import pandas as pd
import pytest

import interbank as ib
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
        (CLEAN.replace("900", "big"), "row 3, column total_assets: 'big'"),
        (CLEAN.replace("30", "0").replace(",7", ",0"), "No bank"),
    ],
)
def test_unclear_balance_sheets_are_refused(tmp_path, text, message):
    with pytest.raises(ib.InputError, match=message):
        records(saved(tmp_path, text))
