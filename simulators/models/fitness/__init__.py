"""The fitness VAR of Lillo and Rizzini (2024)."""
