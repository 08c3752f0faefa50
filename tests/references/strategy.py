"""The strategy model in plain Python. It draws its random numbers in the kernel's order."""

import math
from dataclasses import dataclass, field

import numpy as np

BETAS = (0, 3, 5, 10, 50, math.inf)
# Means of 100 runs of a separate implementation (100 banks, 1,000 steps, no burn-in), by epsilon
# and beta, each row with its largest standard deviation between runs.
SEPARATE_RUNS = 100
SEPARATE_IMPLEMENTATION = """
max_indegree 0 4.24 5.16 6.27 7.94 9.13 9.18 0.19
max_indegree 0.5 4.24 4.41 4.77 6.01 8.22 8.37 0.16
max_indegree 1 4.24 5.85 7.05 7.98 8.48 8.51 0.14
clusters 0 63.4 59.0 54.0 46.0 39.2 38.8 0.36
clusters 0.5 63.4 62.6 61.4 57.5 46.2 43.9 0.33
clusters 1 63.4 59.8 56.6 51.7 45.4 44.5 0.28
line_switching 0 0.539 0.483 0.421 0.326 0.254 0.250 0.0041
line_switching 0.5 0.539 0.531 0.516 0.474 0.352 0.327 0.0049
line_switching 1 0.539 0.501 0.466 0.415 0.351 0.343 0.0035
failures 0 0.0800 0.0729 0.0691 0.0645 0.0617 0.0615 0.0016
failures 0.5 0.0800 0.0801 0.0803 0.0810 0.0806 0.0814 0.002
failures 1 0.0800 0.0864 0.0884 0.0911 0.0931 0.0936 0.0017
rationing 0 0.253 0.313 0.341 0.379 0.404 0.405 0.0086
rationing 0.5 0.253 0.270 0.279 0.298 0.335 0.338 0.0078
rationing 1 0.253 0.221 0.203 0.179 0.142 0.136 0.0073
core_bad_debt 0 10.1 8.95 8.53 8.43 8.52 8.58 0.22
core_bad_debt 0.5 10.1 9.77 9.60 9.44 9.73 9.78 0.25
core_bad_debt 1 10.1 11.0 11.6 12.0 12.0 12.1 0.27
credit_sd 0 42.0 38.4 36.5 34.2 32.5 32.5 1
credit_sd 0.5 42.0 41.7 41.7 41.5 41.1 41.2 1.2
credit_sd 1 42.0 45.0 46.6 48.4 50.1 50.5 1.4
"""


def separate_values():
    """Rows of statistic, epsilon, beta, mean, half of its last printed digit, and sd."""
    for line in SEPARATE_IMPLEMENTATION.strip().splitlines():
        statistic, epsilon, *means, sd = line.split()
        for beta, mean in zip(BETAS, means, strict=True):
            rounding = 0.5 * 10 ** -len(mean.partition(".")[2])
            yield statistic, float(epsilon), beta, float(mean), rounding, float(sd)


@dataclass
class Bank:
    cash: float
    long_term: float
    deposits: float
    equity: float
    latest_rate: float
    lines: list = field(default_factory=list)
    failed: bool = False


@dataclass
class Loan:
    creditor: int | None
    principal: float
    rate: float
    loss_share: float


