"""The keys that every model takes, and the parts from which a model declares its own."""
