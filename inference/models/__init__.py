"""A package for each model: its declaration, and any estimators of its own."""
