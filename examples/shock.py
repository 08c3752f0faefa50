"""If one bank pulls back, how far does the market's density fall, and for how long?"""

import interbank as ib

model = ib.FitnessModel.mean_field(n_banks=15, a=0.6, b=0.008, mu=-0.1, sigma2=0.1, directed=True)
net = model.simulate(n_periods=80, seed=1)  # synthetic

fit = ib.fit("fitness", net, seed=1)
print(fit)
print(fit.impulse_response({net.banks[0]: -2}, horizon=10))
