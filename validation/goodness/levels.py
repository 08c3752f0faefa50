"""The default level of a family of tests, and the corrections that hold it."""

from ...datasets._utils.arguments import require_choice, require_number

ALPHA = 0.01
CORRECTIONS = ("bonferroni", "fdr", "none")


def require_level(alpha: object, correction: str) -> float:
    """`alpha` as a float, if it and the correction are valid."""
    require_choice("correction", correction, CORRECTIONS)
    return require_number("alpha", alpha, above=0, below=0.5)
