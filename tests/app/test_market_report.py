"""The whole market in one page."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.app.market_report.page import MOST_FINDINGS, market_report
from interbank.app.market_report.topics import _against_chance
from references.browser import faults_in

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
SIZE = {"n_banks": 50, "n_months": 24, "trades_per_month": 1500}


def document_of(net, sheets=None):
    return market_report(net, sheets, 1, {"workers": 1}).document


def left_out(document):
    sections = {section.heading: section for section in document.sections}
    found = sections.get("What this data cannot show")
    return set(dict(found.blocks[0].pairs)) if found else set()


def test_one_period_of_bare_links_gives_a_page_that_says_what_it_lacks(tmp_path):
    net = ib.read(ib.RelationshipModel().simulate(n_banks=15, n_periods=1, seed=1).to_networkx())
    lacking = {"What changed", "Preferential links", "Prices", "Banks to watch", "Who is systemic"}
    assert left_out(document_of(net)) == lacking
    assert "<svg" in ib.report(net, tmp_path / "page.html").read_text("utf-8")


def test_two_banks_are_enough(tmp_path):
    net = ib.TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=1)
    assert len(document_of(net).findings) == 1
    assert ib.report(net, tmp_path / "page.html").exists()


@pytest.mark.slow
def test_a_quiet_market_is_not_said_to_have_changed():
    net = ib.read(ib.synthetic_loans(**SIZE, seed=2), period="month", keep=["maturity"])
    tables = market_report(net, None, 1, {"workers": 1}).tables
    assert set(tables["changes.csv"]["verdict"]) == {"none"}
    assert "habit" in tables["relationship.csv"].index  # and so has no spans


@pytest.mark.slow
def test_the_first_screen_has_the_month_the_price_and_the_banks(tmp_path, browser):
    loans = ib.synthetic_loans(**SIZE, crisis=True, seed=2)
    loans.to_csv(path := tmp_path / "loans.csv", index=False)
    capital = loans.groupby("lender")["amount"].sum().rename("capital").rename_axis("bank") / 100
    capital.to_csv(sheets := tmp_path / "banks.csv")
    flags = [path, "--period", "month", "--balance-sheets", sheets, "--out", tmp_path / "out"]
    result = CliRunner().invoke(app, ["report", *map(str, flags)])
    assert result.exit_code == 0, result.output
    assert json.loads((tmp_path / "out/run.json").read_text())["seed"] == 1
    month = loans.attrs["crisis_month"]
    prices = pd.read_csv(tmp_path / "out/pricing.csv", index_col=0)
    assert prices.loc[f"borrower_preference[{month}]", "high"] < 0

    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto((tmp_path / "out/report.html").as_uri())
    findings = page.locator("#summary > p").all()
    assert len(findings) == page.locator("#summary svg").count() == MOST_FINDINGS
    boxes = [finding.bounding_box() for finding in findings]
    seen = [f for f, box in zip(findings, boxes, strict=True) if box["y"] + box["height"] < 800]
    screen = " ".join(finding.inner_text() for finding in seen)
    assert month in findings[0].inner_text()
    assert "relationships" in screen and "basis points" in screen
    assert sum(bank in screen for bank in loans.attrs["cut_off"]) >= 5
    assert faults_in(browser, tmp_path / "out/report.html") == []


@pytest.mark.parametrize(("observed", "is_news"), [(0.901, False), (0.95, True)])
def test_a_tiny_gap_from_chance_is_no_news(observed, is_news):
    row = {"statistic": "clustering", "observed": observed, "mean": 0.9, "verdict": "over"}
    assert ("not chance" in _against_chance(pd.DataFrame([row])).lead) == is_news
