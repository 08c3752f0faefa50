"""The statistics of concentration and persistence, from a dense array of all pairs."""

import numpy as np


def statistics(net):
    amounts = np.zeros((net.n_periods, net.n_banks, net.n_banks))
    period = np.repeat(np.arange(net.n_periods), np.diff(net.offsets))
    np.add.at(amounts, (period, net.lender, net.borrower), 1 if net.amount is None else net.amount)
    linked = amounts > 0
    clients, borrows, n_links = linked.sum(axis=2), linked.any(axis=1), linked.sum(axis=(1, 2))
    lends, lent = clients > 0, amounts.sum(axis=2)
    begun, ended = linked[1:] & ~linked[:-1], linked[:-1] & ~linked[1:]
    earlier = np.broadcast_to(clients[:-1, :, None], begun.shape)
    known = np.nan if net.amount is None else 1

    def lagged(x, y, *lags):
        pairs = [(x[:-lag].ravel(), y[lag:].ravel()) for lag in lags if lag < len(x)]
        return np.mean([np.corrcoef(a, b)[0, 1] for a, b in pairs if a.std() and b.std()])

    return {
        "links_per_bank": n_links / net.n_banks,
        "lending_share": lends.mean(axis=1),
        "client_hhi": ((clients / n_links[:, None]) ** 2).sum(axis=1),
        "top_lender_reach": clients.max(axis=1) / net.n_banks,
        "new_link_share": np.append(np.nan, begun.sum(axis=(1, 2)) / n_links[1:]),
        "switch_uphill": earlier[begun].mean() - earlier[ended].mean(),
        "clients_acf1": lagged(clients, clients, 1),
        "clients_acf5": lagged(clients, clients, 5),
        "clients_acf20": lagged(clients, clients, 20),
        "lending_acf1": lagged(lends, lends, 1),
        "lending_acf2_5": lagged(lends, lends, 2, 3, 4, 5),
        "borrow_then_lend": lagged(borrows, lends, 1, 2, 3, 4, 5),
        "lend_then_borrow": lagged(lends, borrows, 1, 2, 3, 4, 5),
        "shared_lender": net.n_banks
        * (clients * (clients - 1)).sum()
        / (n_links * (n_links - 1)).sum(),
        "lender_cv": clients.sum(axis=0).std() / clients.sum(axis=0).mean(),
        "multi_client_volume": known
        * (np.log(lent[clients > 1]).mean() - np.log(lent[clients == 1]).mean()),
        "log_amount_sd": known * np.log(amounts[linked]).std() if linked.sum() > 1 else np.nan,
    }
