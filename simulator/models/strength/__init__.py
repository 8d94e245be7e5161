"""The strength-loss model: one loss grows as a gamma process."""
