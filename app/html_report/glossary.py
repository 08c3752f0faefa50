"""The models and methods, for a reader who has met none of them."""

MODELS = {
    "memory": (
        "The memory model keeps how often each bank lent and borrowed, and explains who traded "
        "with whom: the more often two banks have traded, the likelier they are to trade again."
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
