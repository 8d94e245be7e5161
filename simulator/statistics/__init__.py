"""Estimates from simulated lives, and the likelihood methods that the calibrations share."""
