"""The answer comes first, then the warnings that matter; remarks wait for --verbose."""

import warnings

import typer
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.command import command
from interbank.app.cli.main import app
from interbank.app.cli.output import note
from interbank.datasets._utils.notices import Notice


def lines_of(*flags):
    probe = typer.Typer()

    @command()
    def talk(fail: bool = False):
        note("Read a file.")
        for text in (Notice("A detail.", level="remark"), "Did not converge.", "Did not converge."):
            warnings.warn(text, ib.InterbankWarning, stacklevel=1)
        if fail:
            raise ib.InputError("No such bank.")
        print("The answer.", end="\n\n")

    talk.add_to(probe)
    return [line for line in CliRunner().invoke(probe, flags).output.splitlines() if line]


def test_the_answer_then_each_warning_once_then_the_notes():
    assert lines_of() == [
        "The answer.",
        "Warning: Did not converge.",
        "Read a file.",
        "Add --verbose to see 1 further remark.",
    ]


def test_verbose_says_everything_as_it_arises():
    said = ["Read a file.", "Remark: A detail.", "Warning: Did not converge.", "The answer."]
    assert lines_of("--verbose") == said


def test_an_error_is_the_last_word_and_loses_no_warning():
    said = ["Warning: Did not converge.", "Read a file.", "Error: No such bank."]
    assert lines_of("--fail") == said


def test_rows_that_were_left_out_are_a_warning(tmp_path):
    (path := tmp_path / "loans.csv").write_text("lender,borrower\nA,B\nB,C\nC,C\n")
    output = CliRunner().invoke(app, ["describe", str(path)]).output
    assert output.startswith("period")
    assert "\nWarning: Left out 1 " in output


def test_on_real_data_the_compromise_is_said_first_and_once(data_dir):
    columns = "--lender IDENT_ACREEDORA --borrower IDENT_DEUDORA --time FECHA_Q --amount PRESTAMOS"
    words = ["fit", str(data_dir / "argentina-1998.csv"), *columns.split()]
    output = CliRunner().invoke(app, [*words, "--model", "compensation", "--seed", "3"]).output
    assert output.split("\n\n")[1].startswith("This estimate is only a best compromise")
    assert output.count("best compromise") == 1
    of_data, of_check = [line for line in output.splitlines() if line.startswith("Warning")]
    assert "1998Q2 and 1998Q4 may be incomplete" in of_data
    assert "unmatched" in of_check
