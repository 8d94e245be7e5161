"""A whole stock of structures under one yearly budget, each on the Markov chain."""
