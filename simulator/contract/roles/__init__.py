"""The optional parts of a model. Every method here has a default that works."""
