"""The real networks, read from the folder of outside data."""

import warnings

import interbank as ib

DATA = {
    "Argentina": (
        "argentina-1998.csv",
        {
            "lender": "IDENT_ACREEDORA",
            "borrower": "IDENT_DEUDORA",
            "time": "FECHA_Q",
            "amount": "PRESTAMOS",
        },
    ),
    "Argentina 2018-2020": ("argentina-2018-2020.csv", {}),
    "BIS": ("bis-claims-2008-2013.csv", {}),
    "E-mail": ("email-2010.csv.gz", {"period": "month"}),
    "NEPSE": (
        "nepse/*.gz",
        {
            "lender": "sellerMemberId",
            "borrower": "buyerMemberId",
            "time": "tradeTime",
            "amount": "contractAmount",
            "period": "day",
        },
    ),
    "World Bank": ("world-bank-loans-2000-2021.csv.gz", {}),
}


def read(folder, name):
    pattern, options = DATA[name]
    with warnings.catch_warnings(action="ignore", category=ib.InterbankWarning):
        return ib.read(sorted(folder.glob(pattern)), **options)
