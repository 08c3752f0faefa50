"""One period of the compensation model in plain Python."""

import random


def compensation_loans(assets, liabilities, n_rounds, seed):
    """The loans as (lender, borrower, amount)."""
    chance, banks, loans = random.Random(seed), range(len(assets)), []
    for _ in range(n_rounds):
        left = [float(a) / n_rounds for a in assets]
        lenders = [j for j in banks if assets[j] > 0]
        for i in chance.sample(banks, len(banks)):
            need = float(liabilities[i]) / n_rounds
            while need > 1e-12 * liabilities[i] and lenders not in ([], [i]):
                j = chance.choice(lenders)
                if j == i:
                    continue
                amount = min(need, left[j])
                loans.append((j, i, amount))
                need -= amount
                left[j] -= amount
                if left[j] <= 1e-12 * assets[j]:
                    lenders.remove(j)
    return loans
