import pytest

from interbank.app.reproduce import memory


@pytest.mark.slow
def test_the_effects_of_w_are_reproduced():
    verdicts = {finding.claim: finding.verdict for finding in memory.reproduce(quick=True)}
    assert [v for claim, v in verdicts.items() if "as w goes" in claim] == ["reproduced"] * 2


def test_verdicts_fail_for_a_model_on_which_nothing_has_an_effect(monkeypatch):
    names = ["links", "validated", "later", "jaccard", "kept", "two_way", "validated_two_way"]
    flat = dict.fromkeys(names, 1.0) | {"first": 0.0, "second": 0.0}
    monkeypatch.setattr(memory, "_one_market", lambda seed: dict.fromkeys(memory.SETTINGS, flat))
    verdicts = [finding.verdict for finding in memory.reproduce(quick=True, workers=1)]
    assert verdicts.count("not reproduced") == 5
