"""The contract that every model must pass, for the tests of a model of your own."""

from .inference.evaluation.contract import check_model

__all__ = ["check_model"]
