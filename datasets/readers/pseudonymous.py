"""Readers that give pseudonyms in place of labels, while a key is in use."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._utils.arrays import period_codes
from .._utils.errors import InputError
from .._utils.notices import Notice, collected, warn
from .._utils.pseudonym_key import ACTIVE_KEY, Key
from ..balance_sheets import BalanceSheets
from ..columns import as_fields
from ..covariates import Covariate
from ..network import TemporalNetwork

Arguments = ParamSpec("Arguments")
Read = TypeVar("Read")

WITHHELD = "Its words could name a bank, so run once without pseudonyms to read them."
REPLACED = "The banks' labels are pseudonyms. Large banks can still be recognised by their size."


def pseudonymous(reader: Callable[Arguments, Read]) -> Callable[Arguments, Read]:
    """Replace the labels in what a reader returns, and withhold the words of its messages.

    Those can quote a file's name or any of its cells, so no search for labels would be safe.
    """

    @functools.wraps(reader)
    def read(*arguments: Arguments.args, **options: Arguments.kwargs) -> Read:
        if (key := ACTIVE_KEY.get()) is None:
            return reader(*arguments, **options)
        token = ACTIVE_KEY.set(None)
        try:
            with collected() as notices:
                found = reader(*arguments, **options)
        except InputError:
            raise InputError(f"An input could not be read, and gave an error. {WITHHELD}") from None
        finally:
            ACTIVE_KEY.reset(token)
        withheld = list(dict.fromkeys(map(_withheld, notices)))
        warn(*withheld)
        return _relabelled(found, key, (REPLACED, *withheld))

    return read


def _withheld(notice: Notice) -> Notice:
    text = f"Reading an input gave a warning: {notice.code.replace('_', ' ')}. {WITHHELD}"
    return Notice(text, notice.category, notice.code, notice.level)


def _relabelled(found: Any, key: Key, notes: tuple[str, ...]) -> Any:
    """Banks are put in the order of their pseudonyms, since the old order may be alphabetical."""
    if isinstance(found, Mapping) and not isinstance(found, Covariate):
        return {name: _relabelled(each, key, notes) for name, each in found.items()}
    masked = key.masked(found.banks)
    order = np.argsort(masked, kind="stable")
    banks = tuple(masked[k] for k in order)
    match found:
        case TemporalNetwork():
            rows = _recoded_rows(found, np.argsort(order), key)
            unused = tuple(x for x in found.unused_columns if x not in key.pseudonyms)
            return replace(found, banks=banks, notes=notes, unused_columns=unused, **rows)
        case Covariate():
            table = found.table[:, order]
            return replace(found, banks=banks, table=table if found.of_banks else table[..., order])
        case BalanceSheets():
            records: dict[str, Any] = {
                each.name: [values[k] for k in order]
                for each in fields(found)
                if isinstance(values := getattr(found, each.name), tuple | np.ndarray)
                and each.name != "notes"
            }
            records |= {"banks": banks, "notes": notes}
            return replace(found, **records)
    return found._replace(banks=masked)  # a figure by bank, whose order is that of the network


def _recoded_rows(net: TemporalNetwork, new_code: np.ndarray, key: Key) -> dict[str, Any]:
    rows = net.rows() | {"lender": new_code[net.lender], "borrower": new_code[net.borrower]}
    for name, values in rows.items():
        if values.dtype == object:  # a kept column may hold labels too
            rows[name] = np.array([key.pseudonyms.get(text, text) for text in values], object)
    if not net.ordered:
        order = np.lexsort((rows["borrower"], rows["lender"], period_codes(net.offsets)))
        rows = {name: values[order] for name, values in rows.items()}
    return as_fields(rows)
