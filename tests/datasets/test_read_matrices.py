import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import interbank as ib
from references.saved_files import as_csv, links_of, read_quietly, rows_of, said, saved, workbook

LINKS = {("A", "B"): 1.5, ("B", "C"): 2, ("C", "A"): 3, ("C", "B"): 4}
LABELLED = ",A,B,C\nA,0,1.5,0\nB,0,0,2\nC,3,4,0\n"
ARRAY = np.array([[0, 1.5, 0], [0, 0, 2], [3, 4, 0]])
SAME = {
    "plain": LABELLED,
    "a corner": "Lender \\ Borrower" + LABELLED,
    "titles and a footnote": "Exposures\nLender,Borrower,,\n" + LABELLED + "Source: the ECB\n",
    "from R": LABELLED[1:],
    "from R, with spaces": LABELLED[1:].replace(",", " "),
    "dashes and blanks": ",A,B,C\nA,-,1.5,\nB,,-,2\nC,3,4,-\n",
    "columns in another order": ",C,A,B\nA,0,0,1.5\nB,2,0,0\nC,0,3,4\n",
    "columns in another case": LABELLED.replace(",A,B,C", ",a,b,c"),
    "labels on the right": "A,B,C,bank\n0,1.5,0,A\n0,0,2,B\n3,4,0,C\n",
    "a column of names": "id,name,A,B,C\nA,Alfa,0,1.5,0\nB,Beta,0,0,2\nC,Ceta,3,4,0\n",
    "totals": ",A,B,C,Total\nA,0,1.5,0,1.5\nB,0,0,2,2\nC,3,4,0,7\nTotal,3,5.5,2,10.5\n",
    "totals with no label": LABELLED + ",3,5.5,2\n",
    "a units row": LABELLED.replace("C\nA", "C\n,EUR,EUR,EUR\nA"),
    "decimal commas": LABELLED.replace(",", ";").replace(".", ","),
    "a header only": "A,B,C\n0,1.5,0\n0,0,2\n3,4,0\n",
    "row labels only": LABELLED.partition("\n")[2],
}


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_a_matrix(tmp_path, way):
    net = read_quietly(saved(tmp_path, SAME[way]))
    assert (net.banks, links_of(net)) == (("A", "B", "C"), LINKS)


def test_rows_that_are_borrowers(tmp_path):
    net = ib.read(saved(tmp_path, LABELLED), matrix_rows="borrowers")
    assert links_of(net) == {(j, i): amount for (i, j), amount in LINKS.items()}


@pytest.mark.parametrize("corner", ["0", "", "NaN", "n/a", "#DIV/0!"])
def test_a_gap_in_the_corner_does_not_turn_amounts_into_labels(tmp_path, corner):
    text = f"{corner},12.5,0,3,1\n20,0,30,0,0\n0,9,0,15,2\n7,0,8.5,0,0\n1,0,0,4,0\n"
    net = ib.read(saved(tmp_path, text))
    assert (net.banks, net.amount.sum()) == (("1", "2", "3", "4", "5"), 113)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(3, 9),
    labels=st.sampled_from([None, "B{}", "{}", "{}.00", "00{}"]),
    extras=st.sets(st.sampled_from(["title", "totals", "symmetric", "xlsx"])),
)
def test_random_matrices_read_back(tmp_path_factory, seed, size, labels, extras):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 50, (size, size)) * (rng.random((size, size)) < 0.7)
    matrix[[0, 1, 2], [1, 2, 0]] = 60
    matrix = matrix + matrix.T if "symmetric" in extras else matrix
    np.fill_diagonal(matrix, 0)
    banks = [(labels or "{}").format(k + 1) for k in range(size)]
    rows = matrix.tolist()
    if has_totals := "totals" in extras and (labels or size > 4):
        rows = [[*row, sum(row)] for row in [*rows, matrix.sum(axis=0).tolist()]]
    if labels:
        names = banks + ["Total"] * bool(has_totals)
        rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    rows[:0] = [["Exposures"], []] * ("title" in extras)
    folder = tmp_path_factory.mktemp("matrix")
    path = workbook(folder / "m.xlsx", M=rows) if "xlsx" in extras else saved(folder, as_csv(rows))
    net = read_quietly(path)
    assert net.banks == tuple(banks)
    assert links_of(net) == {(banks[i], banks[j]): matrix[i, j] for i, j in np.argwhere(matrix)}


