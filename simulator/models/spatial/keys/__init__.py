"""The keys of a spatial study."""
