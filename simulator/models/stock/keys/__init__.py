"""The keys of a stock's study, and its table of structures."""
