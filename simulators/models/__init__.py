"""A package for each model, with its class in `model.py`."""
