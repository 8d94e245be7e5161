"""The rates of the Markov chain, from ratings."""
