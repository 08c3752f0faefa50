"""How far a model is from the data on one statistic, in that statistic's own terms."""

from dataclasses import dataclass

import numpy as np

from ...datasets._utils.words import number, percent, told_apart
from ...validation.goodness.envelope import Envelope

SHARES = {
    "out_degree_ccdf": "of banks lend to {} or more borrowers",
    "in_degree_ccdf": "of banks borrow from {} or more lenders",
}


@dataclass(frozen=True)
class Gap:
    """The data beside the model's mean and central 90%.

    Attributes:
        size: ranks the gaps of different statistics. It is the difference over the larger of the
            two values, so 0.5 means that one is half the other. For a distribution, and for a
            statistic that can be negative, as a correlation can, it is the plain difference.
        words: such as "25% too low".
        at_least: for a distribution, the value at which its curves are furthest apart. The other
            numbers are then the shares of cases that reach it.
    """

    data: float
    model: float
    low: float
    high: float
    size: float
    words: str
    at_least: float | None = None

    @classmethod
    def of_number(cls, data: float, model: float, low: float, high: float) -> "Gap":
        """The gap of a statistic that is one number."""
        difference, larger = abs(model - data), max(abs(data), abs(model))
        side = "too high" if model > data else "too low"
        if not 0 < difference < np.inf:
            return cls(data, model, low, high, difference, "")
        if min(data, low) < 0:  # a ratio would explode near 0
            size, words = difference / max(larger, 1), f"{number(difference, 2)} {side}"
        elif data == 0:
            size, words = 1.0, f"{number(difference, 2)} {side}"
        elif model >= 2 * data:
            size, words = difference / larger, f"{number(model / data, 2)} times the data"
        else:
            size, words = difference / larger, f"{percent(difference / data)} {side}"
        return cls(data, model, low, high, size, words)

    @classmethod
    def of_curve(cls, curves: Envelope) -> "Gap":
        """The gap of a distribution, where it is widest."""
        differences = curves.mean - curves.observed
        if np.isnan(differences).all():
            return cls.of_number(np.nan, np.nan, np.nan, np.nan)
        k = np.nanargmax(np.abs(differences))
        shares = curves.observed[k], curves.mean[k], curves.low[k], curves.high[k]
        return cls.of_share(*shares, curves.x[k])

    @classmethod
    def of_share(cls, data: float, model: float, low: float, high: float, at_least: float) -> "Gap":
        """The gap between the shares of cases that reach a value."""
        size, side = abs(model - data), "too high" if model > data else "too low"
        words = f"{number(100 * size, 2)} points {side}" if size else ""
        return cls(data, model, low, high, size, words, at_least)

    def shown(self) -> tuple[str, str, str]:
        """The data, the model and the model's range as text."""
        if self.at_least is None:
            data, model = told_apart(self.data, self.model)
            low, high = told_apart(self.low, self.high)
        else:
            data, model, low, high = map(percent, (self.data, self.model, self.low, self.high))
            data += f" have {number(self.at_least, 3)} or more"
        return data, model, "" if np.isnan(self.low) else f"{low} to {high}"

    def sentence(self, name: str, description: str) -> str:
        """The gap of the statistic `name` as a whole sentence."""
        data, model, _ = self.shown()
        if self.at_least is None:
            return f"The data has {data} for the {description}; the model gives {model}."
        cases = SHARES.get(name, "of cases have {} or more")
        start = "In the data" if name in SHARES else f"For the {description}"
        share = f"{percent(self.data)} {cases.format(number(self.at_least, 3))}"
        return f"{start}, {share}; the model gives {model}."
