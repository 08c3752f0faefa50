"""The same fit on a Dask cluster, with a checkpoint. Needs the dask extra."""

from distributed import Client

import interbank as ib

if __name__ == "__main__":  # Dask's own local workers need this guard
    net = ib.MemoryModel(w=0.5).simulate(seed=1)  # synthetic
    # For a running cluster, give Client its scheduler's address instead.
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        print(ib.fit("memory", net, seed=1, executor=client, checkpoint="work.npz"))
