"""The default level of a family of tests, and the corrections that hold it."""

from ...datasets._utils.arguments import require_choice, require_number

ALPHA = 0.01
CORRECTIONS = ("bonferroni", "fdr", "none")


def require_level(alpha: object, correction: str) -> float:
    """`alpha` as a float, if it and the correction are valid."""
    require_choice("correction", correction, CORRECTIONS)
    return require_number("alpha", alpha, above=0, below=0.5)


def level_in_words(alpha: float, correction: str, where: str) -> str:
    """What a correction promises of a family of tests. `where` is such as "in a period"."""
    level = f"{100 * alpha:g}%"
    return {
        "bonferroni": f"The chance of any false finding {where} is below {level}.",
        "fdr": f"The expected share of false findings {where} is below {level}.",
        "none": f"Each test has the level {level}, with no allowance for making many.",
    }[correction]
