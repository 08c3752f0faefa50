"""Which mechanism explains the market?"""

import interbank as ib

net = ib.MemoryModel(w=0.3, trades_per_period=500).simulate(n_banks=25, n_periods=12, seed=1)

table = ib.compare(["memory", "compensation", "fitness"], net, simulations=300, seed=1)
print("On a synthetic market with memory:", table.attrs["headline"])
print(table[["distance", "probability", "p_value", "verdict"]])
ib.report(table, "comparison.html")
