"""False effects and coverage.

Each row is 200 synthetic books of 60 banks, 8 months and 8,000 loans, so a rate has a standard
error of 2 points. In the first kind, risky banks have few lenders and pay more. In the second, each
pair also has a lasting price of its own, unrelated to its volume. The third is `synthetic_loans`,
with entry, exit and a year's past before the file. No generator shares code with the model.

A false effect is a robust 90% interval for `borrower_preference` that leaves out a true 0. The
plain regression is that of the spread on the same share, with ordinary errors. Coverage is that of
a planted discount of 30 basis points. *Warned* is how often that fit asks for a longer warm-up.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import linregress

import interbank as ib
from benchmarks.harness import Result, markdown_table

N_BOOKS, N_BANKS, N_MONTHS, LOANS_A_MONTH, DAYS = 200, 60, 8, 1000, 21
DISCOUNT = 30.0


def risky_book(seed: int, discount: float, pair_sd: float = 0.0) -> ib.TemporalNetwork:
    """A book in which a bank's risk raises its rate and lowers its number of lenders."""
    rng, n = np.random.default_rng(seed), N_BANKS
    size, risk = rng.lognormal(0, 0.8, n), rng.standard_normal(n)
    willing = rng.random((n, n)) < np.clip(0.3 * np.exp(-risk), 0.04, 0.9)
    wish = np.outer(size, size) * rng.lognormal(0, 0.7, (n, n)) * willing * (1 - np.eye(n))
    lasting, past, months = rng.normal(0, pair_sd, (n, n)), np.zeros((n, n)), []
    for month in range(N_MONTHS):
        i, j = np.divmod(rng.choice(n * n, LOANS_A_MONTH, p=wish.ravel() / wish.sum()), n)
        day, amount = rng.integers(DAYS, size=len(i)), rng.lognormal(2, 0.8, len(i))
        share = past[i, j] / past.sum(axis=0)[j].clip(1e-300)
        points = 300 + rng.normal(0, 5, DAYS)[day] + rng.normal(0, 2, n)[i] + lasting[i, j]
        points += (3 * risk + rng.normal(0, 2, n))[j] - discount * share
        points += rng.standard_t(5, len(i)) * 3 * np.exp(0.3 * risk[j])
        time = np.datetime64("2010-01", "M") + month + day.astype("m8[D]")
        months.append((np.full(len(i), month), i, j, amount, points / 100, time))
        past *= 0.5 ** (1 / 3)
        np.add.at(past, (i, j), amount)
    *codes, amount, rate, time = map(np.concatenate, zip(*months, strict=True))
    return ib.TemporalNetwork.from_codes(
        *codes, amount=amount, rate=rate, time=time, banks=n, periods=N_MONTHS
    )


def filed_book(seed: int, discount: float) -> ib.TemporalNetwork:
    """A book whose relationships began before its first month."""
    sizes = {"n_banks": N_BANKS, "n_months": N_MONTHS, "trades_per_month": LOANS_A_MONTH}
    loans = ib.synthetic_loans(discount=discount, seed=seed, **sizes)
    return ib.read(loans, period="month", keep=["maturity"])


def outcomes(book: Callable[[int, float], ib.TemporalNetwork], seed: int) -> dict[str, float]:
    """One book without a discount, and another with."""
    unpriced, priced = book(seed, 0.0), book(seed + N_BOOKS, DISCOUNT)
    fits = [ib.fit("pricing", net, progress=False) for net in (unpriced, priced)]
    none, planted = (fit.summary(robust=True).loc["borrower_preference"] for fit in fits)
    table = ib.preference_indices(unpriced).dropna(subset="borrower_preference")
    return {
        "plain": linregress(table["borrower_preference"], table["spread"]).pvalue < 0.1,
        "false": not none["low"] <= 0 <= none["high"],
        "covered": planted["low"] <= -DISCOUNT <= planted["high"],
        "warned": any(warning.code == "past_too_short" for warning in fits[1].warnings),
        "estimate": -planted["median"],
    }


def run() -> list[str | Result]:
    """The rates for each kind of book."""
    books = {
        "Risky banks": risky_book,
        "Lasting prices": partial(risky_book, pair_sd=2.0),
        "A past before the file": filed_book,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        found = {
            name: pd.DataFrame([outcomes(book, 5000 + k) for k in range(N_BOOKS)]).mean()
            for name, book in books.items()
        }
    header = ["Books", "Plain regression", "False effects", "Coverage", "Warned", "Mean discount"]
    rows = [
        [
            name,
            *(f"{x[k]:.1%}" for k in ("plain", "false", "covered", "warned")),
            f"{x['estimate']:.1f}",
        ]
        for name, x in found.items()
    ]
    worst, covered = max(x["false"] for x in found.values()), found["Risky banks"]["covered"]
    return [
        markdown_table(header, rows),
        Result("False effects, at worst", f"{worst:.1%}", "at most 14%", worst <= 0.14, "10%"),
        Result(
            "Coverage on the model's own terms",
            f"{covered:.1%}",
            "85% to 97%",
            0.85 <= covered <= 0.97,
            "90%",
        ),
    ]
