"""Is a feature of the network more than bank size and chance would give?"""

import interbank as ib

# A synthetic market whose banks return favours.
net = ib.MemoryModel(w=0.1, reciprocity=0.5).simulate(n_banks=40, n_periods=3, seed=1)

print(ib.null_test(net, "reciprocity", null="degree", seed=1))

motifs = ib.motif_test(net, null="degree", seed=1)
print(motifs[motifs["verdict"] == "over"])
