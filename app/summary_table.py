"""`summary_table`: several fits side by side, as a paper prints them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..datasets._utils.errors import InputError
from ..datasets._utils.files import PathLike, replacing, user_path, write_text
from ..datasets._utils.notices import InterpretationWarning, Notice, warn
from ..datasets._utils.safe_csv import table_to_csv
from ..datasets._utils.words import listing
from ..datasets.documents.blocks import Table
from ..datasets.documents.text import aligned, printable
from ..inference.result import Fit
from ..inference.wording.intervals import quoted_interval, quoted_summary
from ..simulators.base import model_name

ERRORS = {"robust": "robust", "model": "model's own", "choices": "none (a compromise)"}
NOTE = "Estimates are posterior medians, with standard errors in parentheses."
MOST_DECIMALS = 8
IN_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "\n": " "}
)


def summary_table(fits: Mapping[str, Fit], *, path: PathLike | None = None) -> pd.DataFrame:
    """Set fits side by side, with each standard error in parentheses under its estimate.

    The errors are the robust ones where a fit has them. A best compromise has none.

    Parameters
    ----------
    fits : dict of Fit
        Each column's heading, and its fit.
    path : str or path, optional
        Also write the table here, as text (.txt), LaTeX (.tex), a workbook (.xlsx) or .csv.

    Returns
    -------
    pandas.DataFrame
        The table as text. Its last rows give each fit's model, kind of errors, numbers of banks,
        periods and observations (N), and how many warnings it has.

    Raises
    ------
    InputError
        If `fits` holds anything but fits, or the file cannot be written.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(habit=2).simulate(n_banks=20, n_periods=6, seed=1)
    >>> fits = {"all": ib.fit("relationship", market, seed=1)}
    >>> fits["plain"] = ib.fit("relationship", market, priors={"mutual": 0}, seed=1)
    >>> ib.summary_table(fits).loc["Banks"].tolist()
    ['20', '20']
    """
    is_named = isinstance(fits, Mapping) and len(fits) > 0
    if not is_named or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError("fits must map a heading to each fit, as in {'before': a, 'after': b}.")
    summaries = [quoted_summary(fit) for fit in fits.values()]
    labels: list[str] = []
    rows: list[tuple[str, ...]] = []
    for name in dict.fromkeys(name for summary in summaries for name in summary.index):
        labels += [str(name), ""]
        rows += zip(*(_estimate_and_error(summary, name) for summary in summaries), strict=True)
    facts = pd.DataFrame([_facts(fit) for fit in fits.values()]).T
    table = pd.DataFrame(
        [*rows, *facts.to_numpy().tolist()], [*labels, *facts.index], list(map(str, fits))
    )
    if path is not None:
        _write(table, len(labels), user_path(path))
    if warned := [name for name, fit in fits.items() if _serious(fit)]:
        text = f"Read the warnings of {listing(warned)} before you publish this table."
        warn(Notice(text, InterpretationWarning, "fits_have_warnings", about=warned))
    return table


def _estimate_and_error(summary: pd.DataFrame, name: str) -> tuple[str, str]:
    """Both to the decimal place of the error's second digit."""
    if name not in summary.index:
        return "", ""
    estimate, error = summary.loc[name][["median", "sd"]]
    if not 0 < error < np.inf:
        return f"{estimate:.4g}", "" if np.isnan(error) else f"({error:g})"
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, MOST_DECIMALS))
    return f"{round(estimate, decimals) + 0.0:.{decimals}f}", f"({error:.{decimals}f})"


def _serious(fit: Fit) -> int:
    return sum(notice.level != "remark" for notice in fit.warnings)


def _facts(fit: Fit) -> dict[str, str]:
    return {
        "Model": model_name(fit.model),
        "Errors": ERRORS[quoted_interval(fit).name],
        "Banks": f"{fit.data.n_banks:,}",
        "Periods": f"{fit.data.n_periods:,}",
        "N": f"{fit.settings.get('n_observations', fit.data.n_trades):,}",
        "Warnings": str(_serious(fit)),
    }


def as_plain_text(table: pd.DataFrame) -> str:
    """The table in aligned columns, with its note."""
    rows = [[str(label), *cells] for label, *cells in table.itertuples()]
    return f"{aligned(Table('', ['', *table.columns], rows))}\n\n{NOTE}\n"


def _write(table: pd.DataFrame, n_estimates: int, path: Path) -> None:
    match path.suffix.lower():
        case ".txt":
            write_text(path, as_plain_text(table))
        case ".csv":
            write_text(path, table_to_csv(table.reset_index(names="parameter")))
        case ".tex":
            write_text(path, _as_latex(table, n_estimates))
        case ".xlsx":
            _write_workbook(table, n_estimates, path)
        case _:
            raise InputError(f"Cannot write {path}: end its name in .txt, .tex, .xlsx or .csv.")


def _as_latex(table: pd.DataFrame, n_estimates: int) -> str:
    """A tabular that needs no package."""

    def line(label: str, cells: Any, are_numbers: bool = False) -> str:
        shown = [f"${x}$" if are_numbers and x else x.translate(IN_LATEX) for x in cells]
        return " & ".join([label.translate(IN_LATEX), *shown]) + r" \\"

    body = [line(str(row[0]), row[1:], k < n_estimates) for k, row in enumerate(table.itertuples())]
    lines = [
        rf"\begin{{tabular}}{{l{'c' * table.shape[1]}}}",
        r"\hline",
        line("", table.columns),
        r"\hline",
        *body[:n_estimates],
        r"\hline",
        *body[n_estimates:],
        r"\hline",
        rf"\multicolumn{{{table.shape[1] + 1}}}{{l}}{{\footnotesize {NOTE}}}",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _write_workbook(table: pd.DataFrame, n_estimates: int, path: Path) -> None:
    """Estimates and errors are numbers, and all else is text, which is never a formula."""
    import openpyxl
    from openpyxl.styles import Alignment

    book = openpyxl.Workbook()
    sheet = book.active
    rows = [("", *table.columns), *table.itertuples(), (NOTE,)]
    for i, row in enumerate(rows):
        for j, text in enumerate(map(str, row)):
            cell = sheet.cell(i + 1, j + 1, printable(text))
            cell.data_type = "s"
            sheet.column_dimensions[cell.column_letter].width = 18 if j else 30
            if j:
                cell.alignment = Alignment(horizontal="center")
            if j and 0 < i <= n_estimates and text and np.isfinite(float(text.strip("()"))):
                cell.value = float(text.strip("()"))
                decimals = len(text.strip("()").partition(".")[2])
                form = "General" if "e" in text else f"0.{'0' * decimals}".rstrip(".")
                cell.number_format = f"({form})" if text.startswith("(") else form
    with replacing(path) as scratch:
        book.save(scratch)
