import pytest
import typer
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.command import command
from interbank.app.cli.main import app
from interbank.app.cli.options.data import OptionalDataOptions, SheetOptions
from references.saved_files import rows_of, saved

TRADES = "d;t;q;a;f;x;term\n03/04/2020;9:30;A;B;Sell;1.500;ON\n05/04/2020;9:10;A;C;Buy;2;1W\n"


def parsed(*arguments):
    """What the two optional groups make of the arguments."""
    found, probe = {}, typer.Typer()

    @command(OptionalDataOptions, SheetOptions)
    def record(context: typer.Context):
        found["net"] = OptionalDataOptions.given(context).read_if_given()
        found["sheets"] = SheetOptions.given(context).read()

    record.add_to(probe)
    result = CliRunner().invoke(probe, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code:
        raise ib.InputError(result.stderr)
    return found


def test_the_flags_reach_the_reader(tmp_path):
    flags = (
        "--quoter q --aggressor a --side f --time d,t --amount x --where term=ON --where term=1W "
        "--period day --keep-empty-periods --date-order dmy --decimal , --limit rows=1e3 --header"
    )
    net = parsed(saved(tmp_path, TRADES), *flags.split())["net"]
    assert rows_of(net) == [("2020-04-03", "B", "A", 1500), ("2020-04-05", "A", "C", 2)]
    assert net.n_periods == 3


def test_files_and_balance_sheets_are_optional():
    assert parsed() == {"net": None, "sheets": None}
    for flag, needed in (("--lender", "a data file"), ("--assets", "--balance-sheets")):
        with pytest.raises(ib.InputError, match=f"{flag} needs {needed}"):
            parsed(flag, "x")


def test_balance_sheets_have_flags_of_their_own(tmp_path):
    path = saved(tmp_path, "b;z;a;l;year\nA;1.500;2;3;2006\nA;9;2;3;2007\n")
    flags = "--bank-column b --total-assets z --assets a --liabilities l"
    arguments = ["--balance-sheets", path, *flags.split(), "--balance-sheets-where", "year=2006"]
    with pytest.raises(ib.InputError, match="--balance-sheets-format decimal="):
        parsed(*arguments)
    sheets = parsed(*arguments, "--balance-sheets-format", "decimal=,")["sheets"]
    assert (sheets.banks, sheets.total_assets.tolist()) == (("A",), [1500])


def test_notes_go_once_to_standard_error(tmp_path):
    path = saved(tmp_path, "from,to\nA,B\nA,A\n")
    result = CliRunner().invoke(app, ["describe", str(path), "--format", "csv"])
    assert result.exit_code == 0
    assert result.stderr.count("1 self-trade") == result.stderr.count("lender = from") == 1
    assert result.stdout.startswith("period,")


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (None, [], "There is no file"),
        ("from,to\n", [], "is empty"),
        ("from,to\nA,B\n", ["--amount", "sum"], "Unknown column 'sum'"),
        ("from,to,date\nA,B,2020-13-45\n", [], "row 2, column date"),
        ("from,to\nA,B\n", ["--where", "from"], "--where takes NAME=VALUE"),
        ("from,to\nA,B\n", ["--limit", "rows=many"], "must be a number"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, text, flags, message):
    path = tmp_path / "absent.csv" if text is None else saved(tmp_path, text)
    result = CliRunner().invoke(app, ["describe", str(path), *flags])
    assert result.exit_code == 2
    assert message in result.stderr


MERGER = "quarter,lender,borrower,amount\n2024Q1,X1,BB,5\n2024Q1,X1,Y1,2\n2024Q2,X1,BB,5\n"


@pytest.mark.parametrize(
    ("text", "flags", "total"),
    [
        (MERGER, "--rename X1=Y1", 10),
        (MERGER, "--rename {folder}/mergers.csv", 10),
        (MERGER, "--rename X1=Y1@2024Q2 --rename BB=", 2),
        (MERGER, "--period year --amounts stocks", 5),
        ("date,due,from,to,sum\n2024-01-15,2024-07-15,A,B,9\n", "--end due --period Q", 9),
        ("A,B,S,7\nB,A,K,7\n", "--reporter 1 --counterparty 2 --direction 3 --lends S", 7),
    ],
)
def test_the_flags_for_loan_books(tmp_path, text, flags, total):
    saved(tmp_path, "X1,Y1\n", "mergers.csv")
    arguments = [flag.format(folder=tmp_path) for flag in flags.split()]
    assert parsed(saved(tmp_path, text), *arguments)["net"].amount.sum() == total


def test_the_flags_for_rates_and_a_trades_life_reach_the_reader(tmp_path):
    rows = "NEWT,1,ON,9,300 AMND,1,ON,5,300 NEWT,2,ON,5,400 NEWT,3,TN,7,350"
    text = "date,from,to,s,n,t,amount,r\n" + "".join(f"2024-01-31,A,B,{x}\n" for x in rows.split())
    flags = [saved(tmp_path, text), "--status", "s", "--trade-id", "n", "--keep", "t"]
    net = parsed(*flags, "--rate", "r", "--rate-unit", "basis_points", "--merge-repeats")["net"]
    assert (net.amount.tolist(), net.rate.tolist()) == ([10, 7], [3.5, 3.5])
    assert net.columns["t"].tolist() == ["ON", "TN"]
    assert parsed(*flags, "--tenor", "t", "--period", "month")["net"].amount.sum() == 10
