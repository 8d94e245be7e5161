"""A gamma process, from one quantity measured over time."""
