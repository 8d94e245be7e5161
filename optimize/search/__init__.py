"""NSGA-II over a study's policies, and the final round on fresh lives."""
