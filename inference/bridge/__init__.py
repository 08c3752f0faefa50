"""What joins us to PyMC and ArviZ, neither of which loads until it is used."""
