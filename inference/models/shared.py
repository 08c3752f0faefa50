"""What several models' declarations ask and say."""

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import ModelWarning, Notice
from ...datasets.network import TemporalNetwork
from ...validation.incomplete_periods import incomplete_periods

OF_ROLES = (
    "active_banks",
    "lenders",
    "borrowers",
    "lending_acf1",
    "lending_acf2_5",
    "borrow_then_lend",
    "lend_then_borrow",
)
"""The statistics that follow from which banks lent, and which borrowed, in each period."""


def require_choice_of_lenders(name: str, net: TemporalNetwork) -> None:
    """Refuse a market in which no bank could prefer one lender to another."""
    if net.n_banks < 3 or not len(net.lender):
        raise InputError(
            f"The {name} model needs at least 3 banks and one link, so that a borrower has a "
            f"choice of lenders; the data has {net.n_banks} banks and "
            f"{len(net.links.lender)} links."
        )


def of_uneven_periods(net: TemporalNetwork, notice: Notice) -> Notice:
    """Where periods look incomplete, every fit says so, and this is a remark on the same thing."""
    return notice.changed(level="remark") if len(incomplete_periods(net)) else notice


def unsteady(name: str, net: TemporalNetwork) -> str:
    """The warning for periods whose numbers of links differ more than the model's would."""
    links = np.diff(net.links.offsets)
    text = (
        f"The periods hold from {links.min():,} to {links.max():,} links, but the {name} model's "
        "market is steady. Fit a stretch of periods that are more alike."
    )
    return of_uneven_periods(net, Notice(text, ModelWarning, "unsteady_market"))


def assumed_steps(steps: int) -> str:
    """The warning for CCDF points, from which the length of a period cannot be derived."""
    text = (
        f"steps_per_period was not given, so {steps} was assumed, and the estimates depend on "
        "that. Set it to the trading days behind the published points."
    )
    return Notice(text, ModelWarning, "steps_assumed", about=["steps_per_period"])


def at_the_medians(parts: list[str], conditional_on: str) -> str:
    """What the estimates mean, and what they rest on."""
    estimate = f"At the estimate, {', and '.join(parts)}. " if parts else ""
    return f"{estimate}Every estimate is conditional on {conditional_on}."
