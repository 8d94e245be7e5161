"""The search's kernel, which follows sixteen lives at a time and keeps only their sums."""
