"""No real label is in any output or message while a key of pseudonyms is in use."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.inference.storage.encoding import encode_model

SECRET = "Secret"
NAMES = [f"{SECRET}{k:02}" for k in range(20)]
DATA = ["Secret-loans.csv", "--period", "month", "--rename", "Secret19=SecretMerged"]
SHEETS = ["--balance-sheets", "Secret-banks.csv", "--missing", "keep"]
TERMS = ["--attributes", "groups.csv", "--covariate", "distance=km.csv"]
COMMANDS = {
    "describe": ["describe", *DATA],
    "links": ["links", *DATA],
    "fail": ["stress", *DATA, *SHEETS, "--fail", "Secret03", "--shock", "losses.csv"],
    "fit": ["fit", *DATA, "--model", "relationship", *TERMS],
    "ranking": ["stress", *DATA, *SHEETS],
    "report": ["report", *DATA, *SHEETS[:2]],
    "forecast": ["forecast", *DATA],
    "monitor": ["monitor", *DATA],
}
QUICK = ("describe", "fail")


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--pseudonyms", "key.csv", "--verbose"])


def key_of(path="key.csv"):
    return pd.read_csv(path, keep_default_na=False).set_index("label")["pseudonym"].to_dict()


@pytest.fixture
def loans(tmp_path, monkeypatch):
    """Files with a row of totals, a self-trade, a bank without capital and one without loans."""
    monkeypatch.chdir(tmp_path)
    loans = ib.synthetic_loans(n_banks=20, n_months=10, trades_per_month=300, seed=1)
    names = dict(zip(sorted({*loans["lender"], *loans["borrower"]}), NAMES, strict=False))
    loans = loans.replace({"lender": names, "borrower": names})
    loans.loc[0, ["lender", "borrower"]] = "SecretSelf"
    loans.assign(name="Secret plc").to_csv("Secret-loans.csv", index=False)
    banks = pd.DataFrame({"bank": [*NAMES[1:19], "SecretMerged", "SecretIdle"]})
    banks.assign(capital=np.arange(20) * 7.0 + 50).to_csv("Secret-banks.csv", index=False)
    banks[:19].assign(loss=3.0).to_csv("losses.csv", index=False)
    banks = pd.DataFrame({"bank": [*NAMES, "SecretMerged", "SecretIdle"]})
    banks.assign(group=["SecretA", "SecretB"] * 11).to_csv("groups.csv", index=False)
    pairs = banks.merge(banks, how="cross").set_axis(["lender", "borrower"], axis=1)
    pairs.assign(km=np.random.default_rng(1).random(len(pairs))).to_csv("km.csv", index=False)
    return loans


@pytest.mark.parametrize(
    "name", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in COMMANDS]
)
def test_no_command_discloses_a_label(loans, tmp_path, name):
    result = run(*COMMANDS[name], "--out", "out")
    assert result.exit_code == 0, result.output
    texts = {"terminal": result.stdout + result.stderr}
    for path in (tmp_path / "out").iterdir():
        texts[path.name] = path.read_bytes().decode("latin-1")
    if name == "fit":  # its file is compressed
        fit = ib.load("out")
        texts["fit"] = repr([encode_model(fit.model), vars(fit.data), fit.warnings, fit.settings])
    assert [place for place, text in texts.items() if SECRET in text] == []
    assert "key.csv" not in texts
    assert name == "describe" or any("Bank-" in text for text in texts.values())


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_the_market_is_the_same_under_its_new_names(loans):
    plain = ib.read(loans, period="month")
    with ib.pseudonyms("key.csv"):
        masked = ib.read(loans, period="month")
        assert masked.banks[masked.bank_code("Secret03")] == key_of()["Secret03"]
    real = {pseudonym: label for label, pseudonym in key_of().items()}
    restored = masked.to_frame(columns=True, by="row").replace({"lender": real, "borrower": real})
    pd.testing.assert_frame_equal(restored, plain.to_frame(columns=True, by="row"))
    assert ib.read(loans).banks == plain.banks


def test_a_key_is_reused_and_extended_and_follows_no_order(tmp_path):
    labels = [f"={k:03}" for k in range(300)]
    ring = pd.DataFrame({"lender": labels, "borrower": np.roll(labels, 1)})
    with ib.pseudonyms(key := tmp_path / "key.csv"):
        first = ib.read(ring[:100])
    with ib.pseudonyms(key):
        assert ib.read(ring[:100]) == first
        whole = ib.read(ring)
        codes = [whole.bank_code(label) for label in labels]
    assert set(first.banks) < set(whole.banks) and list(whole.banks) == sorted(whole.banks)
    # Six standard errors of a rank correlation, since the key takes no seed.
    assert abs(stats.spearmanr(range(300), codes).statistic) < 6 / np.sqrt(299)
    assert os.name != "posix" or key.stat().st_mode & 0o077 == 0


def test_a_readers_warning_keeps_its_code_and_an_error_loses_its_words(loans):
    with warnings.catch_warnings(record=True) as plain:
        warnings.simplefilter("always")
        ib.read(loans)
    with ib.pseudonyms("key.csv"):
        with pytest.warns(ib.InterbankWarning) as masked:
            ib.read(loans)
        with pytest.raises(ib.InputError) as error:
            ib.read(loans.assign(amount="Secret01"), amount="amount")
    assert {each.message.code for each in masked} == {each.message.code for each in plain}
    assert SECRET not in str(error.value) and error.value.__suppress_context__


def test_the_key_stays_out_of_the_results_and_no_other_file_is_taken_for_one(loans, tmp_path):
    assert "would lie in" in run("describe", *DATA, "--out", ".").stderr
    assert not (tmp_path / "key.csv").exists()
    for text in ("lender,borrower\nA,B\n", "label,pseudonym\nA,X\nB,X\n"):
        (tmp_path / "key.csv").write_text(text)
        assert run("describe", *DATA).exit_code == 2
        assert (tmp_path / "key.csv").read_text() == text


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_a_fit_with_real_labels_is_refused(loans):
    draws = pd.DataFrame({"w": [1.0]})
    fit = ib.Fit(model=ib.MemoryModel(), data=ib.read(loans), method="abc", draws=draws, seed=1)
    fit.save("fit.nc")
    result = run("simulate", "--model", "fit.nc")
    assert result.exit_code == 2 and SECRET not in result.output
