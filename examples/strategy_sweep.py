"""Estimate the intensity of choice, then see how failures vary with the banks' strategy."""

import interbank as ib

model = ib.StrategyModel(beta=10, epsilon=0.8, steps_per_period=1)
net = model.simulate(n_banks=50, n_periods=200, seed=1)  # synthetic
print(ib.fit(model, net, simulations=500, seed=1))

grid = {"beta": [0, 5, 50], "epsilon": [0, 0.5, 1]}
runs = ib.sweep(model, grid, statistics=["failures", "rationing"], replicates=5, like=net, seed=1)
print(runs.groupby(["epsilon", "beta"])[["failures", "rationing"]].mean())
