"""The key from banks' labels to pseudonyms, and the block within which readers use it."""

import csv
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError
from .files import PathLike, replacing, user_path

HEADER = ["label", "pseudonym"]
LETTERS = "bcdfghjkmnpqrstvwxz"  # no vowel, so that no pseudonym is a word or a name


class Key:
    """A file of labels and their pseudonyms. It grows as new labels are met."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.pseudonyms = self._read() if path.exists() else {}

    def masked(self, labels: Iterable[object]) -> list[str]:
        """The pseudonym of each label. One that is already a pseudonym stays."""
        texts, taken = list(map(str, labels)), set(self.pseudonyms.values())
        new = [x for x in dict.fromkeys(texts) if x not in self.pseudonyms and x not in taken]
        taken.update(texts, self.pseudonyms)
        for label in new:
            # Drawn from the system's entropy, so that neither an order nor a seed gives it away.
            while (drawn := _random_name(4 if len(taken) < 20_000 else 7)) in taken:
                pass
            taken.add(drawn)
            self.pseudonyms[label] = drawn
        if new:
            self._write()
        return [self.pseudonyms.get(text, text) for text in texts]

    def _read(self) -> dict[str, str]:
        from .safe_csv import restored_text

        try:
            with self.path.open(encoding="utf-8-sig", newline="") as file:
                header, *rows = filter(None, csv.reader(file))
            pairs = [(restored_text(label), restored_text(name)) for label, name in rows]
        except (OSError, ValueError, csv.Error):
            header, pairs = [], []
        if header != HEADER:
            raise InputError(
                f"{self.path} is no key of pseudonyms, which is a UTF-8 CSV file with the columns "
                "label and pseudonym. Name a file that does not exist yet, and one is made."
            )
        seen = {"": 0}
        for row, pair in enumerate(pairs, 2):
            if pair[0] == pair[1] or any(seen.setdefault(text, row) != row for text in pair):
                raise InputError(
                    f"Row {row} of {self.path} has an empty cell, or repeats a label or a "
                    "pseudonym. Each may stand in the key only once."
                )
        return dict(pairs)

    def _write(self) -> None:
        import pandas as pd

        from .safe_csv import table_to_csv

        text = table_to_csv(pd.DataFrame(list(self.pseudonyms.items()), columns=HEADER))
        with replacing(self.path) as scratch:
            scratch.touch(0o600)
            scratch.write_text(text, encoding="utf-8", newline="")


def _random_name(length: int) -> str:
    return "Bank-" + "".join(secrets.choice(LETTERS) for _ in range(length))


ACTIVE_KEY: ContextVar[Key | None] = ContextVar("pseudonyms", default=None)


@contextmanager
def pseudonyms(key: PathLike) -> Iterator[None]:
    """Within this block, every bank's label is replaced by a pseudonym as it is read.

    That holds for loans, balance sheets, attributes, covariates and losses, and so for every
    result, message and saved fit. The readers' own notes, warnings and errors could quote a name,
    so their words are withheld: read the file once outside the block to see them.

    Large banks can still be recognised by their size.

    Parameters
    ----------
    key : str or path
        A CSV file with the columns `label` and `pseudonym`. It is made if it is absent, and
        otherwise reused and extended. Keep it as private as the data.

    Returns
    -------
    context manager

    Raises
    ------
    InputError
        If the file exists and is no such key.

    Examples
    --------
    >>> import interbank as ib, pandas as pd
    >>> loans = pd.DataFrame({"lender": ["Alpha"], "borrower": ["Beta"]})
    >>> with ib.pseudonyms("key.csv"):
    ...     net = ib.read(loans)
    >>> "Alpha" in net.banks
    False
    """
    token = ACTIVE_KEY.set(Key(user_path(key)))
    try:
        yield
    finally:
        ACTIVE_KEY.reset(token)


def pseudonym_of(label: object) -> str:
    """A label that the user typed, as the data has it: its pseudonym, if the key in use has one."""
    key = ACTIVE_KEY.get()
    return key.pseudonyms.get(str(label), str(label)) if key else str(label)
