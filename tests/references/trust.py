"""The trust model in plain Python, with every total summed afresh from the debts."""

import numpy as np


def trust_market(model, n_banks, n_steps, seed):
    """The loans as (step, lender, borrower, amount), and the closing state by bank."""
    rng = np.random.default_rng(seed)
    label = rng.permutation(n_banks)
    if model.tau == "uniform":
        size = np.full(n_banks, model.min_size)
    else:
        tail = 1 - (model.min_size / model.max_size) ** model.tau
        size = model.min_size * (1 - rng.random(n_banks) * tail) ** (-1 / model.tau)
    external, cash = model.theta * size, (1 - model.theta) * size
    equity, deposits = model.gamma * size, (1 - model.gamma) * size
    owes, balances = np.zeros((n_banks, n_banks)), np.zeros((n_banks, n_banks))
    trust = rng.random((n_banks, n_banks))
    banks = range(n_banks)
    contacts = [sorted((j for j in banks if j != i), key=lambda j: -trust[i, j]) for i in banks]
    dust, loans, unfilled = 1e-12 * size.min(), [], 0

    def spare(j):
        return cash[j] - model.mu * (external[j] + owes[:, j].sum() + cash[j])

    def lend(step, i, j, amount):
        owes[i, j] += amount
        cash[i] += amount
        cash[j] -= amount
        trust[i, j] = min(1, trust[i, j] * (1 + model.trust_up))
        loans.append((step, label[j], label[i], amount))

    def borrow(step, i, request):
        for j in contacts[i]:
            if spare(j) >= request:
                lend(step, i, j, request)
                return 0
            trust[i, j] *= 1 - model.trust_down
        for j in contacts[i]:
            part = min(request, spare(j))
            if part > dust:
                lend(step, i, j, part)
                request -= part
        return request

    for step in range(n_steps):
        target = (1 - model.gamma) * (model.gamma * size + deposits + owes.sum(axis=1))
        noise = model.sigma * deposits * rng.standard_normal(n_banks)
        change = model.beta * (target - deposits) + noise
        for i, shock in enumerate(change - change.mean()):
            deposits[i] += shock
            cash[i] += shock
            if shock > 0 and owes[i].sum() > 0:
                payments = min(1, shock / owes[i].sum()) * owes[i]
                owes[i] -= payments
                cash += payments
                cash[i] -= payments.sum()
            elif shock < 0 and spare(i) < 0:
                unfilled += borrow(step, i, -shock) > dust
                contacts[i].sort(key=lambda j: -trust[i, j])
        if model.r0 or model.r1:
            interest = owes * (model.r0 * (2 - trust) if model.regime == "trust" else model.r1)
            income = model.r0 * (cash - equity) + interest.sum(axis=0) - interest.sum(axis=1)
            cash += income
            equity += income
        balances += owes
    turn = np.argsort(label)
    pairs = np.ix_(turn, turn)
    return {
        "loans": np.array(loans).reshape(-1, 4),
        "liquidity": cash[turn],
        "deposits": deposits[turn],
        "equity": equity[turn],
        "trust": trust[pairs],
        "mean_debt": balances[pairs] / n_steps,
        "unfilled": unfilled,
    }
