"""An output folder holds one run's files, harms no input, and says how to repeat the run."""

import hashlib
import json
import os

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.app.cli.out_folder import write_results

TABLE = pd.DataFrame({"bank": ["A"], "loss": [1.5]})
LOANS = "lender,borrower,amount\nA,B,1\nB,C,2\nC,A,3\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_an_earlier_runs_files_go_and_the_users_stay(tmp_path):
    write_results(tmp_path, {"old.csv": TABLE, "both.csv": TABLE, "edited.csv": TABLE})
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "edited.csv").write_text("edited")
    write_results(tmp_path, {"both.csv": TABLE.assign(loss=2), "absent.csv": None})
    found = contents(tmp_path)
    assert set(found) == {"both.csv", "edited.csv", "mine.txt", "run.json"}
    assert (found["edited.csv"], found["both.csv"]) == (b"edited", b"bank,loss\nA,2\n")


@pytest.mark.parametrize("name", ["table.csv", "run.json", "unwritten.csv"])
def test_a_users_file_of_one_of_our_names_is_set_aside(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.warns(ib.DataWarning) as raised:
        write_results(tmp_path, {"table.csv": TABLE, "unwritten.csv": None})
    assert raised[0].message.code == "files_set_aside"
    assert [k for k, x in contents(tmp_path).items() if x == b"mine"] == [
        name.replace(".", "-earlier-1.")
    ]


def test_an_interrupted_run_leaves_the_earlier_one_whole(tmp_path):
    def interrupt(path):
        raise KeyboardInterrupt

    write_results(tmp_path, {"a.csv": TABLE, "b.csv": TABLE})
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write_results(tmp_path, {"a.csv": TABLE.assign(loss=2), "b.csv": interrupt})
    assert contents(tmp_path) == before


def test_a_record_cannot_name_a_file_outside_its_folder(tmp_path):
    (tmp_path / "precious").write_text("x")
    write_results(out := tmp_path / "out", {"a.csv": TABLE})
    record = json.loads((out / "run.json").read_text())
    record["outputs"]["../precious"] = hashlib.sha256(b"x").hexdigest()
    (out / "run.json").write_text(json.dumps(record))
    write_results(out, {"a.csv": TABLE})
    assert (tmp_path / "precious").exists()


@pytest.mark.parametrize("given", ["statistics.csv", "*.csv", ".", "link/loans.csv"])
def test_no_input_is_overwritten_however_it_is_named(tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "statistics.csv").write_text(LOANS)
    if "link" in given:
        (tmp_path / "link").mkdir()
        os.link(path, given)
    for result in (run("describe", given, "--out", "."), run("simulate", given, "--out", path)):
        assert result.exit_code == 2 and "is an input" in result.stderr
    assert path.read_text() == LOANS


def test_the_record_has_the_options_and_hashes_but_no_path(tmp_path):
    (loans := tmp_path / "loans.csv").write_text(LOANS)
    (rules := tmp_path / "rules.csv").write_text("old,new\nC,D\n")
    result = run("describe", loans, "--rename", rules, "--out", out := tmp_path / "out")
    assert result.exit_code == 0, result.output
    record = json.loads(text := (out / "run.json").read_text())
    assert tmp_path.name not in text
    assert (record["command"], record["options"]["rename"]) == ("describe", ["rules.csv"])
    assert record["options"]["by_side"] is False
    assert record["versions"]["interbank"] == ib.__version__
    digests = {each["name"]: each["sha256"] for each in record["inputs"]}
    assert digests == {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in (loans, rules)}
    assert set(record["outputs"]) == set(contents(out)) - {"run.json"}
