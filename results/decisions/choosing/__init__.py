"""Choosing one policy from a front, and writing it out."""
