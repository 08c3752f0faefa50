"""The unit of money that a column's header states, as in "Capital (EUR m)"."""

import re
from typing import NamedTuple

SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}
SPELLINGS = {
    "thousand": r"k|t(?=eur)|'?000'?s?|thousands?|ths?d?|tsd|tausend|miles|milliers|migliaia",
    "million": r"m|m[mn]|mio|mln|mill|mill?ion(?:s|en|es|i)?",
    "billion": r"b|bl?n|mrd|mld|billions?|milliard(?:s|en)?|miliardi",
    "trillion": r"tr?n|trillions?",
}
SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "$": "USD",
    "us$": "USD",
    "£": "GBP",
    "¥": "JPY",
}
CODES = "eur usd gbp chf jpy cny cad aud sek nok dkk pln czk huf ars brl mxn inr zar krw rub"
_CURRENCY = "|".join([*map(re.escape, SIGNS), *CODES.split()])
_SCALE = "|".join(SPELLINGS.values())
# One or two such words, at the end of the header or of its brackets.
_STATED = re.compile(
    rf"(?:[\s_,(\[]+|(?=[€$£¥]))(?:(?:in|en)[\s_]+)?"
    rf"(?:(?P<currency>{_CURRENCY})[\s_,]*(?P<scale>{_SCALE})?"
    rf"|(?P<first>{_SCALE})\.?(?:[\s_]*(?:(?:of|de|di)\s+)?(?P<second>{_CURRENCY}))?)[\s.)\]]*$",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    """Such as "EUR" and 1e6 for millions of euros. Either is None where it was not stated."""

    currency: str | None = None
    scale: float | None = None

    def __str__(self) -> str:
        names = {scale: name for name, scale in SCALES.items()}
        size = self.scale and names.get(self.scale, f"times {self.scale:g}")
        return " ".join(str(word) for word in (self.currency, size) if word)

    def filled_from(self, other: "Unit") -> "Unit":
        """With what only the other states."""
        return Unit(self.currency or other.currency, self.scale or other.scale)


NO_UNIT = Unit()


def split_unit(header: str) -> tuple[str, Unit]:
    """The header without its unit, and the unit.

    >>> split_unit("Total assets (€B)")
    ('Total assets', Unit(currency='EUR', scale=1000000000.0))
    """
    if (found := _STATED.search(header)) is None or found[0].lower() in (" b", "_b"):
        return header, NO_UNIT
    sign = (found["currency"] or found["second"] or "").lower()
    size = (found["scale"] or found["first"] or "").lower()
    # The T of TEUR is a scale only before that currency.
    scales = (
        SCALES[x] for x, words in SPELLINGS.items() if re.fullmatch(f"({words})eur", f"{size}eur")
    )
    return header[: found.start()], Unit(SIGNS.get(sign, sign.upper()) or None, next(scales, None))
