"""Files of other programs. The samples are synthetic: R, xlwt, odfpy and ReadStat wrote them."""

import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import interbank as ib
from references.saved_files import saved, summed

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

SAMPLES = Path(__file__).parent / "samples"
LOANS = {("2024-01", "AA", "BB"): 5.5, ("2024-02", "BB", "CC"): 3}
FROM_R = {("2024-01", "AA", "Bü"): 5, ("2024-02", "Bü", "CC"): 3}
MATRIX = np.array([[0, 5, 1], [2, 0, 3], [4, 0, 0]])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("loans.ods", LOANS),
        ("loans.xpt", LOANS),
        ("loans.rds", FROM_R),
        ("timestamps.rds", FROM_R),
        (
            "loans.xls",
            {("2024-01", "AA", "BB"): 5, ("2024-01", "AA", "CC"): 1.234, ("2024-01", "7", "AA"): 2},
        ),
    ],
)
def test_tables_keep_their_dates_and_zeros(name, expected):
    assert summed(ib.read(SAMPLES / name, period="month")) == expected


def test_a_binary_workbook(tmp_path):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 1, 0, 2)) + record(145)
    for number, row in enumerate([["from", "to", "amount"], ["AA", "BB", 5.5]]):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for k, x in enumerate(row):
            kind, value = (6, text(x)) if isinstance(x, str) else (5, struct.pack("<d", x))
            sheet += record(kind, struct.pack("<II", k, 0) + value)
    book = record(156, bytes(8) + text("rId1") + text("Loans")) + record(144) + record(157)
    link = '<Relationships><Relationship Id="{}" Target="{}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}"/></Relationships>'
    with zipfile.ZipFile(path := tmp_path / "loans.xlsb", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("_rels/.rels", link.format("rId1", "xl/workbook.bin", "officeDocument"))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr(
            "xl/_rels/workbook.bin.rels", link.format("rId1", "worksheets/s.bin", "worksheet")
        )
        archive.writestr("xl/worksheets/s.bin", sheet + record(146))
    assert summed(ib.read(path)) == {("all", "AA", "BB"): 5.5}


def test_matrices_and_several_tables_from_r():
    assert summed(ib.read(SAMPLES / "matrix.rds"))["all", "B", "A"] == 5  # its rows are "borrower"
    assert summed(ib.read(SAMPLES / "array.rds"))["2008Q2", "A", "B"] == 10
    with pytest.raises(ib.InputError, match=r"holds d and banks.*--sheet"):
        ib.read(path := SAMPLES / "two_tables.rda")
    assert summed(ib.read(path, sheet="d", period="month")) == FROM_R
    assert ib.read_balance_sheets(path, sheet="banks", capital=True).capital.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("variables", "link", "total"),
    [
        ({"X": MATRIX, "capital": [100, 200, 300]}, ("all", "1", "2"), 15),
        ({"X": scipy.sparse.csc_array(MATRIX), "names": ["A", "BB", "C"]}, ("all", "A", "BB"), 15),
        ({"data": {"X": MATRIX, "n": 3}}, ("all", "1", "2"), 15),
        ({"X2009": 2 * MATRIX, "X2008": MATRIX}, ("2008", "1", "2"), 45),
        ({"X": np.stack([MATRIX, 2 * MATRIX, 3 * MATRIX], 2)}, ("X 1", "1", "2"), 90),
        ({"X": np.array([MATRIX, [], 2 * MATRIX], object)[::2]}, ("X 1", "1", "2"), 45),
    ],
)
def test_matlab(tmp_path, variables, link, total):
    scipy.io.savemat(path := tmp_path / "x.mat", variables)
    links = summed(ib.read(path))
    assert (links[link], sum(links.values())) == (5, total)


def test_two_matlab_matrices_are_not_taken_for_periods(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"A": MATRIX > 0, "W": MATRIX})
    with pytest.raises(ib.InputError, match="--sheet"):
        ib.read(path)
    assert ib.read(path, sheet="W").amount.sum() == 15


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#) SPSS\xff", "an SPSS file"),
        (b"MATLAB 7.3 MAT-file\x89", "-v7"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (bytes(12) + b"\xc2\xea\x81\x60", "as SAS"),
        (b"MATLAB 5.0 MAT-file", "as a file of MATLAB"),
        (np.random.default_rng(1).bytes(3000), "a binary file"),
    ],
    ids=range(8),
)
def test_a_binary_file_is_named_for_what_it_is(tmp_path, content, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, content))
