"""The uniform null models, and the Markov chains that draw from them."""
