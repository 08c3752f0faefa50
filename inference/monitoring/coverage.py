"""What the file covers: which periods are whole, and when the banks in it change."""

import numpy as np

from ...datasets._utils.notices import DataWarning, Level, Notice
from ...datasets._utils.words import counted, listing, percent
from ...datasets.business_days import ONE_DAY
from ...datasets.network import TemporalNetwork
from ...datasets.readers.values.calendar_text import span_of
from ...validation.incomplete_periods import incomplete_periods
from ..models.spans import end_of
from .noise import SHORTEST_LEVEL

WHOLE = 0.95  # of the time that the least covered periods span, which allows for a holiday
MATERIAL = 0.05  # of the links or the amounts


def whole_periods(net: TemporalNetwork, *, judge_last: bool) -> tuple[np.ndarray, list[Notice]]:
    """The codes of the periods to use, and why others are left out.

    With `judge_last`, a last period that is over stays however little it holds, as that may be the
    very collapse that is looked for.
    """
    codes, notices = np.flatnonzero(np.diff(net.offsets)), []
    begins_late, ends_early = _partial_ends(net, codes)
    if ends_early:
        text = (
            f"{net.periods[codes[-1]]} is not over: the trades end on "
            f"{_times(net, codes[-1]).max().astype('M8[D]')}. It is left out, since it would look "
            f"like a fall, and {net.periods[codes[-2]]} is the last period judged."
        )
        notices.append(Notice(text, DataWarning, "unfinished_period", "headline"))
    if begins_late:
        text = f"The trades begin partway through {net.periods[codes[0]]}, which is left out."
        notices.append(Notice(text, DataWarning, "partial_first_period", "remark"))
    codes = codes[int(begins_late) : len(codes) - int(ends_early)]
    short = np.intersect1d(codes, incomplete_periods(net))
    if judge_last and len(short) and short[-1] == codes[-1]:
        text = (
            f"{net.periods[short[-1]]} has under half the usual links or trades. Check that it is "
            "over and that every report is in, since missing loans look like a fall."
        )
        level: Level = "headline" if net.time is None else "warning"
        notices.append(Notice(text, DataWarning, "last_period_short", level))
        short = short[short < np.setdiff1d(codes, short).max()]
    if labels := [net.periods[t] for t in short]:
        text = (
            f"Left out as incomplete, with under half the links or trades of the periods around: "
            f"{listing(labels)}. If no reports are missing, the market shrank sharply then."
        )
        notices.append(Notice(text, DataWarning, "incomplete_periods", about=labels))
    return np.setdiff1d(codes, short), notices


def _times(net: TemporalNetwork, t: int) -> np.ndarray:
    assert net.time is not None
    return net.time[net.offsets[t] : net.offsets[t + 1]]


def _partial_ends(net: TemporalNetwork, codes: np.ndarray) -> tuple[bool, bool]:
    """Whether the trades of the first period, and of the last, span less of it than is usual."""
    if net.time is None or net.amount_kind == "stocks" or len(codes) < 3:
        return False, False
    first, last = np.array([(_times(net, t).min(), _times(net, t).max()) for t in codes]).T
    covered = (last - first).astype(float)
    if np.median(covered) == 0:  # the dates only name the periods
        return False, False
    spans = [span for t in codes if (span := span_of(str(net.periods[t]))) and span.grain != "day"]
    if len(spans) == len(codes):
        days = np.busday_count([span.start for span in spans], [end_of(span) for span in spans])
        covered = np.busday_count(first.astype("M8[D]"), last.astype("M8[D]") + ONE_DAY) / days
    partial = covered < WHOLE * np.quantile(covered[1:-1], 0.05)
    return bool(partial[0]), bool(partial[-1])


def change_in_reporting(net: TemporalNetwork, t: int, relative_step: float) -> str:
    """In words, the banks that came or went for good at period t, if they could explain a step."""
    links, period = net.links, net.links.period
    lent, borrowed = np.zeros((2, net.n_periods, net.n_banks), bool)
    lent[period, links.lender] = borrowed[period, links.borrower] = True
    before, after = np.arange(t)[::-1], np.arange(t, net.n_periods)
    found = []
    for verb, present, absent in (("began", after, before), ("ceased", before, after)):
        present, absent = present[:SHORTEST_LEVEL], absent[: 2 * SHORTEST_LEVEL]
        lenders, others = (
            np.asarray(seen[present].all(axis=0) & ~seen[absent].any(axis=0))
            for seen in (lent, lent | borrowed)
        )
        rows = np.isin(period, present)
        theirs = (lenders[links.lender] | others[links.borrower])[rows]
        share = max(theirs.mean(), np.average(theirs, weights=links.amount[rows]))
        if share > min(MATERIAL, relative_step / 3):
            banks = [net.banks[bank] for bank in np.flatnonzero(lenders | others)]
            found.append(
                f"{counted(len(banks), 'bank')} with {percent(share)} of the market {verb} to "
                f"lend in {net.periods[t]} ({listing(banks, 4)})"
            )
    return ", and ".join(found)
