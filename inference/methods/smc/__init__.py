"""Any model inside PyMC: fitted by its SMC-ABC, or as a `pm.Simulator` of the user's."""
