"""Contagion and reconstruction as their papers state them, with no thought for speed."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from interbank import TemporalNetwork
from interbank.datasets._utils.notices import collected


@contextmanager
def warns(*codes):
    """The block gives warnings of just these codes. They are in the list that is yielded."""
    with collected() as notices:
        yield notices
    assert {notice.code for notice in notices} == set(codes), notices


def network(claims, banks=None):
    """One period from a matrix with a row for each lender."""
    claims = np.asarray(claims, float)
    lender, borrower = np.nonzero(claims)
    return TemporalNetwork.from_codes(
        np.zeros(len(lender), int),
        lender,
        borrower,
        banks=len(claims) if banks is None else list(banks),
        periods=1,
        amount=claims[lender, borrower],
    )


def matrix(net, t=0):
    links, claims = net.snapshots()[t], np.zeros((net.n_banks, net.n_banks))
    claims[links.lender, links.borrower] = links.amount
    return claims


def figures(capital, total_assets, banks=None):
    banks = range(len(capital)) if banks is None else list(banks)
    return pd.DataFrame({"bank": banks, "capital": capital, "total_assets": total_assets})


def random_system(seed, n_banks=12, density=0.3):
    """Claims, capital and total assets of a market in which failures spread."""
    rng = np.random.default_rng(seed)
    claims = rng.lognormal(size=(n_banks, n_banks)) * (rng.random((n_banks, n_banks)) < density)
    np.fill_diagonal(claims, 0)
    claims[0, 1] = 1.0
    capital = rng.uniform(0.1, 1.2, n_banks) * (1 + claims.sum(1))
    size = np.maximum(claims.sum(1), claims.sum(0) + capital) * rng.uniform(1, 1.5, n_banks)
    return claims, capital, size


def plain_losses(links, capital, rule, named=(), shock=None, lgd=1.0, tolerance=1e-13):
    """Cascade or DebtRank, by a loop over the links (lender, borrower, amount) in each round."""
    shock = [0.0] * len(capital) if shock is None else list(shock)
    loss, lgd = shock, np.broadcast_to(lgd, len(capital))
    while True:
        if rule == "cascade":
            share = lgd * [lost > own for lost, own in zip(loss, capital, strict=True)]
        else:
            share = lgd * [min(1.0, lost / own) for lost, own in zip(loss, capital, strict=True)]
        for bank in named:
            share[bank] = lgd[bank]
        before, loss = loss, list(shock)
        for lender, borrower, amount in links:
            loss[lender] += amount * share[borrower]
        if all(b - a <= tolerance * own for a, b, own in zip(before, loss, capital, strict=True)):
            return loss


def plain_damage(links, capital, rule, bank, **options):
    """The share of the others' capital that one failure takes, and how many of them fail."""
    loss = plain_losses(links, capital, rule, [bank], **options)
    others = [(loss[k], capital[k]) for k in range(len(capital)) if k != bank]
    lost = sum(min(pair) for pair in others) / sum(own for _, own in others)
    return lost, sum(taken > own for taken, own in others)


def links_of(claims):
    return [(i, j, claims[i, j]) for i, j in np.argwhere(claims).tolist()]


def losses_by_linear_programme(claims, capital, size, shock, fixed=None):
    """Eisenberg and Noe's greatest total payment, in which no bank pays more than it has.

    A bank in `fixed` fails to honour that share of its debts, whatever it has.
    """
    debts, outside = size - capital, size - claims.sum(1) - shock
    receives, fixed = claims / debts, fixed or {}
    free = [bank for bank in range(len(debts)) if bank not in fixed]
    bounds = [(0, debt) for debt in debts]
    for bank, share in fixed.items():
        bounds[bank] = ((1 - share) * debts[bank],) * 2
    solved = linprog(
        -np.ones(len(debts)),
        A_ub=(np.eye(len(debts)) - receives)[free],
        b_ub=outside[free],
        bounds=bounds,
    )
    return shock + claims @ (1 - solved.x / debts)


def losses_with_costs(claims, capital, size, shock, alpha, beta, minimum=0):
    """Rogers and Veraart's greatest clearing vector, from full payment downwards."""
    debts, outside = size - capital, size - claims.sum(1) - shock
    paid = debts
    for _ in range(5000):
        received = claims @ (paid / debts)
        survives = outside + received - debts >= minimum * size
        paid = np.where(survives, debts, np.minimum(debts, alpha * outside + beta * received))
    return shock + claims @ (1 - paid / debts)


def proportional_fitting(assets, liabilities, steps=5000):
    claims = np.outer(assets, liabilities) * (1 - np.eye(len(assets)))
    for _ in range(steps):
        claims *= (assets / np.maximum(claims.sum(1), 1e-300))[:, None]
        claims *= liabilities / np.maximum(claims.sum(0), 1e-300)
    return claims


def argentina(data_dir, quarter):
    """One quarter among the banks that have capital and a link, and those banks' figures."""
    columns = {"FECHA_Q": "quarter", "IDENT_ACREEDORA": "lender", "IDENT_DEUDORA": "borrower"}
    loans = pd.read_csv(data_dir / "argentina-1998.csv").rename(columns=columns)
    sheets = pd.read_csv(data_dir / "argentina-1998-capital.csv")
    loans, sheets = loans[loans.quarter == quarter], sheets[sheets.quarter == quarter]
    known = loans.lender.isin(sheets.bank) & loans.borrower.isin(sheets.bank)
    loans = loans[known & (loans.lender != loans.borrower) & (loans.PRESTAMOS > 0)]
    banks = np.union1d(loans.lender, loans.borrower)
    claims = np.zeros((len(banks), len(banks)))
    pairs = banks.searchsorted(loans.lender), banks.searchsorted(loans.borrower)
    np.add.at(claims, pairs, loans.PRESTAMOS)
    return network(claims, banks.tolist()), sheets.drop(columns="quarter")
