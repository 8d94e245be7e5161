"""The keys of a study of stages."""
