"""Measuring policies on a seeded sample of lives."""
