"""What a column's name says about its role."""

import functools
import re

from ..._utils.words import without_accents
from ...units import split_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


USUAL = {
    "lender": _words(
        "lender lending creditor source src from sender giver origin provider acreedor acreedora "
        "prestamista creditore preteur creancier glaubiger kreditgeber collateraltaker "
        "collateralreceiver"
    ),
    "borrower": _words(
        "borrower borrowing debtor target tgt to recipient receiver taker destination dest dst "
        "deudor deudora prestatario debitore emprunteur debiteur schuldner kreditnehmer "
        "collateralgiver collateralprovider"
    ),
    "reporter": _words(
        "reporter reporting reportingagent reportingentity reportinginstitution reportingparty "
        "reportedby respondent rptgagt declarant melder"
    ),
    "counterparty": _words(
        "counterparty counterpart cpty ctrpty cp contraparte controparte contrepartie gegenpartei"
    ),
    "direction": _words("direction lendborrow borrowlend richtung sens"),
    "quoter": _words("quoter quoting quote"),
    "aggressor": _words("aggressor agressor ordering"),
    "time": _words(
        "time date datetime timestamp ts period day week month quarter qtr year yearmonth "
        "yearquarter tradedate tradetime eventdate reportdate repdte fecha periodo datum zeit "
        "traddt"
    ),
    "amount": _words(
        "amount amt exposure exposures claim claims notional principal nominal prestamos monto "
        "importe importo montant betrag txnmnlamt"
    ),
    "count": _words("count trades ntrades transactions ntransactions nloans"),
    "side": _words("side verb buysell aggressorside aggressedby initiator"),
    "rate": _words("rate rates interestrate zins zinssatz tasso tasa taux tauxdinteret"),
    "trade_id": _words(
        "tradeid transactionid txid dealid loanid ticketid prtrytxid traderef dealref tradeno "
        "dealno tradenumber dealnumber proprietarytransactionidentification transactionreference"
    ),
    "bank": _words("cert lei rssd idrssd bic"),
    "total_assets": _words("totalassets totalasset size balancesheettotal"),
    "assets": _words(
        "frepo interbankassets interbankasset ibassets interbanklending interbankloans "
        "interbankclaims claimonbanks claimsonbanks loanstobanks duefrombanks "
        "loansandadvancestobanks"
    ),
    "liabilities": _words(
        "frepp interbankliabilities interbankliability ibliabilities interbankborrowing "
        "interbankdeposits liabilitytobanks liabilitiestobanks depositsfrombanks duetobanks"
    ),
    "capital": _words(
        "capital equity eq totalequity totalcapital ownfunds cet1 cet1capital tier1 tier1capital "
        "coretier1 eigenkapital patrimonio"
    ),
}
VAGUE = {
    "amount": _words("weight value volume size loan loans quantity sum"),
    "side": _words("direction flag"),
    "reporter": _words("bank bankid bankcode bankname institution entity reportingcountry"),
    "counterparty": _words("counterpartycountry counterpartylocation partner"),
    "direction": _words("side type transactiontype txtp buysell"),
    "trade_id": _words("id ref reference uti unqtxidr uniquetransactionidentifier"),
    "bank": _words("bank bankid bankcode bankname institution id code name"),
    "total_assets": _words("asset assets"),
}
FILLERS = _words(
    "id ident code lei bic bank banks name node member no nr num number of the in usd eur gbp "
    "chf jpy euro euros m mn mio mln bn k million millions thousand thousands billion "
    "billions"
)
RATE_FILLERS = _words(
    "interest deal trade transaction loan lending annual agreed overnight fixed in de interes pct "
    "percent per cent p a pa bp bps basis points"
)
IDENTIFIERS = _words("id ident code name no nr num number ref")
SHEET_FILLERS = FILLERS - {"bank", "banks", "lei", "bic"}
NOT_THE_TRADE = _words(
    "maturity settlement settle end due expiry repayment interest fee rate collateral zone "
    "birth type currency tenor term duration"
)
STOCK_WORDS = re.compile(r"\b(exposure|outstanding|balance|stock|ead|saldo|encours|bestand)s?\b")
FIGURE = re.compile(
    r"((total|core|own|net|external|ext|other|interbank|tier|1|eur|usd|m|mn|bn|ratio) ?)*"
    r"\b(capital|equity|funds|assets?|liabilit(y|ies)|cet1|tier ?1|rwa|size|\w+kapital)"
    r"( (eur|usd|m|mn|bn|ratio))*"
)
PAIRS = (("lender", "borrower"), ("quoter", "aggressor"), ("reporter", "counterparty"))
ROLES_OF_TRADES: tuple[str, ...] = (
    *sum(PAIRS, ()),
    "direction",
    "time",
    "end",
    "tenor",
    "amount",
    "count",
    "side",
)
ROLES_OF_TRADES += ("rate", "status", "trade_id")
ROLES_OF_SHEETS = ("bank", "total_assets", "assets", "liabilities", "capital")


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a name in lower case, without accents.

    >>> words_of("sellerMemberId"), words_of("Gläubiger (EUR)")
    (('seller', 'member', 'id'), ('glaubiger', 'eur'))
    """
    plain = without_accents(name)
    return tuple(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower()))


@functools.lru_cache(maxsize=4096)
def likeness(name: str, role: str) -> int:
    """3 for a usual name of the role, 2 for a name with such a word in it, 1 for a vague one."""
    words = words_of(split_unit(name)[0] if role == "amount" else name)
    if role == "rate":
        return 3 if "".join(x for x in words if x not in RATE_FILLERS) in USUAL[role] else 0
    # "Number of trades" is a count, but "trade number" and "number of claims" are no amounts.
    if IDENTIFIERS & set({"amount": words, "count": words[-1:]}.get(role, ())):
        return 0
    fillers = SHEET_FILLERS if role in ROLES_OF_SHEETS else FILLERS
    whole, bare = "".join(words), "".join(word for word in words if word not in fillers)
    # Upper case hides where words begin, as in FROMNODEID.
    spellings = {whole, bare, re.sub("(bank|node|member)?(id|code|name)?$", "", whole, count=1)}
    if role in PAIRS[0] and {"lei", "bic"} & set(words) and bare in USUAL[role]:
        return 2
    if spellings & USUAL.get(role, frozenset()):
        return 3
    if role in ("time", "amount") and USUAL[role] & set(words) and not NOT_THE_TRADE & set(words):
        return 0 if role == "amount" and (USUAL["time"] | {"count", "n"}) & set(words) else 2
    return int(bool({whole, bare} & VAGUE.get(role, frozenset())))


def is_figure(name: str) -> bool:
    """Whether a label names a figure of the balance sheet, such as capital, and so no bank."""
    return bool(FIGURE.fullmatch(" ".join(words_of(name))))


def candidates(names: list[str], role: str, taken: set[int]) -> list[int]:
    """The free columns whose names suit the role best."""
    scores = {k: likeness(name, role) for k, name in enumerate(names) if k not in taken}
    best = max(scores.values(), default=0)
    # A column called "date" does not rule out one called "trade_timestamp".
    least = min(best, 2) if role == "time" else best
    return [k for k, score in scores.items() if score >= least > 0]
