"""Setting the data's statistics beside simulated ones."""
