"""Tables saved as people save them, and networks as plain rows to compare with."""

import csv
import io
import warnings

import openpyxl

import interbank as ib


def read_quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        return ib.read(source, **options)


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_csv(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def rows_of(net):
    """(period, lender, borrower, amount) for each row, in the network's order."""
    return [
        (
            period,
            net.banks[net.lender[k]],
            net.banks[net.borrower[k]],
            None if net.amount is None else net.amount[k],
        )
        for t, period in enumerate(net.periods)
        for k in range(net.offsets[t], net.offsets[t + 1])
    ]


def links_of(net):
    return {(lender, borrower): amount for _, lender, borrower, amount in rows_of(net)}


def said(data):
    return " ".join(data.notes)


def read_strictly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return ib.read(source, **options)


def summed(net):
    """The amount of each (period, lender, borrower)."""
    return {(t, i, j): amount for t, i, j, _, amount in net.to_frame().to_numpy().tolist()}
