"""Putting rows in time order, and into their periods."""

from typing import NamedTuple

import numpy as np

from .reading import Reading
from .values.periods import Cut, cut_steps, cut_times, has_time_of_day
from .values.steps import Steps
from .values.times import Times


class Timeline(NamedTuple):
    """The rows that count, in time order, with the local time and the period of each.

    `instant` orders single trades, and is None where the rows have no time of day.
    """

    order: np.ndarray
    clock: np.ndarray
    period: np.ndarray
    instant: np.ndarray | None

    def take(self, index: np.ndarray | slice) -> "Timeline":
        """Some of the rows."""
        instant = None if self.instant is None else self.instant[index]
        return Timeline(self.order[index], self.clock[index], self.period[index], instant)


def timeline_of(
    order: np.ndarray, times: Times | Steps, seen: np.ndarray, reading: Reading
) -> tuple[Timeline, Cut, str]:
    """The rows in time order, the periods, and whether a time names a day or a longer span."""
    if isinstance(times, Steps):
        cut = cut_steps(Steps(steps := times.codes[order], times.labels), reading)
        return Timeline(order, steps, cut.codes, None), cut, "day"
    order, instant = _in_time_order(order, times.instant)
    clock = instant if times.clock is times.instant else times.clock[order]
    cut = cut_times(clock, times.grain, reading, seen)
    line = Timeline(order, clock, cut.codes, instant if has_time_of_day(clock) else None)
    return line, cut, times.grain


def _in_time_order(rows: np.ndarray, instant: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows by time, with ties in their present order, and their times."""
    moments = instant.take(rows)
    if (moments[1:] >= moments[:-1]).all():
        return rows, moments
    # Sorting plain numbers is several times faster than a stable argsort. So each row's number is
    # packed under the leading bits of its time, and a stable sort mends what those left unsettled.
    row_bits = int(rows[-1]).bit_length()
    time_bits = (int(moments.max()) - int(moments.min())).bit_length()
    moments -= moments.min()
    packed = moments.view(np.uint64)
    packed >>= np.uint64(max(time_bits + row_bits - 64, 0))
    packed <<= np.uint64(row_bits)
    packed |= rows.view(np.uint64)
    packed.sort()
    packed &= np.uint64((1 << row_bits) - 1)
    rows = packed.view(np.int64)
    moments = instant.take(rows)
    if (moments[1:] >= moments[:-1]).all():
        return rows, moments
    mended = np.argsort(moments, kind="stable")
    return rows[mended], moments[mended]
