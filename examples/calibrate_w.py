"""How strongly do past relationships drive trading? Fit w, check the fit, write a report."""

import interbank as ib

# A synthetic market. For your own: net = ib.read("trades.csv", period="month")
net = ib.MemoryModel(w=0.5).simulate(n_banks=40, n_periods=6, seed=1)

fit = ib.fit("memory", net, seed=1)
print(fit)
print(fit.check(seed=1))
print(ib.validate_links(net).head())
ib.report(fit, "report.html")
