"""The paper's choice of banks: those that are busy and never isolated."""

from dataclasses import replace

import numpy as np

from ....datasets._utils.arguments import require_choice, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import DataWarning, Notice
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork, require_network


def select_active_banks(
    net: TemporalNetwork, *, min_degree: float = 100, rule: str = "each"
) -> TemporalNetwork:
    """The network among the banks that Lillo and Rizzini (2024) would keep.

    Of the busy banks, the one most often without a link to the others is removed, until none ever
    is. Empty periods are not held against anyone.

    Parameters
    ----------
    net
        The network.
    min_degree
        A bank is busy if its degrees, summed over the periods, exceed this.
    rule
        Whether "each" of the in- and out-degree must pass, or their "sum".

    Returns
    -------
    TemporalNetwork
        Its `notes` name the banks left out.

    Raises
    ------
    InputError
        If no bank is left.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.FitnessModel(mu=0).simulate(n_banks=12, n_periods=30, seed=1)
    >>> 1 < select_active_banks(market, min_degree=150).n_banks < 12
    True
    """
    require_number("min_degree", min_degree, at_least=0)
    require_choice("rule", rule, ("each", "sum"))
    links, n = require_network(net).links, net.n_banks
    lent, borrowed = (np.bincount(end, minlength=n) for end in (links.lender, links.borrower))
    busy = (np.minimum(lent, borrowed) if rule == "each" else lent + borrowed) > min_degree
    kept, period, open_periods = busy.copy(), links.period, np.diff(links.offsets) > 0
    while kept.any():
        among = kept[links.lender] & kept[links.borrower]
        linked = np.zeros((net.n_periods, n), bool)
        for end in (links.lender, links.borrower):
            linked[period[among], end[among]] = True
        isolated = (~linked[open_periods]).sum(axis=0) * kept
        if not isolated.any():
            break
        kept[np.lexsort((lent + borrowed, -isolated))[0]] = False
    if not kept.any():
        raise InputError(
            f"No banks are left: {busy.sum()} have degrees summing to more than {min_degree:g}, "
            "and removing those isolated in some period leaves none. Lower min_degree, or use a "
            "longer period."
        )
    reasons = {
        f"Left out, with degrees summing to {min_degree:g} or less": ~busy,
        "Left out, being without a link to the others in some period": busy & ~kept,
    }
    notes = []
    for reason, which in reasons.items():
        if banks := [net.banks[k] for k in np.flatnonzero(which)]:
            text = f"{reason} ({len(banks)}): {listing(banks, 60)}."
            notes.append(Notice(text, DataWarning, "banks_left_out", about=banks))
    chosen = net.select(banks=[net.banks[k] for k in np.flatnonzero(kept)])
    return replace(chosen, notes=(*net.notes, *notes))
