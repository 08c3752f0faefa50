"""The option `exclude_periods`."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..._utils.arguments import several
from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ...network import TemporalNetwork
from ..reading import Reading, flag
from ..values.calendar_text import span_of


def without_periods(net: TemporalNetwork, labels: Any, reading: Reading) -> TemporalNetwork:
    """The network without these periods, and without the banks that trade only in them."""
    own = {span_of(str(label)) or str(label): label for label in net.periods}
    own.update({str(label): label for label in net.periods})
    given = [str(label).removesuffix(" 00:00:00") for label in several(labels)]
    given = [x.strip() for text in given for x in ([text] if text in own else text.split(","))]
    excluded = {net.period_code(own.get(x, own.get(span_of(x) or x, x))) for x in given}
    if not (kept := [t for t in range(net.n_periods) if t not in excluded]):
        raise InputError(f"{flag('exclude_periods')} leaves no period. Keep at least one.")
    rest = net.select(periods=[net.periods[t] for t in kept])
    gone = np.setdiff1d(
        np.union1d(net.lender, net.borrower), np.union1d(rest.lender, rest.borrower)
    )
    if len(gone):
        rest = rest.select(banks=[net.banks[k] for k in np.setdiff1d(range(net.n_banks), gone)])
    if excluded:
        banks = f", and {counted(len(gone), 'bank')} found only there" if len(gone) else ""
        reading.notes.say(f"Excluded {listing(net.periods[t] for t in sorted(excluded))}{banks}.")
    if gaps := [
        f"{net.periods[b]} follows {net.periods[a]}" for a, b in pairwise(kept) if b > a + 1
    ]:
        reading.notes.doubt(
            f"Now {listing(gaps, 3)}. Whatever looks one period back looks across the gap there, "
            "so links may seem to last less well than they do.",
            "gap_in_periods",
        )
    return replace(rest, notes=net.notes)
