"""`fit ratings`: the rates of a Markov chain, from condition ratings."""
