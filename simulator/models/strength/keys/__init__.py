"""The keys of a strength-loss study."""
