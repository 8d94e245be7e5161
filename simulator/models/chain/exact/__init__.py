"""What the Markov chain gives without sampling."""
