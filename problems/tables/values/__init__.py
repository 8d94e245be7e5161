"""Cells as numbers, dates and units."""
