"""The models and methods, for a reader who has met none of them."""

MODELS = {
    "memory": (
        "The memory model keeps how often each bank lent and borrowed, and explains who traded "
        "with whom: the more often two banks have traded, the likelier they are to trade again."
    ),
    "trust": (
        "In the trust model, a bank that loses deposits borrows from the bank that it trusts most "
        "and that can spare the sum. Large banks refuse least, and become the core of the market."
    ),
    "compensation": (
        "In the compensation model, banks settle given lending and borrowing positions with "
        "partners taken at random, in a number of rounds. No bank prefers or remembers another."
    ),
    "strategy": (
        "In the strategy model, banks meet deposit shocks by borrowing over credit lines, which "
        "they move to lenders that have more cash or quote lower rates."
    ),
    "fitness": (
        "In the fitness model, each bank has an appetite for lending and one for borrowing, its "
        "fitnesses, which set the chance of each link and drift from period to period."
    ),
}

_SIMULATION = (
    "The model was run many times with different parameter values, and the values whose simulated "
    "markets came closest to the data make up the estimate."
)
METHODS = {
    "abc": f"{_SIMULATION} This is called approximate Bayesian computation (ABC).",
    "smc": (
        f"{_SIMULATION} The match was tightened step by step, which is called approximate Bayesian "
        "computation by sequential Monte Carlo."
    ),
    "exact": (
        "Each parameter value was weighed by the probability that the model gives to the very "
        "trades observed, in their order (the exact likelihood)."
    ),
    "variational": (
        "The banks' fitnesses and the rules by which they move were estimated together from the "
        "links of all periods, by a fast approximation to the likelihood (variational Bayes)."
    ),
    "nuts": (
        "The banks' fitnesses and the rules by which they move were estimated together from the "
        "links of all periods, by sampling from the exact posterior (NUTS)."
    ),
    "kf-ssi": (
        "Each period's fitnesses were estimated from its own links. A Kalman filter then "
        "separated their real movement from the noise of those estimates."
    ),
    "n-ssi": (
        "Each period's fitnesses were estimated from its own links, and regressed on those of the "
        "period before. This ignores their noise, and so tends to understate persistence."
    ),
}


def about_model(name: str) -> str:
    """A sentence or two on a model, by its name."""
    return MODELS.get(name, f"{name} is a model defined or named by the author of this report.")
