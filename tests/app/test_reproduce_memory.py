import itertools

import pytest

from interbank.app.reproduce import memory
from interbank.app.reproduce.finding import findings_of


@pytest.mark.slow
def test_the_effects_of_w_are_reproduced():
    findings = findings_of(memory.reproduce(quick=True))
    assert [f.verdict for f in findings if "as w goes" in f.claim] == ["reproduced"] * 2


def made_up_findings(monkeypatch, links):
    names = ["validated", "later", "jaccard", "kept", "two_way", "validated_two_way"]
    flat = dict.fromkeys(names, 0.01) | {"first": 0.0, "second": 0.0}
    cases = itertools.product(memory.SETTINGS, ("lender", "borrower"))
    market = {(setting, side): flat | {"links": links(setting[0], side)} for setting, side in cases}
    monkeypatch.setattr(memory, "_one_market", lambda seed: market)
    monkeypatch.setattr(memory, "_simulator", lambda seed: None)
    return findings_of(memory.reproduce(quick=True, workers=1))


def test_verdicts_fail_for_a_model_on_which_nothing_has_an_effect(monkeypatch):
    findings = made_up_findings(monkeypatch, lambda w, side: 1.0)
    assert [f.verdict for f in findings].count("not reproduced") == 4
    assert [f.verdict for f in findings if "e-MID" in f.claim] == ["not testable"] * 3


def test_a_claim_must_hold_on_the_borrower_side_too(monkeypatch):
    findings = made_up_findings(monkeypatch, lambda w, side: w if side == "lender" else 1.0)
    assert [f.verdict for f in findings if f.claim.startswith("Links rise")] == ["partly"]