def test_diagonal_negative_and_blank_cells_are_counted_and_idle_banks_kept(tmp_path):
    net = read_quietly(saved(tmp_path, ",A,B,C\nA,9,1,0\nB,-2,0,\nC,0,0,0\n"))
    assert (net.banks, links_of(net)) == (("A", "B", "C"), {("A", "B"): 1})
    for count in ("1 self-trade", "1 row with a negative amount", "1 cell with no value"):
        assert count in said(net)


def test_banks_on_one_side_only_are_a_warning(tmp_path):
    with pytest.warns(ib.InterbankWarning, match="but not both: C"):
        net = ib.read(saved(tmp_path, ",A,B,C\nA,0,1.5,0\nB,0,0,2\n"))
    assert links_of(net) == {("A", "B"): 1.5, ("B", "C"): 2}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LABELLED + "B,1,0,0\n", {}, "'B' is repeated among the matrix's rows"),
        (LABELLED.replace("0,2", "0,two"), {}, "row 3, column C: 'two'"),
        (LABELLED + ",1,1,1\n", {}, "row 4 of the matrix has no label"),
        ("0,1,2,3\n1,0,5,6\n2,5,0,7\n3,6,7,0\n", {}, "--no-header"),
        (",5,3\n5,,2\n3,2,\n", {}, "--no-header"),
        ("0,1,2\n3,0,4\n", {"layout": "matrix"}, "2 rows and 3 columns"),
        (LABELLED, {"where": {"A": 0}}, "not a matrix"),
    ],
)
def test_an_unclear_matrix_is_refused(tmp_path, text, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, text), **options)


def test_header_settles_whether_numbers_are_labels(tmp_path):
    path = saved(tmp_path, "0,1,2,3\n1,0,5,6\n2,5,0,7\n3,6,7,0\n")
    assert [ib.read(path, header=header).n_banks for header in (True, False)] == [3, 4]


def test_a_file_for_each_period_goes_by_the_date_in_its_name(tmp_path):
    later = saved(tmp_path, ",A,D\nA,0,7\nD,0,0\n", "exposures_Q1-2009.csv")
    earlier = saved(tmp_path, LABELLED, "exposures_Q4-2008.csv")
    net = ib.read([later, earlier])
    assert (net.periods, net.banks) == (("2008Q4", "2009Q1"), ("A", "B", "C", "D"))
    assert rows_of(net)[-1] == ("2009Q1", "A", "D", 7)


def test_a_sheet_for_each_period(tmp_path):
    sheets = {
        "Mar 2020": [[None, "A", "B"], ["A", 0, 2], ["B", 0, 0]],
        "Feb 2020": [[None, "A", "B"], ["A", 0, 0], ["B", 1, 0]],
        "Apr 2020": [[None, "A", "B"], ["A", 0, 0], ["B", 0, 0]],
    }
    net = ib.read(workbook(tmp_path / "m.xlsx", **sheets), keep_empty_periods=True)
    assert rows_of(net) == [("2020-02", "B", "A", 1), ("2020-03", "A", "B", 2)]
    assert net.periods[-1] == "2020-04"


@pytest.mark.parametrize(
    "kind",
    [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix, pd.DataFrame, np.ndarray.tolist],
)
def test_arrays(kind):
    net = ib.read(kind(ARRAY))
    assert links_of(net) == {(0, 1): 1.5, (1, 2): 2, (2, 0): 3, (2, 1): 4}


def test_several_arrays_are_periods():
    assert ib.read(np.stack([ARRAY, ARRAY.T])).periods == (0, 1)
    assert ib.read({"2009": ARRAY, "2008": ARRAY.T}).periods == ("2008", "2009")


def test_labelled_dataframes(tmp_path):
    frame = pd.DataFrame(ARRAY, list("ABC"), list("ABC"))
    frame.to_parquet(tmp_path / "m.parquet")
    for source in (frame, frame.reset_index(), frame[["C", "A", "B"]], tmp_path / "m.parquet"):
        assert links_of(ib.read(source)) == LINKS


@pytest.mark.parametrize("array", [np.ones((2, 3)), np.ones(3), np.full((2, 2), np.inf)])
def test_an_array_must_be_square_and_finite(array):
    with pytest.raises(ib.InputError, match=r"square|finite"):
        ib.read(array)
