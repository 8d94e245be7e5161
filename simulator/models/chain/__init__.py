"""A structure that passes through its ratings one by one: `StageModel`, and the Markov chain."""
