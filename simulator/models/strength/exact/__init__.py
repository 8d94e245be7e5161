"""Costs that are known without simulation."""
