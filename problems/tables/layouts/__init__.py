"""From the ways in which people arrange a table to readings of units."""
