"""The pricing model: the rates of the loans that were made."""
