"""Contagion of losses between banks, and networks rebuilt from their totals."""