class Market:
    def __init__(self, model, n_banks, rng):
        self.model, self.n, self.rng = model, n_banks, rng
        self.banks = [self.entrant(j, 1.0) for j in range(n_banks)]
        self.owed = [[] for _ in range(n_banks)]

    def entrant(self, j, size):
        cash = 30 - 135 * self.model.reserve_ratio
        bank = Bank(size * cash, size * 120, size * 135, size * 15, self.model.rate_floor)
        for _ in range(self.model.n_lines):
            bank.lines.append(self.candidate(j, bank.lines))
        return bank

    def candidate(self, j, lenders):
        while True:
            m = int(self.rng.random() * self.n)
            if m != j and m not in lenders:
                return m

    def assets(self):
        total = [b.cash + self.model.reserve_ratio * b.deposits + b.long_term for b in self.banks]
        for loans in self.owed:
            for loan in loans:
                if loan.creditor is not None:
                    total[loan.creditor] += loan.principal
        return total

    def step(self):
        """One step. Returns its trades, and a value for each bank under several names."""
        self.seen = {name: [0.0] * self.n for name in ("lent", "demand", "unmet", "bad_debt")}
        self.set_terms()
        self.rewire()
        self.shock()
        for j in range(self.n):
            if self.owed[j]:
                self.settle(j, repaying=True)
        self.mark_insolvent()
        trades = self.trade()
        for j, bank in enumerate(self.banks):
            if bank.cash < 0 and not bank.failed:
                self.settle(j, repaying=False)
        self.mark_insolvent()
        self.seen["failed"] = [bank.failed for bank in self.banks]
        self.replace_failed()
        self.seen["equity"] = [bank.equity for bank in self.banks]
        return trades, self.seen

    def set_terms(self):
        model, banks = self.model, self.banks
        self.size = self.assets()
        most_equity = max(b.equity for b in banks)
        leverage = [b.long_term / b.equity for b in banks]
        most_leverage = max(leverage)
        self.p = [1 - b.equity / most_equity for b in banks]
        self.h = [x / most_leverage if most_leverage else 0.0 for x in leverage]
        self.c = [(1 - h) * a * (h < 1 - 1e-9) for h, a in zip(self.h, self.size, strict=True)]
        quotes = self.quotes()
        most_cash, least = max(b.cash for b in banks), min(quotes)
        self.seen["quote"] = quotes
        self.seen["opening_cash"] = [b.cash for b in banks]
        self.seen["fitness"] = [
            model.epsilon * (b.cash / most_cash if most_cash else 0)
            + (1 - model.epsilon) * least / quote
            for b, quote in zip(banks, quotes, strict=True)
        ]

    def rate(self, i, j, reference=0.0):
        model, p, c = self.model, self.p[j], self.c[j]
        if c == 0:
            return model.rate_floor
        cost = model.lender_screening * self.size[i] - model.borrower_screening * self.size[j]
        cost = -cost if model.reversed_screening else cost
        fair = (cost - p * (model.recovery * self.size[j] - c)) / ((1 - p) * c)
        return max(model.rate_floor, fair - reference) + reference

    def quotes(self):
        model, everyone = self.model, range(self.n)
        if model.quote == "latest_loans":
            return [bank.latest_rate for bank in self.banks]
        if model.quote != "lender_size":
            rates = [[self.rate(i, j) for j in everyone if self.prices(i, j)] for i in everyone]
            return [sum(r) / len(r) if r else model.rate_floor for r in rates]
        exposure = sum((1 - p) * c for p, c in zip(self.p, self.c, strict=True)) / self.n
        if exposure == 0:
            return [model.rate_floor] * self.n
        costs = [model.lender_screening * a for a in self.size]
        if not model.reversed_screening:
            return [cost / exposure for cost in costs]
        average = model.borrower_screening * sum(self.size) / self.n
        return [max(model.rate_floor, (average - cost) / exposure) for cost in costs]

    def prices(self, i, j):
        return i != j if self.model.quote == "all_borrowers" else i in self.banks[j].lines

    def rewire(self):
        fitness = self.seen["fitness"]
        for j, bank in enumerate(self.banks):
            for k, i in enumerate(bank.lines):
                m = self.candidate(j, bank.lines)
                gain = fitness[m] - fitness[i]
                exponent = max(-50, min(50, self.model.beta * gain)) if gain else 0
                if self.rng.random() < 1 / (1 + math.exp(-exponent)):
                    bank.lines[k] = m
        self.seen["lines"] = [list(bank.lines) for bank in self.banks]

    def shock(self):
        model = self.model
        sd = math.sqrt(model.eta) if model.eta_is == "variance" else model.eta
        for bank in self.banks:
            if model.uniform_shock:
                factor = self.rng.uniform(*model.uniform_shock)
            else:
                factor = max(0, 1 + sd * self.rng.standard_normal())
            change = bank.deposits * factor - bank.deposits
            bank.deposits *= factor
            bank.cash += (1 - model.reserve_ratio) * change

    def settle(self, j, repaying):
        bank, price = self.banks[j], self.model.fire_sale_price
        due = self.owed[j] if repaying else []
        principal = sum(loan.principal for loan in due)
        interest = sum(loan.rate * loan.principal for loan in due)
        sale = max(0, principal + interest - bank.cash) / price
        if sale > bank.long_term or bank.equity - interest - (1 - price) * sale <= 0:
            bank.failed = True
            due = self.owed[j]
        else:
            bank.long_term -= sale
            bank.cash = 0.0 if sale else bank.cash - principal - interest
            bank.equity -= interest + (1 - price) * sale
        for loan in due:
            if loan.creditor is not None:
                gain = loan.principal * (-loan.loss_share if bank.failed else loan.rate)
                self.banks[loan.creditor].cash += loan.principal + gain
                self.banks[loan.creditor].equity += gain
                self.seen["bad_debt"][loan.creditor] += max(0, -gain)
        if due:
            self.owed[j] = []

    def mark_insolvent(self):
        for bank in self.banks:
            bank.failed |= bank.equity <= 0

    def trade(self):
        queue, trades, granted = [], [], {}
        for j, bank in enumerate(self.banks):
            if bank.cash < 0 and not bank.failed:
                queue.append(j)
                place = int(self.rng.random() * len(queue))
                queue[place], queue[-1] = queue[-1], queue[place]
        for j in queue:
            borrower = self.banks[j]
            self.seen["demand"][j] = -borrower.cash
            for i in borrower.lines:
                amount = min(-borrower.cash, max(self.banks[i].cash, 0), self.c[j])
                if amount > 0 and not self.banks[i].failed:
                    rate = self.rate(i, j, self.model.reference_rate)
                    loss_share = max(0, 1 - self.model.recovery / (1 - self.h[j]))
                    self.owed[j].append(Loan(i, amount, rate, loss_share))
                    self.banks[i].cash -= amount
                    borrower.cash += amount
                    self.seen["lent"][i] += amount
                    trades.append((i, j, amount, rate))
                    granted.setdefault(i, []).append(self.rate(i, j))
            self.seen["unmet"][j] = -borrower.cash
        for i, rates in granted.items():
            self.banks[i].latest_rate = sum(rates) / len(rates)
        self.seen["market_equity"] = [math.nan if b.failed else b.equity for b in self.banks]
        self.seen["market_assets"] = [
            assets + max(-b.cash, 0) for assets, b in zip(self.assets(), self.banks, strict=True)
        ]
        return trades

    def replace_failed(self):
        for loans in self.owed:
            for loan in loans:
                if loan.creditor is not None and self.banks[loan.creditor].failed:
                    loan.creditor = None
        spread = self.model.entrant_spread
        for j, bank in enumerate(self.banks):
            if bank.failed:
                self.banks[j] = self.entrant(j, self.rng.uniform(1 - spread, 1 + spread))


def run(model, n_banks, n_steps, seed):
    """The trades as (step, lender, borrower, amount, rate), and arrays by step and bank."""
    market = Market(model, n_banks, np.random.default_rng(seed))
    steps = [market.step() for _ in range(model.burn_in + n_steps)][model.burn_in :]
    trades = [(t, *trade) for t, (made, _) in enumerate(steps) for trade in made]
    return trades, {name: np.array([seen[name] for _, seen in steps]) for name in steps[0][1]}
