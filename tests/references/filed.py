"""Random networks, written in each layout and format as people file them."""

import datetime as dt
from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

FAMILIES = [
    ["DE", "FR", "NA", "NO", "IT", "TO", "ON", "TN", "ID"],
    ["RWA", "SUM", "ALL", "FRA", "KEN", "NAM", "DEU", "MAR", "JAN", "EUR"],
    ["1e5", "NA", "007", "12", "2024", "1.5", "A1", "RWA", "SUM", "=A", "-3", "O'Neil"],
    ["101", "205", "317", "1", "2", "3", "2010", "45000"],
    ["Alfa Bank", "Total Bank", "Capital One", "Crédit, S.A.", "Sumitomo", "Bank of Loans"],
]
LAYOUTS = ("list", "reports", "amended", "matrix", "wide", "emid")
FORMATS = ("csv", "semicolons", "tabs", "quoted", "frame", "parquet", "xlsx", "dta", "graphml")
DATES = ["2024-01-15", "2024-02-20", "2024-04-23"]


class Filed(NamedTuple):
    source: object
    table: pd.DataFrame
    loans: Counter
    """The amount of each (period, lender, borrower)."""
    description: str


def filed(seed, folder):
    """A random network in a random layout and format."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[rng.integers(len(FAMILIES))]
    banks = list(map(str, rng.permutation(family)[: rng.integers(3, 8)]))
    layout, form = str(rng.choice(LAYOUTS)), str(rng.choice(FORMATS))
    layout = "list" if form == "graphml" else layout
    dates = ["all"] if layout == "matrix" else DATES[: rng.integers(1, 4)]
    links = [(t, i, j) for t in dates for i in banks for j in banks if i != j]
    chosen = rng.permutation(len(links))[: rng.integers(2, min(len(links), 40) + 1)]
    if layout not in ("matrix", "wide"):
        chosen = rng.choice(chosen, len(chosen))
    table = pd.DataFrame([links[k] for k in chosen], columns=["date", "lender", "borrower"])
    is_round = rng.random() < 0.5
    amounts = rng.choice([5, 10, 15, 20], len(table)) if is_round else rng.random(len(table)) * 900
    table["amount"] = np.round(amounts + (0 if is_round else 1), 2)
    loans = Counter()
    for date, lender, borrower, amount in table.itertuples(index=False):
        loans[date, lender, borrower] += amount
    table = LAY_OUT[layout](table, banks, rng)
    if layout not in ("matrix", "wide"):
        table = _with_irrelevant_columns(table, rng)
    return Filed(_saved(table, form, folder), table, loans, f"seed {seed}: {layout} as {form}")


def _reports(table, banks, rng):
    lent = table.set_axis(["date", "reporter", "counterparty", "amount"], axis=1)
    borrowed = table.set_axis(["date", "counterparty", "reporter", "amount"], axis=1)
    both = pd.concat([lent.assign(direction="LEND"), borrowed.assign(direction="BORR")])
    return both.sample(frac=1, random_state=rng).reset_index(drop=True)


def _amended(table, banks, rng):
    final = _reports(table, banks, rng)
    final["trade_id"] = final.groupby("reporter").cumcount()
    is_amended = rng.random(len(final)) < 0.3
    mistaken = final[:2].assign(trade_id=[900, 901])
    reports = [
        final.assign(status="NEWT", amount=final["amount"] + is_amended),
        mistaken.assign(status="NEWT"),
        final[is_amended].assign(status="AMND"),
        mistaken.assign(status="CANC"),
    ]
    return pd.concat(reports, ignore_index=True)


def _matrix(table, banks, rng):
    cells = table.pivot(index="lender", columns="borrower", values="amount")
    cells = cells.reindex(index=banks, columns=banks).fillna(0)
    if rng.random() < 0.3:
        cells["Total"] = cells.sum(axis=1)
        cells.loc["Total"] = cells.sum()
    return cells.round(2).rename_axis(index="lender", columns=None).reset_index()


def _wide(table, banks, rng):
    cells = table.pivot(index=["lender", "borrower"], columns="date", values="amount")
    return cells.rename_axis(columns=None).reset_index()


def _emid(table, banks, rng):
    sells = rng.random(len(table)) < 0.5
    return table[["date", "amount"]].assign(
        quoter=table["borrower"].where(sells, table["lender"]),
        aggressor=table["lender"].where(sells, table["borrower"]),
        verb=np.where(sells, "Sell", "Buy"),
    )


LAY_OUT = {"list": lambda table, banks, rng: table, "reports": _reports, "amended": _amended}
LAY_OUT |= {"matrix": _matrix, "wide": _wide, "emid": _emid}


def _with_irrelevant_columns(table, rng):
    n, bank = len(table), table.filter(regex="lender|reporter|quoter").iloc[:, 0]
    columns = {
        "country": np.array(["DE", "FR", "NA"])[pd.factorize(bank)[0] % 3],
        "rating": np.array(["A", "B", "BB"])[pd.factorize(bank)[0] % 3],
        "row": np.arange(n) + 1,
        "fee": rng.random(n).round(4),
        "rate": rng.choice(["3.5", "2,1%", "", "n/a", "ESTR"], n),
        "comment": rng.choice(["", "", "checked", "see note 3"], n),
        "dealer": rng.choice(["Rossi", "Kim", "May", "Sum"], n),
        "maturity": rng.choice(["ON", "1W"], n),
        "settled": [str(dt.date(2024, 5, 1 + k)) for k in rng.integers(20, size=n)],
        "ccy": "EUR",
    }
    table = table.assign(**{name: x for name, x in columns.items() if rng.random() < 0.2})
    return table[rng.permutation(table.columns)]


def _saved(table, form, folder):
    path = folder / f"loans.{form}"
    if form == "dta" and not all(name.isidentifier() and name.isalpha() for name in table):
        form = "csv"
    match form:
        case "frame":
            return table
        case "parquet":
            table.to_parquet(path)
        case "xlsx":
            with pd.ExcelWriter(path, engine="openpyxl") as book:
                table.to_excel(book, index=False)
                for cell in (cell for row in book.sheets["Sheet1"] for cell in row):
                    cell.data_type = "s" if cell.data_type == "f" else cell.data_type
        case "dta":
            table.to_stata(path, write_index=False, version=118)
        case "graphml":
            graph = nx.from_pandas_edgelist(table, "lender", "borrower", True, nx.MultiDiGraph)
            nx.write_graphml(graph, path)
        case _:
            dialects = {"semicolons": {"sep": ";", "decimal": ","}, "tabs": {"sep": "\t"}}
            table.to_csv(path, index=False, **(dialects | {"quoted": {"quoting": 2}}).get(form, {}))
    return path
