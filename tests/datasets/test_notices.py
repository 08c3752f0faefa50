import pickle
import warnings

import pytest

import interbank as ib
from interbank.datasets._utils.notices import Notice, by_level, collected, warn

NOTICE = Notice("Rough.", ib.ConvergenceWarning, "rough_interval", "remark", about=["w"])


def facts(notice):
    return str(notice), notice.category, notice.code, notice.level, notice.about


def test_a_user_can_filter_one_class_and_test_for_a_code():
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ib.DataWarning)
        warn(Notice("Left out.", ib.DataWarning, "rows_left_out"), NOTICE)
    [found] = raised
    assert isinstance(found.message, ib.InterbankWarning)
    assert (found.message.code, found.message.level) == ("rough_interval", "remark")
    assert found.filename == __file__


def test_the_facts_travel_to_a_worker_and_into_a_saved_fit(tmp_path):
    assert facts(pickle.loads(pickle.dumps(NOTICE))) == facts(NOTICE)
    net = ib.TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=1)
    draws = net.to_frame()[["count"]].set_axis(["w"], axis=1)
    fit = ib.Fit(
        model=ib.MemoryModel(), data=net, method="abc", draws=draws, seed=1, warnings=[NOTICE]
    )
    fit.save(tmp_path / "fit.nc")
    assert [facts(notice) for notice in ib.load(tmp_path).warnings] == [facts(NOTICE)]


def test_a_headline_leads_and_plain_text_is_a_warning():
    headline = NOTICE.changed(text="First.", level="headline")
    levels = [notice.level for notice in by_level([NOTICE, "Plain.", headline, NOTICE])]
    assert levels == ["headline", "warning", "remark"]


def test_only_our_warnings_are_held_back():
    with pytest.warns(RuntimeWarning) as raised, collected() as ours:
        warn(NOTICE, NOTICE)
        warnings.warn("Theirs.", RuntimeWarning, stacklevel=1)
    assert (ours, len(raised)) == ([NOTICE], 1)
