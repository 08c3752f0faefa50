"""Files of R, SAS, Stata, MATLAB and spreadsheets keep the meaning of their types."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

import interbank as ib
from references.contagion import warns
from references.foreign_files import r_frame, r_text, r_vector, rds, xpt
from references.saved_files import said, saved, summed, workbook

pytestmark = pytest.mark.filterwarnings("error::interbank.InterbankWarning")

QUARTERS = {("2024Q1", "A", "B"): 1, ("2024Q2", "B", "A"): 2}
DAYS = pd.to_datetime(["2024-01-01", "2024-04-01"])
SINCE_1960 = (DAYS - pd.Timestamp("1960")).days.tolist()
LOANS = pd.DataFrame({"lender": list("AB"), "borrower": list("BA"), "amount": [1, 2]})


def r_loans(folder, **columns):
    usual = {"lender": r_text(*"AB"), "borrower": r_text(*"BA"), "amount": r_vector("real", [1, 2])}
    return saved(folder, rds(r_frame(2, **usual | columns)), "loans.rds")


def instants(zone, hours=(0, 0), stated=""):
    moments = (DAYS + pd.to_timedelta(hours, unit="h")).tz_localize(zone)
    seconds = [moment.timestamp() for moment in moments]
    return r_vector("real", seconds, ["POSIXct", "POSIXt"], tzone=r_text(stated))


def test_integers_of_64_bits(tmp_path):
    amount = r_vector("int64", [3 * 10**9, 4 * 10**9], ["integer64"])
    lender = r_vector("int64", [2**60 + 1, 2**60], ["integer64"])
    net = ib.read(r_loans(tmp_path, amount=amount, lender=lender))
    assert summed(net) == {("all", str(2**60 + 1), "B"): 3e9, ("all", str(2**60), "A"): 4e9}


@pytest.mark.parametrize(
    "date",
    [
        r_vector("real", [2024, 2024.25], ["yearqtr"]),
        r_vector("real", [2024, 2024 + 4 / 12], ["yearmon"]),
        r_vector("int", [19723, 19814], ["IDate", "Date"]),
        r_vector("real", [19723, 19814], ["AsIs", "Date"]),
        r_vector("int", [1, 2], ["labelled", "factor"], levels=r_text("2024Q1", "2024Q2")),
        instants("Asia/Tokyo", stated="Asia/Tokyo"),
        instants("UTC"),
    ],
    ids=["yearqtr", "yearmon", "IDate", "AsIs", "Hmisc", "zoned", "UTC"],
)
def test_dates_of_r(tmp_path, date):
    assert summed(ib.read(r_loans(tmp_path, date=date), period="quarter")) == QUARTERS


@pytest.mark.parametrize("zone", ["Europe/Rome", "America/Lima", "Asia/Kolkata"])
def test_local_midnights_keep_their_dates(tmp_path, zone):
    path = r_loans(tmp_path, date=instants(zone))
    with warns("zone_unknown"):
        assert summed(ib.read(path, period="quarter")) == QUARTERS


def test_local_times_are_right_once_the_zone_is_named(tmp_path):
    path = r_loans(tmp_path, date=instants("Asia/Tokyo", hours=(1, 7)))
    with warns("zone_unknown"):
        ib.read(path, period="quarter")
    assert summed(ib.read(path, period="quarter", timezone="Asia/Tokyo")) == QUARTERS


def test_each_column_of_r_has_its_own_value_labels(tmp_path):
    def labelled(codes, **labels):
        known = r_vector("real", list(labels.values()), names=r_text(*labels))
        return r_vector("real", codes, ["haven_labelled", "vctrs_vctr", "double"], labels=known)

    path = r_loans(
        tmp_path, lender=labelled([1, 2], AA=1, BB=2), borrower=labelled([2, 1], CC=1, DD=2)
    )
    assert summed(ib.read(path)) == {("all", "AA", "DD"): 1, ("all", "BB", "CC"): 2}


@pytest.mark.parametrize("classes", [["money"], ["money", "vctrs_vctr", "double"]])
def test_an_unknown_class_is_refused_by_name_unless_it_is_not_needed(tmp_path, classes):
    odd = r_vector("real", [5, 6], classes)
    with pytest.raises(ib.InputError, match=r"column amount .* class money"):
        ib.read(r_loans(tmp_path, amount=odd))
    with pytest.raises(ib.InputError, match="class money"):
        ib.read(r_loans(tmp_path, other=odd), amount="other")
    with warns("unknown_class"):
        assert ib.read(r_loans(tmp_path, other=odd)).amount.tolist() == [1, 2]
    matrix = r_vector("real", [0, 1, 2, 0], classes, dim=r_vector("int", [2, 2]))
    with pytest.raises(ib.InputError, match="class money"):
        ib.read(saved(tmp_path, rds(matrix)))


def test_a_table_of_r_whose_axes_have_no_names(tmp_path):
    names = r_vector("list", [r_text(*"AB"), r_text(*"AB")], names=r_text("", ""))
    table = r_vector("int", [0, 1, 2, 0], ["table"], dim=r_vector("int", [2, 2]), dimnames=names)
    assert summed(ib.read(saved(tmp_path, rds(table)))) == {
        ("all", "A", "B"): 2,
        ("all", "B", "A"): 1,
    }


def test_a_workspace_that_cannot_be_read_gets_advice_that_helps(tmp_path):
    weak_reference = (23).to_bytes(4, "big")
    with pytest.raises(ib.InputError, match="saveRDS"):
        ib.read(saved(tmp_path, rds(r_vector("list", [weak_reference]))))


@pytest.mark.parametrize("form", ["EURDFDD", "DATE", "NLDATE", ""])
def test_sas_counts_days_from_1960(tmp_path, form):
    banks = {"lender": (1, "", "AB"), "borrower": (1, "", "BA")}
    data = xpt(date=(0, form, SINCE_1960), amount=(0, "", [1, 2]), **banks)
    assert summed(ib.read(saved(tmp_path, data), period="quarter")) == QUARTERS


@pytest.mark.parametrize("width", [1, 8, 20, 50])
def test_a_transport_file_keeps_its_last_row(tmp_path, width):
    for n in range(2, 13):
        lenders, borrowers = (width, "", ("AB" * n)[:n]), (width, "", ("BA" * n)[:n])
        data = xpt(amount=(0, "", range(1, n + 1)), lender=lenders, borrower=borrowers)
        assert ib.read(saved(tmp_path, data)).amount.sum() == n * (n + 1) / 2


def test_stata_counts_from_1960_and_keeps_quarters(tmp_path):
    path = tmp_path / "loans.dta"
    LOANS.assign(date=SINCE_1960).to_stata(path, write_index=False)
    assert summed(ib.read(path, period="quarter")) == QUARTERS
    LOANS.assign(date=DAYS).to_stata(path, write_index=False, convert_dates={"date": "tq"})
    assert summed(ib.read(path)) == QUARTERS
    LOANS.assign(date=np.multiply(SINCE_1960, 86_400_000.0)).to_stata(path, write_index=False)
    with warns("origin_assumed"):
        assert summed(ib.read(path, period="quarter")) == QUARTERS


@pytest.mark.parametrize(
    ("names", "columns", "code", "banks"),
    [
        (["AA", "BB", "CC"], ["lender"], "value_labels_shared", ("AA", "BB", "CC")),
        (["V", "V", "C"], ["lender", "borrower"], "value_labels_repeated", ("C", "V (1)", "V (2)")),
    ],
)
def test_stata_value_labels_give_a_ring_of_three(tmp_path, names, columns, code, banks):
    ring = pd.DataFrame({"lender": [1, 2, 3], "borrower": [2, 3, 1]})
    labels = {column: dict(enumerate(names, 1)) for column in columns}
    ring.to_stata(path := tmp_path / "ring.dta", write_index=False, value_labels=labels)
    with warns(code):
        net = ib.read(path)
    assert (net.banks, net.n_trades) == (banks, 3)


def test_a_bare_matrix_says_where_its_labels_came_from(tmp_path):
    path, ratings = tmp_path / "m.mat", np.array(["AAA", "BB", "A"], object)
    variables = {"W": np.roll(np.eye(3), 1, axis=1), "rating": ratings}
    scipy.io.savemat(path, variables | {"ids": [101, 205, 317]})
    assert ib.read(path).banks == ("101", "205", "317")
    assert "from ids" in said(ib.read(path))
    scipy.io.savemat(path, variables)
    with warns("labels_guessed"):
        assert ib.read(path).banks == ("A", "AAA", "BB")


def ods(path, rows):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text", "manifest", "calcext")
    )

    def cell(value):
        if value is None:
            return "<table:covered-table-cell/>"
        value, extra = value if isinstance(value, tuple) else (value, "")
        opening = f'<table:table-cell office:value-type="string" {extra}>'
        return f"{opening}<text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = (
        f'<office:spreadsheet><table:table table:name="a">{body}</table:table></office:spreadsheet>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f"<manifest:manifest {spaces}></manifest:manifest>"
        )
        content = f"<office:body>{sheet}</office:body>"
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{content}</office:document-content>"
        )
    return path


def test_merged_cells_of_opendocument(tmp_path):
    merged = ("2024-01-15", 'table:number-rows-spanned="2"')
    rows = [["lender", "borrower", "date", "amount"], ["A", "B", merged, 1], ["B", "C", None, 2]]
    net = ib.read(ods(tmp_path / "loans.ods", rows))
    assert summed(net) == {("2024-01-15", "A", "B"): 1, ("2024-01-15", "B", "C"): 2}


def test_an_error_cell_of_opendocument_is_not_taken_for_no_link(tmp_path):
    error = ("#REF!", 'office:string-value="" calcext:value-type="error"')
    rows = [["", "A", "B", "C"], ["A", 0, 1, error], ["B", 2, 0, 3], ["C", 4, 5, 0]]
    with pytest.warns(ib.DataWarning, match="#REF!|error"):
        ib.read(ods(tmp_path / "matrix.ods", rows))


def test_a_strict_workbook(tmp_path):
    usual = workbook(
        tmp_path / "usual.xlsx", Loans=[["lender", "borrower", "amount"], ["A", "B", 5]]
    )
    with (
        zipfile.ZipFile(usual) as old,
        zipfile.ZipFile(path := tmp_path / "strict.xlsx", "w") as new,
    ):
        for name in old.namelist():
            data = old.read(name)
            for part in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
                strict = b"purl.oclc.org/ooxml/" + part.replace(b"/2006", b"")
                data = data.replace(b"schemas.openxmlformats.org/" + part, strict)
            new.writestr(name, data)
    assert summed(ib.read(path)) == {("all", "A", "B"): 5}
