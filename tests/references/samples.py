"""Small fits to synthetic data by every method.

`python -m references.samples FOLDER` writes the sample files of the current format. Those of a
released format are never written again.
"""

import sys
from pathlib import Path

import interbank as ib
from interbank.inference.methods.abc import checkpoint
from interbank.inference.storage.saving import FORMAT_VERSION
from references.toys import Linear, Sharp, carried, carrying

METHODS = {
    "abc": ("memory", {"simulations": 60, "free": "window"}),
    "exact": ("memory", {"method": "exact", "w_by_period": True, "draws": 50, "tune": 100}),
    "smc": ("memory", {"method": "smc", "draws": 50}),
    "variational": ("fitness", {"method": "variational"}),
    "kf-ssi": ("fitness", {"method": "kf-ssi"}),
    "n-ssi": ("fitness", {"method": "n-ssi"}),
    "nuts": ("fitness", {"method": "nuts", "draws": 30, "tune": 50}),
    "trust": ("trust", {"simulations": 50}),
    "strategy": ("strategy", {"simulations": 50}),
    "compensation": ("compensation", {"simulations": 50}),
}
CHECKPOINT_FIT = {
    "model": Linear(),
    "net": carrying([1.3]),
    "priors": {"x": (-10, 10)},
    "summaries": carried,
    "simulations": 50,
    "seed": 1,
}
# Several rounds, whose course differs between the formats.
ROUNDS_FIT = CHECKPOINT_FIT | {
    "model": Sharp(),
    "net": carrying([1.3, *[0.5] * 11]),
    "simulations": 300,
}


def sample_fit(name):
    model, options = METHODS[name]
    if model == "fitness":
        net = ib.FitnessModel().simulate(n_banks=6, n_periods=12, seed=1)
    else:
        net = ib.MemoryModel(trades_per_period=60).simulate(n_banks=8, n_periods=3, seed=1)
    return ib.fit(model, net, seed=1, **options)


def priced_fit():
    """A fit that has all that format 3 adds: rates, kept columns, codes and dimensions."""
    loans = ib.synthetic_loans(n_banks=20, n_months=6, trades_per_month=150, seed=1)
    net = ib.read(loans, period="month", keep=["maturity"])
    return ib.fit("pricing", net, breaks=["2006-04"], seed=1)


def write_samples(folder):
    stem = f"format-{FORMAT_VERSION}"
    priced_fit().save(folder / f"{stem}-pricing.nc")
    market = ib.RelationshipModel(habit=2).simulate(n_banks=12, n_periods=7, seed=1)
    ib.fit("relationship", market, breaks=[5], seed=1).save(folder / f"{stem}-relationship.nc")
    for name in ("abc", "variational"):
        sample_fit(name).save(folder / f"{stem}-{name}.nc")
    ib.fit(**ROUNDS_FIT, checkpoint=folder / f"format-{checkpoint.FORMAT_VERSION}-rounds.npz")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
