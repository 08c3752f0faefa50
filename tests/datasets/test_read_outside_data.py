import numpy as np
import pytest

import interbank as ib
from references.saved_files import links_of, said

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def sizes(net):
    return net.n_banks, net.n_trades, np.diff(net.links.offsets).tolist()


def test_email_needs_no_column_names(data_dir):
    net = ib.read(data_dir / "email-2010.csv.gz", period="month")
    assert sizes(net) == (167, 82_876, [2776, 2234, 2544, 2135, 1792, 1885, 1623, 1747, 2033])
    assert (net.periods[0], net.ordered) == ("2010-01", True)


def test_nepse_has_five_trading_days(data_dir):
    net = ib.read(
        sorted((data_dir / "nepse").glob("*.gz")),
        lender="sellerMemberId",
        borrower="buyerMemberId",
        time="tradeTime",
        period="day",
    )
    assert sizes(net) == (87, 206_344, [4839, 4779, 4677, 5141, 5095])
    assert "3 periods with no trades" in said(net)


def test_argentina(data_dir):
    net = ib.read(data_dir / "argentina-1998.csv", time="FECHA_Q")
    assert sizes(net) == (139, 1625, [528, 118, 814, 165])
    assert net.amount.sum() == pytest.approx(9_277_267.3157, abs=1e-4)


def test_bis_needs_no_column_names_and_agrees_with_its_graph(data_dir):
    net = ib.read(data_dir / "bis-claims-2008-2013.csv")
    assert (net.n_banks, net.n_periods, len(net.links.lender)) == (35, 24, 15_204)
    graph = links_of(ib.read(data_dir / "formats" / "bis-2013q4.gexf"))
    by_code = {(i[:2], j[:2]): amount for (i, j), amount in graph.items()}
    assert by_code == links_of(net.select(periods="2013Q4"))


def test_german_matrix_and_its_balance_sheets(data_dir):
    net = ib.read(data_dir / "formats" / "german-matrix.csv")
    assert (*sizes(net), net.amount.sum()) == (22, 435, [435], 29_001)
    assert ib.read_balance_sheets(data_dir / "formats/german-balance-sheets.csv").banks == net.banks


def test_bare_argentine_matrix_has_six_of_its_486_entries_on_the_diagonal(data_dir):
    path = data_dir / "formats" / "argentina-matrix.csv"
    matrix, net = np.loadtxt(path, delimiter=","), ib.read(path)
    assert (np.count_nonzero(matrix), np.count_nonzero(np.diag(matrix))) == (486, 6)
    assert sizes(net) == (105, 480, [480])
    assert np.array_equal(net.amount, matrix[net.lender, net.borrower])
    assert "6 self-trades" in said(net)


def test_les_miserables_is_the_same_in_three_formats(data_dir):
    nets = [ib.read(data_dir / f"formats/lesmis.{kind}") for kind in ("gml", "graphml", "net")]
    assert [sizes(net) for net in nets] == [(77, 2 * 254, [2 * 254])] * 3
    assert links_of(nets[0]) == links_of(nets[1])
    assert links_of(nets[0]).keys() == links_of(nets[2]).keys()


def test_fdic(data_dir):
    sheets = ib.read_balance_sheets(data_dir / "fdic-2006q4.csv.gz")
    lent, borrowed = sheets.assets.sum(), sheets.liabilities.sum()
    assert (sheets.n_banks, round((borrowed - lent) / min(lent, borrowed), 3)) == (2032, 0.413)
