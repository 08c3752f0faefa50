"""The named statistics of a network, a module for each topic."""
