"""Numbers that stand for something else in statistical packages: value labels, and dates."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..._utils.arguments import several
from ..._utils.words import listing
from ..reading import Reading
from ..tables.column_names import PAIRS, ROLES_OF_SHEETS, ROLES_OF_TRADES, likeness, words_of

DAYS_SINCE_1960 = (10_000, 33_000)  # 1987 to 2050; a spreadsheet's count of any recent day is above


def has_role(
    name: object, reading: Reading, roles: Iterable[str] = (*ROLES_OF_TRADES, *ROLES_OF_SHEETS)
) -> bool:
    """Whether the user named a column for one of the roles, or its name suggests one."""
    return any(
        str(name).casefold() in [str(x).casefold() for x in several(reading.columns.get(role, []))]
        or likeness(str(name), role)
        for role in roles
    )


def with_value_labels(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], reading: Reading
) -> pd.DataFrame:
    """The columns' codes replaced by their labels, in the order of the codes."""
    labels = dict(labels)
    for pair in PAIRS:
        ends = [name for name in frame.select_dtypes("number") if has_role(name, reading, pair)]
        if len(ends) == 2 and (ends[0] in labels) != (ends[1] in labels):
            bare, labelled = sorted(ends, key=labels.__contains__)
            labels[bare] = labels[labelled]
            text = f"Only {labelled} has value labels, so they were used for {bare} too."
            reading.notes.doubt(text, "value_labels_shared")
    for name, known in labels.items():
        codes, times = sorted(frame[name].dropna().unique()), Counter(known.values())
        if not any(code in known for code in codes):
            continue
        texts = {code: known.get(code, f"{code:.15g}") for code in codes}
        twins = {code: f"{x} ({code:.15g})" for code, x in texts.items() if times[x] > 1}
        if twins:
            text = (
                f"Codes of {name} that share a label were kept apart: {listing(twins.values(), 4)}."
            )
            reading.notes.doubt(text, "value_labels_repeated")
        texts |= twins
        order = list(dict.fromkeys(texts.values()))
        frame[name] = pd.Categorical(frame[name].map(texts), order, ordered=True)
    return frame


def with_dates_from_1960(frame: pd.DataFrame, tick: str, reading: Reading) -> pd.DataFrame:
    """SAS and Stata count days, or else `tick`s, from 1960, even in a column with no format."""
    timed = [name for name in frame if has_role(name, reading, ("time", "end"))]
    ticks_a_day = pd.Timedelta(1, "D") / pd.Timedelta(1, tick)
    for name in frame[timed].select_dtypes("number"):
        counts = frame[name].astype(float)
        is_clock = len(timed) > 1 and "time" in words_of(str(name))  # seconds since midnight
        for unit, days in (("D", counts), (tick, counts / ticks_a_day)):
            if DAYS_SINCE_1960[0] <= days.min() <= days.max() <= DAYS_SINCE_1960[1]:
                if is_clock and unit == "D":
                    continue
                frame[name] = pd.to_datetime(counts, unit=unit, origin="1960")
                text = (
                    f"Counted {name} from 1960, so that it begins on {frame[name].min():%Y-%m-%d}."
                )
                if unit == "D":
                    reading.notes.say(text)
                else:
                    advice = "If it is Unix time, convert it and give it a format of dates."
                    reading.notes.doubt(f"{text} {advice}", "origin_assumed")
    return frame
